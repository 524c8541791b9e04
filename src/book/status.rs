//! Opening a book, seeing how far it has been used, and moving it on.

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use super::handle::Book;
use super::layout::BatchStatus;
use super::refusal;
use super::spend::{self, Demand, Skip};
use super::state::folder::StateFolder;
use super::state::history::History;
use super::state::marks::Marks;
use super::state::{sighting, watermark};
use super::store::file::File;
use super::store::ledger::{Ledger, read_header};
use crate::error::{At, Notice, Result};
use crate::format::Id;
use crate::sys::disk::{Access, Exposure};

/// How far a book has been used.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// Its batches, in order. The two ends of a pair have the same.
    pub batches: Vec<BatchStatus>,
    /// Keys in each direction, used or not.
    pub keys: u64,
    /// The key that will tag next.
    pub next_key: u64,
    /// Keys that can still tag.
    pub left_to_tag: u64,
    /// Keys that can still verify: all but those that were accepted once and for all.
    pub left_to_verify: u64,
    /// How many spent keys the file, being an old copy, does not know of. They will be skipped.
    pub behind: u64,
    /// Whether the book refuses to tag until [`Book::skip_to`] is called.
    pub needs_skip: bool,
    /// The highest key that an authentic tag of its own was seen to use, if it is not behind
    /// `next_key`. Another copy of the book has then tagged.
    pub sighted: Option<u64>,
    /// One more than the highest of the peer's keys that it has verified in a session or accepted, or
    /// 0. A peer that was restored must skip past it.
    pub watermark: u64,
    /// Bytes of material for one more tag in each direction.
    pub bytes_per_tag: u64,
    /// Bytes of material that each batch takes besides.
    pub bytes_per_batch: u64,
}

/// What a session needs to know of its book.
pub(crate) struct Survey {
    pub(crate) batches: u64,
    pub(crate) last: Id,
    pub(crate) left: u64,
}

impl Book {
    /// Opens a book with the user's [`StateFolder`]. It costs a few small reads.
    ///
    /// On Unix it takes away other users' permission to read or write the file, and
    /// [`Self::take_exposure`] then says so. A group that root has given its own file to keeps it.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or its header, state or last batch is damaged. Other damage is
    /// found by the first call that relies on that part. Also if other users can reach the file, and
    /// cannot be shut out.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_in(path, &StateFolder::default())
    }

    /// As [`Self::open`], with another state folder.
    ///
    /// # Errors
    ///
    /// As for [`Self::open`].
    pub fn open_in(path: impl AsRef<Path>, folder: &StateFolder) -> Result<Self> {
        let path = path.as_ref();
        folder.check_fixed()?;
        let header = read_header(&File::lock(&*folder.disk, path, path, Access::Read)?)?;
        let mut book = Self::new(path, header, folder);
        // This comes last, so that only a book is changed, and no later failure hides the warning.
        let exposure = Ledger::lock(&book, Access::Read)?.file.handle.make_private(&book.location);
        match exposure.at("read the book", path)? {
            Exposure::None => {}
            Exposure::Ended { mode } => book.exposed_mode = Some(mode),
            Exposure::Lasting => return Err(refusal::exposed(&book)),
        }
        Ok(book)
    }

    /// The warning for the user, if others could read or write the file until it was opened. It is
    /// given once: here, or else among the notices of the first call that tags or verifies.
    pub fn take_exposure(&self) -> Option<Notice> {
        let mode = self.exposed_mode.filter(|_| !self.has_told_exposure.swap(true, Relaxed))?;
        Some(refusal::was_exposed(self, mode))
    }

    /// Makes `key` the next to tag with, and starts the state folder's record of the book.
    ///
    /// It never goes back. A pair book wipes the keys that it passes; a solo book keeps them.
    /// It costs as many syncs as a tag, reads every batch's head, and takes a few more syncs for each
    /// batch that is new to the state folder.
    ///
    /// # Errors
    ///
    /// If `key` is spent or is beyond the book, or the book or its state folder cannot be written.
    pub fn skip_to(&self, key: u64) -> Result<()> {
        spend::skip(self, Skip::To(key)).map(drop)
    }

    /// Checks that the book could tag now and still have `keep` keys left. It spends nothing.
    ///
    /// # Errors
    ///
    /// As for [`Self::tag_message`].
    pub fn check_can_tag(&self, keep: u64) -> Result<()> {
        spend::check(self, Demand { keep, ..Demand::exactly(1) })
    }

    /// How far the book goes, unless it lacks the batch whose number and id are `held`.
    pub(crate) fn survey(&self, held: Option<(u64, Id)>) -> Result<Option<Survey>> {
        let ledger = Ledger::lock(self, Access::Read)?;
        if let Some((number, id)) = held
            && ledger.batches_numbered(number..number + 1)?.iter().all(|batch| batch.head.id != id)
        {
            return Ok(None);
        }
        Ok(Some(Survey {
            batches: ledger.last.number,
            last: ledger.last.head.id,
            left: ledger.left(),
        }))
    }

    /// Reads the book's batches and counts, and what the state folder knows of it. It costs a
    /// small read or two for each batch, and no sync.
    ///
    /// # Errors
    ///
    /// If the book, the head of any batch, or a state file is damaged or cannot be read.
    pub fn status(&self) -> Result<Status> {
        let ledger = Ledger::lock(self, Access::Read)?;
        let spent = History::load(self)?.spent(self.side());
        let next_key = ledger.state.next.max(spent.unwrap_or(0));
        let accepted = ledger.state.accepted.max(Marks::open(self, Access::Read)?.count());
        let geometry = self.geometry();
        let all = ledger.all_batches()?;
        let batches =
            all.iter().map(|batch| Ok(ledger.layout(batch)?.status(geometry, batch.head.keys)));
        let sighted = sighting::end(self)?.checked_sub(1).filter(|&key| key >= next_key);
        Ok(Status {
            batches: batches.collect::<Result<_>>()?,
            keys: ledger.keys(),
            next_key,
            left_to_tag: ledger.keys().saturating_sub(next_key),
            left_to_verify: ledger.keys().saturating_sub(accepted),
            behind: next_key - ledger.state.next,
            needs_skip: sighted.is_some() || (spent.is_none() && ledger.may_have_tagged()),
            sighted,
            watermark: watermark::of(self)?,
            bytes_per_tag: geometry.material_for(1) - geometry.material_for(0),
            bytes_per_batch: geometry.material_for(0),
        })
    }
}
