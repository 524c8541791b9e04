//! The bytes of a session: a preamble, the responder's challenge, and then records of key ‖ parts ‖ tag.
//!
//! Each part gives its type and length before its bytes, and exactly the last is not provisional. So
//! a record's bytes can be read in only one way, and its tag covers where each part ends.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use super::fields::{Id, Side};
use super::words::join;

/// The last byte is the format's version.
const MAGIC: &[u8; 14] = b"otmac-session\x02";

pub(crate) const PREAMBLE_LEN: usize = MAGIC.len() + 17;
pub(crate) const KEY_LEN: usize = 8;
pub(crate) const PART_HEAD_LEN: usize = 5;

/// What a record's frame has before its parts: the session id and the record's place.
pub(crate) const CONTEXT_LEN: usize = 25;

pub(crate) const CHALLENGE_LEN: usize = 24;
const BATCHES_LEN: usize = 24;

/// A hello without its name.
pub(crate) const HELLO_LEN: usize = CHALLENGE_LEN + 8 + REPLY_LEN;
pub(crate) const REPLY_LEN: usize = 1 + BATCHES_LEN + size_of::<Nonce>();

/// The initiator's random bytes, which the reply repeats. They keep a restored initiator from taking
/// a recorded reply, and so from going on under used keys. Each guess at them costs it a key.
pub(crate) type Nonce = [u8; 8];

/// A flag of a hello. Flags that an end does not know are offers, which it leaves unanswered.
const STREAMS: u8 = 1;

/// A flag of a hello or a reply: the sender has opted in to top-ups.
pub(crate) const TOP_UPS: u8 = 2;

/// The keys of a session's top-ups are numbered from here, in each direction. No book has so many.
pub(crate) const FIRST_TOP_UP_KEY: u64 = 1 << 63;

/// An offer is a check, the initiator's share of the keys, and then a label.
pub(crate) const CHECK_LEN: usize = 24;
pub(crate) const OFFER_LEN: usize = CHECK_LEN + 4;

/// Its IDs take many times their bytes once they are read.
pub(crate) const MAX_OFFER: usize = 1 << 20;

/// What a responder makes of an offer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    Taken = 0,
    Differs = 1,
    Unfit = 2,
    Repeated = 3,
    Lacking = 4,
}

impl Answer {
    pub(crate) fn from_bytes(bytes: &[u8]) -> Self {
        let known = [Self::Taken, Self::Differs, Self::Unfit, Self::Repeated];
        known.into_iter().find(|&answer| bytes == [answer as u8]).unwrap_or(Self::Lacking)
    }
}

/// The longest name of a session, in bytes.
pub(crate) const MAX_NAME: usize = 255;

pub(crate) fn preamble(book: Id, sender: Side) -> [u8; PREAMBLE_LEN] {
    join(&[MAGIC, &book.0, &[sender as u8]])
}

/// What begins otherwise than a session of this version does.
#[derive(Clone, Copy)]
pub(crate) enum Foreign {
    Older,
    Newer,
    Other,
}

/// The book and the sender that a preamble claims.
pub(crate) fn read_preamble(bytes: &[u8; PREAMBLE_LEN]) -> Result<(Id, Side), Foreign> {
    let [magic @ .., version] = MAGIC;
    match bytes.strip_prefix(magic).and_then(|rest| <[u8; 18]>::try_from(rest).ok()) {
        Some([theirs, ..]) if theirs < *version => Err(Foreign::Older),
        Some([theirs, ..]) if theirs > *version => Err(Foreign::Newer),
        Some([_, book @ .., side]) => Ok((Id(book), Side::from_code(side).ok_or(Foreign::Other)?)),
        None => Err(Foreign::Other),
    }
}

/// What a responder says, with no tag, before any key is spent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Challenge {
    /// They keep a restored responder from taking a recorded session again.
    pub(crate) random: [u8; 16],
    pub(crate) watermark: u64,
}

impl Challenge {
    pub(crate) fn to_bytes(self) -> [u8; CHALLENGE_LEN] {
        join(&[&self.random, &self.watermark.to_le_bytes()])
    }

    pub(crate) fn from_bytes(bytes: [u8; CHALLENGE_LEN]) -> Self {
        let [random @ .., a, b, c, d, e, f, g, h] = bytes;
        Self { random, watermark: u64::from_le_bytes([a, b, c, d, e, f, g, h]) }
    }
}

