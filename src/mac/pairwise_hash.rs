//! b + Σ cᵢ·kᵢ over a message that arrives in pieces.

use super::Error;
use super::key_bytes::KeyBytes;
use super::secret::wipe;
use crate::family::chunk::{self, Chunker};
use crate::family::pairwise;
use crate::field::P127;
use crate::kernel::{Backend, DOT_LEN};

/// Fewer chunks do not repay summing the lanes.
const VECTOR_FROM: usize = 48;

/// The key is as long as the message, so it stays with the caller, who passes it to every call.
pub(super) struct PairwiseHash {
    sum: u128,
    /// How many of the key's elements have been used, counting the offset b.
    used: usize,
    /// Message bytes that the key still covers; `None` once the message has outrun it.
    room: Option<usize>,
    chunker: Chunker<15>,
    backend: Backend,
}

impl PairwiseHash {
    pub(super) fn new(key: &mut impl KeyBytes, backend: Backend) -> Self {
        Self {
            sum: key.starting_at(0).first_chunk().map_or(0, P127::from_bytes),
            used: 1,
            room: (key.key_len() / 16).checked_sub(1).map(|elements| 15 * elements),
            chunker: Chunker::EMPTY,
            backend,
        }
    }

    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub(super) fn update(&mut self, key: &mut impl KeyBytes, piece: &[u8]) -> Result<(), Error> {
        self.room = self.room.and_then(|room| room.checked_sub(piece.len()));
        self.room.ok_or(Error::TooLong)?;
        let (completed, chunks) = self.chunker.push(piece);
        for mut chunks in [completed.as_slice(), chunks] {
            while !chunks.is_empty() {
                let elements = self.elements(key).inspect_err(|_| self.room = None)?;
                let most = chunks.len().min(elements.len());
                let len = match self.backend.vector().filter(|_| most >= VECTOR_FROM) {
                    Some(cpu) => {
                        let len = most.min(DOT_LEN) / 8 * 8;
                        self.sum =
                            P127::add_wide(self.sum, cpu.dot(&chunks[..len], &elements[..len]));
                        len
                    }
                    None => {
                        self.sum =
                            self.extended(elements, chunks[..most].iter().map(chunk::encode_15));
                        most
                    }
                };
                chunks = &chunks[len..];
                self.used += len;
            }
        }
        Ok(())
    }

    /// The next of the key's elements, and perhaps more. `room` has shown that there is one; but a
    /// chunk without one would go unauthenticated, so this checks again.
    fn elements<'key>(&self, key: &'key mut impl KeyBytes) -> Result<&'key [[u8; 16]], Error> {
        let elements = key.starting_at(16 * self.used).as_chunks().0;
        Some(elements).filter(|elements| !elements.is_empty()).ok_or(Error::TooLong)
    }

    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn extended(&self, key: &[[u8; 16]], chunks: impl Iterator<Item = u128>) -> u128 {
        pairwise::extend(P127, self.sum, key.iter().map(P127::from_bytes), chunks)
    }

    pub(super) fn value(&self, key: &mut impl KeyBytes) -> Result<u128, Error> {
        self.room.ok_or(Error::TooLong)?;
        let last = self.chunker.last();
        let elements = if last.is_some() { self.elements(key)? } else { &[] };
        Ok(self.extended(elements, last.into_iter()))
    }
}

impl Drop for PairwiseHash {
    fn drop(&mut self) {
        wipe(core::slice::from_mut(&mut self.sum));
    }
}
