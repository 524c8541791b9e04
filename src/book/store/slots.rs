//! Reading and wiping the slots of a run of keys.

use std::ops::Range;

use super::ledger::Ledger;
use crate::Secret;
use crate::book::refusal::Damage;
use crate::error::Result;
use crate::format::batch::Batch;
use crate::format::slot::{self, Address, Slot};
use crate::format::{Id, Side};

/// What is known of a key beside its slot.
#[derive(Clone, Copy)]
pub(crate) struct Origin<'a> {
    pub(crate) number: u64,
    pub(crate) sender: Side,
    pub(crate) batch: u64,
    pub(crate) batch_id: Id,
    /// Its batch's hash key, which is empty unless the book recycles.
    pub(crate) hash_key: &'a [u8],
}

impl Ledger<'_> {
    /// Calls `visit` with the offset and keys of each stretch of slots that lie together.
    fn stretches(
        &self,
        batch: &Batch,
        sender: Side,
        keys: &Range<u64>,
        mut visit: impl FnMut(u64, Range<u64>) -> Result<()>,
    ) -> Result<()> {
        let (mut key, end) = (keys.start.max(batch.first_key), keys.end.min(batch.keys().end));
        while key < end {
            let (offset, together) = batch.slot(self.book.geometry(), sender, key);
            visit(offset, key..end.min(key + together))?;
            key += together;
        }
        Ok(())
    }

    /// Calls `visit` with each key's origin and slot.
    pub(crate) fn read_slots(
        &self,
        sender: Side,
        keys: Range<u64>,
        mut visit: impl FnMut(Origin<'_>, Slot<'_>) -> Result<()>,
    ) -> Result<()> {
        let geometry = self.book.geometry();
        for batch in &self.batches_of(&keys)? {
            let address = |index| Address { batch: batch.head.id, sender, index };
            let mut hash_slot = Secret::zeroed(geometry.hash_slot_len());
            self.file.read_at(batch.hash_slot(geometry, sender), &mut hash_slot.0)?;
            let hash_key = match geometry
                .options
                .recycle
                .then(|| slot::open(&hash_slot, address(slot::HASH_KEY)))
            {
                None => &[],
                Some(Slot::Live(key)) => key,
                Some(_) => return Err(self.damaged(Damage::HashKey(batch.number))),
            };
            self.stretches(batch, sender, &keys, |offset, keys| {
                let mut slots =
                    Secret::zeroed((keys.end - keys.start) as usize * geometry.slot_len());
                self.file.read_at(offset, &mut slots.0)?;
                keys.zip(slots.chunks_exact(geometry.slot_len())).try_for_each(|(key, bytes)| {
                    let origin = Origin {
                        number: key,
                        sender,
                        batch: batch.number,
                        batch_id: batch.head.id,
                        hash_key,
                    };
                    visit(origin, slot::open(bytes, address(key - batch.first_key)))
                })
            })?;
        }
        Ok(())
    }

    pub(crate) fn wipe(&self, sender: Side, keys: Range<u64>) -> Result<()> {
        let slot_len = self.book.geometry().slot_len();
        self.batches_of(&keys)?.iter().try_for_each(|batch| {
            self.stretches(batch, sender, &keys, |offset, keys| {
                let mut slots = vec![0; (keys.end - keys.start) as usize * slot_len];
                slots.chunks_exact_mut(slot_len).for_each(slot::mark_wiped);
                self.file.write_at(offset, &slots)
            })
        })
    }
}
