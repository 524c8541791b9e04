//! One direction of a session, from the forger's bytes to what has verified.

use std::sync::Arc;

use super::agreement::Closing;
use super::event::{Received, Unverified};
use super::keys::PeerKeys;
use super::shared::{Batches, Shared};
use crate::Tag;
use crate::book::accept::accept_one;
use crate::book::key::{Lent, OpenFrame, Sink};
use crate::book::verdict::check_addressed;
use crate::error::{Error, Reason, Remedy, Result};
use crate::format::link::{
    BATCHES_LEN, KEY_LEN, MAGIC, MAX_NAME, PART_HEAD_LEN, PREAMBLE_LEN, Part, SessionId,
};
use crate::format::{Escaped, Id, Side};
use crate::sys::threads::lock;

/// A part's buffer grows past this only as its bytes arrive.
const TRUSTED_LEN: usize = 1 << 20;

/// What has come of the bytes so far.
pub(super) enum Arrival {
    /// A hello has been accepted, or a reply or `ready` has verified.
    Handshake(SessionId),
    Received(Received),
    Agreed,
}

/// What the next record must be.
#[derive(Clone, Copy)]
enum Stage {
    Hello,
    Reply(SessionId),
    Ready(SessionId),
    Open(SessionId),
    /// The peer's last `agreed` has verified.
    Over,
}

/// What the next bytes are.
#[derive(Clone, Copy)]
enum Field {
    Preamble,
    Key,
    Head,
    Body(Part, usize),
    Tag(Part),
}

pub(super) struct Receiving {
    shared: Arc<Shared>,
    keys: PeerKeys,
    stage: Stage,
    place: u64,
    field: Field,
    /// What has arrived of `field`.
    bytes: Vec<u8>,
    /// The key of the record that is arriving, or else of the last.
    key: u64,
    /// How many more bytes of parts that record may have.
    room: u64,
    /// `None` during a hello, which is held whole until it is checked.
    frame: Option<OpenFrame<'static, Lent>>,
    /// Its last part, which waits for the tag.
    body: Vec<u8>,
}

fn misplaced(what: &str) -> Error {
    Error::new(Reason::Misplaced, format_args!("the session has {what}"))
}

fn mismatch(error: Error) -> Error {
    match error.reason() {
        Reason::Mismatch if error.remedy() == &Remedy::GetAgain => {
            error.with_hint("the link changed or replayed the session's bytes; connect again")
        }
        _ => error,
    }
}

impl Receiving {
    /// `hello` is the id that this end's hello had, if it is the initiator.
    pub(super) fn new(shared: Arc<Shared>, hello: Option<SessionId>) -> Self {
        Self {
            keys: PeerKeys::new(shared.clone()),
            shared,
            stage: hello.map_or(Stage::Hello, Stage::Reply),
            place: 0,
            field: Field::Preamble,
            bytes: Vec::new(),
            key: 0,
            room: 0,
            frame: None,
            body: Vec::new(),
        }
    }

    pub(super) fn shared(&self) -> &Arc<Shared> {
        &self.shared
    }

    /// Tells the responder's direction what its reply made of the id.
    pub(super) fn await_ready(&mut self, id: SessionId) {
        self.stage = Stage::Ready(id);
    }

    pub(super) fn is_over(&self) -> bool {
        matches!(self.stage, Stage::Over)
    }

    /// Ends the session because of `error`, unless a refill would mend that.
    pub(super) fn fail(&mut self, error: Error) -> Error {
        let error = self.shared.fail_unless_short(error);
        self.keys.mark();
        error
    }

    /// Takes bytes from the front of `input`, up to the next arrival.
    pub(super) fn feed(&mut self, input: &mut &[u8]) -> Result<Option<Arrival>> {
        self.shared.check_alive()?;
        while !self.is_over() {
            let len = match self.field {
                Field::Preamble => PREAMBLE_LEN,
                Field::Key => KEY_LEN,
                Field::Head => PART_HEAD_LEN,
                Field::Body(_, len) => len,
                Field::Tag(_) => self.shared.book.options().scheme.tag_len(),
            };
            let taken;
            (taken, *input) = input.split_at(input.len().min(len - self.bytes.len()));
            self.bytes.extend_from_slice(taken);
            if self.bytes.len() < len {
                break;
            }
            // A field that fails stays whole, so that it can be tried again after a refill.
            let arrival = self.take_field().map_err(|error| self.fail(error))?;
            self.bytes.clear();
            if arrival.is_some() {
                return Ok(arrival);
            }
        }
        Ok(None)
    }

