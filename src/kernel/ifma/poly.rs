//! The lanes on IFMA. A row is eight chunks, and a number has three or four limbs of 48 bits.
//!
//! A number's top limb is at most a little over 2^(TOP + 1), and every other is below 2^50.
//!
//! A block multiplies by Karatsuba's identity,
//!
//! ```text
//! (a + b·t)(x + y·t) = a·x + ((a + b)(x + y) − a·x − b·y)·t + b·y·t²,
//! ```
//!
//! on halves of numbers and again on their limbs, and subtracts only at its end. So a row takes 8
//! products rather than 12 with four limbs, and 6 rather than 9 with three.

use super::super::avx2::prefetch;
use super::super::lanes::{Chunk, Kernel, Lanes, MAX_ROWS, Number};
use super::super::total::Total;
use super::Cpu;
use super::columns::{Column, Columns, HALF, WIDTH, add_product};
use super::register::{Register, Stored};

const MASK: u64 = (1 << WIDTH) - 1;

/// Arithmetic modulo 2^130 − 5 for `N` = 3, and modulo 2^189 − 25 for `N` = 4.
#[derive(Clone, Copy)]
pub(super) struct Limbs<const N: usize>(pub(super) Cpu);

#[derive(Clone, Copy)]
pub(crate) struct Eight<const N: usize>(pub(super) [Stored; N]);

impl<const N: usize> Default for Eight<N> {
    #[inline(always)]
    fn default() -> Self {
        Self([Stored::default(); N])
    }
}

impl<const N: usize> Limbs<N> {
    const C: u64 = if N == 3 { 5 } else { 25 };

    /// How many of the top limb's bits lie below 2^BITS.
    const TOP: usize = if N == 3 { 130 } else { 189 } - WIDTH * (N - 1);

    /// What 2^(WIDTH·N) comes to.
    const FOLD: u64 = Self::C << (WIDTH - Self::TOP);

    const BOUNDS: () = {
        // A half of a product is below 2^52. A column adds at most five of the nine sums of them, and
        // takes away at most four. Once settled, it holds at most N products below 2^100 from each row,
        // and its high half is moved up by four bits.
        let column = ((5 * MAX_ROWS) as u128) << HALF;
        assert!(column < 1 << 63);
        // What passes 2^BITS is multiplied by C in one low half, and leaves a limb below 2^49.
        assert!((column >> Self::TOP) * (Self::C as u128) < 1 << WIDTH);
        // The last column holds the product of two top limbs and, with three limbs, those of each
        // row's 33 bits. Only a three-limb number can be doubled by a row. Its fold is one low half too.
        let top = (1u128 << Self::TOP) + (1 << 16);
        let products = if N == 3 { 2 * top + ((MAX_ROWS as u128) << 33) } else { top } * top;
        assert!(((products >> WIDTH) + (1 << 16)) * (Self::FOLD as u128) < 1 << HALF);
    };

    #[inline(always)]
    fn load(self, eight: &Eight<N>) -> [Register; N] {
        let mut limbs = [self.0.splat(0); N];
        for k in 0..N {
            limbs[k] = self.0.load(eight.0[k].0);
        }
        limbs
    }

    #[inline(always)]
    fn store(limbs: [Register; N]) -> Eight<N> {
        let mut eight = Eight::default();
        for k in 0..N {
            eight.0[k] = limbs[k].store();
        }
        eight
    }

    #[inline(always)]
    fn splat(self, eight: &Eight<N>, lane: usize) -> [Register; N] {
        let mut limbs = [self.0.splat(0); N];
        for k in 0..N {
            limbs[k] = self.0.splat(eight.0[k].0[lane]);
        }
        limbs
    }

    #[inline(always)]
    fn product(self, a: &Eight<N>, b: &Eight<N>) -> Columns {
        let mut columns = [Column::zero(self.0); 7];
        add_product(&mut columns, self.load(a), self.load(b));
        columns
    }

    /// Limbs of 48, 48 and 33 bits, of which the last is the chunk's 2^128.
    #[inline(always)]
    fn cut(self, row: &[Chunk]) -> [Register; 3] {
        let [low, middle, high] = self.0.unpack(row);
        [low & MASK, middle >> 16, high >> 32 | self.0.splat(1 << 32)]
    }

    /// `N` numbers with the weights of limbs, and the same remainder. No half may be negative.
    #[inline(always)]
    fn folded(self, mut columns: Columns) -> [Register; N] {
        let () = Self::BOUNDS;
        let zero = self.0.splat(0);
        let fold = self.0.splat(Self::FOLD);
        // The columns from N up are cut to limbs, and folded onto those below.
        let mut carry = zero;
        for k in N..2 * N - 1 {
            let whole = columns[k].low + (columns[k - 1].high << (HALF - WIDTH));
            columns[k - N].add_product((whole & MASK) + carry, fold);
            carry = whole >> WIDTH;
        }
        let last = (columns[2 * N - 2].high << (HALF - WIDTH)) + carry;
        columns[N - 1].low = columns[N - 1].low.add_low(last, fold);

        let mut wholes = [columns[0].low; N];
        for k in 1..N {
            wholes[k] = columns[k].low + (columns[k - 1].high << (HALF - WIDTH));
        }
        wholes
    }

    /// Every limb passes its excess up at once, and the top one's comes round to the bottom.
    #[inline(always)]
    fn reduce(self, columns: Columns) -> Eight<N> {
        let mut limbs = self.folded(columns);
        let mut carry = self.0.splat(0);
        for k in 0..N {
            let width = if k == N - 1 { Self::TOP } else { WIDTH };
            (limbs[k], carry) = ((limbs[k] & ((1 << width) - 1)) + carry, limbs[k] >> width);
        }
        limbs[0] = limbs[0].add_low(carry, self.0.splat(Self::C));
        Self::store(limbs)
    }

