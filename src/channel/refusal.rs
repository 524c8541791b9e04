//! The words for what a session refuses or has to say. Nothing here decides anything.

use std::fmt::Display;

use super::event::Batches;
use crate::book::Book;
use crate::book::state::watermark::MARGIN;
use crate::error::{Error, Notice, NoticeKind, Reason, Remedy};
use crate::format::Escaped;
use crate::format::link::{Answer, Foreign, MAX_NAME, Part};

fn misuse(cause: &str, hint: &str) -> Error {
    Error::new(Reason::BadRequest, cause).with_hint(hint)
}

pub(super) fn no_book() -> Error {
    misuse("a session needs a book", "give one of a pair")
}

pub(super) fn solo_book() -> Error {
    misuse(
        "a session needs a pair of books, and this is a solo book",
        "make a pair, and give one to the peer",
    )
}

pub(super) fn repeated_book(book: &Book) -> Error {
    let cause = format!("{} repeats a book, or is its peer", Escaped::path(book.path()));
    misuse(&cause, "give one book for each peer")
}

pub(super) fn long_name(len: usize) -> Error {
    let cause = format!("a session's name has at most {MAX_NAME} bytes, not {len}");
    Error::new(Reason::PastLimit, cause).with_hint("shorten it")
}

pub(super) fn no_room_for_hello() -> Error {
    Error::new(Reason::TooLong, "the book's size limit is too small for a handshake")
}

pub(super) fn not_established() -> Error {
    misuse("the handshake is not over", "pass the peer's bytes in first")
}

pub(super) fn closing(part: Part) -> Error {
    match part {
        Part::End => misuse("this end has ended", "receive the rest, and finish"),
        _ => misuse("a round is being confirmed", "call confirm again until it succeeds"),
    }
}

pub(super) fn no_round() -> Error {
    misuse("this end has not asked to confirm what was said", "call begin_confirm first")
}

pub(super) fn pending() -> Error {
    Error::new(Reason::Pending, "the peer has not agreed yet")
        .with_hint("send the session's output, pass in what arrives, and call again")
}

pub(super) fn unread() -> Error {
    Error::new(Reason::Unread, "the peer has sent more than this end has received")
        .with_hint("receive it, and call again")
}

pub(super) fn backlog() -> Error {
    Error::new(Reason::Backlog, "too many bytes are waiting to be sent")
        .with_hint("send the session's output first")
}

pub(super) fn two_sessions() -> Error {
    misuse("these halves are of two sessions", "pass the half that was split from this one")
}

pub(super) fn forked() -> Error {
    Error::new(Reason::Forked, "this session belongs to the parent process")
}

pub(super) fn long_message(most: usize, len: usize) -> Error {
    let cause = format!("a message of this session has at most {most} bytes, not {len}");
    Error::new(Reason::PastLimit, cause).with_hint("send it in pieces")
}

pub(super) fn long_offer(most: usize, len: usize) -> Error {
    let cause = format!("an offer has at most {most} bytes, and its key IDs make this one {len}");
    Error::new(Reason::PastLimit, cause)
        .with_hint("use fewer keys, or a book with a larger size limit")
}

pub(super) fn no_random(error: getrandom::Error) -> Error {
    Error::io("get random bytes", error.into())
}

pub(super) fn cut(how: impl Display, is_established: bool) -> Error {
    let error = Error::new(Reason::Cut, format_args!("the session was cut: {how}"));
    error.with_hint(if is_established {
        "what arrived is authentic, but may not be all; the peer's log may say why"
    } else {
        "the peer's log says why; check that it has the other book, the same name, the same batches and this release of otmac"
    })
}

pub(super) fn not_a_session(foreign: Foreign) -> Error {
    let (cause, hint) = match foreign {
        Foreign::Older => {
            ("the peer speaks an older version of sessions", "the peer must upgrade otmac")
        }
        Foreign::Newer => {
            ("the peer speaks a newer version of sessions", "upgrade otmac at this end")
        }
        Foreign::Other => (
            "the peer did not begin an otmac session",
            "check the address, and that both ends run otmac",
        ),
    };
    Error::new(Reason::NotASession, cause).with_hint(hint)
}

/// What a session cannot have where it was met.
pub(super) enum Misplaced {
    KeyOrder,
    Unknown,
    Part(Part),
    Agreement,
}

impl Misplaced {
    pub(super) fn error(self) -> Error {
        let what = match self {
            Self::KeyOrder => "a record whose key is out of order",
            Self::Unknown => "a part of an unknown type",
            Self::Part(Part::Provisional) => "a provisional part that this end does not take",
            Self::Part(_) => "a part that is out of place",
            Self::Agreement => "an agreement to something that this end did not ask",
        };
        let error = Error::new(Reason::Misplaced, format_args!("the session has {what}"));
        match self {
            Self::Part(Part::Provisional) => error
                .with_remedy(Remedy::ChangeRequest)
                .with_hint("if the peer uses rounds, this end must opt in to provisional parts"),
            _ => error,
        }
    }
}

pub(super) fn at_odds() -> Error {
    Error::new(
        Reason::Misplaced,
        "one end asked to confirm a round, and the other ended the session",
    )
}

