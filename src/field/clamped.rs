//! Horner's rule modulo 2^130 − 5 for an r that RFC 8439 has clamped: six multiplications, not 13.

use super::{Field, Natural, P1305, Residue, halves, natural, sealed};

/// [`P1305`], except that the factor of [`Field::add_mul`] must come from [`Clamped::clamp`].
#[derive(Clone, Copy, Default)]
pub(crate) struct Clamped(P1305);

impl Clamped {
    /// Both words of the result are below 2^60, and the upper is a multiple of 4.
    #[inline(always)]
    pub(crate) fn clamp(r: u128) -> Residue<130, 5> {
        Residue::from_parts(r & 0x0fff_fffc_0fff_fffc_0fff_fffc_0fff_ffff, 0)
    }
}

impl Field for Clamped {
    type Element = Residue<130, 5>;

    fn element(&self, value: u64) -> Self::Element {
        self.0.element(value)
    }

    fn add(&self, a: Self::Element, b: Self::Element) -> Self::Element {
        self.0.add(a, b)
    }

    fn mul(&self, a: Self::Element, b: Self::Element) -> Self::Element {
        self.0.mul(a, b)
    }

    /// `b` is a chunk, so it is below 2^129.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn add_mul(&self, a: Self::Element, b: Self::Element, r: Self::Element) -> Self::Element {
        let [h0, h1, h2] = natural::add(a.0, b.0).0;
        if halves::IS_FIRMWARE {
            return Residue(halves::mul_128(&[h0, h1, h2], &r.0, 130, 5));
        }
        let [r0, r1, _] = r.0;
        let mul = natural::product;
        // r1·2^128 = (r1/4)·2^130 ≡ 5·r1/4.
        let s1 = r1 + (r1 >> 2);
        // h2 is at most 6, so its products fit a word, and the top word stays below 9·2^60.
        let low = mul(h0, r0) + mul(h1, s1);
        let middle = mul(h0, r1) + mul(h1, r0) + u128::from(h2 * s1) + (low >> 64);
        Residue::carry([low as u64, middle as u64, h2 * r0 + (middle >> 64) as u64], 0)
    }
}

impl sealed::Sealed<Residue<130, 5>> for Clamped {
    fn order(&self) -> Natural {
        self.0.order()
    }

    fn remainder_words(&self, value: Residue<130, 5>) -> [u64; 3] {
        self.0.remainder_words(value)
    }

    fn element_of_words(&self, words: [u64; 3]) -> Residue<130, 5> {
        self.0.element_of_words(words)
    }
}
