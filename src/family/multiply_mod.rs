//! `multiply-mod`: h(x) = (a·x mod p) mod m, with key a ≠ 0.
//!
//! # Proof of the collision bound 2/m
//!
//! If x ≠ y collide, then (a·x mod p) − (a·y mod p) is a nonzero multiple of m between −p and p.
//! There are at most 2·(p − 1)/m of those. Each fixes a·(x − y) modulo p, and so fixes a, which is
//! one of p − 1 keys.
//!
//! It is no MAC: h(0) = 0 under every key.

use super::{Bound, Family, Universal};
use crate::field::Truncate;

/// Multiplication, cut down to a range. The key is `[a]`, uniform among the nonzero elements.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MultiplyMod<F: Truncate> {
    field: F,
    range: F::Range,
}

impl<F: Truncate> MultiplyMod<F> {
    /// The family from `field` to `range`.
    pub(crate) fn new(field: F, range: F::Range) -> Self {
        Self { field, range }
    }
}

impl<F: Truncate> Family for MultiplyMod<F> {
    type Element = F::Element;

    fn key_len(&self) -> usize {
        1
    }

    fn message_len(&self) -> usize {
        1
    }

    fn hash(&self, key: &[F::Element], message: &[F::Element]) -> Option<F::Element> {
        let &[a] = key else { return None };
        let &[x] = message else { return None };
        Some(self.field.truncate(self.field.mul(a, x), self.range))
    }
}

impl<F: Truncate> Universal for MultiplyMod<F> {
    fn collision_bound(&self) -> Bound {
        Bound::ratio(2, self.field.class_count(self.range)).if_prime(self.field)
    }
}
