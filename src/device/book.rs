//! A book that is read where it lies.

use super::error::{Damage, Error, Result};
use super::storage::Storage;
use crate::format::batch::{Batch, HEAD_LEN, Start};
use crate::format::header::{HEADER_LEN, Header};
use crate::format::state::{STATE_LEN, State};
use crate::format::{Id, Options, Side};

/// A device's book. It holds no key, and never writes to its storage.
pub struct Book<S> {
    pub(super) storage: S,
    pub(super) header: Header,
    pub(super) state: State,
    keys: u64,
}

impl<S: Storage> Book<S> {
    /// Checks the header, the state and the head of every batch. A key is checked when it is used.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`], [`Error::Flash`] or [`Error::OtherScheme`].
    #[inline(never)] // Its buffers then leave the stack when it returns.
    pub fn open(mut storage: S) -> Result<Self> {
        let mut bytes = [0; HEADER_LEN];
        read(&mut storage, 0, &mut bytes)?;
        let header = Header::read(&bytes).ok_or(Error::Damaged(Damage::Header))?;
        if !S::admits(header.geometry.options.scheme) {
            return Err(Error::OtherScheme);
        }
        let mut copies = [[0; STATE_LEN]; 2];
        read(&mut storage, HEADER_LEN as u64, copies.as_flattened_mut())?;
        let (state, _) = State::current(&copies, &bytes).ok_or(Error::Damaged(Damage::State))?;
        if storage.size() < state.end {
            return Err(Error::Damaged(Damage::Truncated));
        }
        let mut book = Self { storage, header, state, keys: 0 };
        book.keys = book.batch_with(u64::MAX).as_ref().map_err(|&error| error)?.keys().end;
        Ok(book)
    }

    /// The batch that holds `key`, or else the last.
    #[inline(never)]
    pub(super) fn batch_with(&mut self, key: u64) -> Result<Batch> {
        let mut start = Start::FIRST;
        loop {
            let mut head = [0; HEAD_LEN];
            read(&mut self.storage, start.offset, &mut head)?;
            let batch = start.read(&head, &self.header, &self.state);
            let batch = batch.ok_or(Error::Damaged(Damage::Batch))?;
            let is_last = batch.number >= self.state.batches;
            if is_last && !start.is_end_of(&self.state) {
                return Err(Error::Damaged(Damage::State));
            }
            if is_last || key < start.first_key {
                return Ok(batch);
            }
        }
    }
}

impl<S> Book<S> {
    /// The id that it shares with its peer.
    pub fn id(&self) -> Id {
        self.header.id
    }

    /// Which side it is.
    pub fn side(&self) -> Side {
        self.header.side
    }

    /// Its scheme and limits, which give its [bound](Options::bound).
    pub fn options(&self) -> Options {
        self.header.geometry.options
    }

    /// How many keys it has in each direction, spent or not.
    pub fn keys(&self) -> u64 {
        self.keys
    }
}

#[inline(never)]
pub(super) fn read(storage: &mut impl Storage, offset: u64, bytes: &mut [u8]) -> Result<()> {
    if offset.saturating_add(bytes.len() as u64) > storage.size() {
        return Err(Error::Damaged(Damage::Truncated));
    }
    storage.read_at(offset, bytes)
}
