//! The instructions of NEON: two registers of words or four of sums, with the lanes in order.

use core::arch::aarch64::*;
use core::array::from_fn;
use core::mem::transmute;

use super::Wide;
use super::lanes::{Chunk, Job};
use super::narrow::{self, Instructions};

/// Proof that the CPU has NEON. This module is built only for targets that always do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cpu(());

impl Cpu {
    pub(super) const NAME: &str = "neon";

    #[inline]
    pub(super) fn detect() -> Option<Self> {
        Some(Self(()))
    }

    #[inline(never)]
    pub(super) fn compiled<Out>(self, work: impl FnOnce() -> Out) -> Out {
        work()
    }

    #[inline(always)]
    pub(super) fn run<const BITS: usize, J: Job>(self, job: J) -> J::Output {
        self.compiled(
            #[inline(always)]
            || narrow::run::<BITS, J>(self, job),
        )
    }

    pub(super) fn dot(self, chunks: &[[u8; 15]], key: &[[u8; 16]]) -> Wide {
        self.compiled(
            #[inline(always)]
            || narrow::dot(self, chunks, key),
        )
    }
}

impl Instructions for Cpu {
    type Words = [uint32x4_t; 2];
    type Sum = [uint64x2_t; 4];

    #[inline(always)]
    fn apart<Out>(self, work: impl FnOnce() -> Out) -> Out {
        self.compiled(work)
    }

    #[inline(always)]
    fn words(self, words: [u32; 8]) -> Self::Words {
        // SAFETY: both types are 32 bytes of plain integers.
        unsafe { transmute::<[u32; 8], Self::Words>(words) }
    }

    #[inline(always)]
    fn splat(self, word: &u32) -> Self::Words {
        self.words([*word; 8])
    }

    #[inline(always)]
    fn triple(self, chunks: &[[u8; 15]; 2], limb: usize) -> Self::Words {
        let bytes = chunks.as_flattened().as_ptr();
        // SAFETY: `self` proves NEON, and both loads of 16 bytes lie within the 30 of `chunks`.
        from_fn(|half| unsafe {
            // A look-up gives 0 for an index past 15. The second load begins a byte early.
            let places = vdupq_n_u32(0x8002_0100 + 0x01_0101 * (3 * limb + half) as u32);
            let limbs = vqtbl1q_u8(vld1q_u8(bytes.add(14 * half)), vreinterpretq_u8_u32(places));
            vorrq_u32(vreinterpretq_u32_u8(limbs), vdupq_n_u32(u32::from(limb == 4) << 24))
        })
    }

    /// Left to the hardware, for want of a stable intrinsic.
    #[inline(always)]
    fn prefetch(self, _: &Chunk) {}

    #[inline(always)]
    fn zero(self) -> Self::Sum {
        // SAFETY: `self` proves NEON.
        [unsafe { vdupq_n_u64(0) }; 4]
    }

    #[inline(always)]
    fn mul_add(self, sum: Self::Sum, a: Self::Words, b: Self::Words) -> Self::Sum {
        // SAFETY: `self` proves NEON.
        unsafe {
            [
                vmlal_u32(sum[0], vget_low_u32(a[0]), vget_low_u32(b[0])),
                vmlal_high_u32(sum[1], a[0], b[0]),
                vmlal_u32(sum[2], vget_low_u32(a[1]), vget_low_u32(b[1])),
                vmlal_high_u32(sum[3], a[1], b[1]),
            ]
        }
    }

    #[inline(always)]
    fn shift_add(self, a: Self::Sum, b: Self::Sum, bits: usize) -> Self::Sum {
        // SAFETY: `self` proves NEON.
        from_fn(|at| unsafe { vaddq_u64(a[at], vshlq_u64(b[at], vdupq_n_s64(bits as i64))) })
    }

    #[inline(always)]
    fn split(self, sum: Self::Sum, bits: usize) -> [Self::Sum; 2] {
        // SAFETY: `self` proves NEON.
        unsafe {
            [
                sum.map(|pair| vandq_u64(pair, vdupq_n_u64((1 << bits) - 1))),
                sum.map(|pair| vshlq_u64(pair, vdupq_n_s64(-(bits as i64)))),
            ]
        }
    }

    #[inline(always)]
    fn lanes(self, sum: Self::Sum) -> [u64; 8] {
        // SAFETY: both types are 64 bytes of plain integers.
        unsafe { transmute::<Self::Sum, [u64; 8]>(sum) }
    }

    #[inline(always)]
    fn pack(self, [a, b, c, d]: Self::Sum) -> [u32; 8] {
        // SAFETY: `self` proves NEON, and both types are 32 bytes of plain integers.
        unsafe {
            let words = [vmovn_high_u64(vmovn_u64(a), b), vmovn_high_u64(vmovn_u64(c), d)];
            transmute::<Self::Words, [u32; 8]>(words)
        }
    }
}
