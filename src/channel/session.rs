//! A session as bytes in and bytes out. It does the machine's chores as they come.

use std::fmt;
use std::sync::{Arc, Mutex};

use super::event::{Batches, Counts, Received};
use super::machine::{Chore, Machine, Stage, Step, Stop};
use super::options::Options;
use super::refusal;
use crate::book::Book;
use crate::book::top_up::{Stock, TopUp};
use crate::error::{Error, Notice, Reason, Result};
use crate::format::link::Part;
use crate::sys::process::Process;
use crate::sys::threads::lock;

/// A record is not begun while more than this, and a whole message, wait to be sent.
const BACKLOG: usize = 64 << 10;

/// What the halves of a connection have in common.
struct Shared {
    /// After `fork`, both copies would tag with the same leased keys, and deliver the same records.
    process: Process,
    machine: Mutex<Machine>,
}

impl Drop for Shared {
    fn drop(&mut self) {
        if let (true, Ok(machine)) = (self.process.is_current(), self.machine.get_mut()) {
            machine.marks(true).map(|chore| chore());
        }
    }
}

/// One end of a session, as bytes in and bytes out.
///
/// Pass what arrives to [`Self::feed`], and after every call send what is in [`Self::output`]. The
/// handshake takes two round trips, so go on until [`Self::is_established`]. Calls never wait for the
/// peer, but some wait for the disk: a hello or a reply does, and so does each later lease of keys,
/// of which there are about 80 in a million messages.
///
/// A failure is for good, in both directions, unless [`Self::has_failed`] says otherwise. These are
/// not: a message that is refused or a call that is out of turn, which change nothing;
/// [`Reason::Pending`]; and [`Reason::NoKeysLeft`] and [`Reason::MissingBatch`], after which a refill
/// lets the same call go on.
///
/// Dropping a session sends nothing, and marks and wipes the peer's keys that it has verified.
pub struct Session {
    shared: Arc<Shared>,
    output: Vec<u8>,
    sent: usize,
}

impl Session {
    pub(super) fn new(books: &[Arc<Book>], options: &Options, stage: Stage) -> Result<Self> {
        let machine = Mutex::new(Machine::new(books, options, stage)?);
        let shared = Arc::new(Shared { process: Process::current(), machine });
        let mut session = Self { shared, output: Vec::new(), sent: 0 };
        session.run(Machine::speak).map(|()| session)
    }

    /// Begins a session as the initiator. It spends no key until the responder has answered.
    ///
    /// # Errors
    ///
    /// If the book is solo, or its size limit or the name does not suit a handshake.
    pub fn connect(book: Arc<Book>, options: &Options) -> Result<Self> {
        Self::new(&[book], options, Stage::SendPreamble(random()?))
    }

    /// Begins a session as the responder. It spends and writes nothing until a hello verifies.
    ///
    /// # Errors
    ///
    /// As for [`Self::connect`].
    pub fn accept(book: Arc<Book>, options: &Options) -> Result<Self> {
        Self::accept_any(&[book], options)
    }

    /// As [`Self::accept`], for the peer of any of `books`. [`Self::terms`] says which has called.
    ///
    /// # Errors
    ///
    /// As for [`Self::connect`], or if there is no book, or two have one id.
    pub fn accept_any(books: &[Arc<Book>], options: &Options) -> Result<Self> {
        Self::new(books, options, Stage::AwaitPreamble(random()?))
    }

    /// Another handle on the same machine, with an output of its own.
    pub(super) fn twin(&self) -> Self {
        Self { shared: self.shared.clone(), output: Vec::new(), sent: 0 }
    }

    pub(super) fn check_is_twin(&self, other: &Self) -> Result<()> {
        if Arc::ptr_eq(&self.shared, &other.shared) { Ok(()) } else { Err(refusal::two_sessions()) }
    }

    /// The fork is looked for first, since a child may have inherited the lock while it was held.
    pub(super) fn with<Out>(&self, call: impl FnOnce(&mut Machine) -> Out) -> Result<Out> {
        if !self.shared.process.is_current() {
            return Err(refusal::forked());
        }
        Ok(call(&mut lock(&self.shared.machine)))
    }

    /// Makes one attempt at `call`, and takes the marks that are then due.
    pub(super) fn attempt<Out>(
        &mut self,
        call: impl FnOnce(&mut Machine, &mut Vec<u8>) -> Step<Out>,
    ) -> (Step<Out>, Option<Chore>) {
        let mut output = std::mem::take(&mut self.output);
        let outcome = self.with(|machine| (call(machine, &mut output), machine.marks(false)));
        if outcome.is_ok() {
            self.output = output;
        } else {
            self.sent = 0;
        }
        outcome.unwrap_or_else(|forked| (Err(forked.into()), None))
    }

    /// No lock is held during a chore, so the other half of a connection goes on meanwhile.
    fn work(&self, chore: Chore) -> Result<()> {
        let sequel = chore();
        self.with(sequel)?
    }

