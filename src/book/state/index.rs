//! Where each batch of a long book begins, so that a call need not read every head.
//!
//! The index is a cache. Anyone may write it, with no lock or sync, since each entry has a checksum
//! and is compared with the book before it is used. If the state folder cannot take it, the open
//! book holds it in memory.

use std::sync::Arc;

use super::folder::MAGIC;
use crate::book::handle::Book;
use crate::format::batch::{Batch, Start};
use crate::format::words::{join, pack, unpack};
use crate::format::{Id, checksum};
use crate::sys::disk::{Access, Handle};

const ENTRY_LEN: usize = 40;

/// What the index says of one batch.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) start: Start,
    pub(crate) id: Id,
}

enum Source {
    Nothing,
    Stored(Box<dyn Handle>),
    Held(Arc<Vec<u8>>),
}

pub(crate) struct Index {
    source: Source,
    book: Id,
    len: u64,
}

fn name(book: &Book) -> String {
    format!("{}.{}.index", book.id(), book.side())
}

fn offset(number: u64) -> u64 {
    MAGIC.len() as u64 + (number - 1) * ENTRY_LEN as u64
}

fn context(book: Id, number: u64) -> [u8; 36] {
    join(&[MAGIC, &book.0, &number.to_le_bytes()])
}

fn encode(book: Id, batches: &[Batch]) -> Vec<u8> {
    let entry = |batch: &Batch| -> [u8; ENTRY_LEN] {
        let numbers = pack([batch.offset, batch.first_key]);
        checksum::seal(&context(book, batch.number), &[&batch.head.id.0, numbers.as_flattened()])
    };
    batches.iter().flat_map(entry).collect()
}

fn store(book: &Book, offset: u64, bytes: &[u8]) -> bool {
    let opened = book.folder.open(&name(book), Access::Any).ok().flatten();
    opened.is_some_and(|file| file.write_at(offset, bytes).is_ok())
}

impl Index {
    /// The index of a book that has so many batches.
    pub(crate) fn open(book: &Book, batches: u64) -> Self {
        let held = || book.held_index.lock().ok().map(|held| held.clone());
        let stored = || book.folder.open(&name(book), Access::Read).ok().flatten();
        let (bytes, source) = if batches <= book.folder.tuning.unindexed {
            (0, Source::Nothing)
        } else if let Some(held) = held().filter(|held| !held.is_empty()) {
            (held.len() as u64, Source::Held(held))
        } else if let Some(file) = stored() {
            (file.len().unwrap_or(0), Source::Stored(file.handle))
        } else {
            (0, Source::Nothing)
        };
        Self { source, book: book.id(), len: bytes.saturating_sub(offset(1)) / ENTRY_LEN as u64 }
    }

    /// How many entries it had when it was opened.
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    pub(crate) fn entry(&self, number: u64) -> Option<Entry> {
        let at = offset(Some(number).filter(|&number| number > 0)?);
        let mut bytes = [0; ENTRY_LEN];
        match &self.source {
            Source::Nothing => return None,
            Source::Stored(file) => file.read_at(at, &mut bytes).ok()?,
            Source::Held(held) => bytes = *held.get(at as usize..)?.first_chunk()?,
        }
        let (id, numbers) =
            checksum::unseal(&context(self.book, number), &bytes)?.split_first_chunk()?;
        let [offset, first_key] = unpack(numbers).filter(|numbers| numbers[1] < 1 << 62)?;
        Some(Entry { start: Start { number, offset, first_key }, id: Id(*id) })
    }

    /// The entry of the batch that holds `key`, which lies before the batch at `end`.
    ///
    /// Batches tend to be alike, so guesses go by proportion. Every third halves the range instead,
    /// which bounds their number.
    pub(crate) fn entry_with(&self, key: u64, end: Start) -> Option<Entry> {
        let mut low = None::<Entry>;
        let mut high = end;
        for turn in 1.. {
            let from = low.map_or(Start::FIRST, |entry| entry.start);
            let between = high.number.checked_sub(from.number + 1).filter(|&count| count > 0);
            let Some(between) = between else { break };
            let share = (between + 1).saturating_mul(key - from.first_key)
                / (high.first_key - from.first_key);
            let step = if turn % 3 == 0 { between / 2 } else { share };
            let entry = self.entry(from.number + step.clamp(1, between))?;
            if entry.start.first_key <= key {
                low = Some(entry);
            } else {
                high = entry.start;
            }
        }
        low.or_else(|| self.entry(1))
    }

    /// Adds the batches that follow its last entry, and says whether that worked.
    pub(crate) fn extend(&mut self, book: &Book, batches: &[Batch]) -> bool {
        let Some(first) = batches.first() else { return true };
        let entries = encode(self.book, batches);
        let Source::Held(held) = &mut self.source else {
            return store(book, offset(first.number), &entries);
        };
        Arc::make_mut(held).extend(entries);
        book.held_index.lock().map(|mut shared| *shared = held.clone()).is_ok()
    }

    /// Writes the index of all of a book's batches, for later calls.
    pub(crate) fn rebuild(&self, book: &Book, batches: &[Batch]) {
        if batches.len() as u64 > book.folder.tuning.unindexed {
            let bytes = [&MAGIC[..], &encode(self.book, batches)].concat();
            let held = if store(book, 0, &bytes) { Vec::new() } else { bytes };
            let _only_slower = book.held_index.lock().map(|mut shared| *shared = Arc::new(held));
        }
    }
}
