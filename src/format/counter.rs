//! One copy of a number that a device keeps in flash: a head, and in version 2 a log of entries.

use super::checksum;
use super::header::HEADER_LEN;
use super::words::{fill, join};

const MAGIC: &[u8; 13] = b"otmac-counter";

const OWNER_LEN: usize = 1 + HEADER_LEN;

/// Of version 2. That of version 1 lacks the two bytes of [`Log`].
pub(crate) const HEAD_LEN: usize = MAGIC.len() + 1 + OWNER_LEN + 8 + 2 + checksum::LEN;

const ENTRY_LEN: usize = 8 + checksum::LEN;

/// What a number counts.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    /// The keys below it are spent.
    NextKey = 0,
    /// The peer's keys below it are too old.
    Floor = 1,
}

/// A number's purpose, and its book's whole header.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Owner([u8; OWNER_LEN]);

impl Owner {
    pub(crate) fn new(purpose: Purpose, header: &[u8; HEADER_LEN]) -> Self {
        Self(join(&[&[purpose as u8], header]))
    }
}

/// How a log lies in its unit. The head states it, since a driver with other words may read it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Log {
    pub(crate) erased: u8,
    /// The logarithm of [`Self::slot_len`], from 4 to 8.
    shift: u8,
}

impl Log {
    /// `word` is a power of two, at most 256.
    pub(crate) fn new(erased: u8, word: u32) -> Self {
        Self { erased, shift: word.max(ENTRY_LEN as u32).trailing_zeros() as u8 }
    }

    /// Each entry has a slot of whole words to itself.
    pub(crate) fn slot_len(self) -> u32 {
        1 << (self.shift & 15)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Head {
    pub(crate) value: u64,
    /// Version 1 has none.
    pub(crate) log: Option<Log>,
}

impl Head {
    /// Overwrites the start of `bytes`.
    pub(crate) fn put(self, owner: &Owner, bytes: &mut [u8]) {
        let (version, log): (u8, &[u8]) = match self.log {
            Some(log) => (2, &[log.erased, log.shift]),
            None => (1, &[]),
        };
        let bytes = bytes.get_mut(..HEAD_LEN - 2 + log.len()).unwrap_or_default();
        fill(bytes, &[MAGIC, &[version], &owner.0, &self.value.to_le_bytes(), log]);
        checksum::seal_in_place(&[], bytes);
    }

    /// The head that `bytes` begin with, and whether it is `owner`'s.
    pub(crate) fn read(bytes: &[u8], owner: &Owner) -> Option<(Self, bool)> {
        let version = *bytes.get(MAGIC.len())?;
        let sealed = bytes.get(..if version == 1 { HEAD_LEN - 2 } else { HEAD_LEN })?;
        let fields = checksum::unseal(&[], sealed)?.strip_prefix(MAGIC)?.get(1..)?;
        let (found, fields) = fields.split_first_chunk()?;
        let (value, fields) = fields.split_first_chunk()?;
        let log = match (version, fields) {
            (1, []) => None,
            (2, &[erased @ (0 | 0xff), shift @ 4..=8]) => Some(Log { erased, shift }),
            _ => return None,
        };
        Some((Self { value: u64::from_le_bytes(*value), log }, owner.0 == *found))
    }

    /// The checksum covers the head's value, so an entry that outlives an erase is in no later log.
    pub(crate) fn put_entry(self, value: u64, bytes: &mut [u8]) {
        let bytes = bytes.get_mut(..ENTRY_LEN).unwrap_or_default();
        fill(bytes, &[&value.to_le_bytes()]);
        checksum::seal_in_place(&self.value.to_le_bytes(), bytes);
    }

    pub(crate) fn read_entry(self, bytes: &[u8]) -> Option<u64> {
        let value = checksum::unseal(&self.value.to_le_bytes(), bytes.get(..ENTRY_LEN)?)?;
        Some(u64::from_le_bytes(*value.first_chunk()?))
    }
}
