//! The flags and commands that carry out the library's hints. The hints themselves are worded there.

use otmac::book::{Error, Notice, Reason, Remedy, Setting};

use super::shell;

fn flags(reason: Reason, remedy: &Remedy) -> Option<&'static str> {
    Some(match (reason, remedy) {
        (Reason::NoTagFile, _) => "--tag; --extract for a stream",
        (Reason::MalformedStream, _) => "--extract is only for streams",
        (Reason::OtherBook, _) => "otmac status",
        (Reason::OtherName, _) => "--name",
        (Reason::TopUpsStopped, _) => "otmac skip BOOK --resume-top-ups",
        (Reason::Superseded, _) => "--force, without --update",
        (_, Remedy::CompareBatches) => "otmac status, otmac refill --replace",
        (_, Remedy::Change(setting)) => match setting {
            Setting::Scheme => "--scheme",
            Setting::SizeLimit => "--max-size",
            Setting::Recycling => "--recycle",
            Setting::Tags => "--tags",
            Setting::Encoding => "--format",
            Setting::Once => "--once",
            Setting::Replace => "--force",
            Setting::Update => "--update, --force",
            Setting::Accept => "--accept PATH",
            Setting::Output => "-o",
            Setting::TagFile => "--tag",
            Setting::Stream => "tar c DIR | otmac tag --attach -",
            _ => return None,
        },
        _ => return None,
    })
}

fn command(remedy: &Remedy) -> Option<String> {
    let (verb, book, rest) = match remedy {
        Remedy::GenerateKeys { book, tags, .. } => ("refill", book, format!("--tags {tags}")),
        Remedy::WriteMaterial { book, tags, .. } => {
            ("material", book, format!("--tags {tags} -o FILE"))
        }
        Remedy::AddBatch { book, batch, .. } => {
            ("refill", book, format!("--from FILE --batch {batch}"))
        }
        Remedy::SkipPast { book, .. } => ("skip", book, "--past PATH...".to_owned()),
        Remedy::SkipPastWatermark { book, .. } => ("skip", book, "--to KEY".to_owned()),
        Remedy::SkipTo { book, key, .. } => ("skip", book, format!("--to {key}")),
        _ => return None,
    };
    Some(format!("otmac {verb} {} {rest}", shell::path(book).unwrap_or("BOOK".into())))
}

/// `text`, and then the command to run, if there is one.
pub fn with_command(text: impl std::fmt::Display, command: Option<String>) -> String {
    command.map_or(text.to_string(), |command| format!("{text}; run: {command}"))
}

pub fn for_error(error: &Error) -> Option<String> {
    let hint = error.hint()?;
    Some(match flags(error.reason(), error.remedy()) {
        Some(flags) => format!("{hint} ({flags})"),
        None => with_command(hint, command(error.remedy())),
    })
}

pub fn for_notice(notice: &Notice) -> String {
    with_command(notice, notice.remedy().and_then(command))
}
