//! `pairwise`: h(x) = b + Σ kᵢ·xᵢ mod p, with key (b, k₁ … kₙ).
//!
//! # Proof of pairwise independence
//!
//! Take x ≠ y, differing at place j, and any t and u. Fix every kᵢ but kⱼ. Then
//! h(x) − h(y) = t − u reads kⱼ·(xⱼ − yⱼ) = constant, which exactly one kⱼ solves because p is
//! prime; and h(x) = t then fixes b. So one key in p² gives each pair (t, u), and a forgery
//! succeeds with probability exactly 1/p.

use super::{Bound, Family, OverField, Unforgeable, Universal};
use crate::field::{Field, Natural};

/// The family of affine maps on `len` elements. The key is `[b, k₁, …, kₙ]`.
#[derive(Clone, Copy, Debug)]
pub struct Pairwise<F> {
    field: F,
    len: usize,
}

impl<F: Field> Pairwise<F> {
    /// The family over `field`, on messages of `len` elements.
    pub fn new(field: F, len: usize) -> Self {
        Self { field, len }
    }
}

/// Adds the next terms kᵢ·xᵢ to a sum that began as b.
#[inline(always)]
pub(crate) fn extend<F: Field>(
    field: F,
    sum: F::Element,
    key: impl Iterator<Item = F::Element>,
    message: impl Iterator<Item = F::Element>,
) -> F::Element {
    field.dot(sum, key.zip(message))
}

impl<F: Field> Family for Pairwise<F> {
    type Element = F::Element;

    fn key_len(&self) -> usize {
        self.len.saturating_add(1)
    }

    fn message_len(&self) -> usize {
        self.len
    }

    #[inline]
    fn hash(&self, key: &[F::Element], message: &[F::Element]) -> Option<F::Element> {
        let (&b, key) = key.split_first()?;
        (key.len() == self.len && message.len() == self.len)
            .then(|| extend(self.field, b, key.iter().copied(), message.iter().copied()))
    }
}

impl<F: Field> Universal for Pairwise<F> {
    fn collision_bound(&self) -> Bound {
        self.forgery_bound()
    }
}

impl<F: Field> Unforgeable for Pairwise<F> {
    fn forgery_bound(&self) -> Bound {
        Bound::over_order(Natural::new(1), self.field.order()).if_prime(self.field)
    }

    fn admits(&self, key: &[F::Element]) -> bool {
        self.field.has_prime_order() && self.field.contains_all(key)
    }

    fn covers(&self, message: &[F::Element]) -> bool {
        self.field.contains_all(message)
    }
}

impl<F: Field> OverField for Pairwise<F> {
    type Field = F;

    fn field(&self) -> F {
        self.field
    }
}
