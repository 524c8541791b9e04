//! When an initiator tops up, and by how much. Each pair is its own direction, and then the peer's.

use std::time::Duration;

use otmac::channel::{Counts, TopUps};
use tokio::time::Instant;

/// The level of a direction that is quiet, and the highest of a session that is young.
const QUIET: u64 = 64;
const YOUNG: u64 = 2048;

/// An older one may hold this share of what it has used, since what is left at its end is wasted.
const SHARE: u64 = 10;

/// A level lasts this long at the latest rate, or for this many times what a top-up takes.
const HORIZON: (Duration, u32) = (Duration::from_secs(10), 8);

pub(super) struct Appetite {
    /// How many keys to hold. A direction is low at half of that.
    levels: [u64; 2],
    most: u64,
    /// When the levels were set, and how many keys had been used by then.
    set: (Instant, [u64; 2]),
    /// How long the latest top-up took.
    pub(super) delay: Duration,
}

impl Appetite {
    /// `most` is how many keys a direction may hold in memory.
    pub(super) fn new(most: u64) -> Self {
        let most = most.max(2 * TopUps::HELD_BACK + 2);
        Self {
            levels: [QUIET.min(most); 2],
            most,
            set: (Instant::now(), [0; 2]),
            delay: Duration::ZERO,
        }
    }

    pub(super) fn is_low(&self, counts: &Counts) -> bool {
        (0..2).any(|way| counts.top_up_keys_left[way] <= self.levels[way] / 2)
    }

    /// Follows the use since the last call, and says how many keys each direction lacks.
    pub(super) fn lacking(&mut self, counts: &Counts) -> [u64; 2] {
        let used = counts.top_up_keys_used;
        let (since, before) = std::mem::replace(&mut self.set, (Instant::now(), used));
        let spans = HORIZON.0.max(HORIZON.1 * self.delay).div_duration_f64(since.elapsed());
        [0, 1].map(|way| {
            let foreseen = ((used[way] - before[way]) as f64 * spans) as u64;
            let level =
                foreseen.max(self.levels[way] / 2).clamp(QUIET, YOUNG.max(used[way] / SHARE));
            self.levels[way] = level.min(self.most);
            // The offer and its answer each take a key.
            (self.levels[way] + 1).saturating_sub(counts.top_up_keys_left[way]).max(1)
        })
    }
}

/// The initiator's part of so many `keys`. Each direction gets them as it lacks them, but a busy one
/// must not starve a quiet one when they are few.
pub(super) fn share(keys: u64, [own, theirs]: [u64; 2]) -> u64 {
    (keys * own / (own + theirs)).clamp(own.min(keys / 2), keys - theirs.min(keys / 2))
}
