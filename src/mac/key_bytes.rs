//! Where an engine finds its key.

use super::SchemeId;

/// A key that need not all be in memory. A `pairwise127` key is as long as the message, so a device
/// reads it in stretches.
pub(crate) trait KeyBytes {
    /// Whether such a key can be of that scheme. Under any other an engine covers no message, so
    /// firmware links no code for it.
    #[inline(always)]
    fn serves(_: SchemeId) -> bool {
        true
    }

    fn key_len(&self) -> usize;

    /// The key from `offset` on. Only a `pairwise127` key is asked for any offset but 0; there the
    /// offsets are multiples of 16 and never fall, and the answer may stop after one element.
    fn starting_at(&mut self, offset: usize) -> &[u8];
}

impl<Whole: AsRef<[u8]>> KeyBytes for Whole {
    #[inline(always)]
    fn key_len(&self) -> usize {
        self.as_ref().len()
    }

    #[inline(always)]
    fn starting_at(&mut self, offset: usize) -> &[u8] {
        (*self).as_ref().get(offset..).unwrap_or_default()
    }
}
