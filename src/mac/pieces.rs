//! What a hash keeps on the heap from one piece of a message to the next: its table of powers, and
//! the bytes that do not yet make a block.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::powers::{Eight, InLanes, InPairs, Method, entries_for};
use super::secret::wipe;
use crate::field::Residue;
use crate::kernel::{Chunk, Job, Kernel, Lanes, MAX_ROWS, Pairs, Vector};

/// The most bytes that wait.
const BLOCK: usize = 8 << 10;

/// So many bytes are whole rows of either kind.
const ROWS: usize = 128;

/// All of it is wiped, the message too, since the checksum hashes keys. No vector grows past its first
/// capacity, so none moves; and there is no padding, which would be copied from the stack.
pub(super) struct Pieces<const BITS: usize, const C: u64> {
    /// What waits begins at `start`, on a cache line.
    buffer: Vec<u8>,
    start: usize,
    /// How far the buffer has reached before it was emptied.
    reach: usize,
    /// One or none. A `None` would leave a word unwritten.
    running: Vec<Box<dyn Running<BITS, C>>>,
}

impl<const BITS: usize, const C: u64> Pieces<BITS, C> {
    pub(super) fn new() -> Self {
        let mut buffer = Vec::<u8>::with_capacity(BLOCK + 64);
        let start = buffer.as_ptr().addr().wrapping_neg() % 64;
        buffer.resize(start, 0);
        Self { buffer, start, reach: 0, running: Vec::new() }
    }

    pub(super) fn waiting(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// Takes the next piece. `hash` is of what came before the first, or before [`Self::clear`].
    #[inline]
    pub(super) fn push(
        &mut self,
        cpu: Vector,
        r_and_hash: [&Residue<BITS, C>; 2],
        mut piece: &[u8],
    ) {
        let waiting = self.waiting().len();
        if waiting + piece.len() >= BLOCK {
            // A long piece is faster where it lies.
            let is_long = piece.len() >= BLOCK;
            let (head, rest) = piece.split_at(if is_long {
                waiting.wrapping_neg() % ROWS
            } else {
                BLOCK - waiting
            });
            let rows;
            (rows, piece) = rest.split_at(if is_long { rest.len() / ROWS * ROWS } else { 0 });
            self.buffer.extend_from_slice(head);
            if self.running.is_empty() {
                self.running.push(cpu.run::<BITS, _>(Begin));
            }
            for stretch in [&self.buffer[self.start..], rows] {
                if !stretch.is_empty() {
                    self.running[0].extend(r_and_hash, stretch.as_chunks().0);
                }
            }
            self.reach = self.reach.max(self.buffer.len());
            self.buffer.truncate(self.start);
        }
        self.buffer.extend_from_slice(piece);
    }

    /// The hash of all but some last bytes, and those bytes.
    pub(super) fn so_far(&self, [r, hash]: [&Residue<BITS, C>; 2]) -> (Residue<BITS, C>, &[u8]) {
        let (rows, rest) = self.waiting().split_at(self.waiting().len() / ROWS * ROWS);
        let found = self.running.first().and_then(|running| running.value(r, rows.as_chunks().0));
        found.map_or((*hash, self.waiting()), |hash| (hash, rest))
    }

    /// Wipes the message, and keeps the table.
    pub(super) fn clear(&mut self) {
        self.buffer.resize(core::mem::take(&mut self.reach).max(self.buffer.len()), 0);
        wipe(&mut self.buffer);
        self.buffer.truncate(self.start);
        self.running.iter_mut().for_each(|running| running.clear());
    }
}

impl<const BITS: usize, const C: u64> Drop for Pieces<BITS, C> {
    fn drop(&mut self) {
        self.clear();
    }
}

/// A [`Kept`] of any method. Chunks come in whole rows.
trait Running<const BITS: usize, const C: u64>: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn extend(&mut self, r_and_hash: [&Residue<BITS, C>; 2], chunks: &[Chunk]);

    /// The hash with `chunks` after it, unless it is clear.
    fn value(&self, r: &Residue<BITS, C>, chunks: &[Chunk]) -> Option<Residue<BITS, C>>;

    fn clear(&mut self);
}

struct Kept<M: Method<BITS, C>, const BITS: usize, const C: u64> {
    method: M,
    /// One sum, or none if it is clear.
    sum: Vec<M::Sum>,
    table: Vec<Eight<M, BITS, C>>,
    half_step: Residue<BITS, C>,
    rows: usize,
}

impl<M: Method<BITS, C>, const BITS: usize, const C: u64> Running<BITS, C> for Kept<M, BITS, C> {
    fn extend(&mut self, [&r, &hash]: [&Residue<BITS, C>; 2], mut chunks: &[Chunk]) {
        let method = self.method;
        self.rows = self.rows.saturating_add(chunks.len() / M::ROW).min(1 << 20);
        method.kernel().compiled(
            #[inline(always)]
            || {
                if self.sum.is_empty() {
                    let (sum, step) = method.start(r, hash, &mut chunks);
                    self.sum.push(sum);
                    if self.table.is_empty() {
                        let entry;
                        (entry, self.half_step) = method.first_entry([r, step], MAX_ROWS);
                        self.table.push(entry);
                    }
                }
                // As much again may be to come.
                let filled = self.table.len();
                self.table.resize(entries_for(2 * self.rows), Default::default());
                method.fill(&mut self.table, filled, &mut self.half_step);
                method.rows(&mut self.sum[0], [r, self.half_step], chunks, &self.table);
            },
        );
    }

    fn value(&self, r: &Residue<BITS, C>, chunks: &[Chunk]) -> Option<Residue<BITS, C>> {
        let mut sum = *self.sum.first()?;
        self.method.kernel().compiled(
            #[inline(always)]
            || {
                self.method.rows(&mut sum, [*r, self.half_step], chunks, &self.table);
                Some(self.method.end(&mut sum))
            },
        )
    }

    fn clear(&mut self) {
        wipe(&mut self.sum);
        self.sum.clear();
    }
}

impl<M: Method<BITS, C>, const BITS: usize, const C: u64> Drop for Kept<M, BITS, C> {
    fn drop(&mut self) {
        self.clear();
        wipe(&mut self.table);
        wipe(core::slice::from_mut(&mut self.half_step));
    }
}

/// Makes a [`Kept`] that is clear.
struct Begin<const BITS: usize, const C: u64>;

impl<const BITS: usize, const C: u64> Begin<BITS, C> {
    fn by(method: impl Method<BITS, C>) -> Box<dyn Running<BITS, C>> {
        let (sum, table) = (Vec::with_capacity(1), Vec::with_capacity(MAX_ROWS / 8));
        Box::new(Kept { method, sum, table, half_step: Residue::default(), rows: 0 })
    }
}

impl<const BITS: usize, const C: u64> Job for Begin<BITS, C> {
    type Output = Box<dyn Running<BITS, C>>;

    fn in_pairs(self, kernel: impl Pairs) -> Self::Output {
        Self::by(InPairs(kernel))
    }

    fn in_lanes(self, kernel: impl Lanes) -> Self::Output {
        Self::by(InLanes(kernel))
    }
}
