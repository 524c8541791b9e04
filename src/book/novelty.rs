//! Refusing a batch id or an ETSI key ID that the book has already.

use super::material::key_ids;
use super::refusal;
use super::state::binding::known_layout;
use super::state::folder::Locked;
use super::state::id_table::{Digest, IdTable};
use super::store::ledger::Ledger;
use crate::error::Result;
use crate::format::Id;
use crate::format::batch::Batch;

impl Ledger<'_> {
    pub(super) fn check_new(
        &self,
        id: Id,
        number: u64,
        ids: &[String],
        folder: &Locked<'_>,
    ) -> Result<()> {
        let _only_slower = self.update_table(folder);
        let digests = ids.iter().map(|id| Digest::of(id.as_bytes())).chain([Digest::of(&id.0)]);
        let table = self.table().filter(|table| digests.clone().all(|digest| table.lacks(digest)));
        let covered = table.map_or(0, |table| table.covered.0.number);
        for old in self.batches_numbered(covered + 1..number)? {
            if old.head.id == id {
                return Err(refusal::in_this_book(None, old.number));
            }
            if !ids.is_empty()
                && let Some(id) = key_ids::shared(&self.key_ids(&old)?, ids)
            {
                return Err(refusal::in_this_book(Some(id), old.number));
            }
        }
        // Damage to the table shows as "perhaps" for what is new, and would slow every later refill.
        if covered == 0 && self.table().is_some() {
            let _only_slower = IdTable::remove(self.book, folder);
        }
        Ok(())
    }

    /// The table, if it is this copy's.
    fn table(&self) -> Option<IdTable> {
        let table = IdTable::open(self.book)?;
        let number = table.covered.0.number;
        let last = self.batches_numbered(number..number.saturating_add(1)).ok()?.pop()?;
        (table.covered == (last.start(), last.head.id)).then_some(table)
    }

    fn digests(&self, batches: &[Batch]) -> Result<Vec<Digest>> {
        let mut digests = Vec::new();
        for batch in batches {
            // A copy with a batch that has since been replaced must not speak for the book.
            let layout = self.layout(batch)?;
            if let Some(known) =
                known_layout(self.book, batch.number)?.filter(|&known| known != layout)
            {
                return Err(refusal::other_material(&known));
            }
            digests.push(Digest::of(&batch.head.id.0));
            digests.extend(key_ids::unpack(&self.key_ids(batch)?).map(Digest::of));
        }
        Ok(digests)
    }

    fn update_table(&self, folder: &Locked<'_>) -> Result<()> {
        let table = self.table();
        let covered = table.as_ref().map_or(0, |table| table.covered.0.number);
        if self.state.batches - covered <= self.book.folder.tuning.uncovered {
            return Ok(());
        }
        if let Some(table) = table {
            let digests = self.digests(&self.batches_numbered(covered + 1..u64::MAX)?)?;
            if table.extend(self.book, &self.last, &digests)? {
                return Ok(());
            }
        }
        IdTable::build(self.book, &self.last, &self.digests(&self.all_batches()?)?, folder)
    }
}
