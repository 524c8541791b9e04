//! H(r) for many chunks at once.
//!
//! The message is cut into rows of m chunks, and each place in a row evaluates the polynomial of its
//! own chunks at R = r^m. With a table of n powers of R, a block of n rows is a dot product, with
//! one reduction for all of it. The table is built eight powers at a time.

use super::secret::wipe;
use crate::field::{Crandall, Field, Residue};
use crate::kernel::{Chunk, Digits, Job, Kernel, Lanes, MAX_ROWS, Pairs, Plain};

pub(super) type Eight<M, const BITS: usize, const C: u64> =
    <<M as Method<BITS, C>>::Kernel as Kernel>::Eight;

/// On the stack, where a store across two pages would cost as much as a short message.
#[repr(align(64))]
struct Aligned<T>(T);

/// One way to go from rows to H. A table's *half step* is R to half its count of powers.
pub(super) trait Method<const BITS: usize, const C: u64>: Plain {
    type Kernel: Kernel;
    /// What is carried from block to block.
    type Sum: Plain + Default;

    /// How many chunks make a row.
    const ROW: usize;

    fn kernel(self) -> Self::Kernel;

    /// Begins after `hash`, and takes so many of the chunks that whole rows are left. There is at
    /// least one chunk. It gives R too.
    fn start(
        self,
        r: Residue<BITS, C>,
        hash: Residue<BITS, C>,
        chunks: &mut &[Chunk],
    ) -> (Self::Sum, Residue<BITS, C>);

    /// A table of one entry that serves `rows` rows, and its half step, given r and R.
    fn first_entry(
        self,
        r_and_step: [Residue<BITS, C>; 2],
        rows: usize,
    ) -> (Eight<Self, BITS, C>, Residue<BITS, C>);

    /// Takes in whole blocks of `rows` rows, which the table has the powers for.
    fn blocks(
        self,
        sum: &mut Self::Sum,
        r: Residue<BITS, C>,
        stretch: &[Chunk],
        rows: usize,
        table: &[Eight<Self, BITS, C>],
    );

    fn end(self, sum: &Self::Sum) -> Residue<BITS, C>;

    /// Fills a table of which `filled` entries are there. Both lengths are powers of two.
    #[inline(always)]
    fn fill(
        self,
        table: &mut [Eight<Self, BITS, C>],
        mut filled: usize,
        half_step: &mut Residue<BITS, C>,
    ) {
        while let Some((old, new @ [_, ..])) = table.split_at_mut_checked(filled) {
            *half_step = half_step.product(*half_step);
            self.kernel().scale(old, half_step.words(), new);
            filled *= 2;
        }
    }

    /// Takes in whole rows: blocks as long as the table, and then a shorter one.
    #[inline(always)]
    fn rows(
        self,
        sum: &mut Self::Sum,
        r: Residue<BITS, C>,
        mut chunks: &[Chunk],
        table: &[Eight<Self, BITS, C>],
    ) {
        while !chunks.is_empty() {
            let rows = (chunks.len() / Self::ROW).min(8 * table.len());
            let odd = if rows == 8 * table.len() { rows * Self::ROW - 1 } else { 0 };
            let stretch;
            (stretch, chunks) = chunks.split_at(chunks.len() & !odd);
            self.blocks(sum, r, stretch, rows, table);
        }
    }
}

/// Rows of two chunks, and a table of the odd powers r, r³, r⁵, …. If the two places of a block sum
/// to A and B, and T is the highest power that it takes, H becomes (H·T + A)·r + B.
#[derive(Clone, Copy)]
pub(super) struct InPairs<K>(pub(super) K);

/// H, and what all blocks of `rows` rows have in common.
#[derive(Clone, Copy, Default)]
pub(super) struct PairSum<const BITS: usize, const C: u64> {
    hash: Residue<BITS, C>,
    rows: usize,
    highest: Residue<BITS, C>,
    ones: Digits,
}

