//! The library's remedies in the command's words, with the flags and commands that carry them out.

use otmac::book::{Error, Notice, Reason, Remedy, Setting};

use super::shell;

fn flag(setting: Setting) -> Option<&'static str> {
    Some(match setting {
        Setting::Scheme => "--scheme",
        Setting::SizeLimit => "--max-size",
        Setting::Recycling => "--recycle",
        Setting::Tags => "--tags",
        Setting::Encoding => "--format",
        Setting::Output => "-o",
        Setting::TagFile => "--tag",
        _ => return None,
    })
}

/// The command that carries out a remedy, if there is one.
fn command(remedy: &Remedy) -> Option<String> {
    let word = |book| shell::path(book).unwrap_or("BOOK".into());
    Some(match remedy {
        Remedy::GenerateKeys { book, tags, .. } => {
            format!("to add keys, run: otmac refill {} --tags {tags}", word(book))
        }
        Remedy::WriteMaterial { book, tags, .. } => {
            format!(
                "write them to a file for both ends: otmac material {} --tags {tags} -o FILE",
                word(book)
            )
        }
        Remedy::AddBatch { book, batch, both_ends, .. } => {
            let run = match both_ends {
                true => "share new random bytes, as from `otmac material`, and run at both ends",
                false => "run",
            };
            format!("to add keys, {run}: otmac refill {} --from FILE --batch {batch}", word(book))
        }
        Remedy::SkipPast { book, .. } => format!(
            "before it tags, run `otmac skip {} --past PATH...` on all that it and its copies have tagged",
            word(book)
        ),
        Remedy::SkipTo { book, key, .. } => format!("otmac skip {} --to {key}", word(book)),
        _ => return None,
    })
}

pub fn for_error(error: &Error) -> Option<String> {
    let hint = error.hint()?;
    let run = command(error.remedy());
    Some(match (error.reason(), error.remedy()) {
        (Reason::NoHistory, Remedy::SkipPast { if_moved, .. }) => {
            let moved = if_moved
                .map(|key| format!(" If it was moved and never copied, `--to {key}` will do."));
            format!(
                "{}.{} If some of its tags cannot be found, the safe course is a new book; this one still verifies",
                run?,
                moved.unwrap_or_default()
            )
        }
        (Reason::BookDamaged, Remedy::SkipTo { .. }) => format!("pass over that key: {}", run?),
        (_, Remedy::SkipTo { .. }) => format!("{hint}: {}", run?),
        (Reason::NoTagFile, _) => format!("{hint} with --tag; for a stream, use --extract"),
        (Reason::MalformedStream, _) => {
            format!("{hint}; for a file with a tag file, drop --extract")
        }
        (Reason::OtherBook, _) => format!("{hint}; `otmac status` shows a book's id"),
        (_, Remedy::CompareBatches) => {
            format!("{hint} (see `otmac status`, and `otmac refill --replace`)")
        }
        (_, Remedy::Change(Setting::Once)) => "drop --once, or use a pair of books".to_owned(),
        (_, Remedy::Change(Setting::Accept)) => format!("{hint} with --accept PATH"),
        (_, Remedy::Change(Setting::Replace)) => "use --force to replace it".to_owned(),
        (_, Remedy::Change(Setting::Stream)) => {
            "pipe an archive in: tar c DIR | otmac tag --attach -".to_owned()
        }
        (_, &Remedy::Change(setting)) => {
            flag(setting).map_or(hint.to_owned(), |flag| format!("{hint} ({flag})"))
        }
        _ => run.unwrap_or(hint.to_owned()),
    })
}

pub fn for_notice(notice: &Notice) -> String {
    match notice.remedy().and_then(command) {
        Some(run) => format!("{}; {run}", notice.message()),
        None => notice.to_string(),
    }
}
