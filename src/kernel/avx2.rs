//! The instructions of AVX2: one register for the even lanes, and one for the odd.

use core::arch::asm;
use core::arch::x86_64::*;
use core::mem::{MaybeUninit, transmute};

use super::Wide;
use super::lanes::{Chunk, Job};
use super::narrow::{self, Instructions};

/// Proof that the CPU has AVX2 and BMI2: only [`Cpu::detect`] makes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cpu(());

impl Cpu {
    pub(super) const NAME: &str = "avx2";

    #[inline]
    pub(super) fn detect() -> Option<Self> {
        cpufeatures::new!(has_avx2, "avx2", "bmi2");
        has_avx2::get().then_some(Self(()))
    }

    /// Runs `work`, compiled for this instruction set as far as it is inlined.
    #[inline(always)]
    pub(super) fn compiled<Out>(self, work: impl FnOnce() -> Out) -> Out {
        #[target_feature(enable = "avx2,bmi2")]
        #[inline(never)]
        fn compiled<Out>(work: impl FnOnce() -> Out) -> Out {
            // This aligns the stack, so that no register is spilled across two cache lines.
            core::hint::black_box(&mut MaybeUninit::<__m256i>::uninit());
            work()
        }
        // SAFETY: `self` proves both features.
        unsafe { compiled(work) }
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

/// Asks for the cache line that lies 4 KiB past `chunk`. Every x86-64 CPU can.
#[inline(always)]
pub(super) fn prefetch(chunk: &Chunk) {
    // SAFETY: a prefetch reads nothing and cannot fault, whatever its address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(chunk.as_ptr().wrapping_add(4096).cast()) }
}

/// The empty assembly keeps sums in their written order. Regrouped, they outnumber the registers.
#[target_feature(enable = "avx2")]
#[inline]
fn mul_add(sum: __m256i, a: __m256i, b: __m256i) -> __m256i {
    let mut sum = _mm256_add_epi64(sum, _mm256_mul_epu32(a, b));
    // SAFETY: it has no instruction.
    unsafe { asm!("/* {} */", inout(ymm_reg) sum, options(nomem, nostack, preserves_flags)) };
    sum
}

impl Instructions for Cpu {
    /// The multiplier ignores the top half of each 64 bits.
    type Words = [__m256i; 2];
    type Sum = [__m256i; 2];

    #[inline(always)]
    fn apart<Out>(self, work: impl FnOnce() -> Out) -> Out {
        self.compiled(work)
    }

    #[inline(always)]
    fn words(self, words: [u32; 8]) -> Self::Words {
        // SAFETY: `self` proves AVX2, and both types are 32 bytes of plain integers.
        unsafe {
            let words = transmute::<[u32; 8], __m256i>(words);
            [words, _mm256_srli_epi64::<32>(words)]
        }
    }

    #[inline(always)]
    fn splat(self, word: &u32) -> Self::Words {
        // SAFETY: `self` proves AVX2.
        [unsafe { _mm256_set1_epi32(*word as i32) }; 2]
    }

    #[inline(always)]
    fn triple(self, chunks: &[[u8; 15]; 2], limb: usize) -> Self::Words {
        let bytes = chunks.as_flattened().as_ptr();
        // A shuffle gives 0 for an index whose top bit is set. The second load begins a byte early.
        let first = 0x8080_8080_8002_0100 + 0x01_0101 * 3 * limb as u64;
        let [first, second] = [first as i64, (first + 0x01_0101) as i64];
        // SAFETY: `self` proves AVX2, and both loads of 16 bytes lie within the 30 of `chunks`.
        unsafe {
            let both = _mm256_loadu2_m128i(bytes.add(14).cast(), bytes.cast());
            let limbs = _mm256_shuffle_epi8(both, _mm256_setr_epi64x(first, first, second, second));
            [_mm256_or_si256(limbs, _mm256_set1_epi64x(i64::from(limb == 4) << 24)); 2]
        }
    }

    #[inline(always)]
    fn prefetch(self, chunk: &Chunk) {
        prefetch(chunk);
    }

    #[inline(always)]
    fn zero(self) -> Self::Sum {
        // SAFETY: `self` proves AVX2.
        [unsafe { _mm256_setzero_si256() }; 2]
    }

    #[inline(always)]
    fn mul_add(self, sum: Self::Sum, a: Self::Words, b: Self::Words) -> Self::Sum {
        // SAFETY: `self` proves AVX2.
        unsafe { [mul_add(sum[0], a[0], b[0]), mul_add(sum[1], a[1], b[1])] }
    }

    #[inline(always)]
    fn shift_add(self, a: Self::Sum, b: Self::Sum, bits: usize) -> Self::Sum {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let bits = _mm_cvtsi32_si128(bits as i32);
            [
                _mm256_add_epi64(a[0], _mm256_sll_epi64(b[0], bits)),
                _mm256_add_epi64(a[1], _mm256_sll_epi64(b[1], bits)),
            ]
        }
    }

    #[inline(always)]
    fn split(self, [even, odd]: Self::Sum, bits: usize) -> [Self::Sum; 2] {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let mask = _mm256_set1_epi64x((1 << bits) - 1);
            let bits = _mm_cvtsi32_si128(bits as i32);
            [
                [_mm256_and_si256(even, mask), _mm256_and_si256(odd, mask)],
                [_mm256_srl_epi64(even, bits), _mm256_srl_epi64(odd, bits)],
            ]
        }
    }

    #[inline(always)]
    fn lanes(self, sum: Self::Sum) -> [u64; 8] {
        // SAFETY: both types are 64 bytes of plain integers.
        let [[a, c, e, g], [b, d, f, h]] = unsafe { transmute::<Self::Sum, [[u64; 4]; 2]>(sum) };
        [a, b, c, d, e, f, g, h]
    }

    #[inline(always)]
    fn pack(self, [even, odd]: Self::Sum) -> [u32; 8] {
        // SAFETY: `self` proves AVX2, and both types are 32 bytes of plain integers.
        unsafe {
            transmute::<__m256i, [u32; 8]>(_mm256_or_si256(even, _mm256_slli_epi64::<32>(odd)))
        }
    }
}
