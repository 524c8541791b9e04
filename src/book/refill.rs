//! Adding a batch to a book, all or nothing.

use std::io::Read;
use std::path::Path;

use super::cut::{BatchStatus, Cut};
use super::handle::Book;
use super::material::{
    Generator, Material, SUM_LEN, Source, check_count, cut_into_batch, mark, room_needed,
};
use super::store::draft::Draft;
use super::store::ledger::Ledger;
use crate::Secret;
use crate::error::{Error, Notice, NoticeKind, Reason, Remedy, Result};
use crate::format::batch::{Batch, Head};
use crate::format::limits::MAX_BATCHES;
use crate::format::{Escaped, Fingerprint, Side};
use crate::sys::disk::Access;

/// A batch that was added.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refilled {
    /// The new batch.
    pub batch: BatchStatus,
    /// How many batches [`Book::replace_batch`] dropped to make way for it.
    pub dropped: u64,
}

/// Where a batch is to go.
#[derive(Clone, Copy)]
enum Turn {
    /// After the last batch, if that gives it this number.
    Next(Option<u64>),
    /// In place of the batch with this number and fingerprint.
    Replacing(u64, Fingerprint),
}

impl Book {
    /// Adds `material` as batch `number`, which must be the next. The peer does the same.
    ///
    /// It writes the new keys twice, and costs about sixteen syncs.
    ///
    /// # Errors
    ///
    /// If the material is malformed, not random, in use already, out of turn or not the expected
    /// one, or if the book cannot be written. It is then as it was, unless [`Error::took_effect`].
    pub fn add_batch(
        &self,
        number: u64,
        mut material: Material<'_, impl Read>,
        notices: impl FnMut(Notice),
    ) -> Result<Refilled> {
        self.add(Turn::Next(Some(number)), &mut material.source, material.expected, notices)
    }

    /// Adds `tags` keys from the operating system's generator to a solo book, at the cost of
    /// [`Self::add_batch`]. Back the book up again.
    ///
    /// # Errors
    ///
    /// If the book is one of a pair, would have too many keys, or cannot be written.
    pub fn add_generated(&self, tags: u64, notices: impl FnMut(Notice)) -> Result<Refilled> {
        if self.side() != Side::Solo {
            let cause = "the peer would not have keys that are generated here";
            let remedy = Remedy::WriteMaterial { book: self.path.clone(), tags };
            return Err(Error::new(Reason::BadRequest, cause).with_remedy(remedy));
        }
        self.add(Turn::Next(None), &mut Generator::new(self.geometry(), tags)?, None, notices)
    }

    /// Drops batch `number`, whose fingerprint is `wrong`, and every later batch, and adds
    /// `material` in its place. It costs a few more syncs than [`Self::add_batch`] for each.
    ///
    /// The next key does not go back, and the state folder refuses for good any dropped batch that
    /// has spent a key. If batch `number` is this material already, nothing is dropped or added.
    ///
    /// # Errors
    ///
    /// As for [`Self::add_batch`], or if that batch is not `wrong` or may not be dropped. After a
    /// failure to write, the wrong batch may be gone; call it again.
    pub fn replace_batch(
        &self,
        number: u64,
        wrong: Fingerprint,
        mut material: Material<'_, impl Read>,
        notices: impl FnMut(Notice),
    ) -> Result<Refilled> {
        self.add(Turn::Replacing(number, wrong), &mut material.source, material.expected, notices)
    }

    /// Prefer [`Self::add_batch`]. This is that call with its notices dropped.
    ///
    /// # Errors
    ///
    /// As for [`Self::add_batch`].
    pub fn refill(&self, number: u64, material: Material<'_, impl Read>) -> Result<()> {
        self.add_batch(number, material, drop).map(drop)
    }

    /// Prefer [`Self::add_generated`]. This is that call with its notices dropped.
    ///
    /// # Errors
    ///
    /// As for [`Self::add_generated`].
    pub fn refill_generated(&self, tags: u64) -> Result<()> {
        self.add_generated(tags, drop).map(drop)
    }

    /// Writes material for `tags` more tags each way to a new private file, from the operating
    /// system's generator, with two syncs. It returns the batch that the file will give if it is
    /// added next. The file has a mark and a checksum, so a book refuses a damaged or cut copy.
    ///
    /// # Errors
    ///
    /// If the book would have too many keys, or the path is taken or cannot be written.
    pub fn write_material(&self, path: impl AsRef<Path>, tags: u64) -> Result<BatchStatus> {
        let geometry = self.geometry();
        let mut source = Generator::new(geometry, tags)?;
        let (number, first_key) = Ledger::lock(self, Access::Read)?.place_for(Turn::Next(None))?;
        check_count(first_key + tags)?;
        let material_len = geometry.material_for(tags) + SUM_LEN as u64;
        let draft = Draft::for_new(self.disk(), path.as_ref(), material_len, 1)?;

        let mut head = Head { id: self.id(), keys: tags, material_len, key_ids_len: 0 };
        let mut offset = source.fill(&mut head.id.0)? as u64;
        let mut sum = mark(&mut head.id.0);
        draft.write_at(0, &head.id.0)?;
        let mut piece = Secret::zeroed(1 << 16);
        while offset < geometry.material_for(tags) {
            let len = source.fill(&mut piece.0)?;
            draft.write_at(offset, &piece[..len])?;
            sum.update(&piece[..len]);
            offset += len as u64;
        }
        draft.write_at(offset, &Secret(sum.value().to_le_bytes())[..SUM_LEN])?;
        draft.sync()?;
        draft.publish()?;
        Ok(Cut::new(number, first_key, &head, &[]).status(geometry, tags))
    }

