//! A tag with what finds its key: one line of a tag file, or compact bytes.

use alloc::vec::Vec;
use core::fmt;
use core::str::FromStr;

use super::fields::{Id, Side};
use super::frame::Kind;
use super::limits::MAX_NAME;
use super::line::{Fields, NO_RECORD, RecordLine};
use super::tagged::{COMPACT_VERSION, Tagged};
use super::text;
use crate::{Error, Tag};

/// A tag, with what its verifier needs to find the key. It prints and parses as one line of a tag
/// file. Until a book has verified it, every field is the forger's choice.
///
/// ```
/// let line = r#"otmac1 file 5f0e1d2c3b4a59687786950a1b2c3d4e a 17 bc17df9f0ae6cd5d "report.pdf""#;
/// let record: otmac::format::Record = line.parse()?;
/// assert_eq!((record.key, &record.name[..]), (17, &b"report.pdf"[..]));
/// assert_eq!(record.to_string(), line);
/// # Ok::<(), otmac::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// The book that can verify it.
    pub book: Id,
    /// The side that tagged, which names the direction.
    pub sender: Side,
    /// The key's number.
    pub key: u64,
    /// The tag of the frame.
    pub tag: Tag,
    /// The name that was tagged with the content.
    pub name: Vec<u8>,
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(Kind::File, f)
    }
}

impl FromStr for Record {
    type Err = Error;

    fn from_str(line: &str) -> Result<Self, Error> {
        match RecordLine::read(Fields(text::trim(line.as_bytes())))?.ok_or(NO_RECORD)? {
            line if line.kind == Kind::File => Ok(Self::of_line(line)),
            _ => Err(Error::Syntax("it is the first line of a manifest, not the record of a file")),
        }
    }
}

impl Record {
    /// The compact form: 27 bytes, the tag and the name.
    ///
    /// ```
    /// # let line = r#"otmac1 file 5f0e1d2c3b4a59687786950a1b2c3d4e a 17 bc17df9f0ae6cd5d "n""#;
    /// # let record: otmac::format::Record = line.parse()?;
    /// let bytes = record.to_bytes();
    /// assert_eq!(otmac::format::Record::from_bytes(&bytes)?, record);
    /// # assert_eq!(bytes.len(), 27 + 8 + 1);
    /// # Ok::<(), otmac::Error>(())
    /// ```
    pub fn to_bytes(&self) -> Vec<u8> {
        self.borrowed().bytes().collect()
    }

    fn borrowed(&self) -> Tagged<'_> {
        let Self { book, sender, key, tag, ref name } = *self;
        Tagged { book, sender, key, tag, name }
    }

    /// Reads what [`Self::to_bytes`] wrote. The name is all that follows the tag.
    ///
    /// # Errors
    ///
    /// If the bytes are cut short, are of another version, or have an impossible field.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        if bytes.first().is_some_and(|&version| version != COMPACT_VERSION) {
            return Err(Error::Syntax("the record's version is not 1, and may need a newer otmac"));
        }
        let read = || {
            let (&[_version, book @ .., sender], rest) = bytes.split_first_chunk::<18>()?;
            let (&[key @ .., tag_len], rest) = rest.split_first_chunk::<9>()?;
            let (tag, name) = rest.split_at_checked(tag_len.into())?;
            Some(Self {
                book: Id(book),
                sender: Side::from_code(sender)?,
                key: u64::from_le_bytes(key),
                tag: Tag::from_bytes(tag).ok()?,
                name: Some(name).filter(|name| name.len() <= MAX_NAME)?.to_vec(),
            })
        };
        read().ok_or(Error::Syntax("the record is cut short, or has an impossible field"))
    }

    pub(super) fn write(&self, kind: Kind, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.borrowed().write(kind, f)
    }

    pub(super) fn of_line(line: RecordLine<'_>) -> Self {
        let RecordLine { book, sender, key, tag, name, .. } = line;
        Self { book, sender, key, tag, name: name.collect() }
    }
}

/// A record is its line in formats for people, and its compact bytes in the others.
#[cfg(feature = "serde")]
mod serde {
    use serde_core::de::{self, Deserialize, Deserializer};
    use serde_core::{Serialize, Serializer};

    use super::{Record, fmt};

    impl Serialize for Record {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            if serializer.is_human_readable() {
                serializer.collect_str(self)
            } else {
                serializer.serialize_bytes(&self.to_bytes())
            }
        }
    }

    struct Visitor;

    impl de::Visitor<'_> for Visitor {
        type Value = Record;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an otmac record")
        }

        fn visit_str<E: de::Error>(self, line: &str) -> Result<Record, E> {
            line.parse().map_err(E::custom)
        }

        fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Record, E> {
            Record::from_bytes(bytes).map_err(E::custom)
        }
    }

    impl<'de> Deserialize<'de> for Record {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            if deserializer.is_human_readable() {
                deserializer.deserialize_str(Visitor)
            } else {
                deserializer.deserialize_byte_buf(Visitor)
            }
        }
    }
}
