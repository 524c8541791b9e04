//! `multiply-mod`: h(x) = (a·x mod p) mod m, with key a ≠ 0.
//!
//! # Proof of the collision bound 2/m
//!
//! If x ≠ y collide, then (a·x mod p) − (a·y mod p) is a nonzero multiple of m between −p and p.
//! There are at most 2·(p − 1)/m of those. Each fixes a·(x − y) modulo p, and so fixes a, which is
//! one of p − 1 keys.
//!
//! It is no MAC: h(0) = 0 under every key.

use super::{Bound, Formula};
use crate::field::{Field, Modulus};

/// The key is `[a]`, uniform among the nonzero elements.
pub(crate) fn formula(p: Modulus, m: u64) -> Formula {
    Formula::new([1, 1], Bound::ratio(2, m.into()), move |a, x| Some(p.mul(a[0], x[0]) % m))
}
