//! Moving a restored book past the keys that its tags show to be spent.

use std::path::{Path, PathBuf};

use super::event::Observer;
use super::input::identity::in_use;
use super::input::scope::Scope;
use super::input::subject::Subject;
use super::input::walk::{Walk, below, walk};
use super::input::workers::Workers;
use super::verify::own_tags::OwnTags;
use crate::book::Book;
use crate::book::refusal::sessions_unseen;
use crate::book::spend::{self, Skip};
use crate::book::state::history::History;
use crate::book::state::history::next_key;
use crate::book::state::sighting;
use crate::error::{Error, Reason, Remedy, Result};
use crate::format::{Escaped, Side};
use crate::sys::standard::literal;

/// Where [`skip_past`] left a book.
#[derive(Debug)]
#[non_exhaustive]
#[must_use = "a doubt may stand for a key that was spent"]
pub struct Skipped {
    /// The key that will tag next.
    pub next_key: u64,
    /// How many tag files, manifests and streams name the book's own side.
    pub found: u64,
    /// Each file that could not be read, or that names a later key and did not verify. If one of
    /// those was genuine, the book has to skip further, with [`Book::skip_to`].
    pub doubts: Vec<Error>,
}

/// The regular files that may hold tags for `path`, or be named by it.
fn candidates(
    book: &Book,
    path: &Path,
    doubts: &mut Vec<Error>,
    workers: &Workers<'_>,
) -> Result<Vec<PathBuf>> {
    let subject = Subject::of(path)?;
    if !subject.is_tree && !path.is_file() {
        return Err(Error::new(
            Reason::BadInput,
            format_args!("{} is not a file or a folder", Escaped::path(path)),
        )
        .with_hint("save it to a file first"));
    }
    let mut files = Vec::from_iter(Subject::tag_file(path).filter(|tag| tag.is_file()));
    if subject.is_tree {
        let Walk { found, unreadable } =
            walk(path, &Scope::default(), &in_use(&[book]), None, &[], workers)?;
        doubts.extend(unreadable.into_iter().map(|(_, error)| error));
        // A link to a tag file counts too.
        let paths = found.iter().filter(|file| !file.left_out).map(|file| below(path, &file.name));
        files.extend(paths.filter(|path| path.is_file()));
    } else {
        files.push(path.to_owned());
    }
    Ok(files)
}

/// Skips past the highest key that an authentic tag of the book's own has used, among the tag
/// files, manifests and streams that `paths` name, hold, or have beside them.
///
/// It reads the start of every file there, and the content of as few as it can. The skip costs
/// what [`Book::skip_to`] does.
///
/// Files do not show a pair book's sessions, so it does not skip. It then refuses to tag below the key
/// that the files prove, and the error says how to go on with the peer's watermark.
///
/// # Errors
///
/// For a pair book, always. If it finds no such tag, or has a [doubt](Skipped::doubts) about a book that the state folder
/// has no record of; it then changes nothing. Otherwise as for [`Book::skip_to`].
pub fn skip_past(
    book: &Book,
    paths: &[impl AsRef<Path>],
    observer: Observer<'_>,
) -> Result<Skipped> {
    let workers = Workers::new(None, observer);
    let (mut files, mut doubts) = (Vec::new(), Vec::new());
    for path in paths {
        files.extend(candidates(book, literal(path.as_ref()), &mut doubts, &workers)?);
    }
    files.sort_unstable();
    files.dedup();
    let claimed = workers.map(files.iter(), |_, file| {
        OwnTags::read(book, file).map(|claim| claim.map(|claim| claim.last_key()))
    });
    let mut claims = Vec::new();
    for (file, last_key) in files.iter().zip(claimed) {
        match last_key {
            Ok(last_key) => claims.extend(last_key.map(|key| (key, file))),
            Err(error) => doubts.push(error.about(file)),
        }
    }

    claims.sort_unstable_by(|a, b| b.cmp(a));
    let is_known = History::load(book)?.spent(book.side()).is_some();
    let proved = highest_proved(book, &claims, is_known, &mut doubts, &workers)?;
    // A book that is refusing to tag would start again, perhaps with a key that a doubt stands for.
    let Some(next_key) = proved.filter(|_| is_known || doubts.is_empty()) else {
        return Err(doubts.into_iter().next().unwrap_or_else(|| {
            let cause = format!("none of those paths holds a tag that {} can prove to be its own", Escaped::path(book.path()));
            Error::new(Reason::NothingFound, cause).with_hint(match book.side() {
                Side::Solo => "name the tag files, manifests and streams that it wrote, or their folders; or skip to a key",
                _ => "skip to a key well past the watermark in the peer's status, and past all that it tagged in files",
            })
        }));
    };
    if book.side() != Side::Solo {
        next_key.checked_sub(1).map(|key| sighting::record(book, key));
        return Err(doubts.into_iter().next().unwrap_or_else(|| sessions_unseen(book, next_key)));
    }
    let next_key = spend::skip(book, Skip::Past(next_key))?;
    Ok(Skipped { next_key, found: claims.len() as u64, doubts })
}

/// The key below which these claims, highest first, show all to be spent. Keys only rise, so the
/// first that verifies settles the rest.
fn highest_proved(
    book: &Book,
    claims: &[(u64, &PathBuf)],
    is_known: bool,
    doubts: &mut Vec<Error>,
    workers: &Workers<'_>,
) -> Result<Option<u64>> {
    let next = next_key(book)?;
    for &(last_key, file) in claims {
        if is_known && last_key < next {
            return Ok(Some(next));
        }
        let changed = || Error::new(Reason::Unproven, "what it tags has changed");
        let authenticate = || {
            OwnTags::read(book, file)?.ok_or_else(changed)?.authenticate(
                book,
                None,
                &mut workers.reader(),
            )
        };
        let error = match authenticate() {
            Ok(key) if key >= last_key => return Ok(Some(key + 1)),
            Ok(_) => changed(),
            Err(error) => error,
        };
        if last_key >= next {
            let cause = format!("it names key {last_key}, but does not verify: {error}");
            let remedy =
                Remedy::SkipTo { book: book.path().to_owned(), key: last_key.saturating_add(1) };
            doubts.push(Error::new(Reason::Unproven, cause).about(file).with_remedy(remedy).with_hint(
                "if it is forged, leave it out; if it was genuine, skip past that key before you tag",
            ));
        }
    }
    Ok(None)
}