impl<K: Pairs, const BITS: usize, const C: u64> Method<BITS, C> for InPairs<K> {
    type Kernel = K;
    type Sum = PairSum<BITS, C>;

    const ROW: usize = 2;

    #[inline(always)]
    fn kernel(self) -> K {
        self.0
    }

    #[inline(always)]
    fn start(
        self,
        r: Residue<BITS, C>,
        mut hash: Residue<BITS, C>,
        chunks: &mut &[Chunk],
    ) -> (Self::Sum, Residue<BITS, C>) {
        if chunks.len() % 2 == 1
            && let Some(chunk) = chunks.split_off_first()
        {
            hash =
                Crandall.add(hash, Residue::from_parts(u128::from_le_bytes(*chunk), 1)).product(r);
        }
        (PairSum { hash, ..Default::default() }, r.product(r))
    }

    #[inline(always)]
    fn first_entry(
        self,
        [r, step]: [Residue<BITS, C>; 2],
        _: usize,
    ) -> (K::Eight, Residue<BITS, C>) {
        let (mut powers, mut factor) = ([r; 8], step);
        powers[1] = r.product(factor);
        factor = factor.product(factor);
        (powers[2], powers[3]) = (r.product(factor), powers[1].product(factor));
        factor = factor.product(factor);
        for at in 0..4 {
            powers[4 + at] = powers[at].product(factor);
        }
        (self.0.gather(powers.map(Residue::words)), factor)
    }

    #[inline(always)]
    fn blocks(
        self,
        sum: &mut Self::Sum,
        r: Residue<BITS, C>,
        stretch: &[Chunk],
        rows: usize,
        table: &[K::Eight],
    ) {
        if sum.rows != rows {
            let highest = self.0.number(&table[(rows - 1) / 8], (rows - 1) % 8);
            (sum.rows, sum.highest) = (rows, Residue::from_total(highest));
            sum.ones = self.0.ones(table, rows);
        }
        for block in stretch.as_chunks().0.chunks(rows) {
            let [a, b] = self.0.block(block, table, &sum.ones);
            sum.hash = sum.hash.product_plus(sum.highest, a).product_plus(r, b);
        }
    }

    #[inline(always)]
    fn end(self, sum: &Self::Sum) -> Residue<BITS, C> {
        sum.hash
    }
}

/// Rows of eight chunks, and a table of R, R², …. Each place keeps a sum of its own, which a block
/// of n rows multiplies by Rⁿ. H is Σ weight·sum, where a place's weight is what its chunk in the last
/// row counts for.
#[derive(Clone, Copy)]
pub(super) struct InLanes<K>(pub(super) K);

const ONE: [u64; 3] = [1, 0, 0];

/// x¹ to x⁴.
#[inline(always)]
fn four_powers<const BITS: usize, const C: u64>(x: Residue<BITS, C>) -> [Residue<BITS, C>; 4] {
    let square = x.product(x);
    [x, square, square.product(x), square.product(square)]
}

impl<K: Lanes, const BITS: usize, const C: u64> Method<BITS, C> for InLanes<K> {
    type Kernel = K;
    /// The sums, and their weights.
    type Sum = [K::Eight; 2];

    const ROW: usize = 8;

    #[inline(always)]
    fn kernel(self) -> K {
        self.0
    }

    #[inline(always)]
    fn start(
        self,
        r: Residue<BITS, C>,
        hash: Residue<BITS, C>,
        chunks: &mut &[Chunk],
    ) -> (Self::Sum, Residue<BITS, C>) {
        let (lanes, powers) = (self.0, four_powers(r));
        let [a, b, c, d] = powers.map(Residue::words);
        let weights = lanes.mul(
            &lanes.gather([d, d, c, c, b, b, a, a]),
            &lanes.gather([d, ONE, d, ONE, d, ONE, d, ONE]),
        );
        // The first row takes the odd chunks, since zeros before them change no polynomial. Horner's
        // rule adds the hash so far to the next chunk.
        let first;
        (first, *chunks) = chunks.split_at((chunks.len() - 1) % 8 + 1);
        ([lanes.start(first, hash.words()), weights], powers[3].product(powers[3]))
    }

