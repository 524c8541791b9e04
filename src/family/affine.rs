//! `affine`: h(x) = a·x + b mod p, with key (a, b).
//!
//! # Proof of pairwise independence
//!
//! Take x ≠ y and any t and u. The equations a·x + b = t and a·y + b = u give a·(x − y) = t − u.
//! As p is prime, x − y has an inverse, so there is exactly one a, and then exactly one b. One key
//! in p² gives each pair (t, u); so, given h(x) = t, any guess at h(y) is right with
//! probability 1/p.

use super::{Bound, Family, OverField, Pairwise, Unforgeable, Universal};
use crate::field::Field;

/// The family of lines over a field. The key is `[a, b]`.
#[derive(Clone, Copy, Debug)]
pub struct Affine<F>(Pairwise<F>);

impl<F: Field> Affine<F> {
    /// The family over `field`.
    pub fn new(field: F) -> Self {
        Self(Pairwise::new(field, 1))
    }
}

impl<F: Field> Family for Affine<F> {
    type Element = F::Element;

    fn key_len(&self) -> usize {
        2
    }

    fn message_len(&self) -> usize {
        1
    }

    #[inline]
    fn hash(&self, key: &[F::Element], message: &[F::Element]) -> Option<F::Element> {
        let &[a, b] = key else { return None };
        self.0.hash(&[b, a], message)
    }
}

impl<F: Field> Universal for Affine<F> {
    fn collision_bound(&self) -> Bound {
        self.0.collision_bound()
    }
}

impl<F: Field> Unforgeable for Affine<F> {
    fn forgery_bound(&self) -> Bound {
        self.0.forgery_bound()
    }

    fn admits(&self, key: &[F::Element]) -> bool {
        self.field().has_prime_order() && self.field().contains_all(key)
    }

    fn covers(&self, message: &[F::Element]) -> bool {
        self.field().contains_all(message)
    }
}

impl<F: Field> OverField for Affine<F> {
    type Field = F;

    fn field(&self) -> F {
        self.0.field()
    }
}
