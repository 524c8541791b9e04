//! The arithmetic that AVX2 and NEON share. They multiply 32 bits by 32.
//!
//! A row is two chunks, read as eight 32-bit words, so the message is never cut or shifted. A number
//! has five limbs of 26 bits or seven of 27, each at most 2^WIDTH.

use super::Wide;
use super::lanes::{Chunk, Digits, Job, Kernel, Number, Pairs, Plain};
use super::total::Total;

/// `for index in 0..end`, written out, for an `end` of at most 8. The compiler keeps an array in
/// registers only if every index into it is a constant.
macro_rules! unroll {
    (for $index:ident in 0..$end:tt $body:block) => {
        unroll!($index, $end, $body, 0 1 2 3 4 5 6 7)
    };
    ($index:ident, $end:tt, $body:block, $($value:literal)*) => {$({
        let $index: usize = core::convert::identity($value);
        if $index < $end $body
    })*};
}

macro_rules! apart {
    ($cpu:expr, $work:expr) => {
        $cpu.apart(
            #[inline(always)]
            || $work,
        )
    };
}

/// The instructions, on eight lanes.
pub(super) trait Instructions: Plain {
    /// Lanes of 32 bits, ready to be multiplied.
    type Words: Copy;
    /// Lanes of 64 bits.
    type Sum: Copy;

    /// Runs `work` in a function of its own, where nothing else wants the registers.
    fn apart<Out>(self, work: impl FnOnce() -> Out) -> Out;

    fn words(self, words: [u32; 8]) -> Self::Words;
    fn splat(self, word: &u32) -> Self::Words;
    /// Bytes 3·limb to 3·limb + 2 of the first chunk in four lanes, and of the second in the rest.
    /// The byte above them is 1 in the last limb, and otherwise 0.
    fn triple(self, chunks: &[[u8; 15]; 2], limb: usize) -> Self::Words;
    /// Hints that the memory some way past `chunk` will be read.
    fn prefetch(self, chunk: &Chunk);

    fn zero(self) -> Self::Sum;
    fn mul_add(self, sum: Self::Sum, a: Self::Words, b: Self::Words) -> Self::Sum;
    /// `a + 2^bits · b`.
    fn shift_add(self, a: Self::Sum, b: Self::Sum, bits: usize) -> Self::Sum;
    /// Each lane's lowest `bits`, and the rest of it.
    fn split(self, sum: Self::Sum, bits: usize) -> [Self::Sum; 2];
    fn lanes(self, sum: Self::Sum) -> [u64; 8];
    /// Every lane must be below 2^32.
    fn pack(self, sum: Self::Sum) -> [u32; 8];
}

/// Arithmetic modulo 2^130 − 5 for `N` = 5, and modulo 2^189 − 25 for `N` = 7.
#[derive(Clone, Copy)]
pub(super) struct Limbs<Cpu, const N: usize>(pub(super) Cpu);

#[derive(Clone, Copy)]
pub(crate) struct Eight<const N: usize>(pub(super) [[u32; 8]; N]);

impl<const N: usize> Default for Eight<N> {
    #[inline(always)]
    fn default() -> Self {
        Self([[0; 8]; N])
    }
}

#[inline(always)]
pub(super) fn run<const BITS: usize, J: Job>(cpu: impl Instructions, job: J) -> J::Output {
    if BITS == 130 { job.in_pairs(Limbs::<_, 5>(cpu)) } else { job.in_pairs(Limbs::<_, 7>(cpu)) }
}

/// The lanes that hold a chunk's last word.
const LAST_WORDS: [u32; 8] = [0, 0, 0, 1, 0, 0, 0, 1];

/// Entry n is 1 in the first n lanes, and 0 in the rest.
const FIRST_LANES: [[u32; 8]; 9] = {
    let mut entries = [[0; 8]; 9];
    let mut at = 0;
    while at < 72 {
        entries[at / 8][at % 8] = (at % 8 < at / 8) as u32;
        at += 1;
    }
    entries
};

#[inline(always)]
fn words_of(row: &[Chunk; 2]) -> [u32; 8] {
    let mut words = [0; 8];
    for (word, bytes) in words.iter_mut().zip(row.as_flattened().as_chunks().0) {
        *word = u32::from_le_bytes(*bytes);
    }
    words
}

impl<Cpu: Instructions, const N: usize> Limbs<Cpu, N> {
    const C: u32 = if N == 5 { 5 } else { 25 };
    const WIDTH: usize = if N == 5 { 26 } else { 27 };

    /// Rows between two flushes of a sum. A sum starts a run below 2^32, and gains at most
    /// 2^WIDTH·(2^32 − 1) from each row.
    const RUN: usize = 1 << (32 - Self::WIDTH);