    pub(super) fn run<Out>(
        &mut self,
        mut call: impl FnMut(&mut Machine, &mut Vec<u8>) -> Step<Out>,
    ) -> Result<Out> {
        loop {
            let (step, marks) = self.attempt(&mut call);
            marks.map_or(Ok(()), |chore| self.work(chore))?;
            match step {
                Ok(out) => return Ok(out),
                Err(Stop::Failed(error)) => return Err(error),
                Err(Stop::Ask(chore)) => self.work(chore)?,
            }
        }
    }

    /// Takes bytes from the front of `input` until it has something to hand over, or has taken all
    /// that it can. Call it again until it returns `None`.
    ///
    /// Keep whatever it leaves in `input`, and offer that again after a refill, and after
    /// [`Self::confirm`] has succeeded: no part of the next round is handed over before then, so
    /// that it cannot be taken for a confirmed one. Bytes after the peer's last record are never taken.
    ///
    /// # Errors
    ///
    /// If the bytes are not the peer's next, or a key that the handshake needs cannot be had.
    pub fn feed(&mut self, input: &mut &[u8]) -> Result<Option<Received>> {
        self.run(
            |machine, out| {
                if machine.shake_hands(input, out)? { machine.feed(input) } else { Ok(None) }
            },
        )
    }

    /// Says that the transport has ended or failed.
    ///
    /// # Errors
    ///
    /// [`Reason::Cut`], unless the peer's last `agreed` had verified.
    pub fn close_input(&mut self) -> Result<()> {
        self.run(|machine, _| {
            match machine.check_alive().map(|()| machine.agreement.is_over())? {
                true => Ok(()),
                false => Err(cut(machine, "it just stopped").into()),
            }
        })
    }

    /// The bytes that are waiting to be sent.
    pub fn output(&self) -> &[u8] {
        &self.output[self.sent..]
    }

    /// Says that the first `len` bytes of [`Self::output`] have been sent.
    pub fn consume_output(&mut self, len: usize) {
        self.sent = self.output.len().min(self.sent.saturating_add(len));
        if self.sent >= self.output.len() / 2 {
            self.output.drain(..self.sent);
            self.sent = 0;
        }
    }

    pub(super) fn put(&mut self, part: Part, bytes: &[u8]) -> Result<()> {
        let waiting = self.output().len();
        self.run(|machine, out| {
            machine.check_alive()?;
            if waiting > machine.max_len(part).saturating_add(BACKLOG) {
                return Err(refusal::backlog().into());
            }
            machine.send(part, bytes, out)
        })
    }

    /// Sends a message, for one key. An empty message is a message.
    ///
    /// # Errors
    ///
    /// If it is longer than [`Self::max_message`] or holds keys, there is no key, more than a message
    /// is waiting in [`Self::output`], or this end is not established, is confirming or has ended.
    pub fn send(&mut self, message: &[u8]) -> Result<()> {
        self.put(Part::Message, message)
    }

    /// Sends a part that the peer gets at once, unverified. It shares one key with all that follows,
    /// up to the next message, confirmation or end.
    ///
    /// A round proves what was said, not when: a forger who guesses a part can deliver it before it
    /// is sent. So whatever permits the peer to disclose something must be a message.
    ///
    /// # Errors
    ///
    /// As for [`Self::send`]. Under a book's size limit, a part has five bytes less room.
    pub fn send_provisional(&mut self, part: &[u8]) -> Result<()> {
        self.put(Part::Provisional, part)
    }

    /// Asks to confirm the round, which takes two keys in all. Both ends call this, and then
    /// [`Self::confirm`].
    ///
    /// # Errors
    ///
    /// If there is no key, or either end has ended.
    pub fn begin_confirm(&mut self) -> Result<()> {
        self.run(|machine, out| machine.close(Part::Confirm, out))
    }

    fn agree(&mut self, part: Part) -> Result<()> {
        let is_reached = self.run(|machine, out| machine.agree(part, out))?;
        if is_reached { Ok(()) } else { Err(refusal::pending()) }
    }

    /// Succeeds once both ends have seen the same parts, in both directions, in the round that
    /// [`Self::begin_confirm`] closed. Each call says that you have dealt with all that you were
    /// handed. It never begins a round. It can succeed here while it is cut at the peer.
    ///
    /// # Errors
    ///
    /// [`Reason::Pending`] until the peer has agreed: call it again after each [`Self::feed`]. Also if
    /// there is no key, or if parts have passed since the last round and no new one was begun.
    pub fn confirm(&mut self) -> Result<()> {
        self.agree(Part::Confirm)
    }

    /// Says that this end has sent its last message. It can go on receiving.
    ///
    /// # Errors
    ///
    /// If there is no key, or either end is confirming a round.
    pub fn end(&mut self) -> Result<()> {
        self.run(|machine, out| machine.close(Part::End, out))
    }

    /// Ends this direction, and succeeds once the peer has ended and has agreed. When the last of
    /// [`Self::output`] is then sent, the session has succeeded.
    ///
    /// # Errors
    ///
    /// [`Reason::Pending`] until then: call it again after each [`Self::feed`]. Otherwise as for
    /// [`Self::end`]. A failure does not prove that nothing arrived.
    pub fn finish(&mut self) -> Result<()> {
        self.end()?;
        self.agree(Part::End)
    }

