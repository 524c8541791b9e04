//! Bytes as a fixed number of elements, over any prime. [`Mac::encode`](super::Mac::encode) has the
//! definition and its proof.

use alloc::vec::Vec;

use super::Error;
use crate::field::Field;

/// ⌊log₂ p⌋. Every number of this many bits is below p.
pub(super) fn bits_per_element(field: impl Field) -> usize {
    field.order().bit_len() - 1
}

/// The fewest elements of `field` that hold every message of up to `bytes` bytes.
pub fn elements_for(field: impl Field, bytes: usize) -> usize {
    let bits = 8 * bytes as u128 + 1;
    bits.div_ceil(bits_per_element(field) as u128).try_into().unwrap_or(usize::MAX)
}

/// The most bytes that `len` elements of `width` bits hold, for `len` from 1 to 2^24.
pub(super) fn capacity(width: usize, len: usize) -> usize {
    (len * width - 1) / 8
}

pub(super) fn encode<F: Field>(
    field: F,
    width: usize,
    len: usize,
    message: &[u8],
) -> Result<Vec<F::Element>, Error> {
    let limit = capacity(width, len);
    if message.len() > limit {
        return Err(Error::TooManyBytes { limit, found: message.len() });
    }
    let mut bytes = message.iter().copied().chain([1]);
    // The bits that have been read and not yet placed, and how many they are.
    let mut pending = 0u128;
    let mut count = 0;
    let mut take = |bits: usize| {
        while count < bits {
            pending |= u128::from(bytes.next().unwrap_or(0)) << count;
            count += 8;
        }
        let word = pending & ((1 << bits) - 1);
        pending >>= bits;
        count -= bits;
        word as u64
    };
    let word_widths = [0, 64, 128].map(|start| width.saturating_sub(start).min(64));
    Ok((0..len).map(|_| field.element_of_words(word_widths.map(&mut take))).collect())
}
