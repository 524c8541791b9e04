//! Fields of order `2^BITS − C` for a small `C`, where `2^BITS ≡ C` makes reduction cheap.

use zeroize::DefaultIsZeroes;

use super::natural::{self, Natural};
use super::{Field, Truncate, halves, sealed};

/// The field of `poly189` and `shortN`: p = 2^189 − 25.
pub type P189 = Crandall<189, 25>;

/// The field of `poly1305`: p = 2^130 − 5.
pub type P1305 = Crandall<130, 5>;

/// The integers modulo `2^BITS − C`. Only [`P189`] and [`P1305`] compile.
#[derive(Clone, Copy, Debug, Default)]
pub struct Crandall<const BITS: usize, const C: u64>;

/// A number below `2^BITS + 2^(BITS − 40)` that stands for its remainder. It may be p or more, so it has
/// no equality: only [`Residue::to_bytes`] gives the one canonical form.
#[derive(Clone, Copy, Default)]
pub struct Residue<const BITS: usize, const C: u64>(pub(super) [u64; 3]);

impl<const BITS: usize, const C: u64> DefaultIsZeroes for Residue<BITS, C> {}

impl<const BITS: usize, const C: u64> Residue<BITS, C> {
    /// How many of the third word's bits lie below `2^BITS`.
    const TOP: usize = {
        assert!(matches!((BITS, C), (189, 25) | (130, 5)));
        BITS - 128
    };
    const TOP_MASK: u64 = (1 << Self::TOP) - 1;

    /// `low + 2^128 · top`, for `top` of 0 or 1.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(crate) fn from_parts(low: u128, top: u64) -> Self {
        Self([low as u64, (low >> 64) as u64, top])
    }

    /// Reads little-endian bytes, ignoring the bits from `2^BITS` up. Like [`Field::element`] it
    /// reduces, so different bytes can give one element; `textbook::Mac::element_from_bytes` refuses.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub fn from_bytes(bytes: &[u8; 24]) -> Self {
        let words = bytes.as_chunks::<8>().0;
        let word = |i: usize| u64::from_le_bytes(words[i]);
        Self([word(0), word(1), word(2) & Self::TOP_MASK])
    }

    /// The remainder modulo p, little-endian.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub fn to_bytes(self) -> [u8; 24] {
        let mut bytes = [0; 24];
        for (out, word) in bytes.as_chunks_mut::<8>().0.iter_mut().zip(&self.canonical()) {
            *out = word.to_le_bytes();
        }
        bytes
    }

    /// 1 if the number is p or more, else 0: just then does adding `C` reach `2^BITS`.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(crate) fn overflows(self) -> u8 {
        (natural::add(self.0, [C, 0, 0]).0[2] >> Self::TOP) as u8
    }

    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn canonical(self) -> [u64; 3] {
        // The number is below 2p, so p comes off at most once: add C and drop 2^BITS.
        let extra = C * u64::from(self.overflows());
        let [a, b, c] = natural::add(self.0, [extra, 0, 0]).0;
        [a, b, c & Self::TOP_MASK]
    }

    /// Reduces a number of at most 2·BITS − 46 bits.
    #[inline(always)]
    pub(crate) fn from_total([a, b, c, over]: [u64; 4]) -> Self {
        Self::carry([a, b, c], over)
    }

    /// `self · other`, with the least delay: every word product is independent of the others.
    #[inline(always)]
    pub(crate) fn product(self, other: Self) -> Self {
        Self::from_wide(natural::mul_190(self.0, other.0))
    }

    /// `self · other + wide`, where `wide` is below 2^(BITS + 138).
    #[inline(always)]
    pub(crate) fn product_plus(self, other: Self, wide: [u64; 6]) -> Self {
        Self::from_wide(natural::add(natural::mul_190(self.0, other.0), wide).0)
    }

    /// Reduces a number that is below 2^269 if BITS is 130.
    #[inline(always)]
    fn from_wide([a, b, c, d, e, f]: [u64; 6]) -> Self {
        Self::from_total(if BITS == 189 {
            // 2^192 ≡ 8·C.
            natural::mul_add([a, b, c], [d, e, f], 8 * C)
        } else {
            // What lies above 2^130 is multiplied by C. The mask spares the compiler some carries.
            let above = [c >> 2 | d << 62, d >> 2 | e << 62, e >> 2 & 0x7ff];
            natural::mul_add([a, b, c & 3], above, C)
        })
    }

    /// `self · 2^64 + word`.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn shifted_in(self, word: u64) -> Self {
        Self::carry([word, self.0[0], self.0[1]], self.0[2])
    }

    /// `words · self`. The factor is shifted and reduced first, which leaves one word to reduce
    /// afterwards instead of three; and a loop with a fixed factor does the shifts only once.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn times(self, words: [u64; 3]) -> Self {
        let middle = self.shifted_in(0);
        let high = middle.shifted_in(0);
        // Each term is below 2^(64 + BITS + 1), so their sum fits four words, and `carry`.
        const { assert!(BITS + 67 <= 256 && BITS + 67 <= 2 * BITS - 46) };
        let sum = natural::add(
            natural::mul_word(self.0, words[0]),
            natural::mul_word(middle.0, words[1]),
        )
        .0;
        let [a, b, c, over] = natural::add(sum, natural::mul_word(high.0, words[2])).0;
        Self::carry([a, b, c], over)
    }

    /// Reduces `words + 2^192 · over`, if that has at most `2·BITS − 46` bits: what lies above
    /// `2^BITS` is multiplied by `C`, which leaves it below `2^(BITS − 40)`, and added to the rest.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(super) fn carry([a, b, c]: [u64; 3], over: u64) -> Self {
        let high = u128::from(over) * (u128::from(C) << (192 - BITS))
            + u128::from(c >> Self::TOP) * u128::from(C);
        Self(natural::add([a, b, c & Self::TOP_MASK], [high as u64, (high >> 64) as u64, 0]).0)
    }

    /// The number as it stands, lowest word first.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(crate) fn words(self) -> [u64; 3] {
        self.0
    }
}

