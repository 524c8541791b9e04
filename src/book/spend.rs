//! Spending: the only way to get a key of the book that can tag.
//!
//! Only a key whose role is [`Spent`] can tag, and only [`spend`] gives a book's key that role, after
//! both the state folder and the book have durably recorded a later key as the next.

use super::handle::Book;
use super::key::{BookKey, Spent, check_holdable};
use super::refusal::{self, Supply};
use super::state::folder::Locked;
use super::state::history::History;
use super::state::sighting;
use super::store::ledger::Ledger;
use crate::error::{Notice, Result};
use crate::format::slot::Slot;
use crate::sys::disk::Access;

/// How many keys to spend.
#[derive(Clone, Copy)]
pub(crate) struct Demand {
    pub(crate) least: u64,
    pub(crate) most: u64,
    /// This many must be left.
    pub(crate) keep: u64,
    /// The peer's watermark. Nothing is spent if that is past the next key.
    pub(crate) watermark: u64,
}

impl Demand {
    pub(crate) fn exactly(count: u64) -> Self {
        Self { least: count, most: count, keep: 0, watermark: 0 }
    }
}

/// A book and its state folder, both locked, with `ledger.state.next` the later of their two views.
struct Spending<'a> {
    ledger: Ledger<'a>,
    folder: Locked<'a>,
    history: History,
    /// Where the book alone thought it was.
    own_next: u64,
}

/// Spends the next keys with one commit. Notices come once no lock is held.
pub(crate) fn spend(
    book: &Book,
    demand: Demand,
    notices: impl FnMut(Notice),
) -> Result<Vec<BookKey<Spent>>> {
    let spending = Spending::lock(book)?;
    let keys = spending.read(demand)?;
    let (from, next, count) = (spending.own_next, spending.ledger.state.next, keys.len() as u64);
    let mut supply = spending.supply(Demand::exactly(count));
    supply.left -= count;
    spending.commit(next + count)?;

    let skipped = (next > from).then(|| refusal::skipped(book, from, next));
    let low = (supply.left < 10 * count).then(|| refusal::low_on_keys(book, supply));
    book.take_exposure().into_iter().chain(skipped).chain(low).for_each(notices);
    Ok(keys.into_iter().map(BookKey::into_spent).collect())
}

/// Checks that [`spend`] would succeed, and spends nothing.
pub(crate) fn check(book: &Book, demand: Demand) -> Result<()> {
    Spending::lock(book)?.read(demand).map(drop)
}

/// Where a skip ends.
#[derive(Clone, Copy)]
pub(crate) enum Skip {
    /// At a key that the user chose.
    To(u64),
    /// At least at a key below which all are proved to be spent. That may lie beyond a book that
    /// lacks its later batches.
    Past(u64),
}

/// Spends keys without reading them, and returns the next key.
pub(crate) fn skip(book: &Book, skip: Skip) -> Result<u64> {
    let spending = Spending::lock(book)?;
    let (least, keys) =
        (spending.ledger.state.next.max(sighting::end(book)?), spending.ledger.keys());
    let next = match skip {
        Skip::To(key) if key < least => return Err(refusal::skips_back(least)),
        Skip::To(key) if key > keys.max(least) => return Err(refusal::skips_beyond(key, keys)),
        Skip::To(key) | Skip::Past(key) => key.max(least),
    };
    spending.ledger.bind(0..keys, &spending.folder)?;
    spending.commit(next).map(|()| next)
}

impl<'a> Spending<'a> {
    fn lock(book: &'a Book) -> Result<Self> {
        let mut ledger = Ledger::lock(book, Access::Write)?;
        let folder = book.folder.lock()?;
        let history = History::load(book)?;
        history.check_options(book)?;
        let own_next = ledger.state.next;
        ledger.state.next = own_next.max(history.spent(book.side()).unwrap_or(0));
        Ok(Self { ledger, folder, history, own_next })
    }

    fn supply(&self, Demand { least, keep, .. }: Demand) -> Supply {
        let (left, state) = (self.ledger.left(), &self.ledger.state);
        let is_old_copy = state.next > self.own_next;
        Supply { left, wanted: least, keep, batches: state.batches, is_old_copy }
    }

    /// The next keys, unless another copy of the book may have used them.
    fn read(&self, demand: Demand) -> Result<Vec<BookKey<()>>> {
        let (book, next) = (self.ledger.book, self.ledger.state.next);
        if demand.watermark > next {
            return Err(refusal::peer_ahead(book, demand.watermark, next));
        }
        if let Some(key) = sighting::end(book)?.checked_sub(1).filter(|&key| key >= next) {
            return Err(refusal::overtaken(book, key, next));
        }
        if self.history.spent(book.side()).is_none() && self.ledger.may_have_tagged() {
            return Err(refusal::no_history(book, next));
        }
        let count = self.ledger.left().saturating_sub(demand.keep).min(demand.most);
        if count < demand.least {
            return Err(refusal::too_few_keys(book, self.supply(demand)));
        }
        check_holdable(book, count)?;
        // A batch that is skipped counts too: if it had another layout when its keys were spent,
        // they may have taken bytes that this copy has in a later batch.
        self.ledger.bind(self.own_next..next + count, &self.folder)?;
        let mut keys = Vec::with_capacity(count as usize);
        self.ledger.read_slots(book.side(), next..next + count, |origin, slot| {
            let Slot::Live(key) = slot else {
                return Err(refusal::damaged_own_key(book, origin.number));
            };
            keys.push(BookKey::new(origin, key));
            Ok(())
        })?;
        Ok(keys)
    }

    /// Spends every key below `next`, and releases both locks.
    ///
    /// The folder goes first: a crash in between then leaves a book that is behind, which mends
    /// itself, rather than one that the folder has never heard of.
    fn commit(mut self, next: u64) -> Result<()> {
        self.history.record_spent(self.ledger.book, next, &self.folder)?;
        self.ledger.catch_up(&self.folder)?;
        self.ledger.state.next = next;
        self.ledger.commit()
    }
}
