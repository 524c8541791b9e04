//! What a process does with one book's keys: its budget, and how long they will last.

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

use otmac::book::Book;
use tokio::time::{Instant, sleep};

use super::log;
use super::supplier::Supplier;
use crate::kme::Manager;
use crate::ui::Failure;
use otmac::channel::{Counts, Options};
use std::num::NonZeroU32;

/// The budget holds this share of the keys that are left, up to this many.
const SHARE: u64 = 50;
const MOST: u64 = 2000;

const MINUTE: Duration = Duration::from_secs(60);

/// Keys that will last less than this get a warning.
const TIME_TO_ACT: Duration = Duration::from_secs(24 * 3600);

/// A bound of fewer bits gets one too.
const SAFE_BITS: u32 = 96;

/// Keys a second, or `None` for no limit.
#[derive(Clone, Copy)]
pub struct Rate(pub Option<NonZeroU32>);

pub(super) struct Account {
    pub(super) book: Arc<Book>,
    pub(super) supplier: Option<Supplier>,
    /// Keys of top-ups that were used since the last report, in both directions, and that this end has left.
    topped: Cell<(u64, u64)>,
    rate: Rate,
    /// Keys that may be spent at once, and when that was so.
    budget: Cell<(f64, Instant)>,
    left: Cell<u64>,
    /// Keys spent since the last report, and when that was.
    spent: Cell<(u64, Instant)>,
    /// A burst can use a book up within a minute, so there is also a report when this many are left.
    report_at: Cell<u64>,
    told_of_pace: Cell<Option<Instant>>,
    told_bits: Cell<u32>,
}

impl Account {
    pub(super) fn open(
        book: Arc<Book>,
        manager: Option<Manager>,
        options: &Options,
        rate: Rate,
    ) -> Result<Self, Failure> {
        book.check_can_tag(options.keep)?;
        book.take_exposure().inspect(log::notice);
        let left = book.status()?.left_to_tag.saturating_sub(options.keep);
        let account = Self {
            supplier: manager.map(|it| Supplier::new(book.clone(), it, options)).transpose()?,
            topped: Cell::default(),
            book,
            rate,
            budget: (MOST as f64, Instant::now()).into(),
            left: left.into(),
            spent: (0, Instant::now()).into(),
            report_at: (left / 4).into(),
            told_of_pace: None.into(),
            told_bits: SAFE_BITS.into(),
        };
        account.watch_bound();
        Ok(account)
    }

    fn budget_at(&self, now: Instant, rate: f64) -> f64 {
        let (keys, then) = self.budget.get();
        let most = ((self.left.get() + self.topped.get().1) / SHARE).clamp(1, MOST) as f64;
        most.min(keys + rate * (now - then).as_secs_f64())
    }

    /// When the budget will have a key.
    pub(super) fn next_key(&self, now: Instant) -> Instant {
        let Rate(Some(rate)) = self.rate else { return now };
        let lacking = 1.0 - self.budget_at(now, rate.get().into());
        if lacking <= 0.0 {
            return now;
        }
        if self.told_of_pace.get().is_none_or(|told| now - told >= 10 * MINUTE) {
            self.told_of_pace.set(Some(now));
            log::pacing(&self.book, rate.get(), self.supplier.is_none().then(|| self.left.get()));
        }
        now + Duration::from_secs_f64(lacking / f64::from(rate.get()))
    }

    /// Takes a key from the budget, or as much of one as it has.
    pub(super) fn draw(&self) {
        if let Rate(Some(rate)) = self.rate {
            let now = Instant::now();
            self.budget.set(((self.budget_at(now, rate.get().into()) - 1.0).max(0.0), now));
        }
    }

    /// A session's counts have changed.
    pub(super) fn note(&self, before: &Counts, now: &Counts) {
        let used = |counts: &Counts| counts.top_up_keys_used.iter().sum::<u64>();
        self.topped.set((self.topped.get().0 + used(now) - used(before), now.top_up_keys_left[0]));
        let (more, left) =
            (now.keys_spent - before.keys_spent, now.keys_left - now.top_up_keys_left[0]);
        self.spent.set((self.spent.get().0 + more, self.spent.get().1));
        self.left.set(left);
        if left < self.report_at.get() {
            self.report_at.set(left / 2);
            self.report();
        }
        self.report_at.set(self.report_at.get().max(left / 4));
    }

    fn report(&self) {
        let (spent, since) = self.spent.replace((0, Instant::now()));
        if spent > 0 {
            let lasts = since.elapsed().as_secs_f64() * self.left.get() as f64 / spent as f64;
            let lasts = Duration::from_secs(lasts as u64);
            log::usage(&self.book, spent, self.left.get(), lasts, lasts < TIME_TO_ACT);
        }
    }

    /// Reports each bit that is lost below [`SAFE_BITS`].
    fn watch_bound(&self) {
        let attempts = u128::from(self.book.tags_checked()).next_power_of_two();
        let bits = self.book.options().bound().bits().saturating_sub(attempts.ilog2());
        if bits < self.told_bits.get() {
            self.told_bits.set(bits);
            log::weak_bound(&self.book, bits);
        }
    }

    pub(super) async fn report_each_minute(&self) {
        loop {
            sleep(MINUTE).await;
            // With a manager, one handshake in a minute says nothing of how long the book will last.
            match self.topped.replace((0, self.topped.get().1)) {
                (0, _) => self.report(),
                (used, held) => {
                    self.spent.set((0, Instant::now()));
                    log::top_up_usage(&self.book, used, held, self.left.get());
                }
            }
            self.watch_bound();
        }
    }
}
