//! A family that has passed the checks for a MAC, with its messages and tags.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use super::{Error, encoding, number};
use crate::family::{Bound, Family, OverField};
use crate::field::{Field, Natural, reveal};

/// The most elements in a key or a message.
const MAX_LEN: usize = 1 << 24;

/// A one-time MAC over the field `F`. It holds no secret, and is cheap to clone.
///
/// Its type does not name its family, so that can be chosen at run time. Over a
/// [`Modulus`](crate::field::Modulus), the games take it as it is.
#[derive(Clone)]
pub struct Mac<F: Field> {
    field: F,
    pub(crate) family: Arc<dyn OverField<Field = F, Element = F::Element> + Send + Sync>,
    key_len: usize,
    message_len: usize,
    largest_tag: Natural,
}

impl<F: Field> Mac<F> {
    /// The MAC that tags with `family`. The bound of a family of your own is taken on trust.
    ///
    /// # Errors
    ///
    /// [`Error::NotPrime`] for a composite modulus, [`Error::FamilySize`] for empty messages or over
    /// 2^24 elements, and [`Error::FamilyFault`] if its hashes, keys or messages are not in its field.
    pub fn new(
        family: impl OverField<Field = F, Element = F::Element> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let field = family.field();
        if !field.has_prime_order() {
            // Only a `Modulus` can be composite, and it fits one word.
            return Err(Error::NotPrime { modulus: field.order().0[0] });
        }
        let key_len = family.key_len();
        let message_len = family.message_len();
        if key_len > MAX_LEN || !(1..=MAX_LEN).contains(&message_len) {
            return Err(Error::FamilySize);
        }
        let fits =
            |least: u64, end: u64| least < end && !reveal(field.order().is_below([end, 0, 0]));
        let mut keys = (0..key_len).filter_map(|index| family.narrowed_key(index));
        if !field.contains_all(&[family.largest_hash()])
            || !keys.all(|values| fits(values.start, values.end))
            || !family.narrowed_message().is_none_or(|end| fits(1, end))
        {
            return Err(Error::FamilyFault);
        }
        let largest_tag = Natural(field.remainder_words(family.largest_hash()));
        Ok(Self { field, family: Arc::new(family), key_len, message_len, largest_tag })
    }

    /// The field of its keys, messages and tags.
    pub fn field(&self) -> F {
        self.field
    }

    /// An upper limit on the probability that one forgery is accepted after one tag, as an exact
    /// fraction. It is the same for elements and for bytes.
    pub fn bound(&self) -> Bound {
        self.family.forgery_bound()
    }

    /// m − 1, for m possible tags.
    #[cfg(feature = "game")]
    pub(crate) fn largest_tag(&self) -> F::Element {
        self.field.element_of_words(self.largest_tag.0)
    }

    /// The most bytes in a message; see [`elements_for`](super::elements_for).
    pub fn max_bytes(&self) -> usize {
        encoding::capacity(self.width(), self.message_len)
    }

    /// Every number of this many bits can be an element of a message.
    fn width(&self) -> usize {
        self.family
            .narrowed_message()
            .map_or(encoding::bits_per_element(self.field), |end| end.ilog2() as usize)
    }

    /// Checks a message before a key is spent on it.
    ///
    /// # Errors
    ///
    /// [`Error::MessageLength`] or [`Error::MessageRange`] if it cannot be tagged.
    pub fn check(&self, message: &[F::Element]) -> Result<(), Error> {
        if message.len() != self.message_len {
            return Err(Error::MessageLength { expected: self.message_len, found: message.len() });
        }
        let covered = self.field.contains_all(message) && self.family.covers(message);
        if covered { Ok(()) } else { Err(Error::MessageRange) }
    }

    /// The elements that stand for `message`, and so have its tag.
    ///
    /// The message's bits, lowest first, are followed by a 1 and then by zeros, and cut into the
    /// family's n elements of ⌊log₂ p⌋ bits. The last 1 marks the end, so different messages give
    /// different lists. Every list has n elements, so the family's bound holds across lengths.
    ///
    /// # Errors
    ///
    /// [`Error::TooManyBytes`] past [`Self::max_bytes`].
    pub fn encode(&self, message: &[u8]) -> Result<Vec<F::Element>, Error> {
        encoding::encode(self.field, self.width(), self.message_len, message)
    }

    /// Reads an element from as many little-endian bytes as p − 1 takes.
    ///
    /// # Errors
    ///
    /// [`Error::ByteLength`], or [`Error::NumberRange`] if the number is p or more.
    pub fn element_from_bytes(&self, bytes: &[u8]) -> Result<F::Element, Error> {
        Ok(self.field.element_of_words(*number::read(bytes, self.largest_element())?))
    }

    /// The bytes that [`Self::element_from_bytes`] reads.
    pub fn element_to_bytes(&self, element: F::Element) -> Vec<u8> {
        number::to_vec(self.field.remainder_words(element), self.largest_element())
    }

    /// Reads a tag from as many little-endian bytes as the largest takes.
    ///
    /// # Errors
    ///
    /// [`Error::ByteLength`], or [`Error::NumberRange`] if the number is no tag.
    pub fn tag_from_bytes(&self, bytes: &[u8]) -> Result<F::Element, Error> {
        Ok(self.field.element_of_words(*number::read(bytes, self.largest_tag)?))
    }

    /// The bytes that [`Self::tag_from_bytes`] reads.
    ///
    /// # Errors
    ///
    /// [`Error::NumberRange`] if the number is no tag.
    pub fn tag_to_bytes(&self, tag: F::Element) -> Result<Vec<u8>, Error> {
        let words = self.is_tag(tag).then(|| self.field.remainder_words(tag));
        Ok(number::to_vec(words.ok_or(Error::NumberRange)?, self.largest_tag))
    }

    pub(super) fn largest_element(&self) -> Natural {
        self.field.order().minus(1)
    }

    pub(super) fn admits(&self, key: &[F::Element]) -> bool {
        self.family.admits(key)
    }

    pub(super) fn is_tag(&self, value: F::Element) -> bool {
        let too_large = self.largest_tag.is_below(self.field.remainder_words(value));
        !reveal(self.field.out_of_range(value) | too_large)
    }
}

/// The bare family, with none of the checks, for the games to play.
impl<F: Field> Family for Mac<F> {
    type Element = F::Element;

    fn key_len(&self) -> usize {
        self.key_len
    }

    fn message_len(&self) -> usize {
        self.message_len
    }

    fn hash(&self, key: &[F::Element], message: &[F::Element]) -> Option<F::Element> {
        self.family.hash(key, message)
    }
}

impl<F: Field> fmt::Debug for Mac<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Mac(p = {}, n = {}, {})", self.field.order(), self.message_len, self.bound())
    }
}
