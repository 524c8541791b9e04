//! Which options a book can have, and the sizes that follow from them.

use super::fields::{Options, Side};
use super::limits::FRAME_OVERHEAD;
use super::slot;
use crate::SchemeId;

/// A `pairwise127` key is a little longer than its size limit, and is held in memory.
const MAX_PAIRWISE_SIZE: u64 = 256 << 20;

/// A shorter tag could be guessed by verifying again and again.
const MIN_TAG_BITS: u32 = 64;

/// Options that no book can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unsuitable {
    Poly1305,
    ShortTag,
    RecycledPairwise,
    UnlimitedPairwise,
    HugePairwise,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Geometry {
    pub(crate) options: Options,
    pub(crate) directions: &'static [Side],
    /// Bytes that a batch's tags share; 0 unless the book recycles.
    pub(crate) hash_key_len: usize,
    /// Bytes that each tag spends.
    pub(crate) key_len: usize,
}

impl Geometry {
    pub(crate) fn new(options: Options, side: Side) -> Result<Self, Unsuitable> {
        let Options { scheme, max_size, recycle } = options;
        let whole = |limit: u64| scheme.key_len(limit + FRAME_OVERHEAD as u64) as usize;
        let (hash_key_len, key_len) = match (scheme, max_size) {
            (SchemeId::Poly1305, _) => return Err(Unsuitable::Poly1305),
            (SchemeId::Short(bits), _) if bits.get() < MIN_TAG_BITS => {
                return Err(Unsuitable::ShortTag);
            }
            (SchemeId::Pairwise127, _) if recycle => return Err(Unsuitable::RecycledPairwise),
            (SchemeId::Pairwise127, None) => return Err(Unsuitable::UnlimitedPairwise),
            (SchemeId::Pairwise127, Some(limit)) if limit > MAX_PAIRWISE_SIZE => {
                return Err(Unsuitable::HugePairwise);
            }
            (SchemeId::Pairwise127, Some(limit)) => (0, whole(limit)),
            (SchemeId::Poly189, _) if recycle => (24, 24),
            (SchemeId::Short(_), _) if recycle => (whole(0), scheme.tag_len()),
            _ => (0, whole(0)),
        };
        Ok(Self { options, directions: side.directions(), hash_key_len, key_len })
    }

    pub(crate) fn slot_len(&self) -> usize {
        self.key_len + slot::OVERHEAD
    }

    pub(crate) fn hash_slot_len(&self) -> usize {
        if self.options.recycle { self.hash_key_len + slot::OVERHEAD } else { 0 }
    }

    /// How many of one direction's slots lie together.
    pub(crate) fn group(&self) -> u64 {
        65_536usize.checked_div(self.slot_len()).unwrap_or(1).max(1) as u64
    }

    /// The material that gives exactly `keys` keys in each direction, for as many as a book can have.
    pub(crate) fn material_for(&self, keys: u64) -> u64 {
        16 + self.directions.len() as u64 * (self.hash_key_len as u64 + keys * self.key_len as u64)
    }
}
