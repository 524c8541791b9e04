//! Numbers up to a public limit as little-endian bytes, in constant time.

use alloc::vec::Vec;

use zeroize::Zeroizing;

use super::Error;
use crate::field::{Natural, reveal};

/// The bytes that each number up to `largest` takes.
pub(super) fn width(largest: Natural) -> usize {
    largest.bit_len().div_ceil(8).max(1)
}

/// Fills `bytes`, of which there are at most 24.
pub(super) fn write(words: [u64; 3], bytes: &mut [u8]) {
    for (at, byte) in bytes.iter_mut().enumerate() {
        *byte = (words[at / 8] >> (8 * (at % 8))) as u8;
    }
}

pub(super) fn to_vec(words: [u64; 3], largest: Natural) -> Vec<u8> {
    let mut bytes = alloc::vec![0; width(largest)];
    write(words, &mut bytes);
    bytes
}

/// Makes public only whether the number is in range.
pub(super) fn read(bytes: &[u8], largest: Natural) -> Result<Zeroizing<[u64; 3]>, Error> {
    let expected = width(largest);
    if bytes.len() != expected {
        return Err(Error::ByteLength { expected, found: bytes.len() });
    }
    let mut words = Zeroizing::new([0; 3]);
    for (at, &byte) in bytes.iter().enumerate() {
        words[at / 8] |= u64::from(byte) << (8 * (at % 8));
    }
    if reveal(largest.is_below(*words)) { Err(Error::NumberRange) } else { Ok(words) }
}
