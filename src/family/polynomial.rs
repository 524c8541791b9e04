//! `polynomial`: h(x) = x₀ + x₁·r + … + xₙ₋₁·rⁿ⁻¹ mod p, with key r.
//!
//! # Proof of the collision bound (n − 1)/p
//!
//! For x ≠ y, h(x) − h(y) is a nonzero polynomial in r of degree at most n − 1. Over a field it has
//! at most n − 1 roots.
//!
//! It is no MAC: x₀ meets no key, so adding 1 to x₀ and to the tag forges every time.

use super::{Bound, Family, Universal, poly_mac};
use crate::field::{Field, Natural};

/// Polynomial evaluation with a constant term and no pad. The key is `[r]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Polynomial<F> {
    field: F,
    len: usize,
}

impl<F: Field> Polynomial<F> {
    /// The family over `field`, on messages of `len` elements.
    pub(crate) fn new(field: F, len: usize) -> Self {
        Self { field, len }
    }
}

impl<F: Field> Family for Polynomial<F> {
    type Element = F::Element;

    fn key_len(&self) -> usize {
        1
    }

    fn message_len(&self) -> usize {
        self.len
    }

    fn hash(&self, key: &[F::Element], message: &[F::Element]) -> Option<F::Element> {
        let field = self.field;
        let &[r] = key else { return None };
        let (constant, rest) = message.split_first()?;
        let higher = poly_mac::extend(field, field.element(0), r, rest.iter().rev().copied());
        (message.len() == self.len).then(|| field.add(higher, *constant))
    }
}

impl<F: Field> Universal for Polynomial<F> {
    fn collision_bound(&self) -> Bound {
        Bound::over_order(Natural::new(self.len.saturating_sub(1) as u128), self.field.order())
            .if_prime(self.field)
    }
}
