//! The bytes that a book's tag covers: header ‖ name ‖ content ‖ trailer.
//!
//! The header and trailer have fixed lengths, and the trailer gives the name's. So the fields can
//! be read back from the bytes, and two different frames are two different messages.

use super::fields::{Id, Options, Side};
use super::limits::FRAME_OVERHEAD;

const HEADER_LEN: usize = 42;
const TRAILER_LEN: usize = 10;

const _: () = assert!(HEADER_LEN + TRAILER_LEN == FRAME_OVERHEAD);

/// What the content is. A tag of one kind is no use as a tag of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A file or a stream.
    File = 0,
    /// A file in a tree.
    Entry = 1,
    /// The target of a symbolic link in a tree.
    Link = 2,
    /// A manifest's list of entries.
    List = 3,
    /// A record of a session.
    Session = 4,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) book: Id,
    pub(crate) options: Options,
    pub(crate) sender: Side,
    pub(crate) key: u64,
    pub(crate) kind: Kind,
}

impl Header {
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub(crate) fn to_bytes(self) -> [u8; HEADER_LEN] {
        let mut bytes = [0; HEADER_LEN];
        bytes[..6].copy_from_slice(b"otmac\x01");
        bytes[6..22].copy_from_slice(&self.book.0);
        bytes[22..32].copy_from_slice(&self.options.to_bytes());
        bytes[32] = self.sender as u8;
        bytes[33..41].copy_from_slice(&self.key.to_le_bytes());
        bytes[41] = self.kind as u8;
        bytes
    }
}

pub(crate) fn trailer(name_len: u16, content_len: u64) -> [u8; TRAILER_LEN] {
    let mut bytes = [0; TRAILER_LEN];
    bytes[..2].copy_from_slice(&name_len.to_le_bytes());
    bytes[2..].copy_from_slice(&content_len.to_le_bytes());
    bytes
}
