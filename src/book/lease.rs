//! Keys in bulk, for sessions: spent before any is used, or read before any is named.

use std::sync::atomic::Ordering::Relaxed;

use super::commit::{Spending, Spent};
use super::handle::Book;
use super::key::{BookKey, Lent};
use super::state::marks::Marks;
use super::store::ledger::Ledger;
use crate::error::{Error, Notice, Reason, Result};
use crate::format::{Escaped, Id};
use crate::sys::disk::Access;
use crate::sys::threads::lock;

impl Spending<'_> {
    /// How many keys sessions may take, if they may take any.
    fn leasable(&self, keep: u64) -> Result<u64> {
        self.check_may_spend(1)?;
        let left = self.ledger.left();
        left.checked_sub(keep).filter(|&spare| spare > 0).ok_or_else(|| {
            let shown = Escaped::path(&self.ledger.book.path);
            let cause =
                format!("the book {shown} has {left} keys left, and sessions are to leave {keep}");
            Error::new(Reason::NoKeysLeft, cause).with_remedy(self.how_to_refill(1))
        })
    }
}

impl Book {
    /// Spends up to `most` keys, and leaves `keep` unspent.
    pub(crate) fn lease(
        &self,
        most: u64,
        keep: u64,
        notices: impl FnMut(Notice),
    ) -> Result<Vec<BookKey<Spent>>> {
        let _ahead_of_hellos = lock(&self.hellos.turnstile);
        let spending = Spending::lock(self)?;
        let count = spending.leasable(keep)?.min(most);
        spending.spend(count, notices)
    }

    /// Checks that a session which leaves `keep` keys would find one to tag with, and spends nothing.
    ///
    /// # Errors
    ///
    /// If the book could not spend that key.
    pub fn check_leasable(&self, keep: u64) -> Result<()> {
        Spending::lock(self)?.leasable(keep).map(drop)
    }

    /// The peer's key `first`, and then up to `most − 1` that follow it in its batch and are unused.
    pub(crate) fn lend_ahead(&self, first: u64, most: u64) -> Result<Vec<BookKey<Lent>>> {
        let ledger = Ledger::lock(self, Access::Read)?;
        let batch_end = ledger.batches_of(&ledger.range(first, 1)?)?[0].keys().end;
        let marks = Marks::open(self, Access::Read)?;
        let end = batch_end.min(first + most.max(1));
        let end = marks.first_in(first + 1..end)?.unwrap_or(end);
        let mut keys = Vec::new();
        let read = ledger.read_unused(first..end, &marks, |origin, key| {
            keys.push(BookKey::new(origin, key, Lent))
        });
        // A later key that cannot be used matters only if a record comes to name it.
        if keys.is_empty() { read.map(|()| keys) } else { Ok(keys) }
    }

    /// Runs `check` on a stranger's hello. Only one runs at a time, and none starts while a lease
    /// is waiting, so a flood of them neither multiplies the memory for keys nor starves sessions.
    pub(crate) fn check_hello<Out>(&self, check: impl FnOnce() -> Out) -> Out {
        let _alone = lock(&self.hellos.gate);
        drop(lock(&self.hellos.turnstile));
        self.hellos.tried.fetch_add(1, Relaxed);
        check()
    }

    /// How many hellos have been checked with this value. Each was one attempt for a forger, and
    /// strangers choose their number.
    pub fn hellos_tried(&self) -> u64 {
        self.hellos.tried.load(Relaxed)
    }

    /// How many batches it has, and the last one's id.
    pub(crate) fn last_batch(&self) -> Result<(u64, Id)> {
        let ledger = Ledger::lock(self, Access::Read)?;
        Ok((ledger.last.number, ledger.last.head.id))
    }
}
