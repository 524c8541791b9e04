//! The lanes on IFMA. A row is eight chunks, and a number has three or four limbs of 48 bits.
//!
//! A number's top limb is at most a little over 2^(TOP + 1), and every other is below 2^50.
//!
//! Long blocks take rows in pairs, by Winograd's identity. For limbs a and b of two rows, and limbs x
//! and y of their powers,
//!
//! ```text
//! a·x + b·y = (a + y)(b + x) − a·b − x·y.
//! ```
//!
//! One a·b serves every limb of the powers, and the x·y are summed once for all blocks. So two rows
//! take 15 products rather than 24 with four limbs, and 12 rather than 18 with three.

use super::super::avx2::prefetch;
use super::super::lanes::{Chunk, Kernel, Lanes, MAX_ROWS, Number};
use super::super::total::Total;
use super::Cpu;
use super::columns::{Column, Columns, HALF, WIDTH, add_product};
use super::register::{Register, Stored};

/// Shorter blocks would not repay what pairing costs for each block.
const PAIR_FROM: usize = 12;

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
        // A column gains at most three products from a row, and N from the step. A low half is below
        // 2^52; a high half is below 2^48, and is then moved up by four bits. Pairing adds half as
        // many and takes away as many again, so no half reaches 2^63 either way.
        let column = ((3 * MAX_ROWS + N + 2) as u128) << (HALF + 1);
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

    /// Limbs of 48, 48 and 33 bits, of which the last is the chunk's 2^128.
    #[inline(always)]
    fn cut(self, row: &[Chunk]) -> [Register; 3] {
        let [low, high] = self.0.unpack(row);
        [low & MASK, (low >> 48 | high << 16) & MASK, high >> 32 | self.0.splat(1 << 32)]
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

    /// For each limb, Σ x·y over the table's first `paired` numbers, in every lane.
    #[inline(always)]
    fn power_products(self, table: &[Eight<N>], paired: usize) -> [Column; N] {
        let mut xy = [Column::zero(self.0); N];
        for (entry, powers) in table[..paired.div_ceil(8)].iter().enumerate() {
            let kept = u8::MAX >> (8 * entry + 8).saturating_sub(paired);
            let powers = self.load(powers);
            for j in 0..N {
                xy[j].add_product(powers[j], powers[j].odd_to_even(kept));
            }
        }
        for column in &mut xy {
            column.low = self.0.splat(column.low.sum());
            column.high = self.0.splat(column.high.sum());
        }
        xy
    }

    /// Ends a block, whose last `done` rows are in the columns.
    #[inline(always)]
    fn closed(
        self,
        mut columns: Columns,
        block: &[[Chunk; 8]],
        done: usize,
        table: &[Eight<N>],
        [sum, step]: [&Eight<N>; 2],
    ) -> Eight<N> {
        for (power, row) in block.iter().rev().enumerate().skip(done) {
            add_product(&mut columns, self.cut(row), self.splat(&table[power / 8], power % 8));
        }
        add_product(&mut columns, self.load(sum), self.load(step));
        self.reduce(columns)
    }

    /// The products of `pairs` of rows, of which the last goes with the table's numbers 1 and 0.
    #[inline(always)]
    fn paired(self, pairs: &[[Chunk; 16]], table: &[Eight<N>], xy: &[Column; N]) -> Columns {
        let mut columns = [Column::zero(self.0); 7];
        let mut ab = [Column::zero(self.0); 3];
        for (pair, rows) in (0..pairs.len()).rev().zip(pairs) {
            prefetch(&rows[0]);
            prefetch(&rows[4]);
            prefetch(&rows[8]);
            prefetch(&rows[12]);
            let a = self.cut(&rows[..8]);
            let b = self.cut(&rows[8..]);
            let x = self.splat(&table[pair / 4], pair % 4 * 2 + 1);
            let y = self.splat(&table[pair / 4], pair % 4 * 2);
            for j in 0..N {
                for i in 0..3 {
                    columns[i + j].add_product(a[i] + y[j], b[i] + x[j]);
                }
            }
            for i in 0..3 {
                ab[i].add_product(a[i], b[i]);
            }
        }
        for j in 0..N {
            for i in 0..3 {
                columns[i + j].subtract(ab[i]);
                columns[i + j].subtract(xy[j]);
            }
        }
        for column in &mut columns[..N + 2] {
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
    fn spread(self, eight: &Eight<N>, lane: usize) -> Eight<N> {
        Self::store(self.splat(eight, lane))
    }

    #[inline(always)]
    fn mul(self, a: &Eight<N>, b: &Eight<N>) -> Eight<N> {
        let mut columns = [Column::zero(self.0); 7];
        add_product(&mut columns, self.load(a), self.load(b));
        self.reduce(columns)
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
        [&(mut sum), step]: [&Eight<N>; 2],
        stretch: &[Chunk],
        rows: usize,
        table: &[Eight<N>],
    ) -> Eight<N> {
        let blocks = stretch.as_chunks::<8>().0.chunks(rows);
        if rows >= PAIR_FROM {
            let xy = self.power_products(table, rows & !1);
            for block in blocks {
                let columns = self.paired(block.as_flattened().as_rchunks().1, table, &xy);
                sum = self.closed(columns, block, rows & !1, table, [&sum, step]);
            }
        } else {
            for block in blocks {
                let mut columns = [Column::zero(self.0); 7];
                let last = self.cut(&block[block.len() - 1]);
                for k in 0..3 {
                    columns[k].low = last[k];
                }
                sum = self.closed(columns, block, 1, table, [&sum, step]);
            }
        }
        sum
    }

    #[inline(always)]
    fn total(self, a: &Eight<N>, b: &Eight<N>) -> [u64; 4] {
        let mut columns = [Column::zero(self.0); 7];
        add_product(&mut columns, self.load(a), self.load(b));
        // A column gains N products and a fold, so the lanes can be summed before any carry.
        const { assert!((8 * (N as u64 + 1)) << (HALF + 1) < 1 << 59) };
        let limbs = self.folded(columns);
        let mut total = Total::ZERO;
        for k in 0..N {
            total.add(limbs[k].sum(), WIDTH * k);
        }
        total.carry()
    }
}
