//! `inner-product`: h(x) = x₀ + Σ_{i≥1} kᵢ·xᵢ mod p, with key (k₁ … kₙ₋₁).
//!
//! # Proof of the collision bound 1/p
//!
//! If x and y differ only in x₀, they never collide. If they differ at some j ≥ 1, fix every other
//! kᵢ: exactly one kⱼ makes them collide.
//!
//! It is no MAC: x₀ meets no key, so adding 1 to x₀ and to the tag forges every time.

use super::{Bound, Family, Universal, pairwise};
use crate::field::{Field, Natural};

/// The inner product with `[1, k₁, …]`. The key is one element shorter than the message.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InnerProduct<F> {
    field: F,
    len: usize,
}

impl<F: Field> InnerProduct<F> {
    /// The family over `field`, on messages of `len` elements.
    pub(crate) fn new(field: F, len: usize) -> Self {
        Self { field, len }
    }
}

impl<F: Field> Family for InnerProduct<F> {
    type Element = F::Element;

    fn key_len(&self) -> usize {
        self.len.saturating_sub(1)
    }

    fn message_len(&self) -> usize {
        self.len
    }

    fn hash(&self, key: &[F::Element], message: &[F::Element]) -> Option<F::Element> {
        let (&first, rest) = message.split_first()?;
        (message.len() == self.len && key.len() == rest.len())
            .then(|| pairwise::extend(self.field, first, key.iter().copied(), rest.iter().copied()))
    }
}

impl<F: Field> Universal for InnerProduct<F> {
    fn collision_bound(&self) -> Bound {
        Bound::over_order(Natural::new(1), self.field.order()).if_prime(self.field)
    }
}
