//! The keys that a session holds: a lease to tag with, and the peer's to verify with.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use super::event::Batches;
use super::refusal;
use crate::book::key::{BookKey, Lent};
use crate::book::lend::{Whose, lend};
use crate::book::spend::{Demand, spend};
use crate::book::{Book, Spent};
use crate::error::{Notice, Result};
use crate::sys::threads::lock;

/// The most key bytes in a lease that the caller did not ask for.
const LEASE_BYTES: u64 = 4 << 20;

/// The most bytes of the peer's keys that are read at a time.
const AHEAD_BYTES: u64 = 64 << 10;

/// A key in memory is used only this soon after its batch was seen in the book, since a batch that
/// is wrong can be dropped at any time.
pub(super) const FRESH: Duration = Duration::from_secs(1);

/// Verified keys are marked when they have doubled, but not more or less often than this.
const MARK_EVERY: Range<u64> = 1 << 10..1 << 18;

/// The most runs of verified keys that wait to be marked.
const MAX_RUNS: usize = 4096;

/// How many keys fit in `bytes`. It is at least one.
fn keys_in(book: &Book, bytes: u64) -> u64 {
    let geometry = &book.header.geometry;
    (bytes / (geometry.hash_key_len + geometry.key_len) as u64).max(1)
}

/// How far the book goes and how many keys it has left, unless it has dropped the batch `held`.
pub(super) fn survey(book: &Book, held: Option<Batches>) -> Result<(Batches, u64)> {
    let survey = book.survey(held.map(|batch| (batch.count, batch.last)))?;
    let survey = survey.ok_or_else(|| refusal::batch_dropped(book))?;
    Ok((Batches { count: survey.batches, last: survey.last }, survey.left))
}

/// Keys that are durably spent, in rising order. Those that are not used are never given back.
#[derive(Default)]
pub(super) struct Lease {
    keys: VecDeque<BookKey<Spent>>,
    /// The last batch that it has had a key of, and when that was last seen in the book. Dropping
    /// any earlier batch drops that one too, and it can never come back, since it has spent a key.
    batch: Option<(Batches, Instant)>,
    /// How many more keys the book could then give.
    pub(super) spare: u64,
}

/// What a visit to the book brings for a lease.
pub(super) struct Renewal {
    pub(super) keys: Vec<BookKey<Spent>>,
    pub(super) notices: Vec<Notice>,
    /// How far the book goes.
    pub(super) batches: Batches,
    left: u64,
    began: Instant,
}

impl Lease {
    pub(super) fn len(&self) -> u64 {
        self.keys.len() as u64
    }

    /// The most keys to hold once `used` are used. One is then used at once, so a session wastes at
    /// most 8 and an eighth of those used.
    pub(super) fn allowance(book: &Book, used: u64) -> u64 {
        (9 + used / 8).min(keys_in(book, LEASE_BYTES))
    }

    pub(super) fn is_fresh(&self) -> bool {
        self.batch.is_none_or(|(_, seen)| seen.elapsed() < FRESH)
    }

    pub(super) fn take(&mut self) -> Option<BookKey<Spent>> {
        self.keys.pop_front()
    }

    /// Work that spends `demand`, if there is one, and then finds the keys in hand still in the book.
    pub(super) fn renewal(
        &self,
        demand: Option<Demand>,
    ) -> impl FnOnce(&Book) -> Result<Renewal> + Send + 'static {
        let held = self.batch.map(|(batch, _)| batch);
        move |book| {
            let _ahead_of_hellos = lock(&book.sessions.turnstile);
            let (mut notices, began) = (Vec::new(), Instant::now());
            let keys = demand.map(|demand| spend(book, demand, |notice| notices.push(notice)));
            let keys = keys.transpose()?.unwrap_or_default();
            let (batches, left) = survey(book, held)?;
            Ok(Renewal { keys, notices, batches, left, began })
        }
    }

    /// Only one renewal is under way at a time, so keys rise.
    pub(super) fn renew(&mut self, renewal: Renewal, keep: u64) {
        let last =
            renewal.keys.last().map(|key| Batches { count: key.batch(), last: key.batch_id() });
        let last = last.or(self.batch.map(|(batch, _)| batch));
        // A visit that took over a second must still count, or a slow disk would stop the session.
        let seen = renewal.began.max(Instant::now() - FRESH / 2);
        self.batch = last.map(|batch| (batch, seen));
        self.spare = renewal.left.saturating_sub(keep);
        self.keys.extend(renewal.keys);
    }
}

/// The peer's keys: those that were read ahead, and those that have verified and are not marked yet.
#[derive(Default)]
pub(super) struct PeerKeys {
    ahead: VecDeque<BookKey<Lent>>,
    /// When they were read, and how many keys had verified by then.
    read: Option<(Instant, u64)>,
    verified: u64,
    marked: u64,
    unmarked: Vec<Range<u64>>,
    /// Whether the book's watermark is about to be recorded.
    pub(super) is_recording: Arc<AtomicBool>,
}

impl PeerKeys {
    /// A key, and when it was read. Numbers only rise from call to call, unless the last
    /// call gave nothing.
    pub(super) fn take(&mut self, number: u64) -> Option<(BookKey<Lent>, Instant)> {
        let (when, _) = self.read.filter(|(when, _)| when.elapsed() < FRESH)?;
        let mut keys = std::iter::from_fn(|| self.ahead.pop_front());
        Some((keys.find(|key| key.number() == number)?, when))
    }

    /// Work that reads key `first`, and as many after it as the session is likely to need.
    pub(super) fn reading(
        &self,
        first: u64,
    ) -> impl FnOnce(&Book) -> Result<Vec<BookKey<Lent>>> + Send + 'static {
        let lately = self.verified - self.read.map_or(0, |(_, before)| before);
        move |book| {
            let most = (1 + 16 * lately).min(keys_in(book, AHEAD_BYTES));
            let numbers = Vec::from_iter((0..most).map_while(|at| first.checked_add(at)));
            let mut keys = lend(book, Whose::PEERS, &numbers)?.into_iter();
            let wanted = keys.next().transpose().map_err(refusal::perhaps_missing_batch)?;
            // A later key that cannot be used matters only if a record comes to name it.
            Ok(wanted.into_iter().chain(keys.flatten()).collect())
        }
    }

    pub(super) fn hold(&mut self, keys: Vec<BookKey<Lent>>) {
        (self.ahead, self.read) = (keys.into(), Some((Instant::now(), self.verified)));
    }

    pub(super) fn has_verified(&mut self, number: u64) {
        self.verified += 1;
        match self.unmarked.last_mut() {
            Some(run) if run.end == number => run.end += 1,
            _ => self.unmarked.push(number..number + 1),
        }
    }

    /// The runs to mark now, if there are enough or the session `is_over`.
    pub(super) fn due(&mut self, is_over: bool) -> Option<Vec<Range<u64>>> {
        let enough = self.marked.clamp(MARK_EVERY.start, MARK_EVERY.end);
        let waiting = self.verified - self.marked;
        (waiting >= enough || self.unmarked.len() >= MAX_RUNS || is_over && waiting > 0).then(
            || {
                self.marked = self.verified;
                std::mem::take(&mut self.unmarked)
            },
        )
    }
}
