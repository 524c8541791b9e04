//! The top-ups that a book has had, so that a supply which starts again is noticed.
//!
//! It holds only what is public: ids of material, and a key manager's key IDs.

use std::collections::HashSet;

use super::folder::Locked;
use crate::book::handle::Book;
use crate::error::{Error, Reason, Result};
use crate::format::{Escaped, Id, checksum};
use crate::mac::reveal;

/// It keeps this many of the earliest digests, and as many of the latest.
const KEPT: usize = 1 << 16;

type Digest = [u8; checksum::LEN];

#[derive(Default)]
pub(crate) struct Record {
    is_stopped: bool,
    /// The id of the first top-up, or of the first since they were resumed; or zeros, which no id is.
    first: [u8; 16],
    digests: Vec<Digest>,
}

fn name(book: &Book) -> String {
    format!("{}.{}.topups", book.id(), book.side())
}

fn stopped(book: &Book, why: impl std::fmt::Display) -> Error {
    let cause = format!("{} takes no more top-ups: {why}", Escaped::path(book.path()));
    Error::new(Reason::TopUpsStopped, cause)
        .with_hint("find out why the keys repeated, mend their source, and resume top-ups")
}

/// Whether `id` stands anywhere in secret `material`. A supply that starts again may do so in mid-call.
fn contains(material: &[u8], id: [u8; 16]) -> bool {
    let differences = material.windows(16).filter_map(|window| window.first_chunk());
    let differences =
        differences.map(|&block| u128::from_le_bytes(block) ^ u128::from_le_bytes(id));
    reveal(differences.fold(0, |found, bits| found | (!(bits | bits.wrapping_neg()) >> 127) as u8))
}

impl Record {
    pub(crate) fn load(book: &Book) -> Result<Self> {
        let record = book.folder.load_up_to(&name(book), 2 << 20, |bytes| {
            let (&[is_stopped, first @ ..], digests) = bytes.split_first_chunk::<17>()?;
            Some(Self {
                is_stopped: is_stopped != 0,
                first,
                digests: digests.as_chunks().0.to_vec(),
            })
        });
        Ok(record?.unwrap_or_default())
    }

    fn store(&self, book: &Book, folder: &Locked<'_>) -> Result<()> {
        let body = [&[self.is_stopped.into()], &self.first[..], self.digests.as_flattened()];
        folder.store(&name(book), &body.concat())
    }

    pub(crate) fn check_running(&self, book: &Book) -> Result<()> {
        if self.is_stopped {
            Err(stopped(book, "one repeated an earlier one's keys"))
        } else {
            Ok(())
        }
    }

    /// Whether material with this id, or with one of these key IDs, has been a top-up.
    pub(crate) fn has(&self, id: Id, key_ids: &[String]) -> bool {
        let new = HashSet::<Digest>::from_iter(digests(id, key_ids));
        self.digests.iter().any(|old| new.contains(old))
    }
}

fn digests(id: Id, key_ids: &[String]) -> impl Iterator<Item = Digest> {
    let of_keys = key_ids.iter().map(|key_id| checksum::of(&[key_id.to_lowercase().as_bytes()]));
    of_keys.chain([checksum::of(&[&id.0])])
}

/// Durably records a top-up. If it repeats anything, this stops the book's top-ups instead.
pub(crate) fn add(book: &Book, id: Id, material: &[u8], key_ids: &[String]) -> Result<()> {
    let folder = book.folder.lock()?;
    let mut record = Record::load(book)?;
    record.check_running(book)?;
    record.is_stopped = record.has(id, key_ids)
        || book.folder.knows_material(id)
        || contains(material, record.first);
    if record.is_stopped {
        record.store(book, &folder)?;
        return Err(stopped(book, "these keys, or their IDs, have been used before"));
    }
    if record.first == [0; 16] {
        record.first = id.0;
    }
    record.digests.extend(digests(id, key_ids));
    if record.digests.len() > 2 * KEPT {
        record.digests.drain(KEPT..record.digests.len() - KEPT);
    }
    record.store(book, &folder)
}

impl Book {
    /// Checks that no repeat has stopped this book's [top-ups](crate::channel::TopUp).
    ///
    /// # Errors
    ///
    /// [`Reason::TopUpsStopped`] if one has, or if the state folder cannot be read.
    pub fn check_can_top_up(&self) -> Result<()> {
        Record::load(self)?.check_running(self)
    }

    /// Lets it take top-ups again after a repeat. It goes on refusing all that it has recorded.
    ///
    /// # Errors
    ///
    /// If the state folder cannot be written.
    pub fn resume_top_ups(&self) -> Result<()> {
        let folder = self.folder.lock()?;
        let Record { is_stopped: true, digests, .. } = Record::load(self)? else { return Ok(()) };
        Record { digests, ..Record::default() }.store(self, &folder)
    }
}
