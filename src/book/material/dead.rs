//! Refusing the output of a dead generator, whether that is the user's or the system's.

use super::source::{Source, is_zero};
use crate::error::{Error, Reason, Result};
use crate::family::chunk::Chunker;
use crate::mac::{reveal, wipe};

/// Counts material, and watches it for the signs of a dead generator.
pub(super) struct Watched<'a> {
    pub(super) source: &'a mut dyn Source,
    pub(super) len: u64,
    blocks: Chunker<16>,
    previous: u128,
}

impl<'a> Watched<'a> {
    pub(super) fn new(source: &'a mut dyn Source) -> Self {
        Self { source, len: 0, blocks: Chunker::EMPTY, previous: 0 }
    }

    pub(super) fn fill(&mut self, bytes: &mut [u8]) -> Result<usize> {
        let len = self.source.fill(bytes)?;
        self.len += len as u64;
        let (completed, blocks) = self.blocks.push(&bytes[..len]);
        let mut dead = 0u8;
        for block in completed.iter().chain(blocks) {
            let block = u128::from_le_bytes(*block);
            // `previous` starts as 0, which is dead in any case.
            for difference in [block ^ block.rotate_left(8), block ^ self.previous] {
                dead |= is_zero(difference);
            }
            self.previous = block;
        }
        if reveal(dead) {
            return Err(Error::new(Reason::NotRandom, "the key material is not random: a 16-byte block is one byte repeated, or repeats the block before it")
                .with_hint("the generator may be dead; discard this material at both ends"));
        }
        Ok(len)
    }
}

impl Drop for Watched<'_> {
    fn drop(&mut self) {
        wipe(std::slice::from_mut(&mut self.previous));
        wipe(std::slice::from_mut(&mut self.blocks));
    }
}
