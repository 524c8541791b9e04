//! Adding a batch to a book, all or nothing, and only if none of its bytes has a key number already.

use super::handle::Book;
use super::layout::{BatchStatus, Layout};
use super::material::{Source, check_count, cut_into_batch, room_needed};
use super::refusal;
use super::state::history::History;
use super::state::top_ups;
use super::store::draft::Draft;
use super::store::ledger::Ledger;
use crate::error::{Notice, Result};
use crate::format::Fingerprint;
use crate::format::batch::Batch;
use crate::format::limits::MAX_BATCHES;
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
pub(super) enum Turn {
    /// After the last batch, if that gives it this number.
    Next(Option<u64>),
    /// In place of the batch with this number and fingerprint.
    Replacing(u64, Fingerprint),
}

pub(super) fn add(
    book: &Book,
    turn: Turn,
    source: &mut dyn Source,
    expected: Option<Fingerprint>,
    notices: &mut dyn FnMut(Notice),
) -> Result<Refilled> {
    let geometry = book.geometry();
    let (keys_before, book_len) = {
        let ledger = Ledger::lock(book, Access::Write)?;
        let (_, first_key) = ledger.place_for(turn)?;
        book.folder.lock()?;
        History::load(book)?.check_options(book)?;
        (first_key, ledger.state.end)
    };
    // The material may be slow to come, so it waits in a draft and no lock is held meanwhile.
    let room = room_needed(geometry, source, keys_before)?;
    let draft = Draft::beside(book.disk(), &book.location, 2 * room, book_len + room)?;
    let head = cut_into_batch(geometry, source, keys_before, &mut |offset, bytes| {
        draft.write_at(offset, bytes)
    })?;

    let mut ledger = Ledger::lock(book, Access::Write)?;
    let folder = book.folder.lock()?;
    let (number, first_key) = ledger.place_for(turn)?;
    check_count(first_key + head.keys)?;
    let layout = Layout::new(number, first_key, &head, source.key_ids());
    layout.check_expected(geometry, head.keys, expected)?;
    if let Turn::Replacing(_, wrong) = turn
        && number <= ledger.state.batches
    {
        if ledger.holds(&layout, &draft)? {
            folder.bind(book, &layout)?;
            return Ok(Refilled { batch: layout.status(geometry, head.keys), dropped: 0 });
        }
        ledger.check_replaceable(number, wrong)?;
    }
    ledger.check_new(layout.id, number, source.key_ids(), &folder)?;
    book.folder.check_not_withdrawn(source.key_ids())?;
    top_ups::check_unused(&folder, head.id, source.key_ids())?;
    History::load(book)?.check_options(book)?;
    draft.write_at(0, &head.to_bytes(book.id(), number))?;

    let dropped = ledger.state.batches + 1 - number;
    let add = || {
        if let Turn::Replacing(_, wrong) = turn {
            ledger.withdraw(wrong, &layout, source.key_ids(), &folder)?;
        }
        folder.reserve(book, &layout)?;
        let batch = Batch { head, number, offset: ledger.state.end, first_key };
        ledger.append(batch, &draft)
    };
    add().map_err(|error| match error.io_error() {
        Some(_) if dropped > 0 && !error.took_effect() => refusal::half_replaced(error),
        _ => error,
    })?;
    let recorded = folder.bind(book, &layout);
    drop(folder);
    if let Err(error) = recorded {
        notices(refusal::unrecorded(number, &error));
    }
    Ok(Refilled { batch: layout.status(geometry, head.keys), dropped })
}

impl Ledger<'_> {
    /// The number and first key that a new batch gets.
    pub(super) fn place_for(&self, turn: Turn) -> Result<(u64, u64)> {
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
            return Err(refusal::out_of_turn(self.book, asked, next));
        }
        if next > MAX_BATCHES {
            return Err(refusal::too_many_batches());
        }
        Ok(next)
    }

    /// Nothing past `state.end` counts until the commit moves it.
    fn append(mut self, batch: Batch, draft: &Draft<'_>) -> Result<()> {
        self.file.set_len(self.state.end)?;
        self.last = batch;
        draft
            .copy(|offset, bytes| self.file.write_at(batch.offset + offset, bytes))
            .and_then(|()| self.wipe_marked(batch.keys()))
            .inspect_err(|_| drop(self.file.set_len(self.state.end)))?;
        self.state.batches = batch.number;
        self.state.end = batch.offset + batch.head.stored_len(self.book.geometry());
        self.commit().map_err(|error| match self.stored_state() {
            Ok(state) if state.batches < batch.number => error,
            state => refusal::added_anyway(error, state.ok().map(|_| batch.number)),
        })
    }
}