impl<const BITS: usize, const C: u64> Crandall<BITS, C> {
    const IN_HALVES: bool = BITS == 189 && usize::BITS < 64;
}

impl<const BITS: usize, const C: u64> Field for Crandall<BITS, C> {
    type Element = Residue<BITS, C>;

    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn element(&self, value: u64) -> Self::Element {
        Residue([value, 0, 0])
    }

    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn add(&self, a: Self::Element, b: Self::Element) -> Self::Element {
        Residue::carry(natural::add(a.0, b.0).0, 0)
    }

    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn mul(&self, a: Self::Element, b: Self::Element) -> Self::Element {
        if Self::IN_HALVES {
            return self.add_mul(a, Residue::default(), b);
        }
        a.product(b)
    }

    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn add_mul(&self, a: Self::Element, b: Self::Element, factor: Self::Element) -> Self::Element {
        if Self::IN_HALVES {
            return Residue(halves::add_mul(&a.0, &b.0, &factor.0));
        }
        factor.times(natural::add(a.0, b.0).0)
    }
}

impl<const BITS: usize, const C: u64> sealed::Sealed<Residue<BITS, C>> for Crandall<BITS, C> {
    fn order(&self) -> Natural {
        Natural([C.wrapping_neg(), u64::MAX, Residue::<BITS, C>::TOP_MASK])
    }

    fn remainder_words(&self, value: Residue<BITS, C>) -> [u64; 3] {
        value.canonical()
    }

    /// Generic code in other crates can reach this, so it keeps any number in bounds.
    fn element_of_words(&self, words: [u64; 3]) -> Residue<BITS, C> {
        Residue::carry(words, 0)
    }
}

/// The range is `2^N`, given as N. An N above 128 counts as 128.
impl Truncate for P189 {
    type Range = u32;

