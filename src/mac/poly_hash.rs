//! H(r) over a message that arrives in pieces.

#[cfg(feature = "alloc")]
use alloc::boxed::Box;
use core::marker::PhantomData;

#[cfg(feature = "alloc")]
use super::pieces::{Begin, Pieces};
use super::powers::Extend;
use super::secret::wipe;
use crate::family::chunk::Chunker;
use crate::family::poly_mac;
use crate::field::{Clamped, Field, P189, Residue};
use crate::kernel::{Backend, Chunk, Vector};

pub(super) type Hash189 = PolyHash<P189, 189, 25>;
pub(crate) type Hash1305 = PolyHash<Clamped, 130, 5>;

/// Keeping begins with a piece this long, or with the second of at least [`SHORT_PIECE`]. Until then
/// pieces are hashed at once, so a short message in its frame allocates nothing.
#[cfg(feature = "alloc")]
const FIRST_PIECE: usize = 1280;
#[cfg(feature = "alloc")]
const SHORT_PIECE: usize = 128;

pub(crate) struct PolyHash<F, const BITS: usize, const C: u64> {
    so_far: SoFar<F, BITS, C>,
    /// These follow what is hashed. Once there are any, they hold what the chunker would.
    #[cfg(feature = "alloc")]
    pieces: Option<Box<dyn Pieces<BITS, C>>>,
    /// A piece of this length begins them.
    #[cfg(feature = "alloc")]
    keep_from: usize,
    chunker: Chunker<16>,
}

/// The hash of some whole chunks.
struct SoFar<F, const BITS: usize, const C: u64> {
    /// Does the steps of Horner's rule.
    field: PhantomData<F>,
    r: Residue<BITS, C>,
    hash: Residue<BITS, C>,
    backend: Backend,
}

impl<F: Field<Element = Residue<BITS, C>> + Default, const BITS: usize, const C: u64>
    SoFar<F, BITS, C>
{
    /// A piece with fewer chunks is hashed by Horner's rule alone, since a table would cost more
    /// than it saves. That rule is much faster for a clamped r.
    #[inline(always)]
    fn vector_from(cpu: Vector) -> usize {
        match (cpu, BITS) {
            (Vector::Narrow(_), 130) => 60,
            (Vector::Narrow(_), _) => 34,
            (Vector::Ifma(_), 130) => 16,
            (Vector::Ifma(_), _) => 13,
        }
    }

    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn extend(&mut self, chunks: &[Chunk]) {
        match self.backend.vector().filter(|&cpu| chunks.len() >= Self::vector_from(cpu)) {
            Some(cpu) => cpu.run::<BITS, _>(Extend { r: &self.r, hash: &mut self.hash, chunks }),
            None => Self::horner(&mut self.hash, &self.r, chunks, 1),
        }
    }

    /// Extends `hash` by `chunks`, each with `top` as its bit 128.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn horner(hash: &mut Residue<BITS, C>, r: &Residue<BITS, C>, chunks: &[Chunk], top: u64) {
        let elements =
            chunks.iter().map(|chunk| Residue::from_parts(u128::from_le_bytes(*chunk), top));
        *hash = poly_mac::extend(F::default(), *hash, *r, elements);
    }

    /// The hash, extended by the short last chunk.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn ended(&self, chunker: &Chunker<16>) -> Residue<BITS, C> {
        let (mut hash, last) = (self.hash, chunker.last().map(u128::to_le_bytes));
        Self::horner(&mut hash, &self.r, last.as_slice(), 0);
        hash
    }

    /// The hash with `pieces` after it.
    #[cfg(feature = "alloc")]
    #[inline(never)]
    fn with(&self, pieces: &dyn Pieces<BITS, C>) -> Residue<BITS, C> {
        let (hash, rest) = pieces.so_far([&self.r, &self.hash]);
        let (mut copy, mut chunker) = (Self { hash, ..*self }, Chunker::EMPTY);
        copy.extend(chunker.push(rest).1);
        copy.ended(&chunker)
    }
}

