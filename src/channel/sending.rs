//! One direction of a session, from calls to bytes.

use std::sync::Arc;

use super::agreement::Closing;
use super::keys::Lease;
use super::shared::{Batches, Shared};
use crate::book::key::{OpenFrame, Sink};
use crate::book::{KeyWatch, Spent};
use crate::error::{Error, Reason, Result};
use crate::format::link::{PART_HEAD_LEN, Part, SessionId, preamble};

const HEAD: u64 = PART_HEAD_LEN as u64;

/// A record is not begun while more than this, and a whole message, wait to be sent.
const BACKLOG: usize = 64 << 10;

/// A record whose key and first parts are out, and whose tag is not.
struct OpenRecord {
    frame: OpenFrame<'static, Spent>,
    /// How many more bytes of parts fit.
    room: u64,
}

pub(super) struct Sending {
    shared: Arc<Shared>,
    lease: Lease,
    watch: KeyWatch,
    /// `None` until the handshake has given this end all of it.
    id: Option<SessionId>,
    place: u64,
    open: Option<OpenRecord>,
    /// The `confirm` or `end` that it has sent, until its caller has been told that it succeeded.
    closing: Option<Part>,
    output: Vec<u8>,
    sent: usize,
}

fn misuse(cause: &str, hint: &str) -> Error {
    Error::new(Reason::BadRequest, cause).with_hint(hint)
}