    #[inline]
    fn truncate(&self, value: Self::Element, bits: u32) -> Self::Element {
        let [a, b, _] = value.canonical();
        let mask = |bits: u32| !u64::MAX.unbounded_shl(bits);
        Residue([a & mask(bits), b & mask(bits.saturating_sub(64)), 0])
    }
}

impl sealed::Classes<u32> for P189 {
    fn class_size(&self, bits: u32) -> Natural {
        // (2^189 − 25) / 2^N rounds up to 2^(189 − N) once 2^N > 25; below that this is too large,
        // which errs on the safe side.
        Natural::power_of_two(189 - bits.min(128))
    }

    fn last_class(&self, bits: u32) -> Natural {
        Natural::power_of_two(bits.min(128)).minus(1)
    }
}

#[cfg(test)]
mod tests {
    use num_bigint::BigUint;

    use super::*;

    fn big(words: &[u64]) -> BigUint {
        words.iter().rev().fold(BigUint::ZERO, |high, &word| (high << 64) + word)
    }

    fn words<const N: usize>(value: &BigUint) -> [u64; N] {
        let digits = value.to_u64_digits();
        core::array::from_fn(|i| digits.get(i).copied().unwrap_or(0))
    }

    fn worst_states<const BITS: usize, const C: u64>() {
        let field = Crandall::<BITS, C>;
        let power = |bits: usize| BigUint::from(1u8) << bits;
        let p = power(BITS) - C;
        let limit = power(BITS) + power(BITS - 40);
        let check = |found: Residue<BITS, C>, expected: BigUint| {
            assert!(big(&found.0) < limit);
            assert_eq!(BigUint::from_bytes_le(&found.to_bytes()), expected % &p);
        };
        let edges = [power(1), power(64), power(128), p.clone(), power(BITS), &limit - 2u8];
        let values: Vec<_> =
            edges.iter().flat_map(|x| [x - 2u8, x - 1u8, x.clone(), x + 1u8]).collect();
        for a in &values {
            let x = Residue(words(a));
            check(x, a.clone());
            for b in &values {
                let y = Residue(words(b));
                check(field.add(x, y), a + b);
                check(field.mul(x, y), a * b);
                for c in &values {
                    check(field.add_mul(x, y, Residue(words(c))), (a + b) * c);
                    if BITS == 189 {
                        check(Residue(halves::add_mul(&x.0, &y.0, &words(c))), (a + b) * c);
                    }
                }
            }
        }
        let largest = sealed::Sealed::element_of_words(&field, [u64::MAX; 3]);
        check(field.mul(largest, largest), (power(192) - 1u8).pow(2));
        for bits in 1..=(2 * BITS - 46).min(256) {
            let ones = power(bits) - 1u8;
            check(Residue::from_total(words(&ones)), ones);
        }
    }

    #[test]
    fn p189_from_its_worst_states() {
        worst_states::<189, 25>();
    }

    #[test]
    fn the_clamped_step_from_its_worst_states() {
        let r = crate::field::Clamped::clamp(u128::MAX);
        let p = big(&sealed::Sealed::order(&P1305::default()).0);
        for hash in [[u64::MAX, (1 << 26) - 1, 4], [u64::MAX, u64::MAX, 3], [0; 3]] {
            for chunk in [[u64::MAX, u64::MAX, 1], [0, 0, 1], [1, 0, 0]] {
                let found =
                    crate::field::Clamped::default().add_mul(Residue(hash), Residue(chunk), r);
                assert!(found.0[2] < 4 || (found.0[2] == 4 && found.0[1] < 1 << 26));
                assert_eq!(big(&found.0) % &p, (big(&hash) + big(&chunk)) * big(&r.0) % &p);
                let small = big(&halves::mul_128(&natural::add(hash, chunk).0, &r.0, 130, 5));
                assert!(small < &p + (1u32 << 16) && small % &p == big(&found.0) % &p);
            }
        }
    }

    #[test]
    fn p1305_from_its_worst_states() {
        worst_states::<130, 5>();
    }
}
