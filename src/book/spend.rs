//! Taking keys to tag with. A key is spent, durably and in two places, before it leaves this file.

use super::commit::{Spending, Spent};
use super::handle::Book;
use super::key::{BookKey, Reserved};
use crate::SchemeId;
use crate::error::{Error, Notice, NoticeKind, Reason, Remedy, Result};
use crate::format::slot::Slot;
use crate::format::{Escaped, Side};

/// The most key bytes that one run holds in memory.
const MAX_HELD: u64 = 1 << 30;

impl Spending<'_> {
    pub(super) fn check_may_spend(&self, count: u64) -> Result<()> {
        let book = self.ledger.book;
        let next = self.ledger.state.next;
        let shown = Escaped::path(&book.path);
        if let Some(key) = book.sighted()?.checked_sub(1).filter(|&key| key >= next) {
            return Err(book.overtaken(key, next));
        }
        if self.history.spent(book.side()).is_none() && self.ledger.may_have_tagged() {
            let cause = format!(
                "the state folder has no record of {shown}, so it may be a backup or copy whose next key may have been used"
            );
            // A pair book that has tagged is not meant to have a backup, so it was most likely moved.
            let if_moved = Some(next).filter(|_| book.side() != Side::Solo);
            let remedy = Remedy::SkipPast { book: book.path.clone(), if_moved };
            return Err(Error::new(Reason::NoHistory, cause).with_remedy(remedy));
        }
        let shortage = match self.ledger.left() {
            left if left >= count => return book.check_holdable(count),
            0 if next > self.own_next => {
                "no key left to tag with: it is an old copy, and its keys are spent".to_owned()
            }
            0 => "no key left to tag with".to_owned(),
            left => format!("too few keys: this run needs {count}, and it has {left}"),
        };
        Err(Error::new(Reason::NoKeysLeft, format_args!("the book {shown} has {shortage}"))
            .with_remedy(self.how_to_refill(count)))
    }

    /// Reads the next `count` keys, if they may be spent.
    fn reserve(&self, count: u64) -> Result<Vec<BookKey<Reserved>>> {
        self.check_may_spend(count)?;
        let book = self.ledger.book;
        let next = self.ledger.state.next;
        // A batch that is skipped counts too: if it was cut otherwise when its keys were spent, they
        // may have taken bytes that this copy has in a later batch.
        self.ledger.bind(self.own_next..next + count, &self.folder)?;
        let mut keys = Vec::with_capacity(count as usize);
        self.ledger.read_slots(book.side(), next..next + count, |origin, slot| {
            let Slot::Live(key) = slot else {
                let what = format!("key {} fails its checksum", origin.number);
                let remedy = Remedy::SkipTo { book: book.path.clone(), key: origin.number + 1 };
                return Err(Error::damaged(&book.path, what).with_remedy(remedy));
            };
            keys.push(BookKey::new(origin, key, Reserved));
            Ok(())
        })?;
        Ok(keys)
    }

    pub(super) fn spend(
        self,
        count: u64,
        notices: impl FnMut(Notice),
    ) -> Result<Vec<BookKey<Spent>>> {
        let keys = self.reserve(count)?;
        let said = self.notices(count);
        let end = self.ledger.state.next + count;
        let proofs = self.commit(end)?.proofs();
        said.into_iter().for_each(notices);
        Ok(keys.into_iter().zip(proofs).filter_map(|(key, proof)| key.into_spent(proof)).collect())
    }

    pub(super) fn how_to_refill(&self, count: u64) -> Remedy {
        let book = self.ledger.book;
        let both_ends = book.side() != Side::Solo;
        if both_ends || book.header.imported {
            let batch = self.ledger.state.batches + 1;
            return Remedy::AddBatch { book: book.path.clone(), batch, both_ends };
        }
        let usual = if book.options().scheme == SchemeId::Pairwise127 { 0 } else { 100_000 };
        Remedy::GenerateKeys { book: book.path.clone(), tags: count.saturating_mul(20).max(usual) }
    }

    /// What to tell the user once `count` keys are spent.
    fn notices(&self, count: u64) -> Vec<Notice> {
        let shown = Escaped::path(&self.ledger.book.path);
        let (from, to) = (self.own_next, self.ledger.state.next);
        let left = self.ledger.left() - count;
        let skipped = (to > from).then(|| {
            Notice::new(NoticeKind::Skipped, format_args!(
                "{shown} was behind the state folder, as after a restore or a crash; it skipped from key {from} to {to}"
            ))
        });
        let low = (left < 10 * count).then(|| {
            Notice::new(
                NoticeKind::LowOnKeys,
                format_args!("{shown} is low on keys, with {left} left"),
            )
            .with_remedy(self.how_to_refill(count))
        });
        skipped.into_iter().chain(low).collect()
    }
}

impl Book {
    /// Checks that [`Self::spend`] would succeed, and spends nothing.
    pub(crate) fn check_can_spend(&self, count: u64) -> Result<()> {
        Spending::lock(self)?.reserve(count).map(drop)
    }

    /// Spends the next `count` keys with one commit. Notices come once no lock is held.
    pub(crate) fn spend(
        &self,
        count: u64,
        mut notices: impl FnMut(Notice),
    ) -> Result<Vec<BookKey<Spent>>> {
        self.take_exposure().into_iter().for_each(&mut notices);
        Spending::lock(self)?.spend(count, notices)
    }

    /// Keys are held in memory from when they are read until they are used.
    pub(super) fn check_holdable(&self, count: u64) -> Result<()> {
        let bytes = count.saturating_mul(self.geometry().key_len as u64);
        if bytes > MAX_HELD {
            let cause = format!(
                "{count} of this book's keys take {bytes} bytes, and one run holds at most {MAX_HELD}"
            );
            return Err(Error::new(Reason::PastLimit, cause)
                .with_hint("take fewer files at a time, or use a poly189 book"));
        }
        Ok(())
    }
}
