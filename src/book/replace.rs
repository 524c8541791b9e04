//! Taking wrong batches out of a book, so that no key of them can tag twice.
//!
//! A batch that has spent no key is forgotten, and its material may come back anywhere. One that
//! has is refused for good, by its id and by each of its key IDs: in another place, or cut
//! otherwise, its spent bytes would get new key numbers. The next key never goes back.

use std::ops::Range;

use subtle::{Choice, ConstantTimeEq};

use super::layout::Layout;
use super::refusal;
use super::state::binding::{check_apart, known_layout};
use super::state::folder::Locked;
use super::state::history::History;
use super::state::id_table::IdTable;
use super::state::marks::Marks;
use super::state::sighting;
use super::store::draft::Draft;
use super::store::ledger::Ledger;
use crate::Secret;
use crate::error::Result;
use crate::format::batch::{Batch, HEAD_LEN};
use crate::format::slot::{self, Slot};
use crate::format::{Fingerprint, Side};
use crate::mac::reveal;
use crate::sys::disk::Access;

/// A batch on its way out.
struct Leaving {
    layout: Layout,
    spent: bool,
    /// Packed; only those of a spent batch are read.
    key_ids: Vec<u8>,
}

fn check_named(layout: &Layout, found: Fingerprint, wrong: Fingerprint) -> Result<()> {
    if found == wrong {
        return Ok(());
    }
    Err(refusal::other_batch_named(layout.number, found, wrong))
}

