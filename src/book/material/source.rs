//! A supply of key material, and what its implementations share.

use std::io;

use crate::Secret;
use crate::error::{Error, Reason, Result, Setting};
use crate::format::geometry::Geometry;
use crate::format::limits::MAX_KEYS;
use crate::kernel::Backend;

/// A supply of key material.
pub(crate) trait Source {
    /// Fills `bytes`, or as much as there is left, and returns how much that was.
    fn fill(&mut self, bytes: &mut [u8]) -> Result<usize>;

    /// How much there is, if that is known before it is read.
    fn known_len(&self) -> Option<u64> {
        None
    }

    /// The ETSI key IDs that came with it: lower-cased, sorted, and of at most 255 bytes each.
    fn key_ids(&self) -> &[String] {
        &[]
    }
}

/// So many bytes from the operating system's generator.
pub(crate) struct Generator {
    left: u64,
}

impl Generator {
    pub(crate) fn new(geometry: &Geometry, tags: u64) -> Result<Self> {
        if !(1..=MAX_KEYS).contains(&tags) {
            return Err(Error::new(
                Reason::PastLimit,
                format_args!("a book has 1 to {MAX_KEYS} keys in each direction, not {tags}"),
            )
            .change(Setting::Tags, "ask for another number"));
        }
        Ok(Self { left: geometry.material_for(tags) })
    }
}

impl Source for Generator {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<usize> {
        let len = self.left.min(bytes.len() as u64) as usize;
        getrandom::fill(&mut bytes[..len])
            .map_err(|e| Error::io("get random bytes", io::Error::from(e)))?;
        self.left -= len as u64;
        Ok(len)
    }

    fn known_len(&self) -> Option<u64> {
        Some(self.left)
    }
}

pub(super) fn unreadable(error: io::Error) -> Error {
    Error::io("read the key material", error)
}

pub(super) fn not_random(repetition: impl std::fmt::Display) -> Error {
    Error::new(Reason::NotRandom, format_args!("the key material is not random: {repetition}")).with_hint(
        "a part may have been copied twice, or the generator may be stuck; discard this material at both ends",
    )
}

/// Moves as much of `from[unread]` as fits into `to`, and returns how much that was.
pub(super) fn pour(from: &[u8], unread: &mut std::ops::Range<usize>, to: &mut [u8]) -> usize {
    let len = unread.len().min(to.len());
    to[..len].copy_from_slice(&from[unread.start..][..len]);
    unread.start += len;
    len
}

/// Runs `work`, compiled for the first vector back end as far as it is inlined. That is never
/// AVX-512, which the check for constant time cannot run.
#[inline(always)]
pub(super) fn vectorized<Out>(work: impl FnOnce() -> Out) -> Out {
    match Backend::available().find_map(Backend::vector) {
        Some(vector) => vector.compiled(work),
        None => work(),
    }
}

/// 1 if `byte < limit`, without a branch.
pub(super) fn below(byte: u8, limit: u8) -> u8 {
    (u16::from(byte).wrapping_sub(limit.into()) >> 15) as u8
}

/// 1 if `bits` is 0, without a branch.
pub(crate) fn is_zero(bits: u128) -> u8 {
    (!(bits | bits.wrapping_neg()) >> 127) as u8
}

/// Grows by copying, because a `Vec` that grew would leave secrets in freed memory.
pub(super) fn gather(
    limit: usize,
    mut fill: impl FnMut(&mut [u8]) -> Result<usize>,
) -> Result<Option<Secret<Box<[u8]>>>> {
    let mut bytes = Secret::zeroed(0);
    let mut len = 0;
    while len == bytes.len() {
        if len > limit {
            return Ok(None);
        }
        let mut larger = Secret::zeroed((2 * len).max(4096).min(limit + 1));
        larger.0[..len].copy_from_slice(&bytes);
        bytes = larger;
        len += fill(&mut bytes.0[len..])?;
    }
    Ok(Some(Secret::copy_of(&bytes[..len])))
}