    fn fixed<const N: usize>(&self) -> [u8; N] {
        self.bytes.first_chunk().copied().unwrap_or([0; N])
    }

    fn take_field(&mut self) -> Result<Option<Arrival>> {
        match self.field {
            Field::Preamble => self.take_preamble()?,
            Field::Key => self.take_key(u64::from_le_bytes(self.fixed()))?,
            Field::Head => self.take_head(self.fixed())?,
            Field::Body(part, _) => return Ok(self.take_body(part)),
            Field::Tag(part) => return self.take_tag(part),
        }
        Ok(None)
    }

    fn take_preamble(&mut self) -> Result<()> {
        let Some((book, &[side])) =
            self.bytes.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk)
        else {
            return Err(Error::new(
                Reason::NotASession,
                "the peer did not begin an otmac session of version 1",
            )
            .with_hint("check the address, and that both ends run otmac"));
        };
        let sender = Side::from_code(side).ok_or_else(|| misplaced("a sender that is no side"))?;
        check_addressed(&self.shared.book, Id(*book), sender)?;
        self.field = Field::Key;
        Ok(())
    }

    fn take_key(&mut self, key: u64) -> Result<()> {
        if self.place > 0 && key <= self.key {
            return Err(misplaced("a record whose key does not rise"));
        }
        let id = match self.stage {
            Stage::Reply(hello) => Some(SessionId { reply_key: key, ..hello }),
            Stage::Ready(id) | Stage::Open(id) => Some(id),
            Stage::Hello | Stage::Over => None,
        };
        if let Some(id) = id {
            let lent = self.keys.lend(key)?;
            self.frame = Some(self.shared.frame(lent, &self.shared.options.name, id, self.place));
        }
        self.key = key;
        self.room = self.shared.room;
        self.field = Field::Head;
        Ok(())
    }

    /// The lengths that this part may have here, if it may be here at all.
    fn lengths(&self, part: Part) -> Option<std::ops::RangeInclusive<u32>> {
        let is_first = self.room == self.shared.room;
        let is_closing = self.shared.state().agreement.peer.is_closing();
        let options = &self.shared.options;
        let batches = BATCHES_LEN as u32;
        match (self.stage, part) {
            (Stage::Hello, Part::Hello) => Some(batches..=batches + MAX_NAME as u32),
            (Stage::Reply(_), Part::Reply) => Some(batches..=batches),
            (Stage::Ready(_), Part::Ready) => Some(0..=0),
            (Stage::Open(_), Part::Agreed) if is_closing => Some(8..=8),
            (Stage::Open(_), _) if is_closing => None,
            (Stage::Open(_), Part::Message) => Some(0..=options.max_message),
            (Stage::Open(_), Part::Provisional) if options.provisional => {
                Some(0..=options.max_message)
            }
            (Stage::Open(_), Part::Seal) if !is_first => Some(0..=0),
            (Stage::Open(_), Part::Confirm | Part::End) => Some(0..=0),
            _ => None,
        }
    }

    fn take_head(&mut self, head: [u8; PART_HEAD_LEN]) -> Result<()> {
        let (part, len) =
            Part::from_head(head).ok_or_else(|| misplaced("a part of an unknown type"))?;
        let lengths = self.lengths(part).ok_or_else(|| match part {
            Part::Provisional => misplaced("a provisional part that this end does not take"),
            _ => misplaced("a part that is out of place"),
        })?;
        let room = self.room.checked_sub(PART_HEAD_LEN as u64 + u64::from(len));
        self.room = room.filter(|_| lengths.contains(&len)).ok_or_else(|| {
            Error::new(
                Reason::Oversized,
                format_args!("the session has a part of {len} bytes, which is past its limits"),
            )
            .with_hint("if the peer sent that, give both ends the same limit on messages")
        })?;
        self.frame.as_mut().map(|frame| frame.absorb(&head));
        self.bytes.reserve_exact(TRUSTED_LEN.min(len as usize));
        self.field = Field::Body(part, len as usize);
        Ok(())
    }

    fn take_body(&mut self, part: Part) -> Option<Arrival> {
        let body = std::mem::take(&mut self.bytes);
        self.frame.as_mut().map(|frame| frame.absorb(&body));
        if part == Part::Provisional {
            self.field = Field::Head;
            return Some(Arrival::Received(Received::Provisional(Unverified(body))));
        }
        self.body = body;
        self.field = Field::Tag(part);
        None
    }

    fn take_tag(&mut self, part: Part) -> Result<Option<Arrival>> {
        let tag = Tag::from_bytes(&self.bytes).map_err(|_| misplaced("an impossible tag"))?;
        let arrival = match self.frame.take() {
            None => Some(Arrival::Handshake(self.accept_hello(&tag)?)),
            Some(frame) => {
                self.shared.state().counts.records_checked += 1;
                frame.check(&tag).map_err(mismatch)?;
                self.keys.has_verified(self.key);
                self.take_verified(part)?
            }
        };
        self.place += 1;
        self.field = Field::Key;
        Ok(arrival)
    }

    /// Verifies the hello under the name that it carries, and durably uses its key up.
    fn accept_hello(&mut self, tag: &Tag) -> Result<SessionId> {
        let shared = &self.shared;
        let initiator = shared.book.side().peer();
        let id = SessionId { initiator, hello_key: self.key, reply_key: SessionId::NO_REPLY };
        let name = &self.body[BATCHES_LEN..];
        {
            // One at a time, and behind any lease: a flood neither multiplies keys in memory nor starves sessions.
            let _alone = lock(&shared.book.hellos.gate);
            drop(lock(&shared.book.hellos.turnstile));
            shared.book.hellos.tried.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            let mut frame = shared.frame(self.keys.lend(self.key)?, name, id, 0);
            frame.absorb(&Part::Hello.head(self.body.len() as u32));
            frame.absorb(&self.body);
            frame.check(tag).map_err(mismatch)?;
        }
        if name != shared.options.name {
            let [theirs, ours] = [name, &shared.options.name].map(Escaped::quoted);
            let cause =
                format!("the hello is authentic, but is for the session {theirs}, not {ours}");
            let error =
                Error::new(Reason::OtherName, cause).with_remedy(Remedy::ExpectName(name.to_vec()));
            return Err(error.with_hint("give both ends the same name"));
        }
        accept_one(&shared.book, self.key)?;
        shared.state().peer_batches = Batches::from_bytes(&self.body);
        Ok(id)
    }

    /// Acts on the last part of a record that has verified.
    fn take_verified(&mut self, part: Part) -> Result<Option<Arrival>> {
        let body = std::mem::take(&mut self.body);
        let received = match (self.stage, part) {
            (Stage::Reply(hello), _) => {
                self.shared.state().peer_batches = Batches::from_bytes(&body);
                return Ok(Some(self.open(SessionId { reply_key: self.key, ..hello })));
            }
            (Stage::Ready(id), _) => return Ok(Some(self.open(id))),
            (_, Part::Agreed) => return self.take_agreed(&body).map(Some),
            (_, Part::Message) => return Ok(Some(Arrival::Received(Received::Message(body)))),
            (_, Part::Confirm) => Received::Confirm,
            (_, Part::End) => Received::End,
            _ => return Ok(None),
        };
        let closing = Closing { part, place: self.place };
        self.shared.update(|agreement| agreement.peer.close(closing))?;
        Ok(Some(Arrival::Received(received)))
    }

    fn open(&mut self, id: SessionId) -> Arrival {
        self.stage = Stage::Open(id);
        Arrival::Handshake(id)
    }

    fn take_agreed(&mut self, body: &[u8]) -> Result<Arrival> {
        let agreement = self.shared.state().agreement;
        if !body.try_into().is_ok_and(|place| agreement.expects(u64::from_le_bytes(place))) {
            return Err(misplaced("an agreement to something that this end did not ask"));
        }
        self.shared.update(|agreement| agreement.peer.agree())?;
        if agreement.peer.has_ended() {
            self.stage = Stage::Over;
            self.keys.mark();
        }
        Ok(Arrival::Agreed)
    }
}
