//! Accepting: using up the peer's keys once and for all, when all that they tag has verified.

use std::collections::BTreeMap;
use std::ops::Range;

use super::handle::Book;
use super::lend::Whose;
use super::refusal;
use super::state::folder::Locked;
use super::state::history::History;
use super::state::marks::Marks;
use super::store::ledger::Ledger;
use crate::error::{Error, Result};
use crate::format::Side;
use crate::sys::disk::Access;

pub(crate) fn check_can_accept(book: &Book) -> Result<()> {
    if book.side() == Side::Solo { Err(refusal::needs_pair()) } else { Ok(()) }
}

/// Durably marks and wipes each run of keys, for one set of syncs. A run fails if any of its keys
/// is used, so of two verifiers that race, only one succeeds.
pub(crate) fn accept(book: &Book, runs: &[Range<u64>]) -> Vec<Result<()>> {
    let attempt = || {
        let mut ledger = Ledger::lock(book, Access::Write)?;
        let folder = book.folder.lock()?;
        let Sifted { mut outcomes, unused } = ledger.sift(runs)?;
        if unused.is_empty() {
            return Ok(outcomes);
        }
        History::load(book)?.record_accepting(book, &folder)?;
        // An earlier acceptance may have been interrupted.
        if !ledger.state.accepting.is_empty() {
            ledger.commit()?;
        }
        ledger.catch_up(&folder)?;
        if let Err(error) = ledger.use_up(&unused, &folder) {
            for (outcome, keys) in outcomes.iter_mut().zip(runs).filter(|(was, _)| was.is_ok()) {
                // A write that failed may still have marked the keys.
                let marks = Marks::open(book, Access::Read);
                *outcome = Err(match marks.and_then(|marks| marks.runs_in(keys.clone())) {
                    Ok(marked) if marked.is_empty() => error.clone(),
                    marked => refusal::used_up(error.clone(), marked.is_ok()),
                });
            }
        }
        Ok(outcomes)
    };
    if runs.is_empty() {
        return Vec::new();
    }
    attempt().unwrap_or_else(|error: Error| vec![Err(error); runs.len()])
}

/// [`accept`], for one key.
pub(crate) fn accept_one(book: &Book, key: u64) -> Result<()> {
    accept(book, std::slice::from_ref(&(key..key + 1))).remove(0)
}

/// Runs of keys that are about to be accepted.
struct Sifted {
    /// Whether each run can be.
    outcomes: Vec<Result<()>>,
    /// Those that can, in order, with neighbours joined.
    unused: Vec<Range<u64>>,
}

impl Ledger<'_> {
    fn sift(&self, runs: &[Range<u64>]) -> Result<Sifted> {
        let marks = Marks::open(self.book, Access::Read)?;
        // The end of each run that has passed, by its start.
        let mut passed = BTreeMap::new();
        let mut check = |keys: &Range<u64>| {
            let mut refused = None;
            self.admit_each(Whose::PEERS, keys.start, keys.end - keys.start, &marks, |key| {
                refused = refused.take().or(key.err());
            })?;
            refused.map_or(Ok(()), Err)?;
            if passed.range(..keys.end).next_back().is_some_and(|(_, &end)| end > keys.start) {
                return Err(refusal::already_used(keys.start));
            }
            passed.insert(keys.start, keys.end);
            Ok(())
        };
        let outcomes = runs.iter().map(&mut check).collect();
        let mut unused: Vec<Range<u64>> = Vec::new();
        for (start, end) in passed {
            match unused.last_mut() {
                Some(last) if last.end == start => last.end = end,
                _ => unused.push(start..end),
            }
        }
        Ok(Sifted { outcomes, unused })
    }

    /// The state can announce the wipe of one run. The others are wiped before it, on the strength
    /// of their marks, and [`Self::catch_up`] finishes that if it is interrupted.
    fn use_up(&mut self, runs: &[Range<u64>], folder: &Locked<'_>) -> Result<()> {
        let Some((announced, others)) = runs.split_first() else { return Ok(()) };
        let count: u64 = runs.iter().map(|keys| keys.end - keys.start).sum();
        self.state.accepted = self.state.accepted.saturating_add(count);
        self.state.accepting = announced.clone();
        Marks::mark(self.book, folder, runs, self.state.accepted)?;
        if !others.is_empty() {
            self.wipe_peers(others)?;
        }
        self.commit()
    }

    /// If this copy is older than the folder's last acceptance, wipes the keys that it missed.
    pub(super) fn catch_up(&mut self, folder: &Locked<'_>) -> Result<()> {
        let count = Marks::open(self.book, Access::Read)?.count().min(self.keys());
        if count > self.state.accepted {
            Marks::make_durable(self.book, folder)?;
            self.wipe_marked(0..self.keys())?;
            self.state.accepted = count;
        }
        Ok(())
    }

    pub(super) fn wipe_marked(&self, among: Range<u64>) -> Result<()> {
        let runs = Marks::open(self.book, Access::Read)?.runs_in(among)?;
        self.wipe_peers(&runs)
    }

    fn wipe_peers(&self, runs: &[Range<u64>]) -> Result<()> {
        runs.iter().try_for_each(|keys| self.wipe(self.book.side().peer(), keys.clone()))?;
        self.file.sync()
    }
}