impl<F: Field<Element = Residue<BITS, C>> + Default, const BITS: usize, const C: u64>
    PolyHash<F, BITS, C>
{
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(super) fn new(r: Residue<BITS, C>, backend: Backend) -> Self {
        Self {
            so_far: SoFar { field: PhantomData, r, hash: Residue::default(), backend },
            #[cfg(feature = "alloc")]
            pieces: None,
            #[cfg(feature = "alloc")]
            keep_from: FIRST_PIECE,
            chunker: Chunker::EMPTY,
        }
    }

    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(crate) fn update(&mut self, piece: &[u8]) {
        #[cfg(feature = "alloc")]
        if let (None, Some(cpu)) = (&self.pieces, self.so_far.backend.vector()) {
            if piece.len() >= self.keep_from {
                self.begin_keeping(cpu);
            } else if piece.len() >= SHORT_PIECE {
                self.keep_from = SHORT_PIECE;
            }
        }
        self.last(piece);
    }

    /// As [`Self::update`], but it begins to keep nothing, which is faster if no piece follows.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(crate) fn last(&mut self, piece: &[u8]) {
        #[cfg(feature = "alloc")]
        if let Some(pieces) = &mut self.pieces {
            return pieces.push([&self.so_far.r, &self.so_far.hash], piece);
        }
        let (completed, chunks) = self.chunker.push(piece);
        SoFar::<F, BITS, C>::horner(&mut self.so_far.hash, &self.so_far.r, completed.as_slice(), 1);
        self.so_far.extend(chunks);
    }

    #[cfg(feature = "alloc")]
    #[inline(never)]
    fn begin_keeping(&mut self, cpu: Vector) {
        let chunker = core::mem::take(&mut self.chunker);
        let pieces = self.pieces.insert(cpu.run::<BITS, _>(Begin));
        pieces.push([&self.so_far.r, &self.so_far.hash], chunker.waiting());
    }

    /// The hash of an empty message under the same r.
    #[cfg(feature = "std")]
    pub(super) fn fresh(&self) -> Self {
        Self::new(self.so_far.r, self.so_far.backend)
    }

    #[cfg(feature = "std")]
    pub(super) fn to_boundary(&self) -> usize {
        let waiting =
            self.pieces.as_ref().map_or(self.chunker.waiting(), |pieces| pieces.waiting());
        waiting.len().wrapping_neg() % 16
    }

    /// Moves on by `chunks` chunks, whose hash is the sum of `parts`.
    #[cfg(feature = "std")]
    pub(super) fn join<'a>(&mut self, chunks: u64, parts: impl Iterator<Item = &'a Self>)
    where
        F: 'a,
    {
        debug_assert_eq!(self.to_boundary(), 0);
        if let Some(pieces) = &mut self.pieces {
            self.so_far.hash = self.so_far.with(&**pieces);
            pieces.clear();
        }
        let (field, r, hash) = (F::default(), self.so_far.r, &mut self.so_far.hash);
        let shifted = field.mul(*hash, field.pow(r, chunks));
        *hash = parts.fold(shifted, |sum, part| field.add(sum, part.value()));
    }

    /// H(r) of the message so far.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(super) fn value(&self) -> Residue<BITS, C> {
        #[cfg(feature = "alloc")]
        if let Some(pieces) = &self.pieces {
            return self.so_far.with(&**pieces);
        }
        self.so_far.ended(&self.chunker)
    }
}

impl Hash1305 {
    /// Begins RFC 8439's hash, under the first half of its key.
    #[inline(always)]
    pub(crate) fn keyed(r: [u8; 16], backend: Backend) -> Self {
        Self::new(Clamped::clamp(u128::from_le_bytes(r)), backend)
    }

    /// Begins another message under the same r.
    #[inline(always)]
    pub(crate) fn restart(&mut self) {
        (self.so_far.hash, self.chunker) = Default::default();
        #[cfg(feature = "alloc")]
        self.pieces.iter_mut().for_each(|pieces| pieces.clear());
    }

    /// Its tag, under the second half.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(crate) fn padded(&self, s: [u8; 16]) -> u128 {
        let [low @ .., _, _, _, _, _, _, _, _] = self.value().to_bytes();
        u128::from_le_bytes(low).wrapping_add(u128::from_le_bytes(s))
    }
}

impl<F, const BITS: usize, const C: u64> Drop for SoFar<F, BITS, C> {
    #[cfg_attr(target_pointer_width = "64", inline)]
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn drop(&mut self) {
        wipe(core::slice::from_mut(&mut self.r));
        wipe(core::slice::from_mut(&mut self.hash));
    }
}

#[cfg(all(test, feature = "alloc"))]
mod tests {
    use super::*;

    /// The tag is the same either way, so only this shows it.
    #[test]
    fn a_stream_keeps_its_table_and_a_short_framed_message_allocates_nothing() {
        let streams: [&[usize]; 2] = [&[FIRST_PIECE], &[SHORT_PIECE; 2]];
        let framed: [&[usize]; 2] = [&[60, FIRST_PIECE - 1, 8], &[SHORT_PIECE - 1; 3]];
        for backend in Backend::available() {
            let keeps = |lengths: &[usize]| {
                let mut hash = Hash1305::keyed([7; 16], backend);
                lengths.iter().for_each(|&len| hash.update(&[1; FIRST_PIECE][..len]));
                hash.pieces.is_some()
            };
            assert_eq!(streams.map(keeps), [backend.vector().is_some(); 2]);
            assert_eq!(framed.map(keeps), [false; 2]);
        }
    }
}
