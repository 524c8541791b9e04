//! The field of order 2^61 − 1, whose elements fit a word. Hash tables use it.

use super::{Field, Natural, sealed};

/// Elements are at most 2p, and stand for their remainders.
#[derive(Clone, Copy)]
pub(crate) struct P61;

impl P61 {
    pub(crate) const P: u64 = (1 << 61) - 1;

    /// A number below 2^64 that stands for `a·b + c`, given `8·b`. That scaling splits the product
    /// at bit 61 with no shift across words.
    #[inline(always)]
    pub(crate) fn mul_add(a: u64, eight_b: u64, c: u64) -> u64 {
        let product = u128::from(a) * u128::from(eight_b);
        c + (product >> 64) as u64 + (product as u64 >> 3)
    }

    /// The remainder, below p.
    #[inline(always)]
    pub(crate) fn canonical(value: u64) -> u64 {
        (value + ((value + 1 + (value >> 61)) >> 61)) & Self::P
    }
}

impl Field for P61 {
    type Element = u64;

    #[inline(always)]
    fn element(&self, value: u64) -> u64 {
        (value & Self::P) + (value >> 61)
    }

    #[inline(always)]
    fn add(&self, a: u64, b: u64) -> u64 {
        self.element(a + b)
    }

    /// `b` must be below 2^61, as a key's elements are.
    #[inline(always)]
    fn mul(&self, a: u64, b: u64) -> u64 {
        self.dot(0, [(a, b)])
    }

    #[inline(always)]
    fn dot(&self, start: u64, pairs: impl IntoIterator<Item = (u64, u64)>) -> u64 {
        pairs.into_iter().fold(start, |sum, (a, b)| self.element(Self::mul_add(a, b << 3, sum)))
    }
}

impl sealed::Sealed<u64> for P61 {
    fn order(&self) -> Natural {
        Natural::new(Self::P.into())
    }

    fn remainder_words(&self, value: u64) -> [u64; 3] {
        [Self::canonical(value), 0, 0]
    }

    fn element_of_words(&self, words: [u64; 3]) -> u64 {
        words[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn p61_from_its_worst_states() {
        let p = P61::P;
        let values = [0, 1, p - 1, p, p + 1, p + 7, 2 * p - 1, 2 * p];
        for (a, start) in values.into_iter().flat_map(|a| values.map(|start| (a, start))) {
            assert_eq!(P61::canonical(a), a % p);
            for b in [0, 1, 1 << 60, p - 1] {
                let expected = (u128::from(a) * u128::from(b) + u128::from(start)) % u128::from(p);
                assert_eq!(u128::from(P61::canonical(P61.dot(start, [(a, b)]))), expected);
            }
        }
    }
}