    /// `a·b`, where `b` is the limbs of a number from 1 on times C, and then all its limbs. A column
    /// has N products of at most 25·2^54, and a carry.
    #[inline(always)]
    fn product(self, a: &Eight<N>, b: &[u32; 14]) -> Eight<N> {
        let cpu = self.0;
        let (mut limbs, mut carry) = ([cpu.zero(); N], cpu.zero());
        unroll!(for k in 0..N {
            unroll!(for i in 0..N {
                limbs[k] = cpu.mul_add(limbs[k], cpu.words(a.0[i]), cpu.splat(&b[N + k - i]));
            });
            [limbs[k], carry] = cpu.split(cpu.shift_add(limbs[k], carry, 0), Self::WIDTH);
        });
        // What passes 2^BITS comes round times C. Two limbs on, that carries at most 1.
        unroll!(for bit in 0..5 {
            if Self::C >> bit & 1 == 1 {
                limbs[0] = cpu.shift_add(limbs[0], carry, bit);
            }
        });
        unroll!(for k in 0..2 {
            [limbs[k], carry] = cpu.split(limbs[k], Self::WIDTH);
            limbs[k + 1] = cpu.shift_add(limbs[k + 1], carry, 0);
        });
        let mut eight = Eight::default();
        unroll!(for k in 0..N {
            eight.0[k] = cpu.pack(limbs[k]);
        });
        eight
    }

    /// Multiplies every row by `COUNT` limbs of its power, from `FIRST` on, and adds that to the
    /// digits. Digit i of lane j has the weight 2^(32·(i + j mod 4)).
    #[inline(always)]
    fn pass<const FIRST: usize, const COUNT: usize>(
        self,
        digits: &mut [Cpu::Sum; N],
        rows: &[[Chunk; 2]],
        table: &[Eight<N>],
    ) {
        let cpu = self.0;
        let mut sums = [cpu.zero(); COUNT];
        let (odd, groups) = rows.as_rchunks::<8>();
        for (power, row) in odd.iter().rev().enumerate() {
            self.add_row::<FIRST, COUNT>(&mut sums, row, &table[groups.len()], power);
        }
        let mut room = Self::RUN - odd.len();
        for (group, powers) in groups.iter().zip(table[..groups.len()].iter().rev()) {
            if room < 8 {
                self.flush::<FIRST, COUNT>(&mut sums, digits);
                room = Self::RUN;
            }
            room -= 8;
            unroll!(for at in 0..8 {
                if FIRST == 0 && at.is_multiple_of(2) {
                    cpu.prefetch(&group[at][0]);
                }
                self.add_row::<FIRST, COUNT>(&mut sums, &group[at], powers, 7 - at);
            });
        }
        self.flush::<FIRST, COUNT>(&mut sums, digits);
        unroll!(for at in 0..COUNT {
            let bit = Self::WIDTH * (FIRST + at);
            digits[bit / 32] = cpu.shift_add(digits[bit / 32], sums[at], bit % 32);
        });
    }

    #[inline(always)]
    fn add_row<const FIRST: usize, const COUNT: usize>(
        self,
        sums: &mut [Cpu::Sum; COUNT],
        row: &[Chunk; 2],
        powers: &Eight<N>,
        lane: usize,
    ) {
        let words = self.0.words(words_of(row));
        unroll!(for at in 0..COUNT {
            sums[at] = self.0.mul_add(sums[at], words, self.0.splat(&powers.0[FIRST + at][lane]));
        });
    }

    /// Moves the top of each sum to the next digit above its limb. That is at most 2^59 for a run.
    #[inline(always)]
    fn flush<const FIRST: usize, const COUNT: usize>(
        self,
        sums: &mut [Cpu::Sum; COUNT],
        digits: &mut [Cpu::Sum; N],
    ) {
        unroll!(for at in 0..COUNT {
            let (bit, excess);
            bit = Self::WIDTH * (FIRST + at);
            [sums[at], excess] = self.0.split(sums[at], 32 - bit % 32);
            digits[bit / 32 + 1] = self.0.shift_add(digits[bit / 32 + 1], excess, 0);
        });
    }

    /// Limb `k` of a number. The last takes the excess.
    #[inline(always)]
    fn limb([a, b, c]: Number, k: usize) -> u32 {
        let words = [a, b, c, 0];
        let bit = k * Self::WIDTH;
        let two = u128::from(words[bit / 64]) | u128::from(words[bit / 64 + 1]) << 64;
        (two >> (bit % 64)) as u32 & if k == N - 1 { u32::MAX } else { (1 << Self::WIDTH) - 1 }
    }
}

impl<Cpu: Instructions, const N: usize> Kernel for Limbs<Cpu, N> {
    type Eight = Eight<N>;

