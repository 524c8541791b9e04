//! What a hash keeps on the heap from one piece of a message to the next: its table of powers, and
//! the bytes that do not yet make a block.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::slice;

use super::powers::{Eight, InLanes, InPairs, Method, entries_for};
use super::secret::wipe;
use crate::field::Residue;
use crate::kernel::{Chunk, Job, Kernel, Lanes, MAX_ROWS, Pairs};

/// The most bytes that wait.
const BLOCK: usize = 8 << 10;

/// So many bytes are whole rows of either kind.
const ROWS: usize = 128;

/// A [`Kept`] of any method. `hash` is of what came before the first piece, or before `clear`.
pub(super) trait Pieces<const BITS: usize, const C: u64>:
    Send + Sync + UnwindSafe + RefUnwindSafe
{
    fn push(&mut self, r_and_hash: [&Residue<BITS, C>; 2], piece: &[u8]);

    fn waiting(&self) -> &[u8];

    /// The hash of all but some last bytes, and those bytes.
    fn so_far(&self, r_and_hash: [&Residue<BITS, C>; 2]) -> (Residue<BITS, C>, &[u8]);

    /// Wipes the message, and keeps the table.
    fn clear(&mut self);
}

/// All of it is wiped, the message too, since the checksum hashes keys. No vector grows past its first
/// capacity, so none moves; and there is no padding, which would be copied from the stack.
struct Kept<M: Method<BITS, C>, const BITS: usize, const C: u64> {
    /// What waits begins at `start`, on a cache line.
    buffer: Vec<u8>,
    start: usize,
    /// How far the buffer has reached before it was emptied.
    reach: usize,
    running: Running<M, BITS, C>,
}

struct Running<M: Method<BITS, C>, const BITS: usize, const C: u64> {
    method: M,
    /// How many rows the sum has taken. With none, it is not begun.
    rows: usize,
    sum: M::Sum,
    table: Vec<Eight<M, BITS, C>>,
    half_step: Residue<BITS, C>,
}

impl<M: Method<BITS, C>, const BITS: usize, const C: u64> Running<M, BITS, C> {
    /// Hashes whole rows, of which there is at least one.
    #[inline(always)]
    fn extend(&mut self, [&r, &hash]: [&Residue<BITS, C>; 2], mut chunks: &[Chunk]) {
        let (method, rows) = (self.method, chunks.len() / M::ROW);
        if self.rows == 0 {
            let step;
            (self.sum, step) = method.start(r, hash, &mut chunks);
            if self.table.is_empty() {
                let entry;
                (entry, self.half_step) = method.first_entry([r, step], MAX_ROWS);
                self.table.reserve_exact(MAX_ROWS / 8);
                self.table.push(entry);
            }
        }
        self.rows = self.rows.saturating_add(rows).min(1 << 20);
        // As much again may be to come.
        let (filled, wanted) = (self.table.len(), entries_for(2 * self.rows));
        debug_assert!(wanted <= self.table.capacity(), "the table would move, and leave a copy");
        self.table.resize(wanted.max(filled), Default::default());
        method.fill(&mut self.table, filled, &mut self.half_step);
        method.rows(&mut self.sum, r, chunks, &self.table);
    }
}

impl<M: Method<BITS, C>, const BITS: usize, const C: u64> Pieces<BITS, C> for Kept<M, BITS, C> {
    fn push(&mut self, r_and_hash: [&Residue<BITS, C>; 2], mut piece: &[u8]) {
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
            for stretch in [&self.buffer[self.start..], rows] {
                if !stretch.is_empty() {
                    self.running.method.kernel().compiled(
                        #[inline(always)]
                        || self.running.extend(r_and_hash, stretch.as_chunks().0),
                    );
                }
            }
            self.reach = self.reach.max(self.buffer.len());
            self.buffer.truncate(self.start);
        }
        self.buffer.extend_from_slice(piece);
    }

    fn waiting(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    fn so_far(&self, [&r, &hash]: [&Residue<BITS, C>; 2]) -> (Residue<BITS, C>, &[u8]) {
        let Running { method, rows: 1.., sum, table, .. } = &self.running else {
            return (hash, self.waiting());
        };
        let (rows, rest) = self.waiting().split_at(self.waiting().len() / ROWS * ROWS);
        method.kernel().compiled(
            #[inline(always)]
            || {
                let mut sum = *sum;
                method.rows(&mut sum, r, rows.as_chunks().0, table);
                let hash = method.end(&sum);
                wipe(slice::from_mut(&mut sum));
                (hash, rest)
            },
        )
    }

    fn clear(&mut self) {
        self.buffer.resize(self.reach.max(self.buffer.len()), 0);
        wipe(&mut self.buffer);
        self.buffer.truncate(self.start);
        wipe(slice::from_mut(&mut self.running.sum));
        (self.reach, self.running.rows) = (0, 0);
    }
}

impl<M: Method<BITS, C>, const BITS: usize, const C: u64> Drop for Kept<M, BITS, C> {
    fn drop(&mut self) {
        self.clear();
        wipe(&mut self.running.table);
        wipe(slice::from_mut(&mut self.running.half_step));
    }
}

/// Makes a [`Kept`] that is clear.
pub(super) struct Begin<const BITS: usize, const C: u64>;

impl<const BITS: usize, const C: u64> Begin<BITS, C> {
    fn by(method: impl Method<BITS, C>) -> Box<dyn Pieces<BITS, C>> {
        let mut buffer = Vec::<u8>::with_capacity(BLOCK + 64);
        let start = buffer.as_ptr().addr().wrapping_neg() % 64;
        buffer.resize(start, 0);
        let (rows, sum, table, half_step) = Default::default();
        let running = Running { method, rows, sum, table, half_step };
        Box::new(Kept { buffer, start, reach: 0, running })
    }
}

impl<const BITS: usize, const C: u64> Job for Begin<BITS, C> {
    type Output = Box<dyn Pieces<BITS, C>>;

    fn in_pairs(self, kernel: impl Pairs) -> Self::Output {
        Self::by(InPairs(kernel))
    }

    fn in_lanes(self, kernel: impl Lanes) -> Self::Output {
        Self::by(InLanes(kernel))
    }
}
