//! The part of a book that changes. Two copies of it follow the header.

use core::ops::Range;

use super::checksum;
use super::header::{HEADER_LEN, Header};
use super::limits::MAX_BATCHES;
use super::words::{pack, unpack};

pub(crate) const STATE_LEN: usize = 72;

/// Where the first batch begins.
pub(crate) const FIRST_BATCH: u64 = (HEADER_LEN + 2 * STATE_LEN) as u64;

/// `docs/formats.md` says what each field means.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct State {
    pub(crate) sequence: u64,
    pub(crate) next: u64,
    pub(crate) wiped: u64,
    pub(crate) batches: u64,
    pub(crate) end: u64,
    pub(crate) accepting: Range<u64>,
    pub(crate) accepted: u64,
}

impl State {
    pub(crate) fn to_bytes(&self, header: Header) -> [u8; STATE_LEN] {
        let Self { sequence, next, wiped, batches, end, ref accepting, accepted } = *self;
        let numbers =
            [sequence, next, wiped, batches, end, accepting.start, accepting.end, accepted];
        checksum::seal(&header.to_bytes(), &[pack(numbers).as_flattened()])
    }

    /// The state that counts, and the index of the copy that does not hold it.
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub(crate) fn current(
        copies: &[[u8; STATE_LEN]; 2],
        header: &[u8; HEADER_LEN],
    ) -> Option<(Self, u64)> {
        let [first, second] = copies;
        let sequences = (Self::sequence(first, header), Self::sequence(second, header));
        sequences.0.or(sequences.1)?;
        let (newer, other) = if sequences.1 > sequences.0 { (second, 0) } else { (first, 1) };
        Some((Self::unchecked(newer)?, other))
    }

    /// `None` if that copy is damaged or impossible.
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn sequence(bytes: &[u8; STATE_LEN], header: &[u8; HEADER_LEN]) -> Option<u64> {
        checksum::unseal(header, bytes)?;
        let Self { sequence, next, wiped, batches, accepting, .. } = Self::unchecked(bytes)?;
        let possible = wiped <= next
            && accepting.start <= accepting.end
            && (1..=MAX_BATCHES).contains(&batches)
            && sequence < 1 << 63;
        possible.then_some(sequence)
    }

    #[inline(always)]
    fn unchecked(bytes: &[u8; STATE_LEN]) -> Option<Self> {
        let [sequence, next, wiped, batches, end, from, to, accepted, _checksum] = unpack(bytes)?;
        Some(Self { sequence, next, wiped, batches, end, accepting: from..to, accepted })
    }
}
