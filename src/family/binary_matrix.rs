//! `binary-matrix`: h(x) = Bx over GF(2), from n bits to log₂ m bits, with the matrix B as key.
//!
//! # Proof that collisions have probability 1/m
//!
//! If x and y differ in bit j, then B(x − y) is column j plus some other columns. Column j is
//! uniform, so that sum is zero with probability exactly 1/m.
//!
//! It is no MAC: h(0) = 0 under every key.

use super::{Bound, Family, Universal};

/// A matrix of bits. Each key element is a column, and each message element is 0 or 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BinaryMatrix {
    len: usize,
    range: u64,
}

impl BinaryMatrix {
    /// The family from `len` bits to `range` values. `None` unless `range` is a power of two.
    pub(crate) fn new(len: usize, range: u64) -> Option<Self> {
        range.is_power_of_two().then_some(Self { len, range })
    }
}

impl Family for BinaryMatrix {
    type Element = u64;

    fn key_len(&self) -> usize {
        self.len
    }

    fn message_len(&self) -> usize {
        self.len
    }

    fn hash(&self, key: &[u64], message: &[u64]) -> Option<u64> {
        let sum = key.iter().zip(message).fold(0, |sum, (column, bit)| sum ^ (column * (bit & 1)));
        (key.len() == self.len && message.len() == self.len).then_some(sum & (self.range - 1))
    }
}

impl Universal for BinaryMatrix {
    fn collision_bound(&self) -> Bound {
        Bound::ratio(1, self.range.into())
    }
}
