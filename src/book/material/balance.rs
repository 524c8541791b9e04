//! Refusing material that is plainly not uniform, by counting its bits in constant time.
//!
//! **The counts.** Material is read as little-endian words w, in two views: w, and w ⊕ (w ≫ 1), whose
//! ones are where neighbouring bits differ. Each view is a bijection, so the bits of each are
//! independent and fair if the material is uniform. A *tally* counts the ones of each view: in all,
//! and at each bit position of each period of 1 to 8 bytes. That is 2·(1 + 8·36) = 578 counts.
//!
//! **One count.** Of n fair bits, let d be the ones less the zeros. By Hoeffding's inequality,
//! d² > c·n has probability at most 2·e^(−c/2). Such a count refuses the material.
//!
//! **All of them**, by the union bound, for up to 2^40 bytes:
//!
//! | what is counted | counts | c | each | in all |
//! |---|---|---|---|---|
//! | a tally of the whole | 578 | 73 | 2^−51.6 | 2^−42.4 |
//! | a tally of each aligned stretch of 4^j · 10,080 bytes | 2^36.3 | 112 | 2^−79.7 | 2^−43.4 |
//! | each view of each aligned 96 bytes | 2^34.5 | 112 | 2^−79.7 | 2^−45.2 |
//!
//! A position needs 74 bits before it can fail, and the smallest batch has 8 words. So the first 64
//! bytes must also have none of the [`SHAPES`], which adds under 2^−46.9. The sum is under 2^−41.
//!
//! One bit is revealed for each 10,080 bytes: whether to refuse. Only then is the cause looked for.

use super::source::{below, vectorized};
use crate::Secret;
use crate::error::{Error, Reason, Result};
use crate::mac::{reveal, wipe};

/// The two values of c.
const FOR_WHOLE: u64 = 73;
const FOR_PART: u64 = 112;

/// Words in a row. Every period divides its 840 bytes.
const ROW: usize = 105;
/// A column's count fits 4 bits, and that of every fifth column fits 8.
const ROWS: usize = 12;
const _: () = assert!(ROWS < 16 && ROWS * ROW.div_ceil(5) < 256);
const STRETCH: usize = 8 * ROW * ROWS;
const PIECE: usize = 96;
const LEVELS: usize = 16;

type Sample = [u8; 64];

