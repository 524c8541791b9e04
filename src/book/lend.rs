//! Lending: the only way to get a key that can check a tag. It changes nothing, so a tag that fails
//! costs no key.

use super::handle::Book;
use super::key::{BookKey, Lent, check_holdable};
use super::refusal::{self, Damage};
use super::state::marks::Marks;
use super::store::ledger::Ledger;
use super::store::slots::Origin;
use crate::error::Result;
use crate::format::Side;
use crate::format::admission::{Refusal, admit};
use crate::format::slot::Slot;
use crate::sys::disk::Access;

/// Which of a book's two directions the keys are of. The caller says so, and never a tag.
#[derive(Clone, Copy)]
pub(crate) enum Whose {
    /// The peer's keys above the floor `after`, for a verdict.
    Peers { after: Option<u64> },
    /// The book's own, only to find out whether another copy of it has tagged.
    Own,
}

impl Whose {
    pub(crate) const PEERS: Self = Self::Peers { after: None };
}

/// For each of `numbers`, which may be in any order, its key or why that may not be used.
pub(crate) fn lend(
    book: &Book,
    whose: Whose,
    numbers: &[u64],
) -> Result<Vec<Result<BookKey<Lent>>>> {
    check_holdable(book, numbers.len() as u64)?;
    let ledger = Ledger::lock(book, Access::Read)?;
    let marks = Marks::open(book, Access::Read)?;
    let mut order = Vec::from_iter(0..numbers.len());
    order.sort_by_key(|&at| numbers[at]);
    let mut keys = Vec::with_capacity(numbers.len());
    for run in order.chunk_by(|&a, &b| numbers[a].checked_add(1) == Some(numbers[b])) {
        ledger.admit_each(whose, numbers[run[0]], run.len() as u64, &marks, |found| {
            let key = found.map(|(origin, key)| BookKey::new(origin, key).into_lent());
            keys.push((order[keys.len()], key));
        })?;
    }
    keys.sort_by_key(|&(at, _)| at);
    Ok(keys.into_iter().map(|(_, key)| key).collect())
}

/// [`lend`], for one number.
pub(crate) fn lend_one(book: &Book, whose: Whose, number: u64) -> Result<BookKey<Lent>> {
    lend(book, whose, &[number])?.remove(0)
}

impl Ledger<'_> {
    /// Calls `visit` once for each of `count` keys from `first` on, in order.
    pub(super) fn admit_each(
        &self,
        whose: Whose,
        first: u64,
        count: u64,
        marks: &Marks,
        mut visit: impl FnMut(Result<(Origin<'_>, &[u8])>),
    ) -> Result<()> {
        let (book, keys) = (self.book, self.keys());
        let (sender, after) = match whose {
            Whose::Peers { after } => (book.side().peer(), after),
            Whose::Own => (book.side(), None),
        };
        let admitted = |key| admit(&self.state, keys, key, after);
        let refused = |why, key| refusal::not_admitted(book, why, key, keys);
        let held = first.min(keys)..first.saturating_add(count).min(keys);
        let marked = marks.runs_in(held.clone())?;
        self.read_slots(sender, held.clone(), |origin, slot| {
            let key = origin.number;
            let run = marked.get(marked.partition_point(|run| run.end <= key));
            // A mark comes before the slot, so that an interrupted wipe is not taken for damage.
            visit(match (whose, admitted(key), slot) {
                (Whose::Own, _, Slot::Live(bytes)) => Ok((origin, bytes)),
                (Whose::Own, ..) => Err(refusal::own_key_gone(key)),
                (_, Err(why), _) => Err(refused(why, key)),
                _ if run.is_some_and(|run| run.contains(&key)) => Err(refusal::already_used(key)),
                (.., Slot::Live(bytes)) => Ok((origin, bytes)),
                (.., Slot::Wiped) if sender != Side::Solo => Err(refusal::already_used(key)),
                _ => Err(self.damaged(Damage::Key(key))),
            });
            Ok(())
        })?;
        for key in (held.end - held.start..count).map(|at| first + at) {
            visit(Err(refused(admitted(key).err().unwrap_or(Refusal::BeyondBook), key)));
        }
        Ok(())
    }
}
