//! `carter-wegman`: h(x) = ((a·x + b) mod p) mod m, with key (a, b) and a ≠ 0.
//!
//! # Proof of the collision bound 1/m
//!
//! For x ≠ y, the keys correspond one to one with the pairs (v, w) = (a·x + b, a·y + b) that have
//! v ≠ w; see [`affine`](super::affine). Given v, at most ⌈p/m⌉ − 1 ≤ (p − 1)/m of the other p − 1
//! values of w are equal to it modulo m.
//!
//! It is no MAC at 1/m: the forger knows that w ≠ v, and so has one value fewer to guess among.

use super::{Affine, Bound, Family, Formula};
use crate::field::Modulus;

/// The key is `[a, b]`, with a uniform among the nonzero elements.
pub(crate) fn formula(p: Modulus, m: u64) -> Formula {
    Formula::new([2, 1], Bound::ratio(1, m.into()), move |key, x| {
        Some(Affine::new(p).hash(key, x)? % m)
    })
}
