//! `carter-wegman`: h(x) = ((a·x + b) mod p) mod m, with key (a, b) and a ≠ 0.
//!
//! # Proof of the collision bound 1/m
//!
//! For x ≠ y, the keys correspond one to one with the pairs (v, w) = (a·x + b, a·y + b) that have
//! v ≠ w; see [`affine`](super::affine). Given v, at most ⌈p/m⌉ − 1 ≤ (p − 1)/m of the other p − 1
//! values of w are equal to it modulo m.
//!
//! It is no MAC at 1/m: the forger knows that w ≠ v, and so has one value fewer to guess among.

use super::{Affine, Bound, Family, Universal};
use crate::field::Truncate;

/// A line, cut down to a range. The key is `[a, b]`, with a uniform among the nonzero elements.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CarterWegman<F: Truncate> {
    field: F,
    range: F::Range,
}

impl<F: Truncate> CarterWegman<F> {
    /// The family from `field` to `range`.
    pub(crate) fn new(field: F, range: F::Range) -> Self {
        Self { field, range }
    }
}

impl<F: Truncate> Family for CarterWegman<F> {
    type Element = F::Element;

    fn key_len(&self) -> usize {
        2
    }

    fn message_len(&self) -> usize {
        1
    }

    #[inline]
    fn hash(&self, key: &[F::Element], message: &[F::Element]) -> Option<F::Element> {
        Some(self.field.truncate(Affine::new(self.field).hash(key, message)?, self.range))
    }
}

impl<F: Truncate> Universal for CarterWegman<F> {
    fn collision_bound(&self) -> Bound {
        Bound::ratio(1, self.field.class_count(self.range)).if_prime(self.field)
    }
}
