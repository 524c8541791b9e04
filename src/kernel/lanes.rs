//! What the instruction sets offer: arithmetic on eight numbers at once, modulo 2^BITS − C.

use core::panic::{RefUnwindSafe, UnwindSafe};

use super::Wide;

/// A number below 2^BITS + 2^(BITS − 40), lowest word first.
pub(crate) type Number = [u64; 3];

/// Sixteen bytes of a message. They stand for their little-endian value plus 2^128.
pub(crate) type Chunk = [u8; 16];

/// The most rows in a block.
pub(crate) const MAX_ROWS: usize = 256;

/// What a tagger may hold, and still go anywhere.
pub(crate) trait Plain: Copy + Send + Sync + UnwindSafe + RefUnwindSafe + 'static {}

impl<T: Copy + Send + Sync + UnwindSafe + RefUnwindSafe + 'static> Plain for T {}

pub(crate) trait Kernel: Plain {
    /// Eight numbers, each cut into limbs. The default is zeros. A **table** is a slice of these,
    /// and counts through the lanes of each.
    type Eight: Plain + Default;

    /// Runs `work` in a function that is compiled for this instruction set, as far as it is inlined.
    fn compiled<Out>(self, work: impl FnOnce() -> Out) -> Out;

    fn gather(self, numbers: [Number; 8]) -> Self::Eight;

    /// Fills `products` with each of `entries` times `factor`.
    fn scale(self, entries: &[Self::Eight], factor: Number, products: &mut [Self::Eight]);
}

/// For a narrow multiplier. A **row** of the message is two chunks.
pub(crate) trait Pairs: Kernel {
    /// One lane's number. It is below 2^(BITS + 26).
    fn number(self, eight: &Self::Eight, lane: usize) -> [u64; 4];

    /// What the 2^128 of each chunk adds to a block of `rows` rows.
    fn ones(self, table: &[Self::Eight], rows: usize) -> Digits;

    /// For each place in a row: its chunk in the last row times the table's number 0, plus its chunk
    /// in the row before times number 1, and so on. There are from 1 to [`MAX_ROWS`] rows, and each
    /// sum is below 2^(BITS + 138).
    fn block(self, rows: &[[Chunk; 2]], table: &[Self::Eight], ones: &Digits) -> [Wide; 2];
}

/// Digit i has the weight 2^(32·i).
pub(crate) type Digits = [u64; 10];

/// For a wide multiplier. A **row** of the message is eight chunks, which go to the lanes in the
/// order 0, 4, 1, 5, 2, 6, 3, 7.
pub(crate) trait Lanes: Kernel {
    fn mul(self, a: &Self::Eight, b: &Self::Eight) -> Self::Eight;

    /// A row that ends in `chunks`, with `extra` added to the first of them. The lanes of the
    /// missing chunks are 0. There is at least one chunk, and at most a row of them.
    fn start(self, chunks: &[Chunk], extra: Number) -> Self::Eight;

    /// Takes in `stretch`, which is whole blocks of `rows` rows, from 1 to [`MAX_ROWS`].
    ///
    /// A block turns `sum` into its last row, plus the row before times the table's number 0, and so
    /// on, with `sum` standing before its first row.
    fn blocks(
        self,
        sum: &Self::Eight,
        stretch: &[Chunk],
        rows: usize,
        table: &[Self::Eight],
    ) -> Self::Eight;

    /// The sum of the lanes of `a·b`, as a number below 2^(BITS + 26).
    fn total(self, a: &Self::Eight, b: &Self::Eight) -> [u64; 4];
}

/// Work that is compiled once for each instruction set. All of it must be inlined.
pub(crate) trait Job {
    type Output;

    fn in_pairs(self, kernel: impl Pairs) -> Self::Output;
    fn in_lanes(self, kernel: impl Lanes) -> Self::Output;
}
