//! One register of eight lanes. Every instruction that the IFMA kernel uses is here.

use core::arch::x86_64::*;
use core::mem::transmute;
use core::ops::{Add, BitAnd, BitOr, Shl, Shr, Sub};

use super::super::lanes::Number;
use super::Cpu;

/// Only a [`Cpu`] makes one, so a value proves the instruction set too.
#[derive(Clone, Copy)]
pub(super) struct Register(__m512i);

/// Eight lanes in memory. They are mostly read one by one, and aligned memory is slow to allocate.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stored(pub(super) [u64; 8]);

/// Where each lane finds one limb in a row of eight numbers.
#[derive(Clone, Copy)]
pub(super) struct Pick {
    /// For each byte, its place in two registers if it is `taken`, and otherwise its value.
    bytes: [u8; 64],
    taken: u64,
}

impl Pick {
    /// The bytes `from..to` of numbers that have `len` each, and then the byte `above`.
    pub(super) const fn new(len: usize, from: usize, to: usize, above: u8) -> Self {
        let mut pick = Self { bytes: [0; 64], taken: 0 };
        let mut byte = 0;
        while byte < 64 {
            if from + byte % 8 < to {
                // The second register holds the row's last 64 bytes, which may overlap the first.
                let place = byte / 8 * len + from + byte % 8;
                pick.bytes[byte] = if place < 64 { place } else { place + 128 - 8 * len } as u8;
                pick.taken |= 1 << byte;
            } else if from + byte % 8 == to {
                pick.bytes[byte] = above;
            }
            byte += 1;
        }
        pick
    }
}

impl Cpu {
    #[inline(always)]
    pub(super) fn load(self, lanes: [u64; 8]) -> Register {
        // SAFETY: both types are 64 bytes of plain integers.
        Register(unsafe { transmute::<[u64; 8], __m512i>(lanes) })
    }

    /// One word of each number. Taken through memory, they would stall the load.
    #[inline(always)]
    pub(super) fn words(self, [a, b, c, d, e, f, g, h]: &[Number; 8], word: usize) -> Register {
        let at = |number: &Number| number[word] as i64;
        // SAFETY: `self` proves AVX-512.
        Register(unsafe {
            _mm512_setr_epi64(at(a), at(b), at(c), at(d), at(e), at(f), at(g), at(h))
        })
    }

    #[inline(always)]
    pub(super) fn splat(self, value: u64) -> Register {
        // SAFETY: `self` proves AVX-512.
        Register(unsafe { _mm512_set1_epi64(value as i64) })
    }

    /// The words at bytes 0, 4 and 8 of eight numbers. The even lanes take the first four, and the odd
    /// lanes the rest: on Zen 4, permuting them into order would hold up the multiplier.
    #[inline(always)]
    pub(super) fn unpack(self, row: &[[u8; 16]]) -> [Register; 3] {
        let &[first, last] = row.as_flattened().as_chunks().0 else {
            unreachable!("a row has 128 bytes")
        };
        // SAFETY: `self` proves AVX-512, and both types are 64 bytes of plain integers.
        unsafe {
            let [first, last] = transmute::<[[u8; 64]; 2], [__m512i; 2]>([first, last]);
            let middle =
                _mm512_setr_epi32(1, 2, 17, 18, 5, 6, 21, 22, 9, 10, 25, 26, 13, 14, 29, 30);
            [
                Register(_mm512_unpacklo_epi64(first, last)),
                Register(_mm512_permutex2var_epi32(first, middle, last)),
                Register(_mm512_unpackhi_epi64(first, last)),
            ]
        }
    }

    /// One limb of each number in a row of 120 or 128 bytes.
    #[inline(always)]
    pub(super) fn pick(self, row: &[u8], pick: Pick) -> Register {
        let (Some(&first), Some(&last)) = (row.first_chunk(), row.last_chunk()) else {
            unreachable!("a row has at least 64 bytes")
        };
        // SAFETY: `self` proves VBMI, and both types are 64 bytes of plain integers.
        unsafe {
            let load = transmute::<[u8; 64], __m512i>;
            Register(_mm512_mask2_permutex2var_epi8(
                load(first),
                load(pick.bytes),
                pick.taken,
                load(last),
            ))
        }
    }
}

impl Register {
    #[inline(always)]
    pub(super) fn store(self) -> Stored {
        // SAFETY: both types are 64 bytes of plain integers.
        Stored(unsafe { transmute::<__m512i, [u64; 8]>(self.0) })
    }

    /// Adds the low 52 bits of `a·b`. Both factors must be below 2^52.
    #[inline(always)]
    pub(super) fn add_low(self, a: Self, b: Self) -> Self {
        // SAFETY: `self` proves IFMA.
        Self(unsafe { _mm512_madd52lo_epu64(self.0, a.0, b.0) })
    }

    /// Adds the rest of that product.
    #[inline(always)]
    pub(super) fn add_high(self, a: Self, b: Self) -> Self {
        // SAFETY: `self` proves IFMA.
        Self(unsafe { _mm512_madd52hi_epu64(self.0, a.0, b.0) })
    }

    /// Shifts each lane down as a signed number.
    #[inline(always)]
    pub(super) fn signed_shr(self, bits: usize) -> Self {
        // SAFETY: `self` proves AVX-512.
        Self(unsafe { _mm512_srav_epi64(self.0, _mm512_set1_epi64(bits as i64)) })
    }

    /// Keeps the lanes whose bits are set in `kept`. The rest are 0.
    #[inline(always)]
    pub(super) fn only(self, kept: u8) -> Self {
        // SAFETY: `self` proves AVX-512.
        Self(unsafe { _mm512_maskz_mov_epi64(kept, self.0) })
    }

    /// The sum of the lanes, modulo 2^64.
    #[inline(always)]
    pub(super) fn sum(self) -> u64 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_reduce_add_epi64(self.0) as u64 }
    }
}

/// Lane by lane, modulo 2^64.
macro_rules! operators {
    ($($trait:ident $method:ident($other:ident: $type:ty) = $intrinsic:ident($operand:expr);)*) => {$(
        impl $trait<$type> for Register {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $other: $type) -> Self {
                // SAFETY: `self` proves AVX-512.
                Self(unsafe { $intrinsic(self.0, $operand) })
            }
        }
    )*};
}

operators! {
    Add add(other: Register) = _mm512_add_epi64(other.0);
    Sub sub(other: Register) = _mm512_sub_epi64(other.0);
    BitOr bitor(other: Register) = _mm512_or_si512(other.0);
    BitAnd bitand(mask: u64) = _mm512_and_si512(_mm512_set1_epi64(mask as i64));
    Shl shl(bits: usize) = _mm512_sllv_epi64(_mm512_set1_epi64(bits as i64));
    Shr shr(bits: usize) = _mm512_srlv_epi64(_mm512_set1_epi64(bits as i64));
}
