//! Tagging on a device.

use super::book::Book;
use super::counter::Counter;
use super::error::{Error, Result};
use super::flash::Flash;
use super::key::StoredKey;
use super::storage::Storage;
use crate::format::framer::{self, Framer};
use crate::format::tagged::Tagged;
use crate::format::{Id, Side};

/// Takes content in pieces of any size, under a key that is spent already.
#[must_use = "the key is spent, and there is no tag until `finish`"]
pub struct Tagger<'book, 'name, S> {
    framer: Framer<StoredKey<'book, S>>,
    book: Id,
    sender: Side,
    key: u64,
    name: &'name [u8],
}

impl<S: Storage> Book<S> {
    /// Tags `content` as `name`, for the host to verify. Unless the counter has keys in hand, this
    /// writes to both of its units first.
    ///
    /// # Errors
    ///
    /// [`Error::TooLong`], before a key is spent; or as for [`Self::tagger`].
    pub fn tag<'name>(
        &mut self,
        counter: &mut Counter<impl Flash>,
        name: &'name [u8],
        content: &[u8],
    ) -> Result<Tagged<'name>> {
        self.check_fits(name, content.len())?;
        let mut tagger = self.tagger(counter, name)?;
        tagger.update(content);
        tagger.finish()
    }

    /// Spends a key on content that is to come in pieces.
    ///
    /// # Errors
    ///
    /// If the counter cannot move on, or there is no key. A key that is damaged is spent all the
    /// same, so the next call passes over it.
    pub fn tagger<'name>(
        &mut self,
        counter: &mut Counter<impl Flash>,
        name: &'name [u8],
    ) -> Result<Tagger<'_, 'name, S>> {
        self.check_fits(name, 0)?;
        let key = counter.spend(self)?;
        let book = self.id();
        let sender = self.side();
        let mut tagger = Tagger { framer: self.framer(), book, sender, key, name };
        tagger.framer.begin_with(sender, key, name)?;
        Ok(tagger)
    }

    fn check_fits(&self, name: &[u8], len: usize) -> Result<()> {
        let room = framer::room(&self.options(), name.len());
        room.filter(|&room| len as u64 <= room).map(drop).ok_or(Error::TooLong)
    }
}

impl<'name, S: Storage> Tagger<'_, 'name, S> {
    /// Adds the next piece.
    pub fn update(&mut self, piece: &[u8]) {
        let _remembered = self.framer.absorb(piece);
    }

    /// The record of all the pieces.
    ///
    /// # Errors
    ///
    /// If they are over the book's size limit, or the key is damaged.
    pub fn finish(mut self) -> Result<Tagged<'name>> {
        let tag = self.framer.tag();
        self.framer.key().check()?;
        let Self { book, sender, key, name, .. } = self;
        Ok(Tagged { book, sender, key, tag: tag.map_err(|_| Error::TooLong)?, name })
    }
}