impl Ledger<'_> {
    /// The book's batch `number`, unless that is its first.
    pub(super) fn later_batch(&self, number: u64) -> Result<Batch> {
        if number < 2 {
            return Err(refusal::first_batch_stays());
        }
        Ok(self.batches_numbered(number..number + 1)?.remove(0))
    }

    /// Whether the book has the batch in `draft` already, apart from keys that it has wiped.
    ///
    /// The keys are compared, because a copy that is damaged inside has the right fingerprint.
    pub(super) fn holds(&mut self, new: &Layout, draft: &Draft<'_>) -> Result<bool> {
        let (geometry, batch) = (self.book.geometry(), self.later_batch(new.number)?);
        let known = known_layout(self.book, new.number)?;
        if self.layout(&batch)? != *new || known.is_some_and(|known| known != *new) {
            return Ok(false);
        }
        // This finishes the commit, or the wipe, of a call that was interrupted.
        self.commit()?;
        let (mut offset, mut same) = (HEAD_LEN as u64, Choice::from(1));
        let mut compare = |slot_len: usize, slots: u64| -> Result<()> {
            let len = geometry.directions.len() * slots as usize * slot_len;
            let [mut held, mut offered, mut wiped] = [len, len, slot_len].map(Secret::zeroed);
            slot::mark_wiped(&mut wiped.0);
            self.file.read_at(batch.offset + offset, &mut held.0)?;
            draft.read_at(offset, &mut offered.0)?;
            offset += len as u64;
            for (held, offered) in held.chunks(slot_len).zip(offered.chunks(slot_len)) {
                same &= held.ct_eq(offered) | held.ct_eq(&wiped);
            }
            Ok(())
        };
        if geometry.options.recycle {
            compare(geometry.hash_slot_len(), 1)?;
        }
        for done in (0..batch.head.keys).step_by(geometry.group() as usize) {
            compare(geometry.slot_len(), geometry.group().min(batch.head.keys - done))?;
        }
        Ok(reveal(same.unwrap_u8()))
    }

    /// Refuses unless the book's batch `number` is `wrong` and may be dropped.
    pub(super) fn check_replaceable(&self, number: u64, wrong: Fingerprint) -> Result<()> {
        let batch = self.later_batch(number)?;
        let layout = self.layout(&batch)?;
        check_named(&layout, layout.fingerprint(self.book.geometry()), wrong)?;
        if self.book.side() == Side::Solo && self.spent_below()? > batch.first_key {
            return Err(refusal::solo_batch_stays(number));
        }
        Ok(())
    }

    /// The key below which lies all that any copy of the book is known to have spent.
    fn spent_below(&self) -> Result<u64> {
        Ok(History::load(self.book)?
            .highest_spent()
            .max(self.state.next)
            .max(sighting::end(self.book)?))
    }

    /// Every batch from `new`'s number on, as the book has it and as the folder remembers it.
    fn leaving(&self, new: &Layout, batches: &[Batch]) -> Result<Vec<Leaving>> {
        let book = self.book;
        let spent = self.spent_below()?;
        let mut leaving = Vec::new();
        for number in new.number.. {
            let held = batches.get((number - new.number) as usize);
            let held_layout = held.map(|batch| self.layout(batch)).transpose()?;
            let known = known_layout(book, number)?;
            if let Some((batch, layout)) = held.zip(held_layout) {
                let spent = spent > layout.first_key;
                let key_ids = if spent { self.key_ids(batch)? } else { Vec::new() };
                leaving.push(Leaving { layout, spent, key_ids });
            }
            match known {
                None if held.is_none() => break,
                Some(layout) if known != held_layout && layout != *new => {
                    let spent = spent > layout.first_key;
                    // Only the copy that has such a batch knows the key IDs to refuse.
                    if spent && layout.key_ids != 0 {
                        return Err(refusal::other_material(&layout));
                    }
                    leaving.push(Leaving { layout, spent, key_ids: Vec::new() });
                }
                _ => {}
            }
        }
        Ok(leaving)
    }

    /// Drops the batches from `new`'s number on, once it is certain that `new` can take their place.
    ///
    /// The folder goes first. A crash then leaves a book whose spent wrong batches cannot tag, and
    /// whose others are bound again if they do.
    pub(super) fn withdraw(
        &mut self,
        wrong: Fingerprint,
        new: &Layout,
        new_key_ids: &[String],
        folder: &Locked<'_>,
    ) -> Result<()> {
        let book = self.book;
        let batches = self.batches_numbered(new.number..u64::MAX)?;
        let leaving = self.leaving(new, &batches)?;
        let Some(named) = leaving.first().filter(|old| old.layout.number == new.number) else {
            return Ok(());
        };
        check_named(&named.layout, named.layout.fingerprint(book.geometry()), wrong)?;
        for old in leaving.iter().filter(|old| old.spent) {
            if old.layout.id == new.id {
                return Err(refusal::withdrawn(None));
            }
            check_apart(&old.key_ids, new_key_ids)?;
        }
        let places =
            leaving.iter().filter(|old| old.layout.id == new.id).map(|old| old.layout.number);
        folder.check_place(book, new.id, &Vec::from_iter(places.chain([new.number])))?;

        let held = batches.first().copied();
        IdTable::remove(book, folder)?;
        if let Some(first) = held {
            self.mark_wiped_as_accepted(first.first_key..self.keys(), folder)?;
        }
        let key_ids = Vec::from_iter(leaving.iter().flat_map(|old| &old.key_ids).copied());
        if !key_ids.is_empty() {
            folder.bar_key_ids(&key_ids)?;
        }
        // A record goes only once every spent batch is barred, or a crash could forget one.
        // The named batch goes last, so that the same call can finish an interrupted one.
        leaving.iter().filter(|old| old.spent).try_for_each(|old| folder.bar(old.layout.id))?;
        leaving.iter().rev().try_for_each(|old| folder.unbind(book, &old.layout))?;
        held.map_or(Ok(()), |first| self.truncate(first))
    }

    /// A folder may not know all that the book accepted, and the same keys may be added again.
    fn mark_wiped_as_accepted(&mut self, keys: Range<u64>, folder: &Locked<'_>) -> Result<()> {
        if self.state.accepted == 0 {
            return Ok(());
        }
        self.commit()?;
        let accepted = Marks::open(self.book, Access::Read)?;
        let mut unmarked = Vec::new();
        self.read_slots(self.book.side().peer(), keys, |key, slot| {
            let keys = key.number..key.number + 1;
            if matches!(slot, Slot::Wiped) && accepted.runs_in(keys.clone())?.is_empty() {
                unmarked.push(keys);
            }
            Ok(())
        })?;
        Marks::mark(self.book, folder, &unmarked, accepted.count().max(self.state.accepted))
    }

    /// Ends the book before `first`, and overwrites what followed.
    fn truncate(&mut self, first: Batch) -> Result<()> {
        const STEP: u64 = 1 << 20;
        let end = self.state.end;
        self.last = self.batches_numbered(first.number - 1..first.number)?.remove(0);
        self.state.batches = first.number - 1;
        self.state.end = first.offset;
        self.state.wiped = self.state.wiped.min(first.first_key);
        self.commit()?;
        for offset in (first.offset..end).step_by(STEP as usize) {
            self.file.write_at(offset, &vec![0; STEP.min(end - offset) as usize])?;
        }
        self.file.sync()
    }
}
