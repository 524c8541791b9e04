//! `random-table`: a truly random function, with its whole table as the key. The yardstick.
//!
//! # Proof of pairwise independence
//!
//! Different messages read different entries, and the entries are uniform and independent.

use core::num::NonZeroU64;

use super::{Bound, Family, PairwiseIndependent, Unforgeable, Universal};

/// A lookup table. Each key element is an entry, uniform below the range.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RandomTable {
    points: usize,
    range: NonZeroU64,
}

impl RandomTable {
    /// The family from the messages `[0]` to `[points − 1]`, to `range` values.
    pub(crate) fn new(points: usize, range: NonZeroU64) -> Self {
        Self { points, range }
    }
}

impl Family for RandomTable {
    type Element = u64;

    fn key_len(&self) -> usize {
        self.points
    }

    fn message_len(&self) -> usize {
        1
    }

    fn hash(&self, key: &[u64], message: &[u64]) -> Option<u64> {
        let &[x] = message else { return None };
        let entry = key.get(usize::try_from(x).ok()?)?;
        (key.len() == self.points).then(|| *entry % self.range)
    }
}

impl Universal for RandomTable {
    fn collision_bound(&self) -> Bound {
        self.forgery_bound()
    }
}

impl Unforgeable for RandomTable {
    fn forgery_bound(&self) -> Bound {
        Bound::ratio(1, self.range.get().into())
    }

    fn admits(&self, key: &[u64]) -> bool {
        key.iter().all(|&entry| entry < self.range.get())
    }
}

impl PairwiseIndependent for RandomTable {}