    #[inline(always)]
    fn compiled<Out>(self, work: impl FnOnce() -> Out) -> Out {
        self.0.apart(work)
    }

    #[inline(always)]
    fn gather(self, numbers: [Number; 8]) -> Eight<N> {
        let mut eight = Eight::default();
        unroll!(for k in 0..N {
            unroll!(for lane in 0..8 {
                eight.0[k][lane] = Self::limb(numbers[lane], k);
            });
        });
        eight
    }

    #[inline(always)]
    fn scale(self, entries: &[Eight<N>], factor: Number, products: &mut [Eight<N>]) {
        let mut limbs = [0; 14];
        unroll!(for k in 0..N {
            limbs[N + k] = Self::limb(factor, k);
            limbs[k] = Self::C * limbs[N + k];
        });
        for (entry, product) in entries.iter().zip(products) {
            apart!(self.0, *product = self.product(entry, &limbs));
        }
    }
}

impl<Cpu: Instructions, const N: usize> Pairs for Limbs<Cpu, N> {
    #[inline(always)]
    fn number(self, eight: &Eight<N>, lane: usize) -> [u64; 4] {
        let mut total = Total::ZERO;
        unroll!(for k in 0..N {
            total.add(eight.0[k][lane].into(), Self::WIDTH * k);
        });
        total.carry()
    }

    #[inline(always)]
    fn ones(self, table: &[Eight<N>], rows: usize) -> Digits {
        let cpu = self.0;
        let mut sums = [cpu.zero(); N];
        for (entry, powers) in table[..rows.div_ceil(8)].iter().enumerate() {
            let counted = cpu.words(FIRST_LANES[(rows - 8 * entry).min(8)]);
            unroll!(for k in 0..N {
                sums[k] = cpu.mul_add(sums[k], cpu.words(powers.0[k]), counted);
            });
        }
        let mut ones = [0; 10];
        unroll!(for k in 0..N {
            let bit = 128 + Self::WIDTH * k;
            ones[bit / 32] += cpu.lanes(sums[k]).iter().sum::<u64>() << (bit % 32);
        });
        ones
    }

    #[inline(always)]
    fn block(self, rows: &[[Chunk; 2]], table: &[Eight<N>], ones: &Digits) -> [Wide; 2] {
        let mut digits = [self.0.zero(); N];
        // The sums of five limbs fill the registers, so seven take two passes.
        if N == 5 {
            apart!(self.0, self.pass::<0, 5>(&mut digits, rows, table));
        } else {
            apart!(self.0, self.pass::<0, 4>(&mut digits, rows, table));
            apart!(self.0, self.pass::<4, 3>(&mut digits, rows, table));
        }
        let mut wides = [Wide::default(); 2];
        unroll!(for place in 0..2 {
            let mut whole = *ones;
            unroll!(for i in 0..N {
                unroll!(for word in 0..4 {
                    whole[i + word] += self.0.lanes(digits[i])[4 * place + word];
                });
            });
            let mut total = Total::ZERO;
            unroll!(for at in 0..5 {
                total.add(whole[2 * at], 64 * at);
                total.add(whole[2 * at + 1], 64 * at + 32);
            });
            wides[place] = total.carry();
        });
        wides
    }
}

/// Σ cᵢ·kᵢ for `pairwise127`. A chunk is five limbs of 24 bits, and its 2^120 goes with the last.
#[inline(always)]
pub(super) fn dot<Cpu: Instructions>(cpu: Cpu, chunks: &[[u8; 15]], key: &[[u8; 16]]) -> Wide {
    const RUN: usize = 128;
    const { assert!((RUN as u128) << (32 + 25) <= 1 << 64) };
    let mut total = Total::ZERO;
    for (chunks, key) in
        chunks.as_chunks::<2>().0.chunks(RUN).zip(key.as_chunks::<2>().0.chunks(RUN))
    {
        let mut sums = [cpu.zero(); 5];
        for (chunks, key) in chunks.iter().zip(key) {
            let mut words = words_of(key);
            for lane in 0..8 {
                words[lane] &= !(LAST_WORDS[lane] << 31);
            }
            for (limb, sum) in sums.iter_mut().enumerate() {
                *sum = cpu.mul_add(*sum, cpu.words(words), cpu.triple(chunks, limb));
            }
        }
        for (limb, &sum) in sums.iter().enumerate() {
            let [low, high] = cpu.split(sum, 32);
            let (low, high) = (cpu.pack(low), cpu.pack(high));
            let both =
                |lanes: [u32; 8], word: usize| u64::from(lanes[word]) + u64::from(lanes[word + 4]);
            for word in 0..4 {
                total.add(both(low, word), 24 * limb + 32 * word);
                total.add(both(high, word), 24 * limb + 32 * word + 32);
            }
        }
    }
    total.carry()
}