/// How far one end's book goes, so that the ends can see whether one is a batch behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Batches {
    /// How many batches it has.
    pub count: u64,
    /// The id of the last.
    pub last: Id,
}

/// Flags, batches and the nonce, which are all of a reply and a part of a hello.
pub(crate) fn terms(flags: u8, batches: Batches, nonce: Nonce) -> [u8; REPLY_LEN] {
    join(&[&[flags], &batches.count.to_le_bytes(), &batches.last.0, &nonce])
}

/// Reads the start of `bytes`.
pub(crate) fn read_terms(bytes: &[u8]) -> Option<(u8, Batches, Nonce)> {
    let (&[flags, count @ ..], rest) = bytes.split_first_chunk::<9>()?;
    let (&last, rest) = rest.split_first_chunk()?;
    Some((
        flags,
        Batches { count: u64::from_le_bytes(count), last: Id(last) },
        *rest.first_chunk()?,
    ))
}

/// The initiator's first record.
pub(crate) struct Hello<'a> {
    /// As it arrived, so that the hello's tag covers it.
    pub(crate) challenge: Challenge,
    pub(crate) watermark: u64,
    pub(crate) has_streams: bool,
    pub(crate) has_top_ups: bool,
    pub(crate) batches: Batches,
    pub(crate) nonce: Nonce,
    pub(crate) name: &'a [u8],
}

impl<'a> Hello<'a> {
    #[cfg(feature = "alloc")]
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let flags = (STREAMS * u8::from(self.has_streams)) | (TOP_UPS * u8::from(self.has_top_ups));
        let terms = terms(flags, self.batches, self.nonce);
        [&self.challenge.to_bytes()[..], &self.watermark.to_le_bytes(), &terms, self.name].concat()
    }

    pub(crate) fn from_bytes(bytes: &'a [u8]) -> Option<Self> {
        let (challenge, rest) = bytes.split_first_chunk()?;
        let (watermark, rest) = rest.split_first_chunk()?;
        let (flags, batches, nonce) = read_terms(rest)?;
        Some(Self {
            challenge: Challenge::from_bytes(*challenge),
            watermark: u64::from_le_bytes(*watermark),
            has_streams: flags & STREAMS != 0,
            has_top_ups: flags & TOP_UPS != 0,
            batches,
            nonce,
            name: rest.get(REPLY_LEN..)?,
        })
    }
}

/// The type of a part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Hello = 1,
    Reply = 2,
    Ready = 3,
    Message = 4,
    Provisional = 5,
    /// Closes a record of provisional parts that is about to pass the book's size limit.
    Seal = 6,
    Confirm = 7,
    End = 8,
    /// Holds the place of the `confirm` or `end` record that it answers.
    Agreed = 9,
    Offer = 10,
    Answer = 11,
}

impl Part {
    pub(crate) fn head(self, len: u32) -> [u8; PART_HEAD_LEN] {
        join(&[&[self as u8], &len.to_le_bytes()])
    }

    /// The type and length that a head gives.
    pub(crate) fn from_head([code, len @ ..]: [u8; PART_HEAD_LEN]) -> Option<(Self, u32)> {
        use self::Part::*;
        let all = [
            Hello,
            Reply,
            Ready,
            Message,
            Provisional,
            Seal,
            Confirm,
            End,
            Agreed,
            Offer,
            Self::Answer,
        ];
        let part = all.into_iter().find(|&part| part as u8 == code)?;
        Some((part, u32::from_le_bytes(len)))
    }
}

/// What sets a session apart from every other on its pair of books.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SessionId {
    /// Without it, two ends that dial each other at once would get the same id.
    pub(crate) initiator: Side,
    pub(crate) hello_key: u64,
    pub(crate) reply_key: u64,
}

impl SessionId {
    /// What a hello has for an id. No key has the number that stands in for the reply's.
    pub(crate) fn of_hello(initiator: Side, hello_key: u64) -> Self {
        Self { initiator, hello_key, reply_key: u64::MAX }
    }

    /// The start of the content of the record at `place`, counted from 0 in its direction.
    pub(crate) fn context(self, place: u64) -> [u8; CONTEXT_LEN] {
        let [hello, reply, place] = [self.hello_key, self.reply_key, place].map(u64::to_le_bytes);
        join(&[&[self.initiator as u8], &hello, &reply, &place])
    }
}
