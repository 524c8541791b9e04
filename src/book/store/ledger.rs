//! A book's file while it is locked: reading its state, and changing that durably.
//!
//! A writer overwrites a copy of the state only while the other is durable. So the older copy is
//! always durable, and the newer one may be only in the cache, whatever it says. If they agree, the
//! next writer overwrites the newer one, and needs no sync to know that the state is safe.
//!
//! A sync that fails may hide a write from later syncs. If that write was mending a damaged copy, a
//! power cut can then leave no good copy, and the book is refused.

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
    /// The copy of the state that is written next. The other one is durable.
    spare_copy: u64,
    /// Its last batch, whose head has just been checked.
    pub(crate) last: Batch,
    pub(crate) index: Index,
}

pub(crate) fn read_header(file: &File) -> Result<Header> {
    let mut bytes = [0; HEADER_LEN];
    file.read_at(0, &mut bytes)?;
    Header::from_bytes(&bytes).map_err(|what| refusal::damaged(&file.path, Damage::Header(what)))
}

/// What the two copies of the state say.
struct Copies {
    /// The state that counts.
    state: State,
    /// Which copy holds it.
    newer: u64,
    /// Whether the other is intact, and lacks at most the record that the wipes are done.
    agree: bool,
}

fn read_copies(file: &File, book: &Book) -> Result<Copies> {
    let (mut copies, header) = ([[0; STATE_LEN]; 2], book.header.to_bytes());
    file.read_at(HEADER_LEN as u64, copies.as_flattened_mut())?;
    let (state, older) = State::current(&copies, &header)
        .ok_or_else(|| refusal::damaged(&file.path, Damage::BothStates))?;
    let progress = |state: &State| (state.next, state.batches, state.end, state.accepted);
    let agree = State::current(&[copies[older as usize]; 2], &header)
        .is_some_and(|(other, _)| progress(&other) == progress(&state));
    Ok(Copies { state, newer: older ^ 1, agree })
}

impl<'a> Ledger<'a> {
    /// Locks the book and checks its header, state and last batch. Readers share the lock.
    pub(crate) fn lock(book: &'a Book, access: Access) -> Result<Self> {
        let file = book.lock_file(access)?;
        if read_header(&file)? != book.header {
            return Err(refusal::replaced(book));
        }
        let Copies { state, newer, agree } = read_copies(&file, book)?;
        if file.len()? < state.end {
            return Err(file.malformed());
        }
        let last =
            Start::FIRST.with(Head { id: book.id(), keys: 0, material_len: 0, key_ids_len: 0 });
        let index = Index::open(book, state.batches);
        let mut ledger = Self { book, file, state, spare_copy: newer, last, index };
        ledger.find_last_batch()?;
        if access != Access::Read && !agree {
            // A commit was interrupted, and this writer is about to rely on it.
            ledger.file.sync()?;
            ledger.spare_copy ^= 1;
        }
        Ok(ledger)
    }

    /// The state that the next reader will find, which after a failed commit may be either one.
    pub(crate) fn stored_state(&self) -> Result<State> {
        Ok(read_copies(&self.file, self.book)?.state)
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

    fn write_spare_copy(&mut self) -> Result<()> {
        self.state.sequence += 1;
        let offset = HEADER_LEN as u64 + self.spare_copy * STATE_LEN as u64;
        self.file.write_at(offset, &self.state.to_bytes(self.book.header))
    }

    /// Syncs the file once the spare copy is written, after which the other copy is the spare one.
    fn sync_spare_copy(&mut self) -> Result<()> {
        // What a failed sync left out can be read, but no later sync need write it unless it changes.
        self.file.sync().inspect_err(|_| drop(self.write_spare_copy()))?;
        self.spare_copy ^= 1;
        Ok(())
    }

    /// Makes `self.state` durable in both copies, and does the wipes that it calls for, with two syncs.
    ///
    /// The first copy announces the wipes before any begins, so an interrupted wipe is not taken
    /// for damage, and the next commit finishes it. The record that they are done is written once they
    /// are durable. It needs no sync: if it is lost, the next commit only wipes the same keys again.
    pub(crate) fn commit(&mut self) -> Result<()> {
        self.write_spare_copy()?;
        self.sync_spare_copy()?;
        self.write_spare_copy()?;
        let side = self.book.header.side;
        let spent = self.state.wiped..self.state.next.min(self.keys());
        if side == Side::Solo || (spent.is_empty() && self.state.accepting.is_empty()) {
            return self.sync_spare_copy();
        }
        self.wipe(side, spent.clone())?;
        self.wipe(side.peer(), self.state.accepting.clone())?;
        self.sync_spare_copy()?;
        (self.state.wiped, self.state.accepting) = (spent.end, 0..0);
        self.write_spare_copy()
    }
}
