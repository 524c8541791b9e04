//! The protocol as a state machine, with no sockets or threads.

use std::fmt;
use std::sync::Arc;

use super::event::Received;
use super::options::Options;
use super::receiving::{Arrival, Receiving};
use super::sending::Sending;
use super::shared::{Batches, Counts, Shared, cut};
use super::supervisor::Supervisor;
use crate::book::Book;
#[cfg(doc)]
use crate::error::Reason;
use crate::error::{Notice, Result};
use crate::format::link::{Part, SessionId};

/// What this end has to do next in the handshake.
#[derive(Clone, Copy)]
enum Handshake {
    AwaitHello,
    /// The hello is accepted. This can be tried again if there was no key.
    Reply(SessionId),
    /// For the reply, or for `ready`.
    Await,
    /// This too can be tried again.
    Establish(SessionId),
    Over,
}

/// One end of a session, as bytes in and bytes out.
///
/// Pass what arrives to [`Self::feed`], and after every call send what is in [`Self::output`]. Calls
/// never wait for the peer, but some wait for the disk: a hello or a reply costs seven syncs, and so
/// does each later lease of keys, of which there are about 80 in a million messages.
///
/// A failure is for good, in both directions, unless [`Self::has_failed`] says otherwise. These are
/// not: a message that is too large or a call that is out of turn, which change nothing; and
/// [`Reason::NoKeysLeft`] and [`Reason::MissingBatch`], after which a refill lets the same call go on.
///
/// Dropping a session sends nothing, and marks and wipes the peer's keys that it has verified.
pub struct Session {
    pub(super) sending: Sending,
    pub(super) receiving: Receiving,
    handshake: Handshake,
}

impl Session {
    /// Begins a session as the initiator. It spends one key, on the hello that is then in
    /// [`Self::output`].
    ///
    /// # Errors
    ///
    /// Before anything is spent, if the book is solo or its size limit or the name does not suit a
    /// handshake; or if the book cannot spend a key.
    pub fn connect(book: Arc<Book>, options: &Options) -> Result<Self> {
        let initiator = book.side();
        let shared = Shared::new(book, options)?;
        let mut sending = Sending::new(shared.clone());
        let hello = sending.greet(Part::Hello, |hello_key| SessionId {
            initiator,
            hello_key,
            reply_key: SessionId::NO_REPLY,
        })?;
        Ok(Self {
            sending,
            receiving: Receiving::new(shared, Some(hello)),
            handshake: Handshake::Await,
        })
    }

    /// Begins a session as the responder. It spends, writes and sends nothing until a hello verifies.
    ///
    /// # Errors
    ///
    /// If the book is solo, or its size limit or the name does not suit a handshake.
    pub fn accept(book: Arc<Book>, options: &Options) -> Result<Self> {
        let shared = Shared::new(book, options)?;
        let receiving = Receiving::new(shared.clone(), None);
        Ok(Self { sending: Sending::new(shared), receiving, handshake: Handshake::AwaitHello })
    }

    /// Takes bytes from the front of `input` until it has something to hand over, or has taken all
    /// that it can. Call it again until it returns `None`.
    ///
    /// Keep whatever it leaves in `input`, and offer that again after a refill, and after
    /// [`Self::confirm`] has returned true: no part of the next round is handed over before then, so
    /// that it cannot be taken for a confirmed one. Bytes after the peer's last record are never taken.
    ///
    /// # Errors
    ///
    /// If the bytes are not the peer's next, or a key that the handshake needs cannot be had.
    pub fn feed(&mut self, input: &mut &[u8]) -> Result<Option<Received>> {
        self.shake_hands(input)?;
        while self.is_established() && !self.sending.has_round_to_close() {
            match self.receiving.feed(input)? {
                Some(Arrival::Received(received)) => return Ok(Some(received)),
                Some(_) => {}
                None => break,
            }
        }
        Ok(None)
    }

    /// Takes the handshake as far as `input` allows, and takes no byte that follows it.
    pub(super) fn shake_hands(&mut self, input: &mut &[u8]) -> Result<()> {
        loop {
            self.handshake = match self.handshake {
                Handshake::Over => return Ok(()),
                Handshake::Reply(hello) => {
                    self.shared().check_alive()?;
                    let id = self
                        .sending
                        .greet(Part::Reply, |reply_key| SessionId { reply_key, ..hello })?;
                    self.receiving.await_ready(id);
                    Handshake::Await
                }
                Handshake::Establish(id) => {
                    self.shared().check_alive()?;
                    self.sending.establish(id)?;
                    Handshake::Over
                }
                waiting => match (self.receiving.feed(input)?, waiting) {
                    (Some(Arrival::Handshake(hello)), Handshake::AwaitHello) => {
                        Handshake::Reply(hello)
                    }
                    (Some(Arrival::Handshake(id)), _) => Handshake::Establish(id),
                    _ => return Ok(()),
                },
            };
        }
    }

