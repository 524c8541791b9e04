//! The library's MAC is generic in its field, and a Python class cannot be. These traits hide the
//! field, and pass each number as 24 little-endian bytes, which hold an element of any of them.

use std::num::NonZeroU64;

use otmac::Error;
use otmac::family::{Affine, Family, Pairwise, PolyMac, Short};
use otmac::field::{Field, Modulus, P127, P189, P1305};
use otmac::game::FamilyId;
use otmac::textbook::{self, Mac, TagKey, VerifyKey};
use otmac::{Bound, Secret};
use pyo3::PyResult;

use crate::errors::invalid;

pub type Number = [u8; 24];

/// A key that tags, and the bytes of the one that verifies.
pub type Generated = (Box<dyn AnyTagKey>, Secret<Box<[u8]>>);

pub enum Message {
    Bytes(Vec<u8>),
    Elements(Vec<Number>),
}

pub trait AnyMac: Send + Sync {
    fn bound(&self) -> Bound;
    fn len(&self) -> usize;
    fn max_bytes(&self) -> usize;
    fn check(&self, message: &Message) -> Result<(), Error>;
    /// The key that has these elements, or else a fresh one.
    fn key(&self, elements: Option<&[Number]>) -> Result<Generated, Error>;
    fn tag_key(&self, secret: &[u8]) -> Result<Box<dyn AnyTagKey>, Error>;
    fn verify_key(&self, secret: &[u8]) -> Result<Box<dyn AnyVerifyKey>, Error>;
}

pub trait AnyTagKey: Send {
    /// The tag, little-endian.
    fn tag(self: Box<Self>, message: &Message) -> Result<Vec<u8>, Error>;
    fn into_bytes(self: Box<Self>) -> Secret<Box<[u8]>>;
    fn elements(&self) -> Vec<Vec<u8>>;
}

pub trait AnyVerifyKey: Send + Sync {
    fn accepts(&self, message: &Message, tag: &Number) -> bool;
    fn elements(&self) -> Vec<Vec<u8>>;
}

/// A MAC, and the bytes that its prime takes.
#[derive(Clone)]
struct Over<F: Field> {
    mac: Mac<F>,
    width: usize,
}

impl<F: Field> Over<F> {
    fn element(&self, number: &Number) -> Result<F::Element, Error> {
        let (low, high) = number.split_at(self.width);
        let element = self.mac.element_from_bytes(low).ok();
        element.filter(|_| high.iter().all(|&byte| byte == 0)).ok_or(Error::MessageRange)
    }

    fn numbers(&self, elements: &[F::Element]) -> Vec<Vec<u8>> {
        elements.iter().map(|&element| self.mac.element_to_bytes(element)).collect()
    }

    fn elements(&self, message: &Message) -> Result<Vec<F::Element>, Error> {
        match message {
            Message::Bytes(bytes) => self.mac.encode(bytes),
            Message::Elements(all) => all.iter().map(|number| self.element(number)).collect(),
        }
    }
}

impl<F: Field<Element: Send + Sync> + Send + Sync + 'static> AnyMac for Over<F> {
    fn bound(&self) -> Bound {
        self.mac.bound()
    }

    fn len(&self) -> usize {
        self.mac.message_len()
    }

    fn max_bytes(&self) -> usize {
        self.mac.max_bytes()
    }

    fn check(&self, message: &Message) -> Result<(), Error> {
        self.mac.check(&self.elements(message)?)
    }

    fn key(&self, elements: Option<&[Number]>) -> Result<Generated, Error> {
        let (tag_key, verify_key) = match elements {
            None => self.mac.generate()?,
            Some(numbers) => {
                let elements = numbers.iter().map(|number| self.element(number));
                // The library words the refusal of a number that is out of range too.
                self.mac.hazmat_key(&elements.collect::<Result<Vec<_>, _>>().unwrap_or_default())?
            }
        };
        Ok((Box::new((self.clone(), tag_key)), verify_key.into_bytes()))
    }

    fn tag_key(&self, secret: &[u8]) -> Result<Box<dyn AnyTagKey>, Error> {
        Ok(Box::new((self.clone(), self.mac.tag_key_from_bytes(secret)?)))
    }

    fn verify_key(&self, secret: &[u8]) -> Result<Box<dyn AnyVerifyKey>, Error> {
        Ok(Box::new((self.clone(), self.mac.verify_key_from_bytes(secret)?)))
    }
}

