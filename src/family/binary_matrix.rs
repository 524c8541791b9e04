//! `binary-matrix`: h(x) = Bx over GF(2), from n bits to log₂ m bits, with the matrix B as key.
//!
//! # Proof that collisions have probability 1/m
//!
//! If x and y differ in bit j, then B(x − y) is column j plus some other columns. Column j is
//! uniform, so that sum is zero with probability exactly 1/m.
//!
//! It is no MAC: h(0) = 0 under every key.

use super::{Bound, Formula};

/// Each key element is a column, and each message element is 0 or 1. `m` is a power of two.
pub(crate) fn formula(len: usize, m: u64) -> Formula {
    Formula::new([len, len], Bound::ratio(1, m.into()), move |columns, bits| {
        let sum = columns.iter().zip(bits).fold(0, |sum, (column, bit)| sum ^ (column * (bit & 1)));
        Some(sum & (m - 1))
    })
}
