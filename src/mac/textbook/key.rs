//! One secret in two roles. Neither is `Clone`, and both are wiped on drop.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use rand_core::TryRng;
use subtle::ConstantTimeEq;
use zeroize::{ZeroizeOnDrop, Zeroizing};

use super::Error;
use super::construction::Mac;
use super::number;
use crate::family::Family;
use crate::field::{Field, Natural, reveal};
use crate::mac::Secret;

/// The first byte of each half, so that a receiver cannot tag with its half by mistake.
const TAGGING: u8 = b'T';
const VERIFYING: u8 = b'V';

/// Over half of all draws are kept, so a working generator loses this many in a row with
/// probability below 2^−256.
const MAX_DRAWS: usize = 256;

struct Key<F: Field> {
    mac: Mac<F>,
    elements: Box<[F::Element]>,
}

impl<F: Field> Key<F> {
    /// Fills the key in place, so that an early return wipes what there is of it.
    fn new(
        mac: &Mac<F>,
        mut element: impl FnMut(usize) -> Result<F::Element, Error>,
    ) -> Result<Self, Error> {
        let elements = vec![mac.field().element(0); mac.key_len()].into_boxed_slice();
        let mut key = Self { mac: mac.clone(), elements };
        for (index, place) in key.elements.iter_mut().enumerate() {
            *place = element(index)?;
        }
        if mac.admits(&key.elements) { Ok(key) } else { Err(Error::FamilyFault) }
    }

    fn from_bytes(mac: &Mac<F>, role: u8, bytes: &[u8]) -> Result<Self, Error> {
        let header = header(mac, role);
        let width = number::width(mac.largest_element());
        let expected = header.len() + width * mac.key_len();
        if bytes.len() != expected {
            return Err(Error::ByteLength { expected, found: bytes.len() });
        }
        let body = bytes.strip_prefix(&header[..]).ok_or(Error::WrongKey)?;
        Self::new(mac, |index| mac.element_from_bytes(&body[index * width..][..width]))
    }

    fn to_bytes(&self, role: u8) -> Secret<Box<[u8]>> {
        let header = header(&self.mac, role);
        let width = number::width(self.mac.largest_element());
        let mut bytes =
            Secret(vec![0; header.len() + width * self.elements.len()].into_boxed_slice());
        let (start, body) = bytes.0.split_at_mut(header.len());
        start.copy_from_slice(&header);
        for (place, &element) in body.chunks_mut(width).zip(&self.elements) {
            number::write(self.mac.field().remainder_words(element), place);
        }
        bytes
    }

    fn tag(&self, message: &[F::Element]) -> Result<F::Element, Error> {
        self.mac.check(message)?;
        let hash = self.mac.hash(&self.elements, message);
        let hash = hash.filter(|&hash| self.mac.is_tag(hash)).ok_or(Error::FamilyFault)?;
        // Only the remainder leaves: which of its forms the arithmetic reached depends on the key.
        let field = self.mac.field();
        Ok(field.element_of_words(field.remainder_words(hash)))
    }
}

impl<F: Field> Drop for Key<F> {
    fn drop(&mut self) {
        self.elements.fill(self.mac.field().element(0));
        zeroize::optimization_barrier(&*self.elements);
    }
}

/// The prime is recorded because a key that is uniform below one prime is biased below a larger.
fn header<F: Field>(mac: &Mac<F>, role: u8) -> Vec<u8> {
    let p = mac.field().order();
    [vec![role], number::to_vec(p.0, p)].concat()
}

/// Draws as many bits as the largest choice has until they are one, which favours none.
fn draw<F: Field>(
    mac: &Mac<F>,
    index: usize,
    rng: &mut (impl TryRng + ?Sized),
) -> Result<F::Element, Error> {
    let (least, largest) = match mac.family.narrowed_key(index) {
        Some(values) => {
            (values.start, Natural([values.end.saturating_sub(values.start + 1), 0, 0]))
        }
        None => (0, mac.largest_element()),
    };
    let width = number::width(largest);
    let mut buffer = Zeroizing::new([0; 24]);
    let bytes = &mut buffer[..width];
    for _ in 0..MAX_DRAWS {
        rng.try_fill_bytes(bytes).map_err(|_| Error::Random)?;
        bytes[width - 1] &= (0xff_u16 >> (8 * width - largest.bit_len())) as u8;
        if let Ok(mut words) = number::read(bytes, largest) {
            words[0] = words[0].wrapping_add(least);
            return Ok(mac.field().element_of_words(*words));
        }
    }
    Err(Error::Random)
}

impl<F: Field> Mac<F> {
    /// Both halves of a fresh key, from the operating system's generator.
    ///
    /// # Errors
    ///
    /// As [`Self::generate_with`].
    #[cfg(feature = "getrandom")]
    pub fn generate(&self) -> Result<(TagKey<F>, VerifyKey<F>), Error> {
        self.generate_with(&mut getrandom::SysRng)
    }

    /// Both halves of a fresh key, which is exactly uniform if the generator's bytes are. A seeded
    /// generator suits experiments, but the bound needs bytes that no forger can predict.
    ///
    /// # Errors
    ///
    /// [`Error::Random`] if the generator fails or is stuck above p, and [`Error::FamilyFault`] if
    /// the family does not admit the key.
    pub fn generate_with(
        &self,
        rng: &mut (impl TryRng + ?Sized),
    ) -> Result<(TagKey<F>, VerifyKey<F>), Error> {
        self.hazmat_key(&Key::new(self, |index| draw(self, index, rng))?.elements)
    }

