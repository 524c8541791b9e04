//! Bytes as field elements.
//!
//! A message is cut into chunks of w bytes; the last may be shorter. A chunk of j bytes becomes
//! `int(chunk) + 2^(8j)`. The top bit gives j back and the rest gives the bytes, and no chunk is
//! zero. So two different messages differ in some element, even after the shorter is filled out
//! with zeros at either end.

/// The number of a chunk of at most 15 bytes.
#[cfg_attr(target_pointer_width = "64", inline(always))]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
pub(crate) fn encode(chunk: &[u8]) -> u128 {
    let mut bytes = [0; 16];
    let len = chunk.len().min(15);
    bytes[..len].copy_from_slice(&chunk[..len]);
    bytes[len] = 1;
    u128::from_le_bytes(bytes)
}

/// As [`encode`], for a whole chunk, in two overlapping loads.
#[cfg_attr(target_pointer_width = "64", inline(always))]
pub(crate) fn encode_15(chunk: &[u8; 15]) -> u128 {
    let ([low @ .., _, _, _, _, _, _, _], [_, _, _, _, _, _, _, high @ ..]) = (chunk, chunk);
    u128::from(u64::from_le_bytes(*low))
        | u128::from(u64::from_le_bytes(*high) >> 8 | 1 << 56) << 64
}

/// Cuts a message that arrives in pieces into whole chunks of `W` bytes.
#[derive(Clone, Copy)]
pub(crate) struct Chunker<const W: usize> {
    bytes: [u8; W],
    /// Below `W`. Each use checks that, so that no panic is compiled in.
    len: usize,
}

impl<const W: usize> Default for Chunker<W> {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl<const W: usize> Chunker<W> {
    pub(crate) const EMPTY: Self = Self { bytes: [0; W], len: 0 };

    /// The chunk that `piece` completes, if any, and then the whole chunks that follow in it.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(crate) fn push<'a>(&mut self, mut piece: &'a [u8]) -> (Option<[u8; W]>, &'a [[u8; W]]) {
        let mut completed = None;
        if let (1.., Some(room)) = (self.len, self.bytes.get_mut(self.len..)) {
            let head;
            (head, piece) = piece.split_at(piece.len().min(room.len()));
            room[..head.len()].copy_from_slice(head);
            self.len += head.len();
            if self.len < W {
                return (None, &[]);
            }
            completed = Some(self.bytes);
        }
        let (chunks, rest) = piece.as_chunks::<W>();
        if !rest.is_empty() {
            self.bytes[..rest.len()].copy_from_slice(rest);
        }
        self.len = rest.len();
        (completed, chunks)
    }

    /// The bytes that do not yet make a chunk.
    #[cfg(feature = "alloc")]
    pub(crate) fn waiting(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    /// The number of the short last chunk, if the message ends here and has one.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(crate) fn last(&self) -> Option<u128> {
        (self.len > 0).then(|| encode(&self.bytes[..self.len.min(W)]))
    }
}