    /// Tops the session up with raw random bytes, which the peer gives to the same call. Each direction
    /// gets half of their keys, and uses those before any of the book's. They never touch the disk.
    ///
    /// # Errors
    ///
    /// [`Reason::Pending`] until the peer has made its call: call again with the same bytes after each
    /// [`Self::feed`]. [`Reason::MaterialDiffers`] if the peer's bytes are not these, [`Reason::Declined`]
    /// if it refuses its own, and otherwise as for [`TopUp::new`]. The session goes on after all of these.
    /// A responder's own bytes are refused at once. If the offer had not come by then, call again after
    /// [`Received::Offer`], which declines it.
    pub fn top_up(&mut self, material: &[u8]) -> Result<()> {
        if self.with(|machine| machine.needs_top_up(material))?? {
            let top_up = TopUp::new(&self.terms()?.0, material);
            self.with(|machine| machine.hold(material.first_chunk().copied(), top_up))?;
        }
        self.run(Machine::top_up)?;
        self.with(Machine::take_outcome)?
    }

    /// After [`Received::Answer`], says once whether the top-up that was offered was taken.
    ///
    /// # Errors
    ///
    /// If it was declined, or [`Reason::Pending`] if there is no new answer.
    pub fn take_answer(&self) -> Result<()> {
        self.with(Machine::take_answer)?.unwrap_or_else(|| Err(refusal::pending()))
    }

    /// Spends keys now, with one set of syncs, so that `keys` are in hand if the book has so many. It
    /// returns how many are. Those that the session does not use are lost.
    ///
    /// # Errors
    ///
    /// If the session is not established, or the book cannot spend a key.
    pub fn reserve(&mut self, keys: u64) -> Result<u64> {
        let outcome = self.run(reservation(keys));
        self.reserved(outcome)
    }

    /// Too few keys are no failure while some are in hand.
    pub(super) fn reserved(&self, outcome: Result<()>) -> Result<u64> {
        match (outcome, self.with(|machine| machine.lease.len())?) {
            (Err(error), 1..) if error.reason() != Reason::NoKeysLeft => Err(error),
            (Err(error), 0) => Err(error),
            (_, in_hand) => Ok(in_hand),
        }
    }

    /// Whether the handshake is over, so that this end can send.
    pub fn is_established(&self) -> bool {
        self.with(|machine| matches!(machine.stage, Stage::Open(_))).unwrap_or(false)
    }

    /// Whether it has ended in failure, so that every call fails.
    pub fn has_failed(&self) -> bool {
        self.with(|machine| machine.failure.is_some()).unwrap_or(true)
    }

    /// The longest message that it can send, under its options and its book's size limit.
    pub fn max_message(&self) -> usize {
        self.with(|machine| machine.max_len(Part::Message)).unwrap_or(0)
    }

    /// Its book and options. Once a responder's hello has verified, they are the book of the peer
    /// that called, and have the name and the kind of session that it asked for.
    ///
    /// # Errors
    ///
    /// If this copy of the session was made by `fork`.
    pub fn terms(&self) -> Result<(Arc<Book>, Options)> {
        self.with(|machine| (machine.book.clone(), machine.options.clone()))
    }

    /// How far the peer's book went, once its hello or reply has verified.
    pub fn peer_batches(&self) -> Option<Batches> {
        self.with(|machine| machine.peer_batches).ok()?
    }

    /// What it has cost so far.
    pub fn counts(&self) -> Counts {
        let counts = |machine: &mut Machine| {
            let Stock { own, peer } = &machine.topping.stock;
            Counts {
                keys_left: machine.lease.len() + machine.lease.spare + own.left,
                top_up_keys_used: [own.used, peer.used],
                top_up_keys_left: [own.left, peer.left],
                ..machine.counts
            }
        };
        self.with(counts).unwrap_or_default()
    }

    /// The latest notice of each kind since the last call, such as that keys are running out.
    pub fn take_notices(&self) -> Vec<Notice> {
        self.with(|machine| std::mem::take(&mut machine.notices)).unwrap_or_default()
    }
}

fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map(|()| bytes).map_err(refusal::no_random)
}

/// A call that asks once for what is lacking of `keys`.
pub(super) fn reservation(keys: u64) -> impl FnMut(&mut Machine, &mut Vec<u8>) -> Step<()> {
    let mut has_asked = false;
    move |machine, _| {
        machine.established()?;
        match keys.saturating_sub(machine.lease.len()) {
            more @ 1.. if !std::mem::replace(&mut has_asked, true) => {
                Err(Stop::Ask(machine.renewal(more)))
            }
            _ => Ok(()),
        }
    }
}

/// Fails the session because of its transport.
pub(super) fn cut(machine: &mut Machine, how: impl fmt::Display) -> Error {
    let error = refusal::cut(how, matches!(machine.stage, Stage::Open(_)));
    machine.fail(error)
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session").field("counts", &self.counts()).finish_non_exhaustive()
    }
}