    /// Both halves of the key that has these elements, for a worked example. The bound holds only if
    /// they are uniform, secret, and used once.
    ///
    /// # Errors
    ///
    /// [`Error::KeyElements`] unless they are a key of the family.
    pub fn hazmat_key(&self, elements: &[F::Element]) -> Result<(TagKey<F>, VerifyKey<F>), Error> {
        if elements.len() != self.key_len()
            || !self.field().contains_all(elements)
            || !self.admits(elements)
        {
            return Err(Error::KeyElements { expected: self.key_len() });
        }
        let key = || Key::new(self, |index| Ok(elements[index]));
        Ok((TagKey(key()?), VerifyKey(key()?)))
    }

    /// Reads what [`TagKey::into_bytes`] wrote. Read it once and destroy it: two tags under one key
    /// void the bound.
    ///
    /// # Errors
    ///
    /// [`Error::ByteLength`], [`Error::WrongKey`] or [`Error::NumberRange`] unless the bytes are a
    /// tagging half with this MAC's prime and key length.
    pub fn tag_key_from_bytes(&self, bytes: &[u8]) -> Result<TagKey<F>, Error> {
        Key::from_bytes(self, TAGGING, bytes).map(TagKey)
    }

    /// Reads what [`VerifyKey::into_bytes`] wrote.
    ///
    /// # Errors
    ///
    /// As [`Self::tag_key_from_bytes`], for a verifying half.
    pub fn verify_key_from_bytes(&self, bytes: &[u8]) -> Result<VerifyKey<F>, Error> {
        Key::from_bytes(self, VERIFYING, bytes).map(VerifyKey)
    }
}

/// The sender's role: it tags one message and is gone.
pub struct TagKey<F: Field>(Key<F>);

impl<F: Field> TagKey<F> {
    /// Spends the key on a message of elements.
    ///
    /// # Errors
    ///
    /// Those of [`Mac::check`], which costs no key, and [`Error::FamilyFault`].
    pub fn tag(self, message: &[F::Element]) -> Result<F::Element, Error> {
        self.0.tag(message)
    }

    /// Spends the key on the [encoding](Mac::encode) of `message`.
    ///
    /// # Errors
    ///
    /// [`Error::TooManyBytes`] past [`Mac::max_bytes`], and those of [`Self::tag`].
    pub fn tag_bytes(self, message: &[u8]) -> Result<F::Element, Error> {
        self.0.tag(&self.0.mac.encode(message)?)
    }

    /// Its elements, which are the whole secret.
    pub fn hazmat_elements(&self) -> &[F::Element] {
        &self.0.elements
    }

    /// The byte `T`, then p and each element, little-endian, to send to the sender in private.
    pub fn into_bytes(self) -> Secret<Box<[u8]>> {
        self.0.to_bytes(TAGGING)
    }
}

/// The receiver's role. It is as secret as the [`TagKey`]: whoever has it can forge.
pub struct VerifyKey<F: Field>(Key<F>);

impl<F: Field> VerifyKey<F> {
    /// Checks `tag`, in [constant time](super#constant-time) if the field is. Each call is one more
    /// attempt for a forger.
    ///
    /// # Errors
    ///
    /// [`Error::NotAuthentic`] unless `tag` is this message's tag under this key. A message or a tag that
    /// is out of range, or a message of the wrong length, is never authentic.
    pub fn verify(&self, message: &[F::Element], tag: F::Element) -> Result<(), Error> {
        let field = self.0.mac.field();
        let expected = self.0.tag(message).map_err(|_| Error::NotAuthentic)?;
        let expected = Zeroizing::new(field.remainder_words(expected));
        let equal = expected[..].ct_eq(&field.remainder_words(tag)).unwrap_u8();
        if self.0.mac.is_tag(tag) && reveal(equal) { Ok(()) } else { Err(Error::NotAuthentic) }
    }

    /// As [`Self::verify`], for the [encoding](Mac::encode) of `message`.
    ///
    /// # Errors
    ///
    /// [`Error::NotAuthentic`], also for a message that is too long.
    pub fn verify_bytes(&self, message: &[u8], tag: F::Element) -> Result<(), Error> {
        self.verify(&self.0.mac.encode(message).map_err(|_| Error::NotAuthentic)?, tag)
    }

    /// Its elements, which are the whole secret.
    pub fn hazmat_elements(&self) -> &[F::Element] {
        &self.0.elements
    }

    /// The byte `V`, then p and each element, little-endian, to send to the receiver in private.
    pub fn into_bytes(self) -> Secret<Box<[u8]>> {
        self.0.to_bytes(VERIFYING)
    }
}

impl<F: Field> ZeroizeOnDrop for TagKey<F> {}
impl<F: Field> ZeroizeOnDrop for VerifyKey<F> {}

impl<F: Field> fmt::Debug for TagKey<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TagKey({:?}, ..)", self.0.mac)
    }
}

impl<F: Field> fmt::Debug for VerifyKey<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "VerifyKey({:?}, ..)", self.0.mac)
    }
}