impl Sending {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        let lease = Lease::new(shared.clone());
        Self {
            shared,
            lease,
            watch: KeyWatch::default(),
            id: None,
            place: 0,
            open: None,
            closing: None,
            output: Vec::new(),
            sent: 0,
        }
    }

    pub(super) fn shared(&self) -> &Arc<Shared> {
        &self.shared
    }

    pub(super) fn output(&self) -> &[u8] {
        &self.output[self.sent..]
    }

    pub(super) fn consume_output(&mut self, len: usize) {
        self.sent = self.output.len().min(self.sent.saturating_add(len));
        if self.sent >= self.output.len() / 2 {
            self.output.drain(..self.sent);
            self.sent = 0;
        }
    }

    /// Takes a key and begins a record with it. `id` may depend on the key's number.
    fn begin(&mut self, id: impl FnOnce(u64) -> SessionId) -> Result<(SessionId, OpenRecord)> {
        let shared = &self.shared;
        let key = self.lease.take().map_err(|error| shared.fail_unless_short(error))?;
        if self.place == 0 {
            self.output.extend(preamble(shared.book.id(), shared.book.side()));
        }
        self.output.extend(key.number().to_le_bytes());
        let id = id(key.number());
        let frame = shared.frame(key, &shared.options.name, id, self.place);
        Ok((id, OpenRecord { frame, room: shared.room }))
    }

    /// Adds a part that fits. Any but a provisional one ends the record.
    fn add(&mut self, mut record: OpenRecord, part: Part, bytes: &[u8]) -> Result<()> {
        let start = self.output.len();
        self.output.extend(part.head(bytes.len() as u32));
        self.output.extend_from_slice(bytes);
        record.frame.absorb(&self.output[start..]);
        record.room -= HEAD + bytes.len() as u64;
        if part == Part::Provisional {
            self.open = Some(record);
            return Ok(());
        }
        let tag = record.frame.finish().map_err(|error| self.shared.fail(error))?.tag;
        self.output.extend_from_slice(tag.as_bytes());
        self.place += 1;
        Ok(())
    }

    /// Sends a hello or a reply, whose key completes `id`.
    pub(super) fn greet(
        &mut self,
        part: Part,
        id: impl FnOnce(u64) -> SessionId,
    ) -> Result<SessionId> {
        let batches = Batches::of(&self.shared.book).map_err(|error| self.shared.fail(error))?;
        let name = if part == Part::Hello { &self.shared.options.name[..] } else { &[] };
        let bytes = [&batches.to_bytes(), name].concat();
        let (id, record) = self.begin(id)?;
        self.add(record, part, &bytes).map(|()| id)
    }

    /// Ends the handshake: the initiator by sending `ready`, and the responder on verifying it.
    pub(super) fn establish(&mut self, id: SessionId) -> Result<()> {
        if id.initiator == self.shared.book.side() {
            let (_, record) = self.begin(|_| id)?;
            self.add(record, Part::Ready, &[])?;
        }
        self.id = Some(id);
        Ok(())
    }

    fn established(&self) -> Result<SessionId> {
        self.shared.check_alive()?;
        self.id.ok_or_else(|| misuse("the handshake is not over", "pass the peer's bytes in first"))
    }

    /// Adds a part to the open record, or else to a new one.
    fn put(&mut self, id: SessionId, part: Part, bytes: &[u8]) -> Result<()> {
        if let Some(full) = self.open.take_if(|record| record.room < needed(part, bytes.len())) {
            self.add(full, Part::Seal, &[])?;
        }
        let record = match self.open.take() {
            Some(record) => record,
            None => self.begin(|_| id)?.1,
        };
        self.add(record, part, bytes)
    }

    /// The longest message or provisional part.
    pub(super) fn max_len(&self, part: Part) -> usize {
        (self.shared.room - needed(part, 0)).min(self.shared.options.max_message.into()) as usize
    }

    pub(super) fn reserve(&mut self, keys: u64) -> Result<u64> {
        self.established()?;
        self.lease.reserve(keys)
    }

    /// Sends a message or a provisional part.
    pub(super) fn send(&mut self, part: Part, bytes: &[u8]) -> Result<()> {
        let id = self.established()?;
        self.check_not_closing()?;
        let most = self.max_len(part);
        if bytes.len() > most {
            let cause =
                format!("a message of this session has at most {most} bytes, not {}", bytes.len());
            return Err(Error::new(Reason::PastLimit, cause).with_hint("send it in pieces"));
        }
        if self.output().len() > most.saturating_add(BACKLOG) {
            return Err(Error::new(Reason::Backlog, "too many bytes are waiting to be sent")
                .with_hint("send the session's output first"));
        }
        self.watch.check(self.shared.book.state_folder(), bytes)?;
        self.put(id, part, bytes)
    }

    /// Whether the peer has agreed to a round, and the caller has yet to be told.
    pub(super) fn has_round_to_close(&self) -> bool {
        self.closing == Some(Part::Confirm) && self.shared.state().agreement.is_answered()
    }

    fn check_not_closing(&self) -> Result<()> {
        match self.closing {
            None => Ok(()),
            Some(Part::End) => Err(misuse("this end has ended", "receive the rest, and finish")),
            Some(_) => {
                Err(misuse("a round is being confirmed", "call confirm again until it succeeds"))
            }
        }
    }

    /// Sends `confirm` or `end`, unless that is done already.
    pub(super) fn close(&mut self, part: Part) -> Result<()> {
        let id = self.established()?;
        if self.closing == Some(part) {
            return Ok(());
        }
        self.check_not_closing()?;
        self.put(id, part, &[])?;
        self.closing = Some(part);
        let closing = Closing { part, place: self.place - 1 };
        self.shared.update(|agreement| agreement.own.close(closing))
    }

    /// Takes the exchange for `confirm` or `end` as far as it can go, and says whether it succeeded.
    /// The caller has handed on all that it was given.
    pub(super) fn agree(&mut self, part: Part) -> Result<bool> {
        self.close(part)?;
        let due = self.shared.state().agreement.due();
        if let Some(place) = due {
            self.put(self.established()?, Part::Agreed, &place.to_le_bytes())?;
            self.shared.update(|agreement| agreement.own.agree())?;
        }
        let reached = self.shared.state().agreement.is_reached();
        if reached && part == Part::Confirm {
            self.closing = None;
        }
        Ok(reached)
    }
}

/// The room that a part takes. A provisional one must leave enough to close its record.
fn needed(part: Part, len: usize) -> u64 {
    len as u64 + if part == Part::Provisional { 2 * HEAD } else { HEAD }
}
