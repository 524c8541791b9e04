//! A book's file while it is locked: reading its state, and changing that durably.

use super::file::File;
use crate::book::handle::Book;
use crate::book::refusal::{self, Damage};
use crate::book::state::index::Index;
use crate::error::{Error, Result};
use crate::format::Side;
use crate::format::batch::{Batch, Head, Start};
use crate::format::header::{HEADER_LEN, Header};
use crate::format::state::{STATE_LEN, State};
use crate::sys::disk::Access;

/// Dropping the ledger releases the lock.
pub(crate) struct Ledger<'a> {
    pub(crate) book: &'a Book,
    pub(crate) file: File,
    pub(crate) state: State,
    /// The copy of the state that does not count, and is written next.
    stale_copy: u64,
    /// Its last batch, whose head has just been checked.
    pub(crate) last: Batch,
    pub(crate) index: Index,
}

pub(crate) fn read_header(file: &File) -> Result<Header> {
    let mut bytes = [0; HEADER_LEN];
    file.read_at(0, &mut bytes)?;
    Header::from_bytes(&bytes).map_err(|what| refusal::damaged(&file.path, Damage::Header(what)))
}

/// The state that counts, and which copy does not hold it.
fn read_state(file: &File, book: &Book) -> Result<(State, u64)> {
    let mut copies = [[0; STATE_LEN]; 2];
    file.read_at(HEADER_LEN as u64, copies.as_flattened_mut())?;
    State::current(&copies, &book.header.to_bytes())
        .ok_or_else(|| refusal::damaged(&file.path, Damage::BothStates))
}

impl<'a> Ledger<'a> {
    /// Locks the book and checks its header, state and last batch. Readers share the lock.
    pub(crate) fn lock(book: &'a Book, access: Access) -> Result<Self> {
        let file = book.lock_file(access)?;
        if read_header(&file)? != book.header {
            return Err(refusal::replaced(book));
        }
        let (state, stale_copy) = read_state(&file, book)?;
        if file.len()? < state.end {
            return Err(file.malformed());
        }
        let last =
            Start::FIRST.with(Head { id: book.id(), keys: 0, material_len: 0, key_ids_len: 0 });
        let index = Index::open(book, state.batches);
        let mut ledger = Self { book, file, state, stale_copy, last, index };
        ledger.find_last_batch()?;
        if access != Access::Read {
            // A writer that was killed may have left its copy unsynced. The other copy is then the
            // only durable one, and is about to be overwritten.
            ledger.file.sync()?;
        }
        Ok(ledger)
    }

    /// The state that the next reader will find, which after a failed commit may be either one.
    pub(crate) fn stored_state(&self) -> Result<State> {
        Ok(read_state(&self.file, self.book)?.0)
    }

    /// Keys in each direction, spent or not.
    pub(crate) fn keys(&self) -> u64 {
        self.last.keys().end
    }

    /// A solo book is backed up when it is new, so even one that looks unused may have tagged since.
    pub(crate) fn may_have_tagged(&self) -> bool {
        self.book.side() == Side::Solo || self.state.next > 0
    }

    /// Keys that can still tag.
    pub(crate) fn left(&self) -> u64 {
        self.keys().saturating_sub(self.state.next)
    }

    pub(crate) fn damaged(&self, damage: Damage) -> Error {
        refusal::damaged(&self.file.path, damage)
    }

    fn write_stale_copy(&mut self) -> Result<()> {
        self.state.sequence += 1;
        let offset = HEADER_LEN as u64 + self.stale_copy * STATE_LEN as u64;
        self.file.write_at(offset, &self.state.to_bytes(self.book.header))?;
        self.stale_copy ^= 1;
        self.file.sync()
    }

    /// Makes `self.state` durable in both copies, and does the wipes that it calls for.
    ///
    /// The first copy announces the wipes before any begins, so an interrupted wipe is not taken
    /// for damage, and the next commit finishes it. The second copy records that they are done.
    pub(crate) fn commit(&mut self) -> Result<()> {
        self.write_stale_copy()?;
        let side = self.book.header.side;
        let spent = self.state.wiped..self.state.next.min(self.keys());
        if side != Side::Solo && !(spent.is_empty() && self.state.accepting.is_empty()) {
            self.wipe(side, spent.clone())?;
            self.wipe(side.peer(), self.state.accepting.clone())?;
            self.file.sync()?;
            (self.state.wiped, self.state.accepting) = (spent.end, 0..0);
        }
        self.write_stale_copy()
    }
}
