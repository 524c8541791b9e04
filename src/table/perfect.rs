//! The two-level perfect map of Fredman, Komlós and Szemerédi.
//!
//! # Proof of the costs
//!
//! With n buckets, the squared sizes are expected to sum to n + n(n − 1)/n < 2n, so by Markov's
//! inequality a draw gives less than 4n at least half the time. With k² slots, a bucket of k keys
//! expects k(k − 1)/2k² < 1/2 collisions, so a draw gives none at least half the time. Each loop
//! thus takes at most two draws on average, and the build is linear. (Collisions are a hair above
//! 1/m. Below 5·10^8 keys the strict inequalities absorb that; up to a billion, a draw still
//! succeeds with probability above 1/2 − 10^−9.)
//!
//! The buckets take their draws from one shared sequence. Each bucket still sees independent
//! draws, which is all that the proof uses, and stores one byte instead of a hash key.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::fmt;
use core::hash::Hash;

use rand_core::Rng;

use super::hasher::{Fingerprint, Line, draw};
use super::{ChainedMap, UniversalState};
use crate::Error;
use crate::field::P61;

/// Fewer than 4n slots must be numbered in 32 bits, and a bucket's k < 2·√n in 16.
const MAX_KEYS: usize = 1_000_000_000;

/// A loop that succeeds half the time fails this often with probability 2^−128.
const MAX_DRAWS: usize = 128;

/// What it took to build a [`PerfectMap`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BuildStats {
    /// Draws until no two keys shared a first-stage hash.
    pub fingerprint_draws: usize,
    /// Draws until the squared bucket sizes summed to less than 4n.
    pub top_draws: usize,
    /// Buckets with two keys or more.
    pub shared_buckets: usize,
    /// Draws that those buckets took, in all.
    pub bucket_draws: usize,
    /// The sum of the squared bucket sizes. With the n buckets, that is under 5n in all.
    pub slots: usize,
}

#[derive(Clone, Copy, Default)]
struct Bucket {
    first_slot: u32,
    keys: u16,
    /// Which of the shared draws separates its keys.
    line: u8,
}

/// A fixed map in which every lookup reads one bucket and one slot.
///
/// ```
/// let map = otmac::table::PerfectMap::build([("oak", 300), ("elm", 150)])?;
/// assert_eq!((map.get("elm"), map.get("ash")), (Some(&150), None));
/// # Ok::<(), otmac::Error>(())
/// ```
#[derive(Clone)]
pub struct PerfectMap<K, V> {
    r: u64,
    top: Line,
    /// As many as a byte can number, so that a lookup needs no check of its index.
    lines: Box<[Line; 256]>,
    buckets: Vec<Bucket>,
    slots: Vec<Option<(K, V)>>,
    stats: BuildStats,
}

/// Repeats `attempt` until it gives something, and counts the draws.
fn redraw<T>(draws: &mut usize, mut attempt: impl FnMut(usize) -> Option<T>) -> Result<T, Error> {
    (0..MAX_DRAWS).inspect(|_| *draws += 1).find_map(&mut attempt).ok_or(Error::Inseparable)
}

/// Each key's fingerprint under `r`, unless two different keys share one.
fn fingerprints<K: Hash + Eq, V>(
    entries: &[(K, V)],
    r: u64,
    state: UniversalState,
) -> Result<Option<Vec<u64>>, Error> {
    let mut seen = ChainedMap::with_hasher(state);
    let mut prints = Vec::with_capacity(entries.len());
    for (at, (key, _)) in entries.iter().enumerate() {
        prints.push(Fingerprint::of(key, r));
        if let Some(earlier) = seen.insert(P61::canonical(prints[at]), at) {
            return if entries[earlier].0 == *key {
                Err(Error::RepeatedKey { first: earlier, second: at })
            } else {
                Ok(None)
            };
        }
    }
    Ok(Some(prints))
}

impl<K: Hash + Eq, V> PerfectMap<K, V> {
    /// Builds the map with draws from the operating system's generator; see [`UniversalState::new`].
    ///
    /// # Errors
    ///
    /// [`Error::RepeatedKey`] if two entries have one key, [`Error::TooManyKeys`] above a
    /// billion entries, and [`Error::Inseparable`] if no draw tells the keys apart.
    #[cfg(feature = "getrandom")]
    pub fn build(entries: impl IntoIterator<Item = (K, V)>) -> Result<Self, Error> {
        Self::build_with(entries, &mut rand_core::UnwrapErr(getrandom::SysRng))
    }