    fn add(
        &self,
        turn: Turn,
        source: &mut dyn Source,
        expected: Option<Fingerprint>,
        mut notices: impl FnMut(Notice),
    ) -> Result<Refilled> {
        let geometry = self.geometry();
        let (keys_before, book_len) = {
            let ledger = Ledger::lock(self, Access::Write)?;
            let (_, first_key) = ledger.place_for(turn)?;
            self.folder.lock()?;
            self.history()?.check_cut(self)?;
            (first_key, ledger.state.end)
        };
        // The material may be slow to come, so it waits in a draft and no lock is held meanwhile.
        let room = room_needed(geometry, source, keys_before)?;
        let draft = Draft::beside(self.disk(), &self.location, 2 * room, book_len + room)?;
        let head = cut_into_batch(geometry, source, keys_before, &mut |offset, bytes| {
            draft.write_at(offset, bytes)
        })?;

        let mut ledger = Ledger::lock(self, Access::Write)?;
        let folder = self.folder.lock()?;
        let (number, first_key) = ledger.place_for(turn)?;
        check_count(first_key + head.keys)?;
        let cut = Cut::new(number, first_key, &head, source.key_ids());
        cut.check_expected(geometry, head.keys, expected)?;
        if let Turn::Replacing(_, wrong) = turn
            && number <= ledger.state.batches
        {
            if ledger.holds(&cut, &draft)? {
                folder.bind(self, &cut)?;
                return Ok(Refilled { batch: cut.status(geometry, head.keys), dropped: 0 });
            }
            ledger.check_replaceable(number, wrong)?;
        }
        ledger.check_new(&cut, source.key_ids(), &folder)?;
        self.folder.check_not_withdrawn(source.key_ids())?;
        self.history()?.check_cut(self)?;
        draft.write_at(0, &head.to_bytes(self.id(), number))?;

        let dropped = ledger.state.batches + 1 - number;
        let add = || {
            if let Turn::Replacing(_, wrong) = turn {
                ledger.withdraw(wrong, &cut, source.key_ids(), &folder)?;
            }
            folder.reserve(self, &cut)?;
            let batch = Batch { head, number, offset: ledger.state.end, first_key };
            ledger.append(batch, &draft)
        };
        add().map_err(|error| match error.io_error() {
            Some(_) if dropped > 0 && !error.took_effect() => {
                error.with_hint("the wrong batch may be gone, and the new one is not in; try again")
            }
            _ => error,
        })?;
        let recorded = folder.bind(self, &cut);
        drop(folder);
        if let Err(error) = recorded {
            notices(Notice::new(
                NoticeKind::Unrecorded,
                format_args!(
                    "batch {number} is in the book, but the state folder has no record of it until it first tags: {error}"
                ),
            ));
        }
        Ok(Refilled { batch: cut.status(geometry, head.keys), dropped })
    }
}

impl Ledger<'_> {
    /// The number and first key that a new batch gets.
    fn place_for(&self, turn: Turn) -> Result<(u64, u64)> {
        match turn {
            Turn::Replacing(number, _) if number <= self.state.batches => {
                Ok((number, self.later_batch(number)?.first_key))
            }
            Turn::Replacing(number, _) => Ok((self.check_turn(Some(number))?, self.keys())),
            Turn::Next(number) => Ok((self.check_turn(number)?, self.keys())),
        }
    }

    /// The next batch's number, if that is the one asked for.
    pub(super) fn check_turn(&self, asked: Option<u64>) -> Result<u64> {
        let next = self.state.batches + 1;
        if let Some(asked) = asked.filter(|&asked| asked != next) {
            let hint = if asked < next {
                "its status lists the batches that it has; one that is not the peer's can be replaced"
            } else {
                "add the missing batches first"
            };
            return Err(Error::new(
                Reason::OutOfTurn,
                format_args!(
                    "the next batch of {} is {next}, not {asked}",
                    Escaped::path(&self.book.path)
                ),
            )
            .with_hint(hint));
        }
        if next > MAX_BATCHES {
            return Err(Error::new(
                Reason::PastLimit,
                format_args!("a book has at most {MAX_BATCHES} batches"),
            )
            .with_hint("start a new book"));
        }
        Ok(next)
    }

    /// Nothing past `state.end` counts until the commit moves it.
    fn append(mut self, batch: Batch, draft: &Draft<'_>) -> Result<()> {
        self.trim()?;
        self.last = batch;
        draft
            .copy(|offset, bytes| self.write_at(batch.offset + offset, bytes))
            .and_then(|()| self.wipe_accepted(batch.keys()))
            .inspect_err(|_| drop(self.trim()))?;
        self.state.batches = batch.number;
        self.state.end = batch.offset + batch.head.stored_len(self.book.geometry());
        self.commit().map_err(|error| match self.stored_state() {
            Ok(state) if state.batches < batch.number => error,
            Ok(_) => error.after_effect(Remedy::KeepMaterial).with_hint(format_args!(
                "batch {} is in the book, so do not add it again; keep the material until the book \
                 has next tagged, since a power cut could still undo this",
                batch.number
            )),
            Err(_) => error.after_effect(Remedy::KeepMaterial),
        })
    }
}
