//! The one error of the core. None holds a byte of a key.
//!
//! Causes that need an allocator exist only with one, which keeps the type small in firmware.

use core::fmt;

use super::SchemeId;

/// A message that is not authentic, or a key, tag, text, family or table that cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The tag does not belong to the message and key. It says no more, on purpose.
    NotAuthentic,
    /// The key's length does not suit its scheme.
    #[non_exhaustive]
    KeyLength {
        /// The scheme that the key was meant for.
        scheme: SchemeId,
        /// The key's length in bytes.
        found: usize,
    },
    /// An element of the key is p or more. It is not reduced, as that would bias keys.
    KeyRange,
    /// The random generator failed, or is stuck.
    Random,
    /// The message is longer than its `pairwise127` key covers.
    TooLong,
    /// A tag is not 1 to 24 bytes, or not hex.
    TagSyntax,
    /// No scheme has this name.
    UnknownScheme,
    /// Text or bytes are not a record or a fingerprint, for this reason.
    #[cfg(feature = "alloc")]
    Syntax(&'static str),
    /// The modulus is not prime, so no bound holds.
    #[non_exhaustive]
    #[cfg(feature = "alloc")]
    NotPrime {
        /// The modulus that was given.
        modulus: u64,
    },
    /// The family's messages have no elements, or its messages or keys have over 2^24.
    #[cfg(feature = "alloc")]
    FamilySize,
    /// The family gave no hash within its range, or does not admit every key of its field.
    #[cfg(feature = "alloc")]
    FamilyFault,
    /// The message has the wrong number of elements.
    #[non_exhaustive]
    #[cfg(feature = "alloc")]
    MessageLength {
        /// The family's length.
        expected: usize,
        /// The message's length.
        found: usize,
    },
    /// The elements are no key of the family.
    #[non_exhaustive]
    #[cfg(feature = "alloc")]
    KeyElements {
        /// How many a key has.
        expected: usize,
    },
    /// An element of the message is p or more, or the family does not cover it.
    #[cfg(feature = "alloc")]
    MessageRange,
    /// The message has more bytes than the family's elements hold.
    #[non_exhaustive]
    #[cfg(feature = "alloc")]
    TooManyBytes {
        /// The most bytes that fit.
        limit: usize,
        /// The message's length.
        found: usize,
    },
    /// The bytes of a key, a tag or an element have the wrong length.
    #[non_exhaustive]
    #[cfg(feature = "alloc")]
    ByteLength {
        /// The right length.
        expected: usize,
        /// The length that was given.
        found: usize,
    },
    /// The bytes of a key, a tag or an element hold a number that is too large.
    #[cfg(feature = "alloc")]
    NumberRange,
    /// The bytes are the other half of a key, or a key for another prime.
    #[cfg(feature = "alloc")]
    WrongKey,
    /// Two entries for a perfect map have the same key.
    #[non_exhaustive]
    #[cfg(feature = "alloc")]
    RepeatedKey {
        /// The position of the earlier.
        first: usize,
        /// The position of the later.
        second: usize,
    },
    /// A perfect map would have over a billion keys.
    #[cfg(feature = "alloc")]
    TooManyKeys,
    /// No draw told the keys apart: their `Hash` ignores a difference, or the generator is stuck.
    #[cfg(feature = "alloc")]
    Inseparable,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NotAuthentic => f.write_str("the message is not authentic"),
            Self::KeyLength { scheme: SchemeId::Pairwise127, found } => {
                write!(f, "a pairwise127 key is a positive multiple of 16 bytes, not {found}")
            }
            Self::KeyLength { scheme, found } => {
                write!(f, "a {scheme} key is {} bytes, not {found}", scheme.key_len(0))
            }
            Self::KeyRange => f.write_str(
                "an element of the key is not below the prime, so the key is not random",
            ),
            Self::Random => f.write_str("the random generator failed, or is stuck"),
            Self::TooLong => f.write_str("the message is longer than its pairwise127 key covers"),
            Self::TagSyntax => {
                f.write_str("a tag is 1 to 24 bytes, written as two hex digits each")
            }
            Self::UnknownScheme => f.write_str(
                "the schemes are poly189, pairwise127, poly1305, and short8, short16 … short128",
            ),
            #[cfg(feature = "alloc")]
            Self::Syntax(why) => f.write_str(why),
            #[cfg(feature = "alloc")]
            Self::NotPrime { modulus } => {
                write!(f, "{modulus} is not prime, so no bound holds; choose a prime")
            }
            #[cfg(feature = "alloc")]
            Self::FamilySize => {
                write!(f, "a message must have 1 to 2^24 elements, and a key no more")
            }
            #[cfg(feature = "alloc")]
            Self::FamilyFault => f.write_str(
                "the family must admit every key of its field, and give a hash within its range",
            ),
            #[cfg(feature = "alloc")]
            Self::KeyElements { expected } => {
                write!(f, "a key of this family is {expected} numbers, each in its range")
            }
            #[cfg(feature = "alloc")]
            Self::MessageLength { expected, found } => {
                write!(f, "the message has {found} elements; this family takes {expected}")
            }
            #[cfg(feature = "alloc")]
            Self::MessageRange => {
                f.write_str("an element of the message is out of range; keep each below the prime")
            }
            #[cfg(feature = "alloc")]
            Self::TooManyBytes { limit, found } => write!(
                f,
                "the message has {found} bytes and only {limit} fit; \
                 choose more elements or a larger prime"
            ),
            #[cfg(feature = "alloc")]
            Self::ByteLength { expected, found } => {
                write!(f, "expected {expected} bytes, not {found}; check the family and the prime")
            }
            #[cfg(feature = "alloc")]
            Self::NumberRange => {
                f.write_str("the bytes hold a number that is out of range; check their source")
            }
            #[cfg(feature = "alloc")]
            Self::WrongKey => {
                f.write_str("the bytes are the other half of a key, or a key for another prime")
            }
            #[cfg(feature = "alloc")]
            Self::RepeatedKey { first, second } => {
                write!(f, "entries {first} and {second} have the same key")
            }
            #[cfg(feature = "alloc")]
            Self::TooManyKeys => f.write_str("a perfect map has at most a billion keys"),
            #[cfg(feature = "alloc")]
            Self::Inseparable => {
                f.write_str("different keys always hash alike, or the generator is stuck")
            }
        }
    }
}

impl core::error::Error for Error {}
