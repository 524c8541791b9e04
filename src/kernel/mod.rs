//! Arithmetic on many numbers at once, for each instruction set. It knows nothing of keys or tags.

#![allow(unsafe_code)]
#![allow(
    clippy::needless_range_loop,
    reason = "an index is a limb's weight, and plain loops unroll"
)]

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
use avx2 as by_32;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
use neon as by_32;
#[cfg(not(any(
    all(target_arch = "x86_64", target_feature = "sse2"),
    all(target_arch = "aarch64", target_feature = "neon", target_endian = "little")
)))]
use none as by_32;
#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
use none as ifma;

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod avx2;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod ifma;
#[allow(dead_code, reason = "not every target has a vector back end")]
mod lanes;
#[allow(dead_code, reason = "not every target has a vector back end")]
mod narrow;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon;
#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
mod none;
#[cfg(test)]
mod tests;
#[allow(dead_code, reason = "not every target has a vector back end")]
mod total;

pub(crate) use lanes::{Chunk, Digits, Job, Kernel, Lanes, MAX_ROWS, Pairs, Plain};

/// A sum of products, lowest word first.
pub(crate) type Wide = [u64; 6];

/// The most pairs in one dot product.
pub(crate) const DOT_LEN: usize = 1024;

/// Code that hashes long messages. Every back end gives the same tags.
///
/// A value of this type proves that this CPU can run the back end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Backend(Option<Vector>);

/// A vector instruction set that this CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Vector {
    /// Multiplies 32 bits by 32.
    Narrow(by_32::Cpu),
    /// Multiplies 52 bits by 52.
    Ifma(ifma::Cpu),
}

impl Backend {
    /// The 64-bit path that runs everywhere.
    pub const SCALAR: Self = Self(None);

    /// The back end that is used unless another is forced.
    #[inline]
    pub fn fastest() -> Self {
        let ifma = ifma::Cpu::detect().map(Vector::Ifma);
        Self(ifma.or_else(|| by_32::Cpu::detect().map(Vector::Narrow)))
    }

    /// Every back end that this CPU can run, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let vectors =
            [by_32::Cpu::detect().map(Vector::Narrow), ifma::Cpu::detect().map(Vector::Ifma)];
        core::iter::once(Self::SCALAR).chain(vectors.into_iter().filter(Option::is_some).map(Self))
    }

    /// `scalar`, `avx2`, `avx512-ifma` or `neon`. A later release may add others.
    pub fn name(self) -> &'static str {
        match self.0 {
            None => "scalar",
            Some(Vector::Narrow(_)) => by_32::Cpu::NAME,
            Some(Vector::Ifma(_)) => ifma::Cpu::NAME,
        }
    }

    pub(crate) fn vector(self) -> Option<Vector> {
        self.0
    }
}

impl Vector {
    /// Runs `work`, compiled for this instruction set as far as it is inlined.
    #[inline(always)]
    pub(crate) fn compiled<Out>(self, work: impl FnOnce() -> Out) -> Out {
        match self {
            Self::Narrow(cpu) => cpu.compiled(work),
            Self::Ifma(cpu) => cpu.compiled(work),
        }
    }

    /// Gives `job` the kernel for 2^130 − 5 or 2^189 − 25.
    #[inline(always)]
    pub(crate) fn run<const BITS: usize, J: Job>(self, job: J) -> J::Output {
        const { assert!(BITS == 130 || BITS == 189) };
        match self {
            Self::Narrow(cpu) => cpu.run::<BITS, J>(job),
            Self::Ifma(cpu) => cpu.run::<BITS, J>(job),
        }
    }

    /// Σ (chunk + 2^120)·(element mod 2^127), over little-endian numbers. The two slices have the
    /// same length: a multiple of 8, up to [`DOT_LEN`].
    #[inline]
    pub(crate) fn dot(self, chunks: &[[u8; 15]], key: &[[u8; 16]]) -> Wide {
        // Otherwise chunks would go unauthenticated, so this is checked in every build.
        let len = chunks.len();
        assert!(len == key.len() && len <= DOT_LEN && len.is_multiple_of(8));
        match self {
            Self::Narrow(cpu) => cpu.dot(chunks, key),
            Self::Ifma(cpu) => cpu.dot(chunks, key),
        }
    }
}
