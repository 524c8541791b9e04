//! `inner-product`: h(x) = x₀ + Σ_{i≥1} kᵢ·xᵢ mod p, with key (k₁ … kₙ₋₁).
//!
//! # Proof of the collision bound 1/p
//!
//! If x and y differ only in x₀, they never collide. If they differ at some j ≥ 1, fix every other
//! kᵢ: exactly one kⱼ makes them collide.
//!
//! It is no MAC: x₀ meets no key, so adding 1 to x₀ and to the tag forges every time.

use super::{Bound, Formula};
use crate::field::{Field, Modulus};

/// The key is one element shorter than the message, which is not empty.
pub(crate) fn formula(p: Modulus, len: usize) -> Formula {
    Formula::new([len - 1, len], Bound::ratio(1, p.get().into()), move |key, x| {
        Some(p.dot(x[0], key.iter().copied().zip(x[1..].iter().copied())))
    })
}
