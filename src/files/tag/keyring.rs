//! The keys that a run has spent: one from each book for every item, handed out in order.

use std::path::Path;
use std::vec;

use crate::book::key::{BookKey, OpenFrame};
use crate::book::spend::{self, Demand};
use crate::book::{Book, Spent};
use crate::error::Result;
use crate::files::event::{Observer, notify};
use crate::format::Record;
use crate::format::frame::Kind;

pub(super) struct Keyring<'a> {
    books: &'a [&'a Book],
    keys: Vec<vec::IntoIter<BookKey<Spent>>>,
}

impl<'a> Keyring<'a> {
    /// Holds one book's lock at a time, so books named in any order cannot deadlock.
    pub(super) fn spend(books: &'a [&'a Book], count: u64, observer: Observer<'_>) -> Result<Self> {
        let spending = if count == 0 { &[] } else { books };
        spending.iter().skip(1).try_for_each(|book| spend::check(book, Demand::exactly(count)))?;
        let spend = |book: &&Book| {
            Ok(spend::spend(book, Demand::exactly(count), |notice| notify(observer, notice))?
                .into_iter())
        };
        Ok(Self { books, keys: spending.iter().map(spend).collect::<Result<_>>()? })
    }

    /// The keys for the next `count` items.
    pub(super) fn split_off(&mut self, count: usize) -> Self {
        let keys = self.keys.iter_mut().map(|keys| Vec::from_iter(keys.take(count)).into_iter());
        Self { books: self.books, keys: keys.collect() }
    }

    /// The keys for the next item, each with its book.
    pub(super) fn next(&mut self) -> Vec<(&'a Book, BookKey<Spent>)> {
        self.books.iter().copied().zip(self.keys.iter_mut().flat_map(Iterator::next)).collect()
    }
}

/// Tags one item with each key. `feed` gives the frames their content.
pub(super) fn tag_with<'a>(
    keys: Vec<(&Book, BookKey<Spent>)>,
    (kind, name, path): (Kind, &'a [u8], &Path),
    feed: impl FnOnce(&mut [OpenFrame<'a, Spent>]) -> Result<()>,
) -> Result<Vec<Record>> {
    let mut framers: Vec<_> =
        keys.into_iter().map(|(book, key)| key.frame(book, kind, name)).collect();
    feed(&mut framers)?;
    // A sink that is over its limit stops the reading, so one failure must fail them all.
    framers.into_iter().map(|framer| framer.finish().map_err(|e| e.about(path))).collect()
}
