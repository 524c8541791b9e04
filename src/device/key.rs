//! A key that is read from storage once, a window at a time.
//!
//! The slot's checksum is taken over the very bytes that fill the window, so flash that reads
//! differently the second time cannot pass with one key and hash with another.

use super::book::{Book, read};
use super::error::{Damage, Error, Result};
use super::storage::Storage;
use crate::format::Side;
use crate::format::frame::{self, Kind};
use crate::format::framer::Framer;
use crate::format::slot::{self, Address, Check, Slot};
use crate::mac::KeyBytes;
use crate::{SchemeId, Secret};

/// Room for a hash key and a key of any scheme but `pairwise127`. That scheme's key passes through
/// in parts, so this is a multiple of its 16-byte elements.
const WINDOW: usize = 96;

pub(super) struct StoredKey<'a, S> {
    pub(super) book: &'a mut Book<S>,
    /// The batch's hash key, if the book recycles, and then the slot's key.
    window: Secret<[u8; WINDOW]>,
    /// How much of the key lies before the window, how much has been read, and all of it.
    passed: usize,
    read: usize,
    len: usize,
    /// Where the next unread byte is.
    offset: u64,
    /// Of the slot that is being read.
    check: Check,
    /// Whether a host may have wiped that slot, by accepting its key.
    is_peers: bool,
    /// It is set once the slot's end has been read, or a read has failed.
    outcome: Option<Result<()>>,
}

impl<S: Storage> Book<S> {
    /// A frame for [`Framer::begin_with`].
    #[inline(always)]
    pub(super) fn framer(&mut self) -> Framer<StoredKey<'_, S>> {
        Framer::closed(StoredKey {
            book: self,
            window: Secret([0; WINDOW]),
            passed: 0,
            read: 0,
            len: 0,
            offset: 0,
            check: Check::blank(),
            is_peers: false,
            outcome: Some(Err(Error::Damaged(Damage::Key))),
        })
    }
}

impl<S: Storage> Framer<StoredKey<'_, S>> {
    /// Begins a frame under one of the book's keys. Call [`StoredKey::check`] before any result.
    pub(super) fn begin_with(&mut self, sender: Side, key: u64, name: &[u8]) -> Result<()> {
        self.key().load(sender, key)?;
        let book = &self.key().book;
        let (book, options) = (book.id(), book.options());
        self.begin(&frame::Header { book, options, sender, key, kind: Kind::File }, name);
        Ok(())
    }
}

impl<S: Storage> StoredKey<'_, S> {
    /// Finds the key, and reads the start of it.
    #[inline(never)] // The batch then leaves the stack before the content comes.
    fn load(&mut self, sender: Side, key: u64) -> Result<()> {
        let found = self.book.batch_with(key);
        let batch = found.as_ref().map_err(|&error| error)?;
        if !batch.keys().contains(&key) {
            return Err(Error::BeyondBook);
        }
        let geometry = self.book.header.geometry;
        let mut address = Address { batch: batch.head.id, sender, index: slot::HASH_KEY };
        if geometry.options.recycle {
            self.offset = batch.hash_slot(&geometry, sender);
            self.begin_slot(geometry.hash_key_len, address)?;
        }
        address.index = key - batch.first_key;
        self.is_peers = self.book.side() != sender;
        self.offset = batch.slot(&geometry, sender, key).0;
        self.begin_slot(geometry.key_len, address)
    }

    /// Makes the key longer by the slot at `offset`, and reads what fits in the window.
    fn begin_slot(&mut self, len: usize, address: Address) -> Result<()> {
        self.check.begin(address);
        self.len += len;
        self.outcome = None;
        self.fill();
        self.outcome.unwrap_or(Ok(()))
    }

    /// Fills the rest of the window, and checks the slot if that reaches its end.
    fn fill(&mut self) {
        let room = self.read - self.passed..WINDOW.min(self.len - self.passed);
        let room = self.window.0.get_mut(room).unwrap_or_default();
        if let Err(error) = read(&mut self.book.storage, self.offset, room) {
            self.outcome = Some(Err(error));
        }
        self.check.update(room);
        self.offset += room.len() as u64;
        self.read += room.len();
        if self.read == self.len && self.outcome.is_none() {
            self.outcome = Some(self.check_tail());
        }
    }

    fn check_tail(&mut self) -> Result<()> {
        let mut tail = Secret([0; slot::OVERHEAD]);
        read(&mut self.book.storage, self.offset, &mut tail.0)?;
        match self.check.finish(&tail.0, &[]) {
            Slot::Live(_) => Ok(()),
            Slot::Wiped if self.is_peers => Err(Error::AlreadyUsed),
            Slot::Wiped | Slot::Damaged => Err(Error::Damaged(Damage::Key)),
        }
    }

    fn slide(&mut self) {
        self.passed = self.read;
        self.fill();
    }

    /// Reads what is left of the slot, and says whether all that was read is a live key.
    pub(super) fn check(&mut self) -> Result<()> {
        loop {
            match self.outcome {
                Some(outcome) => return outcome,
                None => self.slide(),
            }
        }
    }
}

impl<S: Storage> KeyBytes for StoredKey<'_, S> {
    /// No book has `poly1305`.
    #[inline(always)]
    fn serves(scheme: SchemeId) -> bool {
        scheme != SchemeId::Poly1305 && S::admits(scheme)
    }

    fn key_len(&self) -> usize {
        self.len
    }

    fn starting_at(&mut self, offset: usize) -> &[u8] {
        if offset == self.read {
            self.slide();
        }
        self.window
            .0
            .get(offset.wrapping_sub(self.passed)..self.read - self.passed)
            .unwrap_or_default()
    }
}