    #[inline(always)]
    fn first_entry(
        self,
        [_, step]: [Residue<BITS, C>; 2],
        rows: usize,
    ) -> (K::Eight, Residue<BITS, C>) {
        let lanes = self.0;
        if rows < 2 {
            return (lanes.gather([step.words(); 8]), step);
        }
        let powers = four_powers(step);
        let [a, b, c, d] = powers.map(Residue::words);
        let mut entry = lanes.gather([a, b, c, d, a, b, c, d]);
        if rows > 4 {
            entry = lanes.mul(&entry, &lanes.gather([ONE, ONE, ONE, ONE, d, d, d, d]));
        }
        (entry, powers[3])
    }

    #[inline(always)]
    fn blocks(
        self,
        [sum, _]: &mut Self::Sum,
        _: Residue<BITS, C>,
        stretch: &[Chunk],
        rows: usize,
        table: &[K::Eight],
    ) {
        *sum = self.0.blocks(sum, stretch, rows, table);
    }

    #[inline(always)]
    fn end(self, [sum, weights]: &Self::Sum) -> Residue<BITS, C> {
        Residue::from_total(self.0.total(sum, weights))
    }
}

/// How many entries of eight powers suit `rows` rows. A longer table costs more to build and leaves
/// fewer blocks to close; timed, blocks are best near 3·√rows. The answer is a power of two.
#[inline(always)]
pub(super) fn entries_for(rows: usize) -> usize {
    (1 << ((rows + 1).ilog2().saturating_sub(3) / 2)).min(MAX_ROWS / 8)
}

/// Extends `hash` by `chunks`, of which there is at least one, with a table on the stack.
pub(super) struct Extend<'a, const BITS: usize, const C: u64> {
    pub(super) r: &'a Residue<BITS, C>,
    pub(super) hash: &'a mut Residue<BITS, C>,
    pub(super) chunks: &'a [Chunk],
}

impl<const BITS: usize, const C: u64> Job for Extend<'_, BITS, C> {
    type Output = ();

    #[inline(always)]
    fn in_pairs(self, kernel: impl Pairs) {
        self.by(InPairs(kernel));
    }

    #[inline(always)]
    fn in_lanes(self, kernel: impl Lanes) {
        self.by(InLanes(kernel));
    }
}

impl<const BITS: usize, const C: u64> Extend<'_, BITS, C> {
    #[inline(always)]
    fn by<M: Method<BITS, C>>(mut self, method: M) {
        debug_assert!(!self.chunks.is_empty());
        let (sum, step) = method.start(*self.r, *self.hash, &mut self.chunks);
        let Aligned(sum) = &mut Aligned(sum);
        // Otherwise the compiler puts some of that off to the end, where nothing runs beside it.
        zeroize::optimization_barrier(sum);
        let rows = self.chunks.len() / M::ROW;
        // A table is cleared before it is filled, so a short message takes a short one.
        let (mut short, mut medium, mut longer, mut long);
        let table: &mut [Eight<M, BITS, C>] = match entries_for(rows) {
            1 => {
                short = Aligned([Default::default(); 1]);
                &mut short.0
            }
            entries @ ..=4 => {
                medium = Aligned([Default::default(); 4]);
                &mut medium.0[..entries]
            }
            8 => {
                longer = Aligned([Default::default(); 8]);
                &mut longer.0
            }
            entries => {
                long = Aligned([Default::default(); MAX_ROWS / 8]);
                &mut long.0[..entries]
            }
        };
        let mut half_step;
        (table[0], half_step) = method.first_entry([*self.r, step], rows);
        method.fill(table, 1, &mut half_step);
        method.rows(sum, *self.r, self.chunks, table);
        wipe(table);
        *self.hash = method.end(sum);
        wipe(core::slice::from_mut(sum));
    }
}
