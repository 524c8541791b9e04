//! Secret 16-byte blocks, and comparisons of them in which only lengths decide a branch or an address.

use std::hint::black_box;

use super::source::vectorized;
use crate::Secret;

pub(super) const BLOCK: usize = 16;

pub(super) type Block = [u8; BLOCK];

/// A list that grows by copying, because a `Vec` that grew would leave secrets in freed memory.
pub(super) struct Blocks {
    room: Secret<Box<[u8]>>,
    len: usize,
}

impl Blocks {
    pub(super) fn new() -> Self {
        Self { room: Secret::zeroed(BLOCK), len: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn push(&mut self, block: &Block) {
        if self.len * BLOCK == self.room.len() {
            let mut larger = Secret::zeroed(2 * self.room.len());
            larger.0[..self.room.len()].copy_from_slice(&self.room);
            self.room = larger;
        }
        self.room.0.as_chunks_mut().0[self.len] = *block;
        self.len += 1;
    }

    pub(super) fn clear(&mut self) {
        self.len = 0;
    }

    pub(super) fn as_mut_slice(&mut self) -> &mut [Block] {
        &mut self.room.0.as_chunks_mut().0[..self.len]
    }
}

/// A word whose top bit is set if and only if the blocks are equal.
#[inline(always)]
fn equality(a: &Block, b: &Block) -> u64 {
    let difference = u128::from_le_bytes(*a) ^ u128::from_le_bytes(*b);
    let folded = difference as u64 | (difference >> 64) as u64;
    folded.wrapping_sub(1) & !folded
}

/// 1 if `block` occurs in `bytes` at any offset, and otherwise 0.
#[inline(never)]
pub(super) fn occurs(block: &Block, bytes: &[u8]) -> u8 {
    vectorized(
        #[inline(always)]
        || search(block, bytes),
    )
}

#[inline(always)]
fn search(block: &Block, bytes: &[u8]) -> u8 {
    // The windows are taken many at a time, a byte of each, which the compiler vectorizes.
    const LANES: usize = 64;
    let mut rest = bytes;
    let mut found = [0u8; LANES];
    while let Some(stretch) = rest.first_chunk::<{ LANES + BLOCK - 1 }>() {
        let mut differences = [0u8; LANES];
        for (at, wanted) in block.iter().enumerate() {
            for (difference, byte) in differences.iter_mut().zip(&stretch[at..at + LANES]) {
                *difference |= byte ^ wanted;
            }
        }
        for (found, difference) in found.iter_mut().zip(differences) {
            *found |= difference.wrapping_sub(1) & !difference;
        }
        rest = &rest[LANES..];
    }
    let in_lanes = found.iter().fold(0, |any, found| any | found) >> 7;
    let windows = rest.windows(BLOCK).filter_map(<[u8]>::first_chunk);
    in_lanes | (windows.fold(0, |found, window| found | equality(block, window)) >> 63) as u8
}

/// 1 if any two of the blocks are equal, and otherwise 0. It leaves them sorted.
#[inline(never)]
pub(super) fn any_two_equal(blocks: &mut [Block]) -> u8 {
    sort(blocks);
    (blocks.windows(2).fold(0, |found, pair| found | equality(&pair[0], &pair[1])) >> 63) as u8
}

/// Batcher's bitonic sorting network, in the form where every exchange puts the smaller block first.
///
/// Think of the list as padded to a power of two with blocks that are larger than any other. No
/// exchange would move one of those, so the exchanges that touch them are left out.
fn sort(blocks: &mut [Block]) {
    let Some((low, high)) = halves(blocks) else { return };
    sort(low);
    sort(high);
    low.iter_mut().rev().zip(high.iter_mut()).for_each(|(a, b)| order(a, b));
    merge(low);
    merge(high);
}

/// Sorts a list that, with its padding, is a rotation of one that rises and then falls.
fn merge(blocks: &mut [Block]) {
    // Most calls would be for the shortest lists, so this size is written out.
    if let [a, b, c, d] = blocks {
        order(a, c);
        order(b, d);
        order(a, b);
        order(c, d);
    } else if let Some((low, high)) = halves(blocks) {
        low.iter_mut().zip(high.iter_mut()).for_each(|(a, b)| order(a, b));
        merge(low);
        merge(high);
    }
}

/// Splits two or more blocks where their padded list has its middle.
fn halves(blocks: &mut [Block]) -> Option<(&mut [Block], &mut [Block])> {
    let middle = blocks.len().next_power_of_two() / 2;
    (middle > 0).then(|| blocks.split_at_mut(middle))
}

/// Exchanges the blocks if `second` is the smaller number.
#[inline(always)]
fn order(first: &mut Block, second: &mut Block) {
    let a = u128::from_le_bytes(*first);
    let b = u128::from_le_bytes(*second);
    let (_, borrow) = b.overflowing_sub(a);
    // The mask is hidden from the compiler, which could otherwise turn it into a branch.
    let mask = black_box(-i32::from(borrow));
    // Taken as four words, a block is exchanged in one vector register.
    for (a, b) in first.as_chunks_mut().0.iter_mut().zip(second.as_chunks_mut().0) {
        let (x, y) = (i32::from_ne_bytes(*a), i32::from_ne_bytes(*b));
        let change = (x ^ y) & mask;
        *a = (x ^ change).to_ne_bytes();
        *b = (y ^ change).to_ne_bytes();
    }
}

#[cfg(test)]
mod tests {
    use rand_core::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_network_sorts_lists_of_every_length() {
        let mut dice = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let edges = [0, 1, u64::MAX >> 1, 1 << 63, u64::MAX];
        for len in 0..300 {
            let mut word = || {
                let word = dice.next_u64();
                u128::from(*edges.get(word as usize % 8).unwrap_or(&word))
            };
            let mut numbers = Vec::from_iter((0..len).map(|_| word() << 64 | word()));
            let mut blocks = Vec::from_iter(numbers.iter().map(|number| number.to_le_bytes()));
            sort(&mut blocks);
            numbers.sort_unstable();
            assert_eq!(Vec::from_iter(blocks.into_iter().map(u128::from_le_bytes)), numbers);
        }
    }
}
