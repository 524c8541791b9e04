//! Looking in the outputs that exist for proof that another copy of a book has tagged.

use std::path::PathBuf;

use crate::book::Book;
use crate::book::state::history::next_key;
use crate::book::state::sighting;
use crate::error::{Notice, NoticeKind, Result};
use crate::files::event::notify;
use crate::files::input::workers::Workers;
use crate::files::verify::own_tags::OwnTags;
use crate::format::Escaped;
use crate::sys::standard::is_standard;

/// Refuses a book if one of these tagged paths shows that its next key is spent.
pub(super) fn check_not_overtaken(
    book: &Book,
    tagged: &[(PathBuf, PathBuf)],
    workers: &Workers<'_>,
) -> Result<()> {
    if tagged.is_empty() {
        return Ok(());
    }
    let next = next_key(book)?;
    let ahead = |output| OwnTags::read(book, output).ok()?.filter(|claim| claim.last_key() >= next);
    let claimed = workers.map(tagged.iter(), |_, (path, output)| {
        ahead(output).map(|claim| (claim.last_key(), path, output))
    });
    let mut claimed = Vec::from_iter(claimed.into_iter().flatten());
    claimed.sort_unstable_by(|a, b| b.cmp(a));
    for (_, path, output) in claimed {
        let Some(claim) = ahead(output) else { continue };
        let key = claim.last_key();
        let content = Some(&**path).filter(|path| !is_standard(path));
        let proved = claim.authenticate(book, content, &mut workers.reader());
        if let Some(refusal) = proved.ok().and_then(|key| sighting::record(book, key)) {
            return Err(refusal.about(output));
        }
        if key >= next_key(book)? {
            notify(
                workers.observer,
                Notice::new(
                    NoticeKind::UnprovenKey,
                    format!(
                        "{} names key {key}, which {} has not spent, but does not verify; if it \
                 was genuine, this book is an old copy and is reusing keys",
                        Escaped::path(output),
                        Escaped::path(book.path())
                    ),
                ),
            );
        }
    }
    Ok(())
}
