//! The start of a book, which never changes.

use super::checksum;
use super::fields::{Id, Options, Side};
use super::geometry::Geometry;

pub(crate) const MAGIC: &[u8; 10] = b"otmac-book";

pub(crate) const HEADER_LEN: usize = 47;

/// The magic, version and id, which every copy of a book and of its peer begins with.
pub(crate) const SHARED_LEN: usize = 27;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) id: Id,
    pub(crate) side: Side,
    pub(crate) imported: bool,
    pub(crate) geometry: Geometry,
}

impl Header {
    pub(crate) fn to_bytes(self) -> [u8; HEADER_LEN] {
        let options = self.geometry.options.to_bytes();
        checksum::seal(
            &[],
            &[MAGIC, &[1], &self.id.0, &options, &[self.side as u8, self.imported.into()]],
        )
    }

    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub(crate) fn read(bytes: &[u8; HEADER_LEN]) -> Option<Self> {
        checksum::unseal(&[], bytes)?;
        let side = Side::from_code(bytes[37])?;
        let options = Options::from_bytes(bytes[27..37].try_into().ok()?)?;
        let geometry = Geometry::new(options, side).ok()?;
        let id = Id(bytes[11..27].try_into().ok()?);
        let possible = bytes.starts_with(MAGIC) && bytes[10] == 1 && bytes[38] <= 1;
        possible.then_some(Self { id, side, imported: bytes[38] == 1, geometry })
    }

    /// As [`Self::read`]. The error completes "the book is damaged: …".
    pub(crate) fn from_bytes(bytes: &[u8; HEADER_LEN]) -> Result<Self, &'static str> {
        Self::read(bytes).ok_or(if !bytes.starts_with(MAGIC) {
            "it does not begin as a book does, and may be some other file"
        } else if bytes[10] != 1 {
            "its format version is not 1, unless a newer otmac wrote it"
        } else {
            "its header fails its checksum"
        })
    }
}
