//! Tags.

use core::fmt;
use core::str::FromStr;

use subtle::ConstantTimeEq;

use super::Error;
use crate::field::reveal;

/// An authentication tag of 1 to 24 bytes. It prints and parses as hex.
///
/// Equality takes constant time, and tags of different lengths are never equal.
///
/// ```
/// let tag: otmac::Tag = "BC17df9f0ae6cd5d".parse()?;
/// assert_eq!(tag.to_string(), "bc17df9f0ae6cd5d");
/// assert_ne!(tag, otmac::Tag::from_bytes(&tag.as_bytes()[..7])?);
/// # Ok::<(), otmac::Error>(())
/// ```
#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub struct Tag {
    /// The bytes from `len` on are zero, so equality can compare whole words.
    pub(super) bytes: [u8; Self::MAX_LEN],
    pub(super) len: u8,
}

impl Tag {
    pub(crate) const MAX_LEN: usize = 24;

    /// It has no bytes, so it equals no real tag.
    pub(crate) const NONE: Self = Self { bytes: [0; Self::MAX_LEN], len: 0 };

    /// A tag that was received as bytes.
    ///
    /// # Errors
    ///
    /// [`Error::TagSyntax`] unless there are 1 to 24 bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let mut tag = Self::zeroed(bytes.len())?;
        tag.bytes[..bytes.len()].copy_from_slice(bytes);
        Ok(tag)
    }

    pub(crate) fn from_hex(digits: &[u8]) -> Result<Self, Error> {
        let mut tag = Self::zeroed(digits.len() / 2)?;
        hex::decode_to_slice(digits, &mut tag.bytes[..digits.len() / 2])
            .or(Err(Error::TagSyntax))?;
        Ok(tag)
    }

    fn zeroed(len: usize) -> Result<Self, Error> {
        let fits = (1..=Self::MAX_LEN).contains(&len);
        fits.then_some(Self { bytes: [0; Self::MAX_LEN], len: len as u8 }).ok_or(Error::TagSyntax)
    }

    /// The bytes to send.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..Self::MAX_LEN.min(self.len.into())]
    }
}

impl PartialEq for Tag {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        let pairs = self.bytes.as_chunks::<8>().0.iter().zip(other.bytes.as_chunks::<8>().0);
        let difference = pairs.fold(u64::from(self.len ^ other.len), |difference, (a, b)| {
            difference | (u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b))
        });
        reveal(difference.ct_eq(&0).unwrap_u8())
    }
}

impl Eq for Tag {}

/// Lets generic code treat every [`Scheme::Output`](super::Scheme::Output) as a `Result`.
impl From<Tag> for Result<Tag, Error> {
    fn from(tag: Tag) -> Self {
        Ok(tag)
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_bytes().iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

impl fmt::Debug for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Tag({self})")
    }
}

impl FromStr for Tag {
    type Err = Error;

    fn from_str(digits: &str) -> Result<Self, Error> {
        Self::from_hex(digits.as_bytes())
    }
}
