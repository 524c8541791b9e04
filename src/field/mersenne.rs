//! The field of order 2^127 − 1, where `2^127 ≡ 1`.

use super::natural::product;
use super::{Field, Natural, halves, sealed};

const P: u128 = u128::MAX >> 1;

/// The field of `pairwise127`: p = 2^127 − 1.
///
/// Its elements are numbers below p. An operand's top bit is ignored.
#[derive(Clone, Copy, Debug, Default)]
pub struct P127;

impl P127 {
    /// Reads little-endian bytes, ignoring the top bit. The result may be p itself.
    #[inline(always)]
    pub(crate) fn from_bytes(bytes: &[u8; 16]) -> u128 {
        u128::from_le_bytes(*bytes) & P
    }

    /// 1 if [`Self::from_bytes`] gives p for any of these, else 0.
    #[inline(always)]
    pub(crate) fn any_overflows(elements: &[[u8; 16]]) -> u8 {
        let mut any = 0;
        for element in elements {
            let value = u128::from_le_bytes(*element);
            let missing = !(value as u64 & ((value >> 64) as u64 | 1 << 63));
            // The top bit is set just when no bit is missing.
            any |= missing.wrapping_sub(1) & !missing;
        }
        (any >> 63) as u8
    }

    /// `sum` plus a number of six words, by Horner's rule at 2^128 ≡ 2.
    #[inline]
    pub(crate) fn add_wide(sum: u128, words: [u64; 6]) -> u128 {
        let wide = words.as_chunks().0.iter().rev().fold(0, |above, &[low, high]| {
            Self.add(reduce(above << 1), reduce(u128::from(low) | u128::from(high) << 64))
        });
        Self.add(sum, wide)
    }
}

/// `value mod p`.
#[cfg_attr(target_pointer_width = "64", inline(always))]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
fn reduce(value: u128) -> u128 {
    // At most p + 1. Adding 1 reaches 2^127 just when p must come off.
    let folded = (value & P) + (value >> 127);
    (folded + ((folded + 1) >> 127)) & P
}

/// `a + b` modulo 2^128, and 1 if it wrapped around.
#[inline(always)]
fn add_with_carry(a: u128, b: u128) -> (u128, u64) {
    let (sum, wrapped) = a.overflowing_add(b);
    // With narrower registers `wrapped` compiles to a comparison, which can become a branch.
    (sum, if usize::BITS < 64 { carry_from_top_bits(a, b, sum) } else { wrapped.into() })
}

#[inline(always)]
fn carry_from_top_bits(a: u128, b: u128, sum: u128) -> u64 {
    ((a & b | (a | b) & !sum) >> 127) as u64
}

impl Field for P127 {
    type Element = u128;

    #[inline]
    fn element(&self, value: u64) -> u128 {
        value.into()
    }

    #[inline]
    fn add(&self, a: u128, b: u128) -> u128 {
        reduce((a & P) + (b & P))
    }

    #[inline]
    fn mul(&self, a: u128, b: u128) -> u128 {
        self.dot(0, [(a, b)])
    }

    /// Reduces once, at the end. Exact for fewer than 2^63 pairs.
    #[inline]
    fn dot(&self, start: u128, pairs: impl IntoIterator<Item = (u128, u128)>) -> u128 {
        if halves::IS_FIRMWARE {
            return dot_in_halves(start, pairs);
        }
        let mut sums = Sums { low: (start & P, 0), high: (0, 0) };
        for (a, b) in pairs {
            sums.add_product(a, b);
        }
        sums.reduced()
    }
}

#[inline(always)]
fn dot_in_halves(start: u128, pairs: impl IntoIterator<Item = (u128, u128)>) -> u128 {
    let mut sum = reduce(start & P);
    pairs
        .into_iter()
        .for_each(|(a, b)| add_in_halves(&mut sum, &[Natural::new(a & P), Natural::new(b & P)]));
    sum
}

