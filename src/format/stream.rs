//! A stream that carries its own tags: start ‖ name ‖ receivers ‖ content ‖ tags.

use core::ops::Range;

use super::fields::{Id, Side};
use super::limits::{MAX_NAME, MAX_RECORDS};
use super::syntax::SyntaxError;
use super::words::join;
use crate::Tag;

/// The last byte is the format's version.
pub(crate) const MAGIC: &[u8; 13] = b"otmac-stream\x01";

/// The part of the header that says how long the rest is.
const START_LEN: usize = MAGIC.len() + 4;

const RECEIVER_LEN: usize = 26;

pub(crate) const CUT: SyntaxError = SyntaxError("it is cut short");

pub(crate) const BAD_RECEIVER: SyntaxError =
    SyntaxError("its header has a record that is impossible or repeated");

/// What one book's verifier needs before the content arrives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Receiver {
    pub(crate) book: Id,
    pub(crate) sender: Side,
    pub(crate) key: u64,
    pub(crate) tag_len: usize,
}

impl Receiver {
    pub(crate) fn to_bytes(self) -> [u8; RECEIVER_LEN] {
        join(&[&self.book.0, &[self.sender as u8], &self.key.to_le_bytes(), &[self.tag_len as u8]])
    }

    fn from_bytes(bytes: &[u8; RECEIVER_LEN]) -> Option<Self> {
        let (&[book @ .., sender], rest) = bytes.split_first_chunk::<17>()?;
        let &[key @ .., tag_len] = rest.first_chunk::<9>()?;
        Some(Self {
            book: Id(book),
            sender: Side::from_code(sender)?,
            key: u64::from_le_bytes(key),
            tag_len: Some(tag_len.into()).filter(|len| (1..=Tag::MAX_LEN).contains(len))?,
        })
    }
}

/// The first bytes of a stream, which say how long the rest of its header is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Start {
    pub(crate) receivers: usize,
    pub(crate) name_len: usize,
}

impl Start {
    pub(crate) fn to_bytes(self) -> [u8; START_LEN] {
        join(&[
            MAGIC,
            &(self.receivers as u16).to_le_bytes(),
            &(self.name_len as u16).to_le_bytes(),
        ])
    }

    fn from_bytes(start: &[u8; START_LEN]) -> Result<Self, SyntaxError> {
        let &[ref magic @ .., a, b, c, d] = start;
        if magic != MAGIC {
            let newer = magic[..12] == MAGIC[..12];
            return Err(SyntaxError(if newer {
                "its version is not 1, and may need a newer otmac"
            } else {
                "it was not written by otmac as a stream"
            }));
        }
        let receivers = u16::from_le_bytes([a, b]).into();
        let name_len = u16::from_le_bytes([c, d]).into();
        if !(1..=MAX_RECORDS).contains(&receivers) || name_len > MAX_NAME {
            return Err(SyntaxError("its header is past the limits"));
        }
        Ok(Self { receivers, name_len })
    }

    /// Where the content begins.
    pub(crate) fn header_len(self) -> usize {
        START_LEN + self.name_len + self.receivers * RECEIVER_LEN
    }
}

/// What one byte of a header completes. Every field is the forger's choice.
pub(crate) enum HeaderItem {
    Nothing,
    /// The next byte of the name.
    Name(u8),
    /// A receiver, and where its tag lies among the tags that end the stream.
    Receiver(Receiver, Range<usize>),
}

/// The one parser of a stream's header. Its caller refuses a second receiver for a book.
#[derive(Default)]
pub(crate) struct HeaderParser {
    len: usize,
    start: Option<Start>,
    /// The start or the receiver that is arriving.
    field: [u8; RECEIVER_LEN],
    tags_len: usize,
}

impl HeaderParser {
    /// How many more bytes are known to be the header's. It is 0 only when the header has ended.
    pub(crate) fn wanted(&self) -> usize {
        self.start.map_or(START_LEN, Start::header_len) - self.len
    }

    /// The length of the tags of all the receivers so far.
    pub(crate) fn tags_len(&self) -> usize {
        self.tags_len
    }

    /// Takes one of the [wanted](Self::wanted) bytes.
    pub(crate) fn push(&mut self, byte: u8) -> Result<HeaderItem, SyntaxError> {
        let at = self.len;
        self.len += 1;
        let Some(start) = self.start else {
            self.field[at % START_LEN] = byte;
            if let Some(bytes) = self.field.first_chunk().filter(|_| self.len == START_LEN) {
                self.start = Some(Start::from_bytes(bytes)?);
            }
            return Ok(HeaderItem::Nothing);
        };
        let Some(at) = at.checked_sub(START_LEN + start.name_len) else {
            return Ok(HeaderItem::Name(byte));
        };
        self.field[at % RECEIVER_LEN] = byte;
        if at % RECEIVER_LEN < RECEIVER_LEN - 1 {
            return Ok(HeaderItem::Nothing);
        }
        let receiver = Receiver::from_bytes(&self.field).ok_or(BAD_RECEIVER)?;
        let place = self.tags_len..self.tags_len + receiver.tag_len;
        self.tags_len = place.end;
        Ok(HeaderItem::Receiver(receiver, place))
    }
}
