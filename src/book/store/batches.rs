//! Finding a batch. Heads form a chain, in which each gives the place of the next.
//!
//! A long chain is entered through the index. That is only a hint: every head that is used is read
//! from the book and checked, and if the index does not fit, the chain is walked from its start.

use std::ops::Range;

use super::ledger::Ledger;
use crate::book::layout::Layout;
use crate::book::refusal::Damage;
use crate::book::state::folder::Locked;
use crate::book::state::index::Entry;
use crate::error::Result;
use crate::format::batch::{Batch, HEAD_LEN, Start};
use crate::format::checksum;

impl Ledger<'_> {
    fn batch_at(&self, mut start: Start) -> Result<Batch> {
        let mut bytes = [0; HEAD_LEN];
        self.file.read_at(start.offset, &mut bytes)?;
        let number = start.number;
        start
            .read(&bytes, &self.book.header, &self.state)
            .ok_or_else(|| self.damaged(Damage::Head(number)))
    }

    /// The batch that an entry of the index stands for, if this copy of the book has it there.
    fn confirm(&self, entry: Option<Entry>) -> Option<Batch> {
        let entry = entry.filter(|entry| entry.start.offset < self.state.end)?;
        self.batch_at(entry.start).ok().filter(|batch| batch.head.id == entry.id)
    }

    /// `first` and the batches after it, up to the one that `is_enough` or else the last.
    fn walk(&self, first: Batch, is_enough: impl Fn(&Batch) -> bool) -> Result<Vec<Batch>> {
        let mut batches = vec![first];
        let mut latest = first;
        while latest.number < self.state.batches && !is_enough(&latest) {
            latest = self.batch_at(latest.after(self.book.geometry()))?;
            batches.push(latest);
        }
        Ok(batches)
    }

    /// Every batch, with every head checked.
    pub(crate) fn all_batches(&self) -> Result<Vec<Batch>> {
        self.walk(self.batch_at(Start::FIRST)?, |_| false)
    }

    /// Walks to the last batch from the last that is indexed, and indexes those in between.
    pub(super) fn find_last_batch(&mut self) -> Result<()> {
        let resumed = self
            .confirm(self.index.entry(self.index.len().min(self.state.batches)))
            .and_then(|known| self.walk(known, |_| false).ok())
            .filter(|rest| self.fits(rest) && self.index.extend(self.book, &rest[1..]));
        let batches = match resumed {
            Some(rest) => rest,
            None => self.index_anew()?,
        };
        self.last = batches[batches.len() - 1];
        Ok(())
    }

    fn fits(&self, batches: &[Batch]) -> bool {
        batches.last().is_some_and(|last| last.after(self.book.geometry()).is_end_of(&self.state))
    }

    fn index_anew(&self) -> Result<Vec<Batch>> {
        let batches = self.all_batches()?;
        if !self.fits(&batches) {
            return Err(self.damaged(Damage::StateAgainstBatches));
        }
        self.index.rebuild(self.book, &batches);
        Ok(batches)
    }

    /// The batches from the first that is `wanted` up to the one that `is_enough`.
    fn find(
        &self,
        hint: impl FnOnce() -> Option<Entry>,
        wanted: impl Fn(&Batch) -> bool,
        is_enough: impl Fn(&Batch) -> bool,
    ) -> Result<Vec<Batch>> {
        let mut batches = match self.confirm(hint()) {
            Some(first) => self.walk(first, is_enough)?,
            None => self.index_anew()?,
        };
        batches.retain(wanted);
        Ok(batches)
    }

    /// The batches that hold any of `keys`, which are all in the book.
    pub(crate) fn batches_of(&self, keys: &Range<u64>) -> Result<Vec<Batch>> {
        if keys.is_empty() || keys.start >= self.last.first_key {
            return Ok(Vec::from_iter(Some(self.last).filter(|_| !keys.is_empty())));
        }
        self.find(
            || self.index.entry_with(keys.start, self.last.start()),
            |batch| keys.start < batch.keys().end && batch.first_key < keys.end,
            |batch| keys.end <= batch.keys().end,
        )
    }

    /// The book's batches that have these numbers.
    pub(crate) fn batches_numbered(&self, numbers: Range<u64>) -> Result<Vec<Batch>> {
        if numbers.is_empty() || numbers.start > self.state.batches {
            return Ok(Vec::new());
        }
        self.find(
            || self.index.entry(numbers.start),
            |batch| numbers.contains(&batch.number),
            |batch| numbers.end <= batch.number + 1,
        )
    }

    /// A batch's ETSI key IDs, packed.
    pub(crate) fn key_ids(&self, batch: &Batch) -> Result<Vec<u8>> {
        let Batch { head, number, offset, .. } = batch;
        if head.key_ids_len == 0 {
            return Ok(Vec::new());
        }
        let mut sealed = vec![0; head.key_ids_len as usize + checksum::LEN];
        self.file.read_at(offset + head.key_ids_offset(self.book.geometry()), &mut sealed)?;
        checksum::unseal(&head.id.0, &sealed)
            .map(<[u8]>::to_vec)
            .ok_or_else(|| self.damaged(Damage::KeyIds(*number)))
    }

    pub(crate) fn layout(&self, batch: &Batch) -> Result<Layout> {
        let Batch { head, number, offset, first_key } = *batch;
        let mut sum = [0; checksum::LEN];
        if head.key_ids_len > 0 {
            let list = offset + head.key_ids_offset(self.book.geometry());
            self.file.read_at(list + head.key_ids_len, &mut sum)?;
        }
        Ok(Layout {
            key_ids: u64::from_le_bytes(sum),
            ..Layout::new(number, first_key, &head, &[])
        })
    }

    /// Binds the batches that hold any of `keys`.
    pub(crate) fn bind(&self, keys: Range<u64>, folder: &Locked<'_>) -> Result<()> {
        self.batches_of(&keys)?
            .iter()
            .try_for_each(|batch| folder.bind(self.book, &self.layout(batch)?))
    }
}