    /// Builds the map with draws from `rng`, in expected linear time.
    ///
    /// # Errors
    ///
    /// [`Error::RepeatedKey`] if two entries have one key, [`Error::TooManyKeys`] above a
    /// billion entries, and [`Error::Inseparable`] if no draw tells the keys apart.
    pub fn build_with(
        entries: impl IntoIterator<Item = (K, V)>,
        rng: &mut (impl Rng + ?Sized),
    ) -> Result<Self, Error> {
        let entries = Vec::from_iter(entries);
        let n = entries.len();
        let mut stats = BuildStats::default();
        if n > MAX_KEYS {
            return Err(Error::TooManyKeys);
        }
        let (r, prints) = redraw(&mut stats.fingerprint_draws, |_| {
            let r = draw(rng);
            fingerprints(&entries, r, UniversalState::from_rng(rng))
                .map(|prints| Some((r, prints?)))
                .transpose()
        })??;
        let (top, sizes) = redraw(&mut stats.top_draws, |_| {
            let top = Line::draw(rng);
            let mut sizes = vec![0u32; n];
            prints.iter().for_each(|&print| sizes[top.bucket(print, n)] += 1);
            let squares: u64 = sizes.iter().map(|&size| u64::from(size).pow(2)).sum();
            (squares < 4 * n as u64 || n == 0).then_some((top, sizes))
        })?;

        // A counting sort puts each bucket's fingerprints together.
        let mut ends = Vec::from_iter(
            sizes.iter().scan(0, |end, size| Some(core::mem::replace(end, *end + size))),
        );
        let mut sorted = vec![0; n];
        for &print in &prints {
            let end = &mut ends[top.bucket(print, n)];
            sorted[*end as usize] = print;
            *end += 1;
        }
        let mut lines = Box::new([Line::default(); 256]);
        let mut buckets = Vec::with_capacity(n);
        let mut taken = Vec::new();
        let mut drawn = 0;
        for (size, end) in sizes.into_iter().zip(ends) {
            let members = &sorted[(end - size) as usize..end as usize];
            let slots = (size as usize).pow(2);
            let mut bucket = Bucket { first_slot: stats.slots as u32, keys: size as u16, line: 0 };
            if size > 1 {
                stats.shared_buckets += 1;
                bucket.line = redraw(&mut stats.bucket_draws, |line| {
                    if line == drawn {
                        lines[line] = Line::draw(rng);
                        drawn += 1;
                    }
                    taken.clear();
                    taken.resize(slots, false);
                    let alone = |&print: &u64| {
                        !core::mem::replace(&mut taken[lines[line].bucket(print, slots)], true)
                    };
                    members.iter().all(alone).then_some(line as u8)
                })?;
            }
            stats.slots += slots;
            buckets.push(bucket);
        }

        let mut map = Self {
            r,
            top,
            lines,
            buckets,
            slots: Vec::from_iter((0..stats.slots).map(|_| None)),
            stats,
        };
        for (entry, print) in entries.into_iter().zip(prints) {
            let slot = map.slot(print).ok_or(Error::Inseparable)?;
            map.slots[slot] = Some(entry);
        }
        Ok(map)
    }

    /// An empty bucket points at another's slot or past the end, where its key is not found.
    #[inline(always)]
    fn slot(&self, print: u64) -> Option<usize> {
        let bucket = self.buckets.get(self.top.bucket(print, self.buckets.len()))?;
        Some(
            bucket.first_slot as usize
                + self.lines[usize::from(bucket.line)]
                    .bucket(print, usize::from(bucket.keys).pow(2)),
        )
    }

    /// The key's value.
    #[inline]
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        let (found, value) = self.slots.get(self.slot(Fingerprint::of(key, self.r))?)?.as_ref()?;
        (found.borrow() == key).then_some(value)
    }

    /// Whether the key has a value.
    #[inline]
    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.get(key).is_some()
    }
}

impl<K, V> PerfectMap<K, V> {
    /// How many entries there are.
    pub fn len(&self) -> usize {
        self.buckets.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.buckets.is_empty()
    }

    /// The entries, in an order that reveals something of the hash key.
    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.slots.iter().flatten().map(|(key, value)| (key, value))
    }

    /// What it took to build.
    pub fn stats(&self) -> BuildStats {
        self.stats
    }
}

impl<K, V> fmt::Debug for PerfectMap<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PerfectMap").field("len", &self.len()).finish_non_exhaustive()
    }
}
