//! The one-time MAC of the textbooks: the key picks a function from a family, and a message's tag
//! is its hash. The family and the prime can be chosen at run time.
//!
//! ```
//! use otmac::family::PolyMac;
//! use otmac::textbook::{self, Mac};
//!
//! let p = textbook::prime(65_537)?;
//! let mac = Mac::new(PolyMac::new(p, textbook::elements_for(p, 6)))?;
//! assert_eq!(mac.bound().to_string(), "4/65537");
//!
//! let (tag_key, verify_key) = mac.generate()?;
//! let secret = verify_key.into_bytes(); // for the receiver, in private
//! let tag = tag_key.tag_bytes(b"pay 10")?;
//! mac.verify_key_from_bytes(&secret)?.verify_bytes(b"pay 10", tag)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Constant time
//!
//! Over [`P127`](crate::field::P127), [`P189`](crate::field::P189) and
//! [`P1305`](crate::field::P1305), no branch or memory index depends on the key, provided that none
//! in the family's hash does. Over a [`Modulus`] tags are compared in constant time, but the
//! arithmetic that computes them is not constant-time.

mod construction;
mod encoding;
mod key;
mod number;

pub use construction::Mac;
pub use encoding::elements_for;
pub use key::{TagKey, VerifyKey};

use super::Error;
use crate::field::{Modulus, is_prime};

/// The field of integers modulo `p`. It is not constant-time.
///
/// # Errors
///
/// [`Error::NotPrime`] unless `p` is prime.
pub fn prime(p: u64) -> Result<Modulus, Error> {
    Modulus::new(p).filter(|_| is_prime(p)).ok_or(Error::NotPrime { modulus: p })
}
