//! A key that is read from storage once, a window at a time.
//!
//! The slot's checksum is taken over the very bytes that fill the window, so flash that reads
//! differently the second time cannot pass with one key and hash with another.

use super::book::{Book, read};
use super::error::{Damage, Error, Result};
use super::storage::Storage;
use crate::Secret;
use crate::format::Side;
use crate::format::frame::{self, Kind};
use crate::format::framer::Framer;
use crate::format::slot::{self, Address, Check, Slot};
use crate::mac::KeyBytes;

/// Room for a hash key and a key of any scheme but `pairwise127`. That scheme's key passes through
/// in parts, so this is a multiple of its 16-byte elements.
const WINDOW: usize = 96;

pub(super) struct StoredKey<'a, S> {
    storage: &'a mut S,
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
    /// What a wiped slot means.
    if_wiped: Error,
    /// It is set once the slot's end has been read, or a read has failed.
    outcome: Option<Result<()>>,
}

/// Where one of a book's keys lies, and the header of its frame.
pub(super) struct Place {
    header: frame::Header,
    address: Address,
    /// The offset and key length of the hash key's slot, if the book recycles, and of the key's.
    hash_slot: Option<(u64, usize)>,
    slot: (u64, usize),
    is_peers: bool,
}

impl<S: Storage> Book<S> {
    #[inline(never)]
    pub(super) fn place(&mut self, sender: Side, key: u64) -> Result<Place> {
        let batch = self.batch_with(key)?;
        if !batch.keys().contains(&key) {
            return Err(Error::BeyondBook);
        }
        let geometry = &self.header.geometry;
        let options = geometry.options;
        let hash_slot = (batch.hash_slot(geometry, sender), geometry.hash_key_len);
        Ok(Place {
            header: frame::Header { book: self.header.id, options, sender, key, kind: Kind::File },
            address: Address { batch: batch.head.id, sender, index: key - batch.first_key },
            hash_slot: options.recycle.then_some(hash_slot),
            slot: (batch.slot(geometry, sender, key).0, geometry.key_len),
            is_peers: self.header.side != sender,
        })
    }

    /// A frame for [`Place::begin`].
    #[inline(always)]
    pub(super) fn framer(&mut self) -> Framer<StoredKey<'_, S>> {
        Framer::closed(StoredKey {
            storage: &mut self.storage,
            window: Secret([0; WINDOW]),
            passed: 0,
            read: 0,
            len: 0,
            offset: 0,
            check: Check::blank(),
            if_wiped: Error::Damaged(Damage::Key),
            outcome: Some(Err(Error::Damaged(Damage::Key))),
        })
    }
}

impl Place {
    pub(super) fn key(&self) -> u64 {
        self.header.key
    }

    /// Begins a frame under this key. Call [`StoredKey::check`] before any result.
    pub(super) fn begin(
        &self,
        framer: &mut Framer<StoredKey<'_, impl Storage>>,
        name: &[u8],
    ) -> Result<()> {
        let key = framer.key();
        if let Some(slot) = self.hash_slot {
            key.begin_slot(slot, Address { index: slot::HASH_KEY, ..self.address })?;
        }
        if self.is_peers {
            key.if_wiped = Error::AlreadyUsed;
        }
        key.begin_slot(self.slot, self.address)?;
        framer.begin(&self.header, name);
        Ok(())
    }
}

impl<S: Storage> StoredKey<'_, S> {
    /// Makes the key longer by the slot at `offset`, and reads what fits in the window.
    fn begin_slot(&mut self, (offset, len): (u64, usize), address: Address) -> Result<()> {
        self.check.begin(address);
        self.offset = offset;
        self.len += len;
        self.outcome = None;
        self.fill();
        self.outcome.unwrap_or(Ok(()))
    }

    /// Fills the rest of the window, and checks the slot if that reaches its end.
    fn fill(&mut self) {
        let room = self.read - self.passed..WINDOW.min(self.len - self.passed);
        let room = self.window.0.get_mut(room).unwrap_or_default();
        if let Err(error) = read(self.storage, self.offset, room) {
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
        read(self.storage, self.offset, &mut tail.0)?;
        match self.check.finish(&tail.0, &[]) {
            Slot::Live(_) => Ok(()),
            Slot::Wiped => Err(self.if_wiped),
            Slot::Damaged => Err(Error::Damaged(Damage::Key)),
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