    /// Says that the transport has ended or failed.
    ///
    /// # Errors
    ///
    /// [`Reason::Cut`], unless the peer's last `agreed` had verified.
    pub fn close_input(&mut self) -> Result<()> {
        self.shared().check_alive()?;
        if self.receiving.is_over() {
            Ok(())
        } else {
            Err(self.receiving.fail(cut("it just stopped")))
        }
    }

    /// The bytes that are waiting to be sent.
    pub fn output(&self) -> &[u8] {
        self.sending.output()
    }

    /// Says that the first `len` bytes of [`Self::output`] have been sent.
    pub fn consume_output(&mut self, len: usize) {
        self.sending.consume_output(len);
    }

    /// Whether the handshake is over, so that this end can send.
    pub fn is_established(&self) -> bool {
        matches!(self.handshake, Handshake::Over)
    }

    /// Sends a message, for one key. An empty message is a message.
    ///
    /// # Errors
    ///
    /// If it is longer than [`Self::max_message`], there is no key, more than a message is waiting in
    /// [`Self::output`], or this end is not established, is confirming or has ended.
    pub fn send(&mut self, message: &[u8]) -> Result<()> {
        self.sending.send(Part::Message, message)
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
        self.sending.send(Part::Provisional, part)
    }

    /// Confirms the round, for two keys. Call it again after each [`Self::feed`] until it returns
    /// true: both ends have then seen the same parts, in both directions, since the last round.
    /// Each call says that you have dealt with all that you were handed.
    ///
    /// It can succeed here while it is cut at the peer.
    ///
    /// # Errors
    ///
    /// If there is no key, or either end has ended.
    #[must_use = "the round is confirmed only when this is `Ok(true)`"]
    pub fn confirm(&mut self) -> Result<bool> {
        self.sending.agree(Part::Confirm)
    }

    /// Says that this end has sent its last message. It can go on receiving.
    ///
    /// # Errors
    ///
    /// If there is no key, or either end is confirming a round.
    pub fn end(&mut self) -> Result<()> {
        self.sending.close(Part::End)
    }

    /// Ends the session, as [`Self::confirm`] ends a round. Once it returns true, and the last of
    /// [`Self::output`] is sent, the session has succeeded.
    ///
    /// # Errors
    ///
    /// As for [`Self::end`]. A failure does not prove that nothing arrived.
    #[must_use = "the session has succeeded only when this is `Ok(true)`"]
    pub fn finish(&mut self) -> Result<bool> {
        self.sending.agree(Part::End)
    }

    /// Spends keys now, with one set of syncs, so that `keys` are in hand if the book has so many. It
    /// returns how many are. Those that the session does not use are lost.
    ///
    /// # Errors
    ///
    /// If the session is not established, or the book cannot spend a key.
    pub fn reserve(&mut self, keys: u64) -> Result<u64> {
        self.sending.reserve(keys)
    }

    /// The longest message that it can send, under its options and its book's size limit.
    pub fn max_message(&self) -> usize {
        self.sending.max_len(Part::Message)
    }

    /// Whether it has ended in failure, so that every call fails.
    pub fn has_failed(&self) -> bool {
        self.shared().has_failed()
    }

    /// How far the peer's book went, once its hello or reply has verified.
    pub fn peer_batches(&self) -> Option<Batches> {
        self.shared().state().peer_batches
    }

    /// What it has cost so far.
    pub fn counts(&self) -> Counts {
        self.shared().state().counts
    }

    /// The latest notice of each kind since the last call, such as that keys are running out.
    pub fn take_notices(&self) -> Vec<Notice> {
        std::mem::take(&mut self.shared().state().notices)
    }

    /// A handle for a thread that watches over the session while others use it.
    pub fn supervisor(&self) -> Supervisor {
        Supervisor(self.sending.shared().clone())
    }

    fn shared(&self) -> &Shared {
        self.sending.shared()
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session").field("counts", &self.counts()).finish_non_exhaustive()
    }
}
