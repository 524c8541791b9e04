//! Refusing content that holds the keys which are about to tag it.

use std::path::Path;

use crate::book::Book;
use crate::error::{Error, Reason, Result};
use crate::files::input::open::begins_with;
use crate::format::Escaped;
use crate::format::header::SHARED_LEN;

/// How to know a copy or the peer of each book in use: its length, and its first bytes.
pub(super) struct BookCopies(Vec<(u64, Vec<u8>)>);

impl BookCopies {
    pub(super) fn of(books: &[&Book]) -> Self {
        let marks = |book: &&Book| {
            Some((
                book.location.metadata().ok()?.len(),
                book.header.to_bytes()[..SHARED_LEN].to_vec(),
            ))
        };
        Self(books.iter().filter_map(marks).collect())
    }

    /// Only a file as long as a book is opened, so that a large tree costs no more.
    pub(super) fn check(&self, path: &Path, len: u64) -> Result<()> {
        if self.0.iter().any(|(own, start)| *own == len && begins_with(path, start) == Some(true)) {
            let cause = format!("{} is a copy or the peer of a book in use", Escaped::path(path));
            return Err(Error::new(Reason::KeysAsContent, cause)
                .with_hint("whoever reads it can forge; keep it apart from what it tags"));
        }
        Ok(())
    }
}
