//! `no-prime`: h(x) = (a·x + b) mod m with a ≠ 0, on more than m points. The mistake to avoid.
//!
//! # Proof that it is not universal
//!
//! This is [`carter_wegman`](super::carter_wegman) without the reduction modulo p. The messages x
//! and x + m are equal modulo m, so they collide under every key.

use super::{Affine, Bound, Family, Formula};
use crate::field::Modulus;

/// The key is `[a, b]`.
pub(crate) fn formula(m: Modulus) -> Formula {
    Formula::new([2, 1], Bound::ONE, move |key, x| Affine::new(m).hash(key, x))
}