/// Adds `a · b` to a sum that is below p. Both factors are at most p.
#[inline(never)]
fn add_in_halves(sum: &mut u128, [a, b]: &[Natural; 2]) {
    let [low, high, _] = halves::mul_128(&a.0, &b.0, 127, 1);
    *sum = reduce(*sum + reduce(u128::from(low) | u128::from(high) << 64));
}

/// The sums at weights 1 and 2^64, each with a count of how often it wrapped around.
struct Sums {
    low: (u128, u64),
    high: (u128, u64),
}

impl Sums {
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn add_product(&mut self, a: u128, b: u128) {
        let halves = |x: u128| (x as u64, ((x & P) >> 64) as u64);
        let (a0, a1) = halves(a);
        let (b0, b1) = halves(b);
        // a1 and b1 have 63 bits, so these terms fit; and 2^128 ≡ 2.
        accumulate(&mut self.low, product(a0, b0));
        accumulate(&mut self.low, product(a1 << 1, b1));
        accumulate(&mut self.high, product(a0, b1) + product(a1, b0));
    }

    #[cfg_attr(target_pointer_width = "64", inline(always))]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn reduced(&self) -> u128 {
        let whole = |(sum, wraps): (u128, u64)| P127.add(reduce(sum), 2 * u128::from(wraps));
        let high = whole(self.high);
        // Multiplying by 2^64 modulo p rotates the 127 bits.
        P127.add(whole(self.low), high << 64 | high >> 63)
    }
}

#[cfg_attr(target_pointer_width = "64", inline(always))]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
fn accumulate((sum, wraps): &mut (u128, u64), term: u128) {
    let wrapped;
    (*sum, wrapped) = add_with_carry(*sum, term);
    *wraps = wraps.wrapping_add(wrapped);
}

impl sealed::Sealed<u128> for P127 {
    fn order(&self) -> Natural {
        Natural::new(P)
    }

    fn remainder_words(&self, value: u128) -> [u64; 3] {
        Natural::new(reduce(value & P)).0
    }

    fn element_of_words(&self, [low, high, _]: [u64; 3]) -> u128 {
        u128::from(low) | u128::from(high) << 64
    }

    fn out_of_range(&self, value: u128) -> u8 {
        Natural::new(P - 1).is_below(Natural::new(value).0)
    }
}

#[cfg(test)]
mod tests {
    use num_bigint::BigUint;

    use super::*;

    #[test]
    fn narrow_registers_give_the_same_sums() {
        let values = [0, 1, 5, P, 1 << 127, P + 6, u128::MAX];
        for (a, b) in values.into_iter().flat_map(|a| values.map(|b| (a, b))) {
            let (sum, wrapped) = a.overflowing_add(b);
            assert_eq!(carry_from_top_bits(a, b, sum), u64::from(wrapped));
            assert_eq!(dot_in_halves(a, [(a, b)]), P127.dot(a, [(a, b)]));
        }
    }

    #[test]
    fn only_p_overflows() {
        let overflows = |value: u128| P127::any_overflows(&[value.to_le_bytes()]);
        assert!((0..128).all(|bit| overflows(P ^ 1 << bit) == u8::from(bit == 127)));
        assert_eq!((overflows(P), P127.element(7)), (1, 7));
    }

    #[test]
    fn p127_from_its_worst_states() {
        let values = [0, 1, 2, u64::MAX.into(), 1 << 64, 1 << 126, P - 2, P - 1, P];
        for a in values {
            for b in values {
                assert_eq!(P127.add(a, b), (a + b) % P);
                let mut sum = P - 1;
                add_in_halves(&mut sum, &[a, b].map(Natural::new));
                assert_eq!(sum, P127.dot(P - 1, [(a, b)]));
                for count in [1usize, 2, 1000] {
                    let found = P127.dot(a, core::iter::repeat_n((a, b), count));
                    assert_eq!(BigUint::from(found), (BigUint::from(a) * b * count + a) % P);
                }
            }
        }
    }
}