pub(super) fn oversized(len: usize) -> Error {
    let cause = format!("the session has a part of {len} bytes, which is past its limits");
    Error::new(Reason::Oversized, cause)
        .with_hint("if the peer sent that, give both ends the same limit on messages")
}

const CHANGED: &str = "the link changed or replayed the session's bytes; connect again";

pub(super) fn in_session(error: Error) -> Error {
    match (error.reason(), error.remedy()) {
        (Reason::Mismatch, Remedy::GetAgain) => error.with_hint(CHANGED),
        _ => error,
    }
}

pub(super) fn no_answer(record: &str) -> Error {
    Error::new(Reason::Mismatch, format_args!("the {record} does not answer what this end sent"))
        .with_hint(CHANGED)
}

pub(super) fn other_name(theirs: &[u8], ours: &[u8]) -> Error {
    let [shown, ours] = [theirs, ours].map(Escaped::quoted);
    let cause = format!("the hello is authentic, but is for the session {shown}, not {ours}");
    Error::new(Reason::OtherName, cause)
        .with_remedy(Remedy::ExpectName(theirs.to_vec()))
        .with_hint("give both ends the same name")
}

pub(super) fn streams() -> Error {
    let cause = "the hello is authentic, but is for a session of streams, and this end takes one conversation";
    Error::new(Reason::Misplaced, cause)
        .with_hint("have this end serve a service, or the peer take no clients")
}

pub(super) fn perhaps_missing_batch(error: Error) -> Error {
    match error.reason() {
        Reason::BeyondBook => Error::new(Reason::MissingBatch, &error)
            .with_hint("add the peer's next batch, if it has one; a forger can claim this too"),
        _ => error,
    }
}

pub(super) fn batch_dropped(book: &Book) -> Error {
    let cause =
        format!("{} has dropped a batch that the session had keys of", Escaped::path(book.path()));
    Error::new(Reason::BookReplaced, cause).with_hint("connect again")
}

/// The peer has proved that it verified this book's keys up to `watermark`, which it takes for unspent.
pub(super) fn stale(book: &Book, watermark: u64) -> Error {
    let cause = format!(
        "{} is a stale copy: the peer has verified its key {}, which it takes for unspent",
        Escaped::path(book.path()),
        watermark - 1
    );
    let error = Error::new(Reason::Overtaken, cause);
    let Ok(status) = book.status() else { return error };
    let mut key = watermark.saturating_add(MARGIN.min(status.keys.saturating_sub(watermark) / 2));
    let mut hint =
        "it tags again after a skip, which allows for keys that were sent and never arrived";
    if book.options().recycle {
        key = status
            .batches
            .iter()
            .map(|batch| batch.keys.end)
            .find(|&end| end >= key)
            .unwrap_or(key);
        hint = "a pad that was used twice exposes its whole batch, so skip to the next, and add one at both ends if need be";
    }
    error.with_remedy(Remedy::SkipTo { book: book.path().to_owned(), key }).with_hint(hint)
}

pub(super) fn other_batches(book: &Book, own: Batches, theirs: Batches) -> Notice {
    let message = format!(
        "the last batch of {} is {} (id {}), and the peer's is {} (id {}); the session will stop where they differ",
        Escaped::path(book.path()),
        own.count,
        own.last,
        theirs.count,
        theirs.last
    );
    Notice::new(NoticeKind::OtherBatches, message).with_remedy(Remedy::CompareBatches)
}

pub(super) fn unwiped(error: &Error) -> Notice {
    Notice::new(
        NoticeKind::Unwiped,
        format!("keys that the session has verified are not wiped: {error}"),
    )
}

pub(super) fn no_top_ups() -> Error {
    misuse("this session takes no top-ups", "opt in at both ends")
}

pub(super) fn peer_takes_no_top_ups() -> Error {
    Error::new(Reason::Misplaced, "this end sends data only under top-ups, and the peer takes none")
        .with_hint("give both ends a key manager, or neither")
}

pub(super) fn top_up_out_of_turn() -> Error {
    misuse("that top-up is out of turn", "only the initiator offers, and one at a time")
}

pub(super) fn foreign_top_up() -> Error {
    misuse(
        "that top-up was made for another book, or by another process",
        "make one for this session",
    )
}

pub(super) fn awaits_top_up() -> Error {
    Error::new(Reason::NoKeysLeft, "the session has used its top-ups").with_hint("top it up")
}

pub(super) fn declined(answer: Answer) -> Result<(), Error> {
    let (reason, why) = match answer {
        Answer::Taken => return Ok(()),
        Answer::Differs => (Reason::MaterialDiffers, "the two ends have different bytes"),
        Answer::Unfit => (Reason::Declined, "the responder's bytes are too few, or not random"),
        Answer::Repeated => (Reason::Declined, "the responder has had keys that repeat"),
        Answer::Lacking => (Reason::Declined, "the responder could not get its keys"),
    };
    let error = Error::new(reason, format_args!("the top-up was declined: {why}"));
    Err(error.with_hint("its keys are wiped; check their source at both ends"))
}
