//! The keys that a session holds: a lease to tag with, and the peer's to verify with.

use std::ops::Range;
use std::sync::Arc;
use std::vec;

use super::shared::Shared;
use crate::book::Spent;
use crate::book::accept::accept;
use crate::book::key::{BookKey, Lent};
use crate::book::lend::{Whose, lend};
use crate::book::spend::{Demand, spend};
use crate::error::{Error, Notice, NoticeKind, Reason, Result};
use crate::sys::threads::lock;

/// The most key bytes in a lease that the caller did not ask for.
const LEASE_BYTES: u64 = 4 << 20;

/// The most bytes of the peer's keys that are read at a time.
const AHEAD_BYTES: u64 = 64 << 10;

/// Verified keys are marked when they have doubled, but not more or less often than this.
const MARK_EVERY: Range<u64> = 1 << 10..1 << 18;

/// The most runs of verified keys that wait to be marked.
const MAX_RUNS: usize = 4096;

/// How many keys fit in `bytes`. It is at least one.
fn keys_in(shared: &Shared, bytes: u64) -> u64 {
    let geometry = &shared.book.header.geometry;
    (bytes / (geometry.hash_key_len + geometry.key_len) as u64).max(1)
}

/// Keys that are durably spent, in rising order. Those that are not used are never given back.
pub(super) struct Lease {
    shared: Arc<Shared>,
    keys: vec::IntoIter<BookKey<Spent>>,
    used: u64,
}

impl Lease {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        Self { shared, keys: Vec::new().into_iter(), used: 0 }
    }

    fn extend(&mut self, most: u64) -> Result<()> {
        let shared = &self.shared;
        let _ahead_of_hellos = lock(&shared.book.hellos.turnstile);
        let demand = Demand { least: 1, most, keep: shared.options.keep };
        let keys = spend(&shared.book, demand, |notice| shared.notice(notice))?;
        shared.state().counts.keys_spent += keys.len() as u64;
        self.keys = Vec::from_iter(self.keys.by_ref().chain(keys)).into_iter();
        Ok(())
    }

    /// Tries to have `count` keys in hand, and returns how many it has.
    pub(super) fn reserve(&mut self, count: u64) -> Result<u64> {
        if let Some(more @ 1..) = count.checked_sub(self.keys.len() as u64) {
            match self.extend(more) {
                Err(error) if error.reason() == Reason::NoKeysLeft && self.keys.len() > 0 => {}
                extended => extended?,
            }
        }
        Ok(self.keys.len() as u64)
    }

    /// The first lease is the one key of a hello or reply. One key of any later lease is used at
    /// once, so at most 8 and an eighth of those used can be left over.
    pub(super) fn take(&mut self) -> Result<BookKey<Spent>> {
        loop {
            if let Some(key) = self.keys.next() {
                self.used += 1;
                self.shared.state().counts.records_sent = self.used;
                return Ok(key);
            }
            let most = if self.used == 0 { 1 } else { 9 + self.used / 8 };
            self.extend(most.min(keys_in(&self.shared, LEASE_BYTES)))?;
        }
    }
}

/// The peer's keys: those that were read ahead, and those that have verified and are not marked yet.
pub(super) struct PeerKeys {
    shared: Arc<Shared>,
    ahead: vec::IntoIter<BookKey<Lent>>,
    verified: u64,
    marked: u64,
    unmarked: Vec<Range<u64>>,
}

impl PeerKeys {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        Self { shared, ahead: Vec::new().into_iter(), verified: 0, marked: 0, unmarked: Vec::new() }
    }

    /// Numbers only rise from call to call, unless the last call failed.
    pub(super) fn lend(&mut self, number: u64) -> Result<BookKey<Lent>> {
        loop {
            if let Some(key) = self.ahead.find(|key| key.number() == number) {
                return Ok(key);
            }
            let most = (1 + 8 * self.verified).min(keys_in(&self.shared, AHEAD_BYTES));
            let numbers = Vec::from_iter((0..most).map_while(|at| number.checked_add(at)));
            let mut keys = lend(&self.shared.book, Whose::PEERS, &numbers)?.into_iter();
            let wanted = keys.next().transpose().map_err(missing_batch)?;
            // A later key that cannot be used matters only if a record comes to name it.
            self.ahead = Vec::from_iter(wanted.into_iter().chain(keys.flatten())).into_iter();
        }
    }

    /// Takes note that a record has verified under key `number`.
    pub(super) fn has_verified(&mut self, number: u64) {
        self.verified += 1;
        match self.unmarked.last_mut() {
            Some(run) if run.end == number => run.end += 1,
            _ => self.unmarked.push(number..number + 1),
        }
        let due = self.marked.clamp(MARK_EVERY.start, MARK_EVERY.end);
        if self.verified - self.marked >= due || self.unmarked.len() >= MAX_RUNS {
            self.mark();
        }
    }

    /// Marks and wipes the keys that have verified, and no others. No verdict rests on that, since
    /// a record cannot verify in another session or place; so a failure is only a notice.
    pub(super) fn mark(&mut self) {
        self.marked = self.verified;
        let outcomes = accept(&self.shared.book, &std::mem::take(&mut self.unmarked));
        let mut failures = outcomes.into_iter().filter_map(Result::err);
        if let Some(error) = failures.find(|error| error.reason() != Reason::AlreadyUsed) {
            let message = format!("keys that the session has verified are not wiped: {error}");
            self.shared.notice(Notice::new(NoticeKind::Unwiped, message));
        }
    }
}

impl Drop for PeerKeys {
    fn drop(&mut self) {
        if !self.shared.is_forked() {
            self.mark();
        }
    }
}

fn missing_batch(error: Error) -> Error {
    match error.reason() {
        Reason::BeyondBook => Error::new(Reason::MissingBatch, &error)
            .with_hint("add the peer's next batch, if it has one; a forger can claim this too"),
        _ => error,
    }
}