    /// Karatsuba's factors of a number: the low half's two limbs and their sum, the same for the high
    /// half, and the same for the sum of the halves.
    #[inline(always)]
    fn factors(self, limbs: &[Register]) -> [Register; 9] {
        let [a, b, c] = [limbs[0], limbs[1], limbs[2]];
        let d = limbs.get(3).copied().unwrap_or(self.0.splat(0));
        [a, b, a + b, c, d, c + d, a + c, b + d, (a + b) + (c + d)]
    }

    /// Adds the products of two numbers' factors, but for those that are 0 or equal another.
    #[inline(always)]
    fn add_products(self, sums: &mut [Column; 9], a: &[Register], b: [Register; N]) {
        let (is_short, a, b) = (a.len() == 3, self.factors(a), self.factors(&b));
        for at in 0..9 {
            if !(is_short && at == 4 || N == 3 && (at == 5 || at == 7)) {
                sums[at].add_product(a[at], b[at]);
            }
        }
    }

    /// The sum of the products whose factors gave `sums`.
    #[inline(always)]
    fn joined(mut sums: [Column; 9]) -> Columns {
        if N == 3 {
            (sums[5], sums[7]) = (sums[3], sums[1]);
        }
        let [a, c, b, d, f, e, g, i, h] = sums;
        let [b, e, h] = [b - a - c, e - d - f, h - g - i];
        let mut columns = [a, b, c + (g - a - d), h - b - e, d + (i - c - f), e, f];
        for column in &mut columns[1..2 * N - 2] {
            column.settle();
        }
        columns
    }
}

impl<const N: usize> Kernel for Limbs<N> {
    type Eight = Eight<N>;

    #[inline(always)]
    fn compiled<Out>(self, work: impl FnOnce() -> Out) -> Out {
        self.0.compiled(work)
    }

    #[inline(always)]
    fn gather(self, numbers: [Number; 8]) -> Eight<N> {
        let (low, middle, high) =
            (self.0.words(&numbers, 0), self.0.words(&numbers, 1), self.0.words(&numbers, 2));
        let all = [
            low & MASK,
            (low >> 48 | middle << 16) & MASK,
            (middle >> 32 | high << 32) & MASK,
            high >> 16,
        ];
        let mut limbs = [low; N];
        limbs.copy_from_slice(&all[..N]);
        Self::store(limbs)
    }

    #[inline(always)]
    fn scale(self, entries: &[Eight<N>], factor: Number, products: &mut [Eight<N>]) {
        let factor = self.gather([factor; 8]);
        for (entry, product) in entries.iter().zip(products) {
            *product = self.mul(entry, &factor);
        }
    }
}

impl<const N: usize> Lanes for Limbs<N> {
    #[inline(always)]
    fn mul(self, a: &Eight<N>, b: &Eight<N>) -> Eight<N> {
        self.reduce(self.product(a, b))
    }

    #[inline(always)]
    fn start(self, chunks: &[Chunk], extra: Number) -> Eight<N> {
        /// Entry n has a bit for the lane of each chunk from the nth on.
        const FROM: [u8; 9] = [0xff, 0xfe, 0xfa, 0xea, 0xaa, 0xa8, 0xa0, 0x80, 0];
        let first = 8 - chunks.len();
        // Any chunk will do for a lane that is then cleared.
        let row = if first == 0 {
            self.cut(chunks)
        } else {
            self.cut(&core::array::from_fn::<_, 8, _>(|at| chunks[at.saturating_sub(first)]))
        };
        let mut limbs = self.load(&self.gather([extra; 8]));
        for k in 0..N {
            limbs[k] = limbs[k].only(FROM[first] ^ FROM[first + 1]);
        }
        for k in 0..3 {
            limbs[k] = limbs[k] + row[k].only(FROM[first]);
        }
        Self::store(limbs)
    }

    #[inline(always)]
    fn blocks(
        self,
        &(mut sum): &Eight<N>,
        stretch: &[Chunk],
        rows: usize,
        table: &[Eight<N>],
    ) -> Eight<N> {
        let table = &table[..rows.div_ceil(8)];
        let power = |at: usize| self.splat(&table[at / 8], at % 8);
        for block in stretch.as_chunks::<8>().0.chunks(rows) {
            let mut sums = [Column::zero(self.0); 9];
            for (at, row) in (0..rows - 1).rev().zip(block) {
                prefetch(&row[0]);
                prefetch(&row[4]);
                self.add_products(&mut sums, &self.cut(row), power(at));
            }
            self.add_products(&mut sums, &self.load(&sum), power(rows - 1));
            let (mut columns, last) = (Self::joined(sums), self.cut(&block[rows - 1]));
            for k in 0..3 {
                columns[k].low = columns[k].low + last[k];
            }
            sum = self.reduce(columns);
        }
        sum
    }

    #[inline(always)]
    fn total(self, a: &Eight<N>, b: &Eight<N>) -> [u64; 4] {
        // A column gains N products and a fold, so the lanes can be summed before any carry.
        const { assert!((8 * (N as u64 + 1)) << (HALF + 1) < 1 << 59) };
        let limbs = self.folded(self.product(a, b));
        let mut total = Total::ZERO;
        for k in 0..N {
            total.add(limbs[k].sum(), WIDTH * k);
        }
        total.carry()
    }
}
