//! The mark and checksum of a file that otmac wrote as material, which show that it is whole.
//!
//! The mark is the second half of the id, which is public. The checksum covers everything else and
//! ends the file. It is shorter than the shortest key, so it is dropped; it is as secret as the
//! keys, and is stored nowhere else. Each vouches for the other: material that has one must have both.
//!
//! Random bytes are taken for marked with probability (1 + 8·255)/2^64, and end in their own
//! checksum with probability 2^−56. Together that is under 2^−52.

use subtle::ConstantTimeEq;

use crate::Secret;
use crate::error::{Error, Reason, Result};
use crate::format::checksum::Checksum;
use crate::mac::reveal;

/// It is not text.
const MARK: [u8; 8] = [0x9d, 0x1b, 0xe6, 0x72, 0xc8, 0x35, 0xaf, 0x54];

/// A solo book that recycles `short64` keys takes 8 bytes for a tag, and no book takes fewer.
pub(crate) const SUM_LEN: usize = 7;

/// Whether material that begins with `id` was written by otmac. One byte of the mark may be wrong.
pub(crate) fn is_marked(id: &[u8; 16]) -> bool {
    id[8..].iter().zip(MARK).filter(|&(&byte, mark)| byte != mark).count() <= 1
}

/// Marks a random id, and returns the checksum that the rest of the material is to update.
pub(crate) fn mark(id: &mut [u8; 16]) -> Checksum {
    id[8..].copy_from_slice(&MARK);
    let mut sum = Checksum::new();
    sum.update(&id[..8]);
    sum
}

/// Follows any material, to see at its end whether it is a damaged file of ours.
pub(super) struct Wholeness {
    id: [u8; 16],
    id_len: usize,
    sum: Checksum,
    /// The latest bytes after the id, which `sum` has not taken.
    tail: Secret<[u8; SUM_LEN]>,
    tail_len: usize,
}

impl Wholeness {
    pub(super) fn new() -> Self {
        let tail = Secret([0; SUM_LEN]);
        Self { id: [0; 16], id_len: 0, sum: Checksum::new(), tail, tail_len: 0 }
    }

    pub(super) fn is_marked(&self) -> bool {
        is_marked(&self.id)
    }

    pub(super) fn watch(&mut self, bytes: &[u8]) {
        let (of_id, bytes) = bytes.split_at(bytes.len().min(16 - self.id_len));
        self.id[self.id_len..][..of_id.len()].copy_from_slice(of_id);
        self.sum.update(&of_id[..of_id.len().min(8usize.saturating_sub(self.id_len))]);
        self.id_len += of_id.len();

        let (body, latest) = bytes.split_at(bytes.len().saturating_sub(SUM_LEN));
        let kept = self.tail_len.min(SUM_LEN - latest.len());
        self.sum.update(&self.tail[..self.tail_len - kept]);
        self.sum.update(body);
        self.tail.0.copy_within(self.tail_len - kept..self.tail_len, 0);
        self.tail_len = kept + latest.len();
        self.tail.0[kept..self.tail_len].copy_from_slice(latest);
    }

    pub(super) fn end(&self) -> Result<()> {
        let sum = Secret(self.sum.value().to_le_bytes());
        let summed = reveal(sum[..SUM_LEN].ct_eq(&self.tail[..self.tail_len]).unwrap_u8());
        let whole = if summed { self.id[8..] == MARK } else { !self.is_marked() };
        if whole {
            return Ok(());
        }
        Err(Error::new(
            Reason::BadMaterial,
            "otmac wrote this key material, and it has since been damaged, cut or added to",
        )
        .with_hint("nothing was added; copy the file again, or write new material"))
    }
}
