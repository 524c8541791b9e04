//! The top-ups that a book has had, so that a supply which starts again is noticed.
//!
//! It holds only what is public: ids of material, and a key manager's key IDs.

use std::collections::HashSet;

use super::folder::{Locked, StateFolder};
use crate::book::handle::Book;
use crate::book::material::is_zero;
use crate::book::refusal;
use crate::book::store::ledger::Ledger;
use crate::error::{Error, Reason, Result};
use crate::format::{Escaped, Id, checksum};
use crate::mac::reveal;
use crate::sys::disk::Access;

/// It keeps this many of the earliest digests, and as many of the latest.
const KEPT: usize = 1 << 16;

/// The state file that names every record, one on each line.
const NAMES: &str = "topups";

type Digest = [u8; checksum::LEN];

#[derive(Default)]
struct Record {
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
    reveal(differences.fold(0, |found, bits| found | is_zero(bits)))
}

impl Record {
    fn load(folder: &StateFolder, name: &str) -> Result<Self> {
        let record = folder.load_up_to(name, 2 << 20, |bytes| {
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

    fn check_running(&self, book: &Book) -> Result<()> {
        if self.is_stopped {
            Err(stopped(book, "one repeated an earlier one's keys"))
        } else {
            Ok(())
        }
    }

    /// Whether material with this id, or with one of these key IDs, has been a top-up.
    fn has(&self, id: Id, key_ids: &[String]) -> bool {
        let new = HashSet::<Digest>::from_iter(digests(id, key_ids));
        self.digests.iter().any(|old| new.contains(old))
    }
}

fn digests(id: Id, key_ids: &[String]) -> impl Iterator<Item = Digest> {
    let of_keys = key_ids.iter().map(|key_id| checksum::of(&[key_id.to_lowercase().as_bytes()]));
    of_keys.chain([checksum::of(&[&id.0])])
}

fn names(folder: &StateFolder) -> Result<String> {
    let names = folder.load_up_to(NAMES, 1 << 30, |bytes| String::from_utf8(bytes.to_vec()).ok());
    Ok(names?.unwrap_or_default())
}

/// Refuses material for a batch if it has been a top-up of any book here.
pub(crate) fn check_unused(locked: &Locked<'_>, id: Id, key_ids: &[String]) -> Result<()> {
    for name in names(locked.folder)?.lines() {
        if Record::load(locked.folder, name)?.has(id, key_ids) {
            return Err(refusal::was_a_top_up());
        }
    }
    Ok(())
}

/// Whether the material is a batch. The folder may not have met all of the book's, and an import puts
/// a manager's keys in another order than a top-up does.
fn is_a_batch(
    ledger: &Ledger<'_>,
    id: Id,
    key_ids: &[String],
    locked: &Locked<'_>,
) -> Result<bool> {
    let mut sorted = Vec::from_iter(key_ids.iter().map(|key_id| key_id.to_lowercase()));
    sorted.sort_unstable();
    let is_new = ledger.check_new(id, ledger.state.batches + 1, &sorted, locked);
    match is_new.and_then(|()| locked.folder.check_not_withdrawn(&sorted)) {
        Err(error) if error.reason() == Reason::MaterialUsed => Ok(true),
        is_new => is_new.map(|()| locked.folder.knows_material(id)),
    }
}

/// Durably records a top-up. If it repeats anything, this stops the book's top-ups instead.
pub(crate) fn add(book: &Book, id: Id, material: &[u8], key_ids: &[String]) -> Result<()> {
    let ledger = Ledger::lock(book, Access::Read)?;
    let (folder, name) = (book.folder.lock()?, name(book));
    let mut record = Record::load(&book.folder, &name)?;
    record.check_running(book)?;
    record.is_stopped = record.has(id, key_ids)
        || is_a_batch(&ledger, id, key_ids, &folder)?
        || contains(material, book.id().0)
        || contains(material, record.first);
    if record.is_stopped {
        record.store(book, &folder)?;
        return Err(stopped(book, "these keys, or their IDs, have been used before"));
    }
    let names = names(&book.folder)?;
    if !names.lines().any(|known| known == name) {
        folder.store(NAMES, format!("{names}{name}\n").as_bytes())?;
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
        Record::load(&self.folder, &name(self))?.check_running(self)
    }

    /// Lets it take top-ups again after a repeat. It goes on refusing the ids that it has recorded.
    ///
    /// # Errors
    ///
    /// If the state folder cannot be written.
    pub fn resume_top_ups(&self) -> Result<()> {
        let folder = self.folder.lock()?;
        let Record { is_stopped: true, digests, .. } = Record::load(&self.folder, &name(self))?
        else {
            return Ok(());
        };
        Record { digests, ..Record::default() }.store(self, &folder)
    }
}
