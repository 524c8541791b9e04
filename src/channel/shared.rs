//! What the two directions of a session have in common.

use std::sync::{Arc, Mutex, MutexGuard};

use super::agreement::Agreement;
use super::options::Options;
use crate::book::Book;
use crate::book::key::{BookKey, OpenFrame, Sink};
use crate::error::{Error, Notice, Reason, Result};
use crate::format::frame::Kind;
use crate::format::link::{BATCHES_LEN, CONTEXT_LEN, MAX_NAME, PART_HEAD_LEN, SessionId};
use crate::format::words::join;
use crate::format::{Id, Side, framer};
use crate::sys::process::Process;
use crate::sys::threads::lock;

/// How far one end's book goes, so that the ends can see whether one is a batch behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Batches {
    /// How many batches it has.
    pub count: u64,
    /// The id of the last.
    pub last: Id,
}

impl Batches {
    pub(super) fn of(book: &Book) -> Result<Self> {
        book.last_batch().map(|(count, last)| Self { count, last })
    }

    pub(super) fn to_bytes(self) -> [u8; BATCHES_LEN] {
        join(&[&self.count.to_le_bytes(), &self.last.0])
    }

    /// Reads the start of `bytes`.
    pub(super) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (count, rest) = bytes.split_first_chunk()?;
        Some(Self { count: u64::from_le_bytes(*count), last: Id(*rest.first_chunk()?) })
    }
}

/// What a session has cost so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Keys that the book has spent on it, used or not.
    pub keys_spent: u64,
    /// Records that it has begun, each with one key.
    pub records_sent: u64,
    /// Tags that it has checked. Its bound is the book's, times this and
    /// [`Book::hellos_tried`] together.
    pub records_checked: u64,
}

#[derive(Default)]
pub(super) struct State {
    failure: Option<Error>,
    pub(super) agreement: Agreement,
    pub(super) counts: Counts,
    pub(super) peer_batches: Option<Batches>,
    /// The latest of each kind.
    pub(super) notices: Vec<Notice>,
}

pub(super) struct Shared {
    pub(super) book: Arc<Book>,
    pub(super) options: Options,
    /// How many bytes of parts, with their heads, one record can hold.
    pub(super) room: u64,
    process: Process,
    state: Mutex<State>,
}

impl Shared {
    pub(super) fn new(book: Arc<Book>, options: &Options) -> Result<Arc<Self>> {
        if book.side() == Side::Solo {
            let cause = "a session needs a pair of books, and this is a solo book";
            return Err(Error::new(Reason::BadRequest, cause)
                .with_hint("make a pair, and give one to the peer"));
        }
        let name_len = options.name.len();
        if name_len > MAX_NAME {
            let cause = format!("a session's name has at most {MAX_NAME} bytes, not {name_len}");
            return Err(Error::new(Reason::PastLimit, cause).with_hint("shorten it"));
        }
        // A hello is the longest record that is not a message.
        let hello_len = (PART_HEAD_LEN + BATCHES_LEN + name_len) as u64;
        let room = framer::room(&book.options(), name_len)
            .and_then(|room| room.checked_sub(CONTEXT_LEN as u64))
            .filter(|&room| room >= hello_len)
            .ok_or_else(|| {
                Error::new(Reason::TooLong, "the book's size limit is too small for a handshake")
            })?;
        let state = State { notices: Vec::from_iter(book.take_exposure()), ..State::default() };
        let (options, process) = (options.clone(), Process::current());
        Ok(Arc::new(Self { book, options, room, process, state: state.into() }))
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// After `fork`, both copies would tag with the same leased keys, and deliver the same records.
    pub(super) fn is_forked(&self) -> bool {
        !self.process.is_current()
    }

    /// Every call that tags or delivers begins with this.
    pub(super) fn check_alive(&self) -> Result<()> {
        // This comes first, since a child may have inherited the lock while another thread held it.
        if self.is_forked() {
            return Err(Error::new(Reason::Forked, "this session belongs to the parent process"));
        }
        self.state().failure.clone().map_or(Ok(()), Err)
    }

    pub(super) fn has_failed(&self) -> bool {
        self.check_alive().is_err()
    }

    /// Ends the session for good, in both directions, and returns the first failure that did so.
    pub(super) fn fail(&self, error: Error) -> Error {
        self.state().failure.get_or_insert(error).clone()
    }

    /// As [`Self::fail`], unless a refill would mend it.
    pub(super) fn fail_unless_short(&self, error: Error) -> Error {
        match error.reason() {
            Reason::NoKeysLeft | Reason::MissingBatch => error,
            _ => self.fail(error),
        }
    }

    /// Changes the agreement, and fails if the ends are then at odds.
    pub(super) fn update(&self, change: impl FnOnce(&mut Agreement)) -> Result<()> {
        let mut state = self.state();
        change(&mut state.agreement);
        if !state.agreement.is_at_odds() {
            return Ok(());
        }
        drop(state);
        Err(self.fail(Error::new(
            Reason::Misplaced,
            "one end asked to confirm a round, and the other ended the session",
        )))
    }

    pub(super) fn notice(&self, notice: Notice) {
        let notices = &mut self.state().notices;
        notices.retain(|old| old.kind() != notice.kind());
        notices.push(notice);
    }

    /// Begins the frame of the record at `place`. Records of both directions begin here.
    pub(super) fn frame<Role: Sync>(
        &self,
        key: BookKey<Role>,
        name: &[u8],
        id: SessionId,
        place: u64,
    ) -> OpenFrame<'static, Role> {
        #[cfg(test)]
        let id = super::tests::as_tagged(id);
        let mut frame = key.frame(&self.book, Kind::Session, name).without_name();
        frame.absorb(&id.context(place));
        frame
    }
}

pub(super) fn cut(how: impl std::fmt::Display) -> Error {
    Error::new(Reason::Cut, format_args!("the session was cut: {how}"))
        .with_hint("what arrived is authentic, but may not be all; the peer's log may say why")
}
