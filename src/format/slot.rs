//! One stored key: its bytes, a mark and a checksum.
//!
//! Zeros cannot mark a wiped key, since a zero pad is legal and a half-zeroed key may make every
//! tag zero. So a key is used only if both its mark and its checksum are right.

use super::checksum::{self, Checksum};
use super::fields::{Id, Side};
use crate::Secret;

const LIVE: &[u8; 4] = b"live";
const USED: &[u8; 4] = b"used";

pub(crate) const OVERHEAD: usize = LIVE.len() + checksum::LEN;

/// The index that a batch's recycled hash key is checksummed under.
pub(crate) const HASH_KEY: u64 = u64::MAX;

/// Where a slot belongs. The checksum covers it, so a slot that was moved does not pass.
#[derive(Clone, Copy)]
pub(crate) struct Address {
    pub(crate) batch: Id,
    pub(crate) sender: Side,
    pub(crate) index: u64,
}

impl Address {
    fn to_bytes(self) -> [u8; 32] {
        let mut bytes = [0; 32];
        bytes[..16].copy_from_slice(&self.batch.0);
        bytes[16] = self.sender as u8;
        bytes[24..].copy_from_slice(&self.index.to_le_bytes());
        bytes
    }
}

pub(crate) enum Slot<'a> {
    Live(&'a [u8]),
    Wiped,
    Damaged,
}

/// Marks as live the key that is at the start of `slot`.
pub(crate) fn seal(slot: &mut [u8], address: Address) {
    let (key, tail) = slot.split_at_mut(slot.len() - OVERHEAD);
    tail[..4].copy_from_slice(LIVE);
    tail[4..].copy_from_slice(&checksum::of(&[&address.to_bytes(), key]));
}

/// Turns a slot of zeros into a wiped one.
pub(crate) fn mark_wiped(zeros: &mut [u8]) {
    let mark = zeros.len() - OVERHEAD;
    zeros[mark..mark + 4].copy_from_slice(USED);
}

/// Checks a slot whose key is read in pieces.
pub(crate) struct Check {
    checksum: Checksum,
    /// The OR of the key's bytes.
    any: Secret<[u8; 1]>,
}

impl Check {
    /// Call [`Self::begin`] next. The two are apart so that firmware need not move a check.
    #[inline(always)]
    pub(crate) fn blank() -> Self {
        Self { checksum: Checksum::new(), any: Secret([0]) }
    }

    /// Forgets any earlier slot.
    pub(crate) fn begin(&mut self, address: Address) {
        self.any.0 = [0];
        self.checksum.restart();
        self.checksum.update(&address.to_bytes());
    }

    pub(crate) fn update(&mut self, key: &[u8]) {
        self.checksum.update(key);
        self.any.0[0] |= key.iter().fold(0, |any, byte| any | byte);
    }

    /// `tail` is what follows the key, and `key` is what a live slot is to hold.
    pub(crate) fn finish<'a>(&self, tail: &[u8; OVERHEAD], key: &'a [u8]) -> Slot<'a> {
        let (mark, stored) = tail.split_at(LIVE.len());
        if mark == LIVE && self.checksum.matches(stored) {
            Slot::Live(key)
        } else if mark == USED && stored.iter().fold(self.any.0[0], |any, byte| any | byte) == 0 {
            Slot::Wiped
        } else {
            Slot::Damaged
        }
    }
}

pub(crate) fn open(slot: &[u8], address: Address) -> Slot<'_> {
    let Some((key, tail)) = slot.split_last_chunk() else { return Slot::Damaged };
    let mut check = Check::blank();
    check.begin(address);
    check.update(key);
    check.finish(tail, key)
}
