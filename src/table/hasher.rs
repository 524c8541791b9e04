//! Hashing in two stages, modulo p = 2^61 − 1.
//!
//! 1. A key becomes t nonzero elements, and the `polynomial` family
//!    makes those one fingerprint. Two keys share it with probability at most (t − 1)/p.
//! 2. The [`affine`](crate::family::affine) family sends different fingerprints to independent
//!    uniform elements. If at most ⌈2^61/m⌉ elements go to each of m buckets, the keys then share
//!    a bucket with probability at most ⌈2^61/m⌉/p. The perfect map skips the last step of the
//!    reduction, which adds 8/p.

use core::fmt;
use core::hash::{BuildHasher, Hash, Hasher};

use rand_core::Rng;
use zeroize::Zeroize;

use crate::Bound;
use crate::field::{Field, P61};

/// A uniform element, to within 2^−122.
pub(super) fn draw(rng: &mut (impl Rng + ?Sized)) -> u64 {
    (0..2).map(|_| rng.next_u64() >> 3).find(|&value| value < P61::P).unwrap_or(0)
}

/// The first stage.
///
/// Each write becomes whole chunks of 7 bytes and then one of 0 to 6, each with a 1 bit above it.
/// No element is 0, and a short chunk marks the end of a write; so different sequences of writes
/// give different polynomials, whatever their lengths.
#[derive(Clone, Copy)]
pub(super) struct Fingerprint {
    r: u64,
    value: u64,
}

impl Fingerprint {
    #[inline]
    fn new(r: u64) -> Self {
        Self { r, value: 0 }
    }

    #[inline]
    pub(super) fn of<K: Hash + ?Sized>(key: &K, r: u64) -> u64 {
        let mut fingerprint = Self::new(r);
        key.hash(&mut fingerprint);
        fingerprint.value
    }

    #[inline(always)]
    fn push(&mut self, element: u64) {
        self.value = P61.dot(element, [(self.value, self.r)]);
    }
}

impl Hasher for Fingerprint {
    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
        let mut rest = bytes;
        while let Some(word) = rest.first_chunk() {
            self.push(u64::from_le_bytes(*word) & ((1 << 56) - 1) | 1 << 56);
            rest = &rest[7..];
        }
        // The last 0 to 7 bytes, from loads that overlap.
        let len = rest.len();
        let last = match (bytes.last_chunk(), rest.first_chunk().zip(rest.last_chunk())) {
            (Some(word), _) => u64::from_le_bytes(*word) >> 8 >> (56 - 8 * len),
            (_, Some((low, high))) => {
                u64::from(u32::from_le_bytes(*low))
                    | u64::from(u32::from_le_bytes(*high)) << (8 * (len - 4))
            }
            _ => rest.iter().rev().fold(0, |high, &byte| high << 8 | u64::from(byte)),
        };
        self.push(last | 1 << (8 * len));
        if len == 7 {
            self.push(1);
        }
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.value
    }
}

/// The second stage, a·x + b, held as 8·a and b.
#[derive(Clone, Copy, Default)]
pub(super) struct Line([u64; 2]);

impl Line {
    pub(super) fn draw(rng: &mut (impl Rng + ?Sized)) -> Self {
        Self([draw(rng) << 3, draw(rng)])
    }

    #[inline(always)]
    fn at(self, x: u64) -> u64 {
        let [a, b] = self.0;
        P61::canonical(P61.element(P61::mul_add(x, a, b)))
    }

    /// One of `buckets` stretches of equal length, which needs no division; 0 if there are none.
    #[inline(always)]
    pub(super) fn bucket(self, x: u64, buckets: usize) -> usize {
        let [a, b] = self.0;
        let sum = P61::mul_add(x, a, b);
        // This is the remainder unless that is below 4, which adds at most 8/p to a collision.
        ((u128::from((sum + (sum >> 61)) << 3) * buckets as u128) >> 64) as usize
    }
}

/// A hash key, and a [`BuildHasher`] for the standard `HashMap`.
///
/// ```
/// use std::collections::HashMap;
/// use otmac::table::UniversalState;
///
/// let mut ages = HashMap::with_hasher(UniversalState::new());
/// ages.insert("oak", 300);
/// assert_eq!(ages["oak"], 300);
/// ```
#[derive(Clone)]
pub struct UniversalState {
    r: u64,
    line: Line,
}

impl UniversalState {
    /// A hash key from the operating system's generator.
    ///
    /// # Panics
    ///
    /// If that generator fails, as the standard library's default hasher does.
    #[cfg(feature = "getrandom")]
    pub fn new() -> Self {
        Self::from_rng(&mut rand_core::UnwrapErr(getrandom::SysRng))
    }

    /// A hash key from `rng`.
    pub fn from_rng(rng: &mut (impl Rng + ?Sized)) -> Self {
        Self { r: draw(rng), line: Line::draw(rng) }
    }

    /// An upper limit on the probability that two keys agree in the low `bits` bits of their
    /// hashes, and so share one of 2^`bits` buckets. It is a hair above 2^−`bits`.
    ///
    /// The keys' `Hash` must make different calls for them, and at most `writes` calls with `bytes`
    /// bytes in all. An integer makes one call, and a string or a slice of bytes two.
    pub fn collision_bound(bits: u32, writes: u64, bytes: u64) -> Bound {
        let elements = u128::from(writes) + u128::from(bytes / 7);
        Bound::ratio(elements.saturating_sub(1) + (1 << (61 - bits.min(61))), P61::P.into())
    }
}

#[cfg(feature = "getrandom")]
impl Default for UniversalState {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for UniversalState {
    fn drop(&mut self) {
        self.r.zeroize();
        self.line.0.zeroize();
    }
}

impl BuildHasher for UniversalState {
    type Hasher = UniversalHasher;

    #[inline]
    fn build_hasher(&self) -> UniversalHasher {
        UniversalHasher(Fingerprint::new(self.r), self.line)
    }
}

/// The [`Hasher`] of a [`UniversalState`].
#[derive(Clone)]
pub struct UniversalHasher(Fingerprint, Line);

impl Hasher for UniversalHasher {
    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) {
        self.0.write(bytes);
    }

    #[inline]
    fn finish(&self) -> u64 {
        // A line sends evenly spaced keys to evenly spaced hashes, which an unlucky slope bunches
        // up. Permuting the 61 bits makes such luck rarer, and changes no bound.
        let value = self.1.at(self.0.value);
        let value = (value ^ value >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15) & P61::P;
        let value = value ^ value >> 29;
        // `HashMap` also looks at the top seven bits, so the empty three repeat lower ones.
        value | value >> 54 << 61
    }
}

impl fmt::Debug for UniversalState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("UniversalState(..)")
    }
}

impl fmt::Debug for UniversalHasher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("UniversalHasher(..)")
    }
}
