//! Entries to the sums of `pairwise127`, which are private. It is compiled as a child of `field::mersenne`.

#![allow(unsafe_code)]

use super::Sums;

/// Four numbers are the sums: the low one, its wraps, the high one, and its wraps.
#[unsafe(no_mangle)]
pub extern "C" fn probe_sums(is_end: bool, result: &mut [u128; 4], given: &[u128; 6]) {
    let [low, low_wraps, high, high_wraps, a, b] = *given;
    let mut sums = Sums { low: (low, low_wraps as u64), high: (high, high_wraps as u64) };
    if is_end {
        return result[0] = sums.reduced();
    }
    sums.add_product(a, b);
    *result = [sums.low.0, sums.low.1.into(), sums.high.0, sums.high.1.into()];
}
