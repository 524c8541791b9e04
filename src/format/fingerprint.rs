//! What the two ends of a pair compare, to know that they added the same batch.

use core::fmt;

use super::fields::Id;
#[cfg(feature = "alloc")]
use crate::Error;

/// A batch's id, and then a digest of its other public facts: the book's options, the batch's
/// number, first key and size, and its ETSI key IDs. It depends on no key.
///
/// It prints as 40 hex digits, and parses in either case and with any spacing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fingerprint {
    pub(crate) id: Id,
    pub(crate) digest: [u8; 4],
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{:08x}", self.id, u32::from_be_bytes(self.digest))
    }
}

#[cfg(feature = "alloc")]
impl core::str::FromStr for Fingerprint {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        const FORM: Error = Error::Syntax(
            "a fingerprint is the 40 hex digits that begin a batch's line, or `fingerprint` in JSON",
        );
        let mut given = text.chars().filter(|c| !c.is_whitespace());
        let digits =
            [(); 40].map(|()| given.next().and_then(|c| u8::try_from(c).ok()).unwrap_or(0));
        let mut bytes = [0; 20];
        let decoded = hex::decode_to_slice(&digits[..], &mut bytes).ok();
        decoded.filter(|()| given.next().is_none()).ok_or(FORM)?;
        let [id @ .., a, b, c, d] = bytes;
        Ok(Self { id: Id(id), digest: [a, b, c, d] })
    }
}
