//! `polynomial`: h(x) = x₀ + x₁·r + … + xₙ₋₁·rⁿ⁻¹ mod p, with key r.
//!
//! # Proof of the collision bound (n − 1)/p
//!
//! For x ≠ y, h(x) − h(y) is a nonzero polynomial in r of degree at most n − 1. Over a field it has
//! at most n − 1 roots.
//!
//! It is no MAC: x₀ meets no key, so adding 1 to x₀ and to the tag forges every time.

use super::{Bound, Formula, poly_mac};
use crate::field::{Field, Modulus};

/// The key is `[r]`. The message is not empty.
pub(crate) fn formula(p: Modulus, len: usize) -> Formula {
    Formula::new([1, len], Bound::ratio(len as u128 - 1, p.get().into()), move |r, x| {
        Some(p.add(poly_mac::extend(p, 0, r[0], x[1..].iter().rev().copied()), x[0]))
    })
}
