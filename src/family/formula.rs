//! A family over small numbers, in the one form that the games play by name.

use super::{Bound, Unforgeable};

/// Takes a key and a message, which must have the formula's lengths.
type Hash = dyn Fn(&[u64], &[u64]) -> Option<u64> + Send + Sync;

/// The bounds are those that the proofs give for a prime modulus, whatever the modulus is.
pub(crate) struct Formula {
    /// Elements in a key, and in a message.
    pub(crate) lens: [usize; 2],
    pub(crate) hash: Box<Hash>,
    pub(crate) collision_bound: Bound,
    /// `None` for a family that is no MAC.
    pub(crate) forgery_bound: Option<Bound>,
}

impl Formula {
    pub(super) fn new(
        lens: [usize; 2],
        collision_bound: Bound,
        hash: impl Fn(&[u64], &[u64]) -> Option<u64> + Send + Sync + 'static,
    ) -> Self {
        Self { lens, hash: Box::new(hash), collision_bound, forgery_bound: None }
    }

    pub(crate) fn of_mac(family: impl Unforgeable<Element = u64> + Send + Sync + 'static) -> Self {
        Self {
            lens: [family.key_len(), family.message_len()],
            collision_bound: family.collision_bound(),
            forgery_bound: Some(family.forgery_bound()),
            hash: Box::new(move |key, message| family.hash(key, message)),
        }
    }
}
