//! Telling a book of its own tags that a run has verified.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::book::Book;
use crate::book::state::sighting;
use crate::error::Notice;
use crate::files::event::{Observer, notify};
use crate::format::Side;

struct Seen<'a> {
    book: &'a Book,
    end: AtomicU64,
    warned: AtomicBool,
}

/// For each book, the highest key that a run has seen in an authentic tag of its own.
pub(super) struct Sightings<'a>(Vec<Seen<'a>>);

impl<'a> Sightings<'a> {
    pub(super) fn new(books: &[&'a Book]) -> Self {
        Self(books.iter().map(|book| Seen { book, end: 0.into(), warned: false.into() }).collect())
    }

    /// `verifier` has verified the tag, which may be the own tag of another book of the run.
    pub(super) fn add(&self, verifier: &Book, sender: Side, last_key: u64) {
        let is_own =
            |seen: &&Seen<'_>| (seen.book.id(), seen.book.side()) == (verifier.id(), sender);
        for seen in self.0.iter().filter(is_own) {
            seen.end.fetch_max(last_key + 1, Relaxed);
        }
    }

    /// Tells each book, and warns once if it takes that key for unspent.
    pub(super) fn report(&self, observer: Observer<'_>) {
        for Seen { book, end, warned } in &self.0 {
            book.take_exposure().into_iter().for_each(|notice| notify(observer, notice));
            let key = end.swap(0, Relaxed).checked_sub(1);
            if let Some(refusal) = key.and_then(|key| sighting::record(book, key))
                && !warned.swap(true, Relaxed)
            {
                notify(observer, Notice::overtaken(&refusal));
            }
        }
    }
}
