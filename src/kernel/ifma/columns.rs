//! Sums of products of limbs, before any carry.

use core::ops::{Add, Sub};

use super::Cpu;
use super::register::Register;

/// Limb k has weight 2^(WIDTH·k). A sum of four limbs still fits the multiplier.
pub(super) const WIDTH: usize = 48;

/// Where the multiplier cuts a product in two.
pub(super) const HALF: usize = 52;

/// In each lane, the number low + 2^52·high.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub(super) low: Register,
    pub(super) high: Register,
}

impl Column {
    #[inline(always)]
    pub(super) fn zero(cpu: Cpu) -> Self {
        Self { low: cpu.splat(0), high: cpu.splat(0) }
    }

    #[inline(always)]
    pub(super) fn add_product(&mut self, a: Register, b: Register) {
        self.low = self.low.add_low(a, b);
        self.high = self.high.add_high(a, b);
    }

    /// Brings the low half into [0, 2^52). If the number is not negative, then neither half is.
    #[inline(always)]
    pub(super) fn settle(&mut self) {
        self.high = self.high + self.low.signed_shr(HALF);
        self.low = self.low & ((1 << HALF) - 1);
    }
}

impl Add for Column {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { low: self.low + other.low, high: self.high + other.high }
    }
}

/// Either half may then be negative.
impl Sub for Column {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { low: self.low - other.low, high: self.high - other.high }
    }
}

/// Column k has the weight of limb k.
pub(super) type Columns = [Column; 7];

/// Adds the product of two numbers, whose limbs are below 2^52.
#[inline(always)]
pub(super) fn add_product<const A: usize, const B: usize>(
    columns: &mut Columns,
    a: [Register; A],
    b: [Register; B],
) {
    for j in 0..B {
        for i in 0..A {
            columns[i + j].add_product(a[i], b[j]);
        }
    }
}
