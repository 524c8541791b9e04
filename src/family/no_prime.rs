//! `no-prime`: h(x) = (a·x + b) mod m with a ≠ 0, on more than m points. The mistake to avoid.
//!
//! # Proof that it is not universal
//!
//! This is [`carter_wegman`](super::carter_wegman) without the reduction modulo p. The messages x
//! and x + m are equal modulo m, so they collide under every key.

use super::{Affine, Family};
use crate::field::Modulus;

/// A line taken directly modulo the range. The key is `[a, b]`. It carries no guarantee.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NoPrime(Affine<Modulus>);

impl NoPrime {
    /// The family with `range` possible hashes.
    pub(crate) fn new(range: Modulus) -> Self {
        Self(Affine::new(range))
    }
}

impl Family for NoPrime {
    type Element = u64;

    fn key_len(&self) -> usize {
        2
    }

    fn message_len(&self) -> usize {
        1
    }

    fn hash(&self, key: &[u64], message: &[u64]) -> Option<u64> {
        self.0.hash(key, message)
    }
}