impl<F: Field<Element: Send> + Send> AnyTagKey for (Over<F>, TagKey<F>) {
    fn tag(self: Box<Self>, message: &Message) -> Result<Vec<u8>, Error> {
        let (over, key) = *self;
        over.mac.tag_to_bytes(key.tag(&over.elements(message)?)?)
    }

    fn into_bytes(self: Box<Self>) -> Secret<Box<[u8]>> {
        self.1.into_bytes()
    }

    fn elements(&self) -> Vec<Vec<u8>> {
        self.0.numbers(self.1.hazmat_elements())
    }
}

impl<F: Field<Element: Send + Sync> + Send + Sync> AnyVerifyKey for (Over<F>, VerifyKey<F>) {
    fn accepts(&self, message: &Message, tag: &Number) -> bool {
        let (over, key) = self;
        let claim = over.elements(message).ok().zip(over.element(tag).ok());
        claim.is_some_and(|(message, tag)| key.verify(&message, tag).is_ok())
    }

    fn elements(&self) -> Vec<Vec<u8>> {
        self.0.numbers(self.1.hazmat_elements())
    }
}

pub fn of_small(mac: Mac<Modulus>) -> Box<dyn AnyMac> {
    Box::new(Over { width: mac.element_to_bytes(0).len(), mac })
}

/// What a caller has chosen, beside the prime.
pub struct Shape {
    pub family: FamilyId,
    pub len: Option<usize>,
    pub max_bytes: Option<usize>,
    pub range: Option<NonZeroU64>,
}

impl Shape {
    fn len(&self, field: impl Field) -> PyResult<usize> {
        match (self.len, self.max_bytes) {
            (Some(_), Some(_)) => Err(invalid("give length or max_bytes, not both")),
            (_, Some(bytes)) => Ok(textbook::elements_for(field, bytes)),
            (len, None) => Ok(len.unwrap_or(1)),
        }
    }

    fn over<F: Field + Send + Sync + 'static>(&self, field: F) -> PyResult<Mac<F>> {
        let mac = match (self.family, self.len(field)?, self.range) {
            (FamilyId::Affine, 1, None) => Mac::new(Affine::new(field)),
            (FamilyId::Pairwise, len, None) => Mac::new(Pairwise::new(field, len)),
            (FamilyId::PolyMac, len, None) => Mac::new(PolyMac::new(field, len)),
            _ => {
                return Err(invalid(
                    "a Mac is affine, on one element; pairwise or poly-mac; \
                     or short, which alone has a range and needs a prime below 2^64",
                ));
            }
        };
        mac.map_err(invalid)
    }

    /// The MAC at a prime below 2^64, where the games can play it too.
    pub fn small(&self, p: u64) -> PyResult<Mac<Modulus>> {
        let field = textbook::prime(p).map_err(invalid)?;
        match (self.family, self.range) {
            (FamilyId::Short, Some(range)) => {
                Mac::new(Short::new(field, self.len(field)?, range)).map_err(invalid)
            }
            _ => self.over(field),
        }
    }

    /// The MAC at the prime 2^`bits` − `offset`.
    pub fn large(&self, bits: usize, offset: Option<u64>) -> PyResult<Box<dyn AnyMac>> {
        let width = bits.div_ceil(8);
        Ok(match (bits, offset) {
            (127, Some(1)) => Box::new(Over { mac: self.over(P127)?, width }),
            (130, Some(5)) => Box::new(Over { mac: self.over(P1305::default())?, width }),
            (189, Some(25)) => Box::new(Over { mac: self.over(P189::default())?, width }),
            _ => {
                return Err(invalid(
                    "choose a prime below 2^64, or 2^127 - 1, 2^130 - 5 or 2^189 - 25",
                ));
            }
        })
    }
}