/// A common mistake, and a test that gives 1 for a sample that shows it.
type Shape = (&'static str, fn(&Sample) -> u8);

/// Each comment bounds the probability that random bytes have the shape.
const SHAPES: [Shape; 6] = [
    // 2^−448
    ("each byte is 0 or 1; pack eight bits into a byte", |s| every(s, 0, 1, |b| below(b, 2))),
    // 2^−384
    ("it looks like the characters 0 and 1, read as hex; pack eight bits into a byte", |s| {
        every(s, 0, 1, |b| below(b & 0xee, 1))
    }),
    // (10/16)^128 < 2^−86
    ("it looks like decimal digits, read as hex; give the bytes themselves", |s| {
        every(s, 0, 1, |b| below(b >> 4, 10) & below(b & 15, 10))
    }),
    // 2·(2/256)^8 = 2^−55
    ("it looks like an array of wide numbers, such as int64; give one random byte for each", |s| {
        top_bytes(s, 8, |b| below(b.wrapping_add(1), 2))
    }),
    // 2·(4/256)^8 + 2·(20/256)^16 < 2^−47 + 2^−57
    ("it looks like an array of floats, such as float64; give random bytes instead", |s| {
        top_bytes(s, 8, |b| below((b & 0x7f).wrapping_sub(0x3f), 2))
            | top_bytes(s, 4, |b| below((b & 0x7f).wrapping_sub(0x38), 10))
    }),
    // 8·256^−7 = 2^−53
    ("every eighth byte is the same, as in an array of numbers; give only random bytes", |s| {
        (0..8).fold(0, |any, at| any | every(s, at, 8, |b| below(b ^ s[at], 1)))
    }),
];

fn every(sample: &Sample, first: usize, step: usize, test: impl Fn(u8) -> u8) -> u8 {
    sample[first..].iter().step_by(step).fold(1, |all, &byte| all & test(byte))
}

/// Of numbers of `width` bytes, in either byte order.
fn top_bytes(sample: &Sample, width: usize, test: fn(u8) -> u8) -> u8 {
    every(sample, width - 1, width, test) | every(sample, 0, width, test)
}

#[inline(always)]
fn views(word: &[u8; 8]) -> [u64; 2] {
    let word = u64::from_le_bytes(*word);
    [word, word ^ (word >> 1)]
}

/// 1 if any of the counts, each of the ones among `bits` bits, has d² > c·n.
#[inline(always)]
fn lopsided(counts: &[u64], bits: u64, c: u64) -> u8 {
    let limit = (c * bits).isqrt();
    let signs = counts.iter().fold(0, |signs, ones| {
        let d = (ones << 1).wrapping_sub(bits);
        signs | limit.wrapping_sub(d) | limit.wrapping_add(d)
    });
    (signs >> 63) as u8
}

/// 1 if either view of the piece is lopsided. It is `len` bytes, and then zeros.
#[inline(always)]
fn piece_is_lopsided(piece: &[u8; PIECE], len: usize) -> u8 {
    let ones = |view: usize| {
        piece.as_chunks().0.iter().map(|word| u64::from(views(word)[view].count_ones())).sum()
    };
    // With a constant length, the square root is taken when this is compiled.
    match len {
        PIECE.. => lopsided(&[ones(0), ones(1)], 8 * PIECE as u64, FOR_PART),
        _ => lopsided(&[ones(0), ones(1)], 8 * len as u64, FOR_PART),
    }
}

#[derive(Clone, Copy, Default)]
struct Tally {
    len: u64,
    /// By period from 5 to 8, by byte of the period, and by 8·view + bit. Shorter periods divide these.
    ones: [[[u64; 16]; 8]; 4],
}

impl Tally {
    /// Adds a stretch that is `len` bytes, and then zeros.
    #[inline(always)]
    fn count(&mut self, stretch: &[u8], len: usize) {
        self.len += len as u64;
        // A word holds 16 counts of 4 bits: of every fourth bit of its column, in one view.
        let mut columns = [[0u64; 8]; ROW];
        for row in stretch.as_chunks::<8>().0.as_chunks::<ROW>().0 {
            for (column, word) in columns.iter_mut().zip(row) {
                let views = views(word);
                for (at, counts) in column.iter_mut().enumerate() {
                    *counts += (views[at / 4] >> (at % 4)) & 0x1111_1111_1111_1111;
                }
            }
        }
        self.fold::<5>(&columns);
        self.fold::<6>(&columns);
        self.fold::<7>(&columns);
        self.fold::<8>(&columns);
        wipe(columns.as_flattened_mut());
    }

    /// Adds the columns' counts to those of one period.
    #[inline(always)]
    fn fold<const PERIOD: usize>(&mut self, columns: &[[u64; 8]; ROW]) {
        for first in 0..PERIOD {
            // Columns that are `PERIOD` apart begin at the same byte of the period.
            let mut sums = [0u64; 16];
            for column in columns[first..].iter().step_by(PERIOD) {
                for (at, sum) in sums.iter_mut().enumerate() {
                    let counts = column[at / 8 * 4 + at % 4];
                    *sum += (counts >> (at & 4)) & 0x0f0f_0f0f_0f0f_0f0f;
                }
            }
            for byte in 0..8 {
                let ones = &mut self.ones[PERIOD - 5][(8 * first + byte) % PERIOD];
                for (ones, sum) in ones.iter_mut().zip(sums) {
                    *ones += (sum >> (8 * byte)) & 0xff;
                }
            }
        }
    }

    /// Moves every count to `larger`.
    fn empty_into(&mut self, larger: &mut Self) {
        larger.len += std::mem::take(&mut self.len);
        let sums = larger.ones.as_flattened_mut().as_flattened_mut();
        for (sum, ones) in sums.iter_mut().zip(self.ones.as_flattened_mut().as_flattened_mut()) {
            *sum += std::mem::take(ones);
        }
    }

    /// 1 if any of its 578 counts is lopsided.
    fn is_lopsided(&self, c: u64) -> u8 {
        let mut found = 0;
        for (period, multiple) in (1..).zip([8, 8, 6, 8, 5, 6, 7, 8]) {
            for byte in 0..period {
                let mut ones = [0; 16];
                for more in self.ones[multiple - 5][byte..multiple].iter().step_by(period) {
                    ones.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
                }
                let bits = self.len.saturating_sub(byte as u64).div_ceil(period as u64);
                found |= lopsided(&ones, bits, c);
                if period == 1 {
                    let totals = [ones[..8].iter().sum(), ones[8..].iter().sum()];
                    found |= lopsided(&totals, 8 * bits, c);
                }
            }
        }
        found
    }
}

/// The counts of some material. For a slice, call `Balance::new().watch(slice, true)`.
pub(crate) struct Balance {
    /// Its first `held` bytes are yet to be counted.
    stretch: Secret<Box<[u8]>>,
    held: usize,
    stretches: u64,
    /// Level j has the latest stretch of 4^j · `STRETCH` bytes, less what is in lower levels.
    levels: Box<[Tally]>,
}

impl Balance {
    pub(crate) fn new() -> Self {
        let levels = vec![Tally::default(); LEVELS].into();
        Self { stretch: Secret::zeroed(STRETCH), held: 0, stretches: 0, levels }
    }

    /// Takes the next bytes, and refuses material that is not uniform at the latest with its last.
    pub(crate) fn watch(&mut self, mut bytes: &[u8], are_last: bool) -> Result<()> {
        while !bytes.is_empty() {
            if self.held == STRETCH {
                self.judge(false)?;
            }
            let taken;
            (taken, bytes) = bytes.split_at(bytes.len().min(STRETCH - self.held));
            self.stretch.0[self.held..][..taken.len()].copy_from_slice(taken);
            self.held += taken.len();
        }
        if are_last { self.judge(true) } else { Ok(()) }
    }

    fn judge(&mut self, is_last: bool) -> Result<()> {
        let len = std::mem::take(&mut self.held);
        self.stretch.0[len..].fill(0);
        let samples = self.stretch[..len].as_chunks().0;
        let mut found = 0;
        if let Some(first) = samples.first().filter(|_| self.stretches == 0) {
            found |= SHAPES.iter().fold(0, |any, (_, test)| any | test(first));
        }
        vectorized(
            #[inline(always)]
            || {
                let pieces = self.stretch.as_chunks().0.iter();
                for (piece, start) in pieces.zip((0..len).step_by(PIECE)) {
                    found |= piece_is_lopsided(piece, len - start);
                }
                self.levels[0].count(&self.stretch, len);
            },
        );
        self.stretches += 1;
        let ended = if is_last { LEVELS } else { self.stretches.trailing_zeros() as usize / 2 + 1 };
        for level in 0..ended.min(LEVELS - 1) {
            let (lower, higher) = self.levels.split_at_mut(level + 1);
            found |= lower[level].is_lopsided(FOR_PART);
            lower[level].empty_into(&mut higher[0]);
        }
        if is_last {
            found |= self.levels[LEVELS - 1].is_lopsided(FOR_WHOLE);
        }
        if reveal(found) { Err(refusal(samples)) } else { Ok(()) }
    }
}

impl Drop for Balance {
    fn drop(&mut self) {
        wipe(&mut self.levels);
    }
}

/// Names the shape that most of the refused samples have, if there is one.
fn refusal(samples: &[Sample]) -> Error {
    let is_common = |test: fn(&Sample) -> u8| {
        // Zeros have every shape, and are no sign of any.
        let shaped = samples.iter().map(|s| test(s) & (1 ^ every(s, 0, 1, |b| below(b, 1))));
        reveal(u8::from(2 * shaped.map(usize::from).sum::<usize>() > samples.len()))
    };
    let cause = SHAPES.iter().find(|(_, test)| is_common(*test)).map_or(
        "it may be raw QKD or sensor output that needs privacy amplification, have a header or \
         padding, or come from a stuck generator",
        |(cause, _)| cause,
    );
    Error::new(Reason::NotRandom, "the key material is not random: its bits are far from uniform")
        .with_hint(cause)
}

#[cfg(test)]
mod tests {
    use rand_core::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_tally_has_the_counts_of_a_plain_loop() {
        let mut dice = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for (len, fill) in [(1, 0), (67, 0), (841, 0), (STRETCH, 0), (STRETCH, 0xff)] {
            let (mut stretch, mut tally) = (vec![0; STRETCH + 1], Tally::default());
            dice.fill_bytes(&mut stretch[..len]);
            stretch[..len].iter_mut().for_each(|byte| *byte |= fill);
            tally.count(&stretch[..STRETCH], len);
            let bit = |at: usize| u64::from(stretch[at / 8] >> (at % 8) & 1);
            let mut expected = Tally::default().ones;
            for (at, period) in (0..8 * len).flat_map(|at| (5..=8).map(move |period| (at, period)))
            {
                let ones = &mut expected[period - 5][at / 8 % period];
                ones[at % 8] += bit(at);
                ones[8 + at % 8] += bit(at) ^ if at % 64 == 63 { 0 } else { bit(at + 1) };
            }
            assert_eq!(tally.ones, expected);
        }
    }

    #[test]
    fn a_count_fails_exactly_past_its_bound() {
        for (ones, bits) in (0..300).flat_map(|bits| (0..=bits).map(move |ones| (ones, bits))) {
            let past = u64::abs_diff(2 * ones, bits).pow(2) > FOR_WHOLE * bits;
            assert_eq!(lopsided(&[bits / 2, ones], bits, FOR_WHOLE), u8::from(past));
        }
    }

    #[test]
    fn the_union_bound_holds_for_a_terabyte() {
        let each = |c: u64| 2.0 * (-(c as f64) / 2.0).exp();
        let parts = |len: usize, level| (1u64 << 40).div_ceil((len as u64) << (2 * level)) as f64;
        let stretches: f64 = (0..LEVELS).map(|level| parts(STRETCH, level)).sum();
        let counts = 578.0 * stretches + 2.0 * parts(PIECE, 0);
        let sum = 578.0 * each(FOR_WHOLE) + counts * each(FOR_PART) + (-46.9f64).exp2();
        assert!(sum.log2() < -41.0, "{}", sum.log2());
    }
}
