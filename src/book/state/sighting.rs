//! Sightings: authentic tags of a book's own, under keys that it takes for unspent.
//!
//! A sighting proves that another copy has tagged, but not how far that copy got. So the book does
//! not skip by itself: it refuses to tag until it is told to skip at least that far. Only a tag
//! that has verified counts, so a forger can neither stop a book nor make it skip.

use std::sync::atomic::Ordering::Relaxed;

use super::history::next_key;
use crate::book::handle::Book;
use crate::book::refusal;
use crate::error::{Error, Result};
use crate::format::words::unpack;

fn name(book: &Book) -> String {
    format!("{}.{}.sighted", book.id(), book.side())
}

fn stored_end(book: &Book) -> Result<u64> {
    Ok(book.folder.load(&name(book), unpack)?.map_or(0, |[end]| end))
}

/// One more than the highest key that was sighted, or 0.
pub(crate) fn end(book: &Book) -> Result<u64> {
    Ok(stored_end(book)?.max(book.own_tags_end.load(Relaxed)))
}

/// Takes note that an authentic tag of the book's own has used `key`. If that is a sighting, it
/// returns the refusal that tagging now meets.
pub(crate) fn record(book: &Book, key: u64) -> Option<Error> {
    book.own_tags_end.fetch_max(key + 1, Relaxed);
    let next = next_key(book).ok().filter(|&next| next <= key)?;
    let store = || {
        let folder = book.folder.lock()?;
        folder.store(&name(book), &stored_end(book)?.max(key + 1).to_le_bytes())
    };
    if stored_end(book).is_ok_and(|end| end <= key) {
        // Tagging needs to write to this folder too, and verifying must work without it.
        let _best_effort = store();
    }
    Some(refusal::overtaken(book, key, next))
}
