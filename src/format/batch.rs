//! Where a batch and its slots lie in the file.

use core::ops::Range;

use super::checksum;
use super::fields::{Id, Side};
use super::geometry::Geometry;
use super::header::Header;
use super::limits::MAX_KEYS;
use super::state::{FIRST_BATCH, State};
use super::words::{pack, unpack};

pub(crate) const HEAD_LEN: usize = 48;

/// A batch's own account of itself. It is the same wherever the batch is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Head {
    pub(crate) id: Id,
    /// In each direction.
    pub(crate) keys: u64,
    pub(crate) material_len: u64,
    pub(crate) key_ids_len: u64,
}

fn context(book: Id, number: u64) -> [u8; 24] {
    let mut bytes = [0; 24];
    bytes[..16].copy_from_slice(&book.0);
    bytes[16..].copy_from_slice(&number.to_le_bytes());
    bytes
}

impl Head {
    pub(crate) fn to_bytes(self, book: Id, number: u64) -> [u8; HEAD_LEN] {
        let numbers = pack([self.keys, self.material_len, self.key_ids_len]);
        checksum::seal(&context(book, number), &[&self.id.0, numbers.as_flattened()])
    }

    pub(crate) fn from_bytes(bytes: &[u8; HEAD_LEN], book: Id, number: u64) -> Option<Self> {
        let (id, numbers) = checksum::unseal(&context(book, number), bytes)?.split_first_chunk()?;
        let [keys, material_len, key_ids_len] = unpack(numbers)?;
        // These limits keep every offset within a batch below 2^61.
        let possible = (1..=MAX_KEYS).contains(&keys) && key_ids_len < 1 << 28;
        possible.then_some(Self { id: Id(*id), keys, material_len, key_ids_len })
    }

    /// Offsets are from the start of the batch.
    pub(crate) fn key_ids_offset(&self, geometry: &Geometry) -> u64 {
        slots_offset(geometry)
            + self.keys * (geometry.directions.len() * geometry.slot_len()) as u64
    }

    pub(crate) fn stored_len(&self, geometry: &Geometry) -> u64 {
        let checksum = if self.key_ids_len > 0 { checksum::LEN as u64 } else { 0 };
        self.key_ids_offset(geometry) + self.key_ids_len + checksum
    }
}

/// Where a batch's first group begins.
pub(crate) fn slots_offset(geometry: &Geometry) -> u64 {
    (HEAD_LEN + geometry.directions.len() * geometry.hash_slot_len()) as u64
}

/// Where a batch begins. The batches before it decide all of this.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Start {
    pub(crate) number: u64,
    pub(crate) offset: u64,
    pub(crate) first_key: u64,
}

impl Start {
    pub(crate) const FIRST: Self = Self { number: 1, offset: FIRST_BATCH, first_key: 0 };

    pub(crate) fn with(self, head: Head) -> Batch {
        Batch { head, number: self.number, offset: self.offset, first_key: self.first_key }
    }

    /// The batch whose head is here, unless that is damaged or leads past the book's end. It moves
    /// on to the next batch.
    pub(crate) fn read(
        &mut self,
        head: &[u8; HEAD_LEN],
        header: &Header,
        state: &State,
    ) -> Option<Batch> {
        let batch = self.with(Head::from_bytes(head, header.id, self.number)?);
        *self = batch.after(&header.geometry);
        (self.offset <= state.end).then_some(batch)
    }

    /// Whether a book in that state can end here.
    pub(crate) fn is_end_of(self, state: &State) -> bool {
        self.offset == state.end && state.wiped.max(state.accepting.end) <= self.first_key
    }
}

/// A batch in its place in a book.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Batch {
    pub(crate) head: Head,
    pub(crate) number: u64,
    pub(crate) offset: u64,
    pub(crate) first_key: u64,
}

impl Batch {
    pub(crate) fn start(&self) -> Start {
        Start { number: self.number, offset: self.offset, first_key: self.first_key }
    }

    /// Where the next batch begins.
    pub(crate) fn after(&self, geometry: &Geometry) -> Start {
        let offset = self.offset + self.head.stored_len(geometry);
        Start { number: self.number + 1, offset, first_key: self.keys().end }
    }

    pub(crate) fn keys(&self) -> Range<u64> {
        self.first_key..self.first_key + self.head.keys
    }

    pub(crate) fn hash_slot(&self, geometry: &Geometry, sender: Side) -> u64 {
        self.offset
            + HEAD_LEN as u64
            + u64::from(sender == Side::B) * geometry.hash_slot_len() as u64
    }

    /// Where `key`'s slot is, and how many slots of its direction lie together from there.
    pub(crate) fn slot(&self, geometry: &Geometry, sender: Side, key: u64) -> (u64, u64) {
        let index = key - self.first_key;
        // Both are at most `MAX_KEYS`, and a small core has no instruction to divide 64 bits.
        let within = u64::from(index as u32 % (geometry.group() as u32).max(1));
        let before = index - within;
        let size = geometry.group().min(self.head.keys - before);
        let slots = before * geometry.directions.len() as u64
            + u64::from(sender == Side::B) * size
            + within;
        (self.offset + slots_offset(geometry) + slots * geometry.slot_len() as u64, size - within)
    }
}
