//! H(r) over a message that arrives in pieces.

use core::marker::PhantomData;

use super::powers::Extend;
use super::secret::wipe;
#[cfg(feature = "alloc")]
use super::waiting::Waiting;
use crate::family::chunk::Chunker;
use crate::family::poly_mac;
use crate::field::{Clamped, Field, P189, Residue};
use crate::kernel::{Backend, Chunk, Vector};

pub(super) type Hash189 = PolyHash<P189, 189, 25>;
pub(crate) type Hash1305 = PolyHash<Clamped, 130, 5>;

pub(crate) struct PolyHash<F, const BITS: usize, const C: u64> {
    so_far: SoFar<F, BITS, C>,
    /// These follow what is hashed, and the chunker's bytes follow them.
    #[cfg(feature = "alloc")]
    waiting: Waiting,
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
            (Vector::Narrow(_), 130) => 104,
            (Vector::Narrow(_), _) => 80,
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

    /// The hash with `chunks` after it.
    #[cfg(feature = "alloc")]
    #[inline(never)]
    fn with(&self, chunks: &[Chunk]) -> Residue<BITS, C> {
        let mut copy = Self { ..*self };
        copy.extend(chunks);
        copy.hash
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
            waiting: Waiting::default(),
            chunker: Chunker::EMPTY,
        }
    }

    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(crate) fn update(&mut self, piece: &[u8]) {
        let (completed, chunks) = self.chunker.push(piece);
        #[cfg(feature = "alloc")]
        if self.so_far.backend.vector().is_some() && self.waiting.wants(chunks.len()) {
            return self.gather([completed.as_slice(), chunks]);
        }
        SoFar::<F, BITS, C>::horner(&mut self.so_far.hash, &self.so_far.r, completed.as_slice(), 1);
        self.so_far.extend(chunks);
    }

    #[cfg(feature = "alloc")]
    #[inline(never)]
    fn gather(&mut self, stretches: [&[Chunk]; 2]) {
        for chunks in stretches {
            self.waiting.push(chunks, |chunks| self.so_far.hash = self.so_far.with(chunks));
        }
    }

    /// The hash of an empty message under the same r.
    #[cfg(feature = "std")]
    pub(super) fn fresh(&self) -> Self {
        Self::new(self.so_far.r, self.so_far.backend)
    }

    #[cfg(feature = "std")]
    pub(super) fn to_boundary(&self) -> usize {
        self.chunker.to_boundary()
    }

    /// Moves on by `chunks` chunks, whose hash is the sum of `parts`.
    #[cfg(feature = "std")]
    pub(super) fn join<'a>(&mut self, chunks: u64, parts: impl Iterator<Item = &'a Self>)
    where
        F: 'a,
    {
        debug_assert_eq!(self.to_boundary(), 0);
        self.waiting.flush(|chunks| self.so_far.hash = self.so_far.with(chunks));
        let (field, r, hash) = (F::default(), self.so_far.r, &mut self.so_far.hash);
        let shifted = field.mul(*hash, field.pow(r, chunks));
        *hash = parts.fold(shifted, |sum, part| field.add(sum, part.value()));
    }

    /// H(r) of the message so far.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    pub(super) fn value(&self) -> Residue<BITS, C> {
        #[cfg(feature = "alloc")]
        if !self.waiting.chunks().is_empty() {
            return self.ended(self.so_far.with(self.waiting.chunks()));
        }
        self.ended(self.so_far.hash)
    }

    /// The hash of all the whole chunks, extended by the short last one.
    #[cfg_attr(target_pointer_width = "64", inline(always))]
    fn ended(&self, mut hash: Residue<BITS, C>) -> Residue<BITS, C> {
        let last = self.chunker.last().map(u128::to_le_bytes);
        SoFar::<F, BITS, C>::horner(&mut hash, &self.so_far.r, last.as_slice(), 0);
        hash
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
        drop(core::mem::take(&mut self.waiting));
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
