//! Refusing material that starts again or falls into a loop, at any byte offset.
//!
//! A window is 16 consecutive bytes, and a sample is a window that begins at a multiple of
//! `STRIDE`. Four kinds of comparison are made, each at most once for a byte of material.
//!
//! 1. The first window is compared with every later one. This finds a restart.
//! 2. Samples 1, 2, 4, 8 and so on are each compared with every window up to the next of them,
//!    which is Brent's method. This stops a looping source that would never end.
//! 3. At the end, the last window is compared with the others among the last `KEPT` bytes or more.
//! 4. At the end, each of the last `STRIDE` windows is compared with every sample before them all.
//!
//! Suppose that the last r ≥ 16 bytes also occur d bytes earlier. If d ≤ `STRIDE` + 16, then (3)
//! finds them. Otherwise, if r ≥ `STRIDE` + 15, one of the last `STRIDE` windows lies d bytes after
//! a sample, and (4) finds it. A loop that has run twice has r ≥ d, so it meets one of these cases.

use super::blocks::{BLOCK, Block, Blocks, occurs};
use super::source::not_random;
use crate::Secret;
use crate::error::Result;
use crate::mac::reveal;

const STRIDE: usize = 64 << 10;
const KEPT: usize = STRIDE + 2 * BLOCK;
/// The samples take at most 32 MiB, and so reach back 128 GiB.
const MAX_SAMPLES: usize = 1 << 21;

/// What is kept of some material, to see whether it repeats itself.
pub(super) struct Repeats {
    len: u64,
    /// Its first `held` bytes are the latest of the material.
    recent: Secret<Box<[u8]>>,
    held: usize,
    first_sample: Secret<Block>,
    brent_sample: Secret<Block>,
    latest_sample: Secret<Block>,
    earlier_samples: Blocks,
}

impl Repeats {
    pub(super) fn new() -> Self {
        Self {
            len: 0,
            recent: Secret::zeroed(KEPT + STRIDE),
            held: 0,
            first_sample: Secret([0; BLOCK]),
            brent_sample: Secret([0; BLOCK]),
            latest_sample: Secret([0; BLOCK]),
            earlier_samples: Blocks::new(),
        }
    }

    /// Takes the next bytes, and refuses material that repeats itself at the latest with its last.
    pub(super) fn watch(&mut self, bytes: &[u8], are_last: bool) -> Result<()> {
        if reveal(self.restarts(bytes) | if are_last { self.end_repeats() } else { 0 }) {
            return Err(not_random("it starts again, or repeats 16 or more of its own bytes"));
        }
        Ok(())
    }

    /// Makes comparisons (1) and (2), and returns 1 if any found equal windows.
    fn restarts(&mut self, mut bytes: &[u8]) -> u8 {
        let mut found = 0;
        while !bytes.is_empty() {
            let past_sample = (self.len + (STRIDE - BLOCK) as u64) % STRIDE as u64;
            let to_sample = STRIDE - past_sample as usize;
            let (piece, rest) = bytes.split_at(bytes.len().min(to_sample));
            self.hold(piece);
            if self.len > BLOCK as u64 {
                let new_windows = self.last(piece.len() + BLOCK - 1);
                found |= occurs(&self.first_sample.0, new_windows);
                found |= occurs(&self.brent_sample.0, new_windows);
            }
            if piece.len() == to_sample {
                self.take_sample();
            }
            bytes = rest;
        }
        found
    }

    fn hold(&mut self, piece: &[u8]) {
        if self.held + piece.len() > self.recent.len() {
            self.recent.0.copy_within(self.held - KEPT..self.held, 0);
            self.held = KEPT;
        }
        self.recent.0[self.held..][..piece.len()].copy_from_slice(piece);
        self.held += piece.len();
        self.len += piece.len() as u64;
    }

    /// The last `len` bytes, or all that are held.
    fn last(&self, len: usize) -> &[u8] {
        &self.recent[self.held.saturating_sub(len)..self.held]
    }

    fn take_sample(&mut self) {
        let number = self.len / STRIDE as u64;
        if let Some(previous) = number.checked_sub(1) {
            let place = (previous % MAX_SAMPLES as u64) as usize;
            match self.earlier_samples.as_mut_slice().get_mut(place) {
                Some(oldest) => *oldest = self.latest_sample.0,
                None => self.earlier_samples.push(&self.latest_sample.0),
            }
        }
        self.latest_sample.0.copy_from_slice(&self.recent[self.held - BLOCK..self.held]);
        if number == 0 {
            self.first_sample.0 = self.latest_sample.0;
        }
        if number == 0 || number.is_power_of_two() {
            self.brent_sample.0 = self.latest_sample.0;
        }
    }

    /// Makes comparisons (3) and (4), and returns 1 if any found equal windows.
    fn end_repeats(&mut self) -> u8 {
        let recent = &self.recent[..self.held];
        let Some(last_window) = recent.last_chunk() else { return 0 };
        let mut found = occurs(last_window, &recent[..recent.len() - 1]);
        let last_windows = &recent[recent.len().saturating_sub(STRIDE + BLOCK - 1)..];
        for sample in self.earlier_samples.as_mut_slice() {
            found |= occurs(sample, last_windows);
        }
        found
    }
}
