//! Prime fields: the three that the schemes use, and any modulus below 2^64.
//!
//! | field | constant-time |
//! |---|---|
//! | [`P127`], [`P189`], [`P1305`] | yes: no branch or memory index depends on an element |
//! | [`Modulus`] | no: it branches and divides, so its timing can leak a key |

// Inlining is forced only on 64-bit targets, where it buys speed. Smaller ones are short of flash.

mod clamped;
mod crandall;
mod halves;
mod mersenne;
mod natural;
mod prime;
mod reveal;
mod small;
#[cfg(feature = "alloc")]
mod word;

pub(crate) use clamped::Clamped;
pub use crandall::{Crandall, P189, P1305, Residue};
pub use mersenne::P127;
pub(crate) use natural::Natural;
pub use prime::{is_prime, prime_after};
pub(crate) use reveal::reveal;
pub use small::Modulus;
#[cfg(feature = "alloc")]
pub(crate) use word::P61;

/// The integers modulo p. The families' proofs need p to be prime.
///
/// The trait is sealed: write your own families over it, but not your own fields.
pub trait Field: Copy + sealed::Sealed<Self::Element> {
    /// A number modulo p.
    type Element: Copy;

    /// `value mod p`.
    fn element(&self, value: u64) -> Self::Element;

    /// `a + b mod p`.
    fn add(&self, a: Self::Element, b: Self::Element) -> Self::Element;

    /// `a · b mod p`.
    fn mul(&self, a: Self::Element, b: Self::Element) -> Self::Element;

    /// `a − b mod p`.
    fn sub(&self, a: Self::Element, b: Self::Element) -> Self::Element {
        self.add(a, self.mul(b, self.largest()))
    }

    /// The element whose product with `a` is 1, or `None` if there is none, as for 0. Even a
    /// constant-time field makes public which of the two it is.
    ///
    /// ```
    /// use otmac::field::{Field, Modulus};
    ///
    /// let p = Modulus::new(7).unwrap();
    /// assert_eq!(p.invert(p.sub(1, 5)), Some(5));
    /// assert_eq!(p.invert(0), None);
    /// ```
    fn invert(&self, a: Self::Element) -> Option<Self::Element> {
        // By Fermat's little theorem, a^(p − 2) is the inverse of any a but 0.
        let exponent = self.order().minus(2);
        let inverse = (0..exponent.bit_len()).rev().fold(self.element(1), |power, bit| {
            let square = self.mul(power, power);
            if exponent.bit(bit) { self.mul(square, a) } else { square }
        });
        reveal(Natural::new(0).is_below(self.remainder_words(a))).then_some(inverse)
    }

    /// p − 1.
    fn largest(&self) -> Self::Element {
        self.element_of_words(self.order().minus(1).0)
    }

    /// Whether every one of `values` is an element, and not a larger number that the arithmetic
    /// would reduce to one. Every [`Residue`] is an element. Only the answer is made public.
    fn contains_all(&self, values: &[Self::Element]) -> bool {
        !reveal(values.iter().fold(0, |any, &value| any | self.out_of_range(value)))
    }

    /// `(a + b) · factor mod p`: one step of Horner's rule.
    #[inline]
    fn add_mul(&self, a: Self::Element, b: Self::Element, factor: Self::Element) -> Self::Element {
        self.mul(self.add(a, b), factor)
    }

    /// `base^exponent mod p`. Its time depends on the exponent, but not on the base.
    fn pow(&self, base: Self::Element, exponent: u64) -> Self::Element {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(self.element(1), |power, bit| {
            let square = self.mul(power, power);
            if exponent >> bit & 1 == 1 { self.mul(square, base) } else { square }
        })
    }

    /// `start + Σ aᵢ·bᵢ mod p`.
    #[inline]
    fn dot(
        &self,
        start: Self::Element,
        pairs: impl IntoIterator<Item = (Self::Element, Self::Element)>,
    ) -> Self::Element {
        pairs.into_iter().fold(start, |sum, (a, b)| self.add(sum, self.mul(a, b)))
    }
}

/// A field whose elements can be cut down to a smaller range m.
pub trait Truncate: Field + sealed::Classes<Self::Range> {
    /// How m is given.
    type Range: Copy;

    /// `(value mod p) mod m`.
    fn truncate(&self, value: Self::Element, range: Self::Range) -> Self::Element;
}

pub(crate) mod sealed {
    use super::Natural;

    /// The order, and elements as numbers of three words, lowest first.
    pub trait Sealed<Element> {
        /// p.
        fn order(&self) -> Natural;

        /// Whether the proofs apply.
        fn has_prime_order(&self) -> bool {
            true
        }

        /// `value mod p`.
        fn remainder_words(&self, value: Element) -> [u64; 3];

        /// The element for a number below p.
        fn element_of_words(&self, words: [u64; 3]) -> Element;

        /// 1 if a caller sees `value` as a number that is p or more, else 0.
        fn out_of_range(&self, _value: Element) -> u8 {
            0
        }
    }

    pub trait Classes<Range> {
        /// ⌈p/m⌉: the most elements that are equal modulo m.
        fn class_size(&self, range: Range) -> Natural;

        /// The greatest remainder modulo m that an element leaves.
        fn last_class(&self, range: Range) -> Natural;
    }
}
