//! A session over a transport that blocks.

use std::fmt;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::sync::Arc;

use super::event::Received;
use super::options::Options;
use super::receiving::{Arrival, Receiving};
use super::sending::Sending;
use super::session::Session;
use super::shared::{Batches, Counts, cut};
use crate::book::Book;
use crate::error::{Error, Notice, Reason, Result};
use crate::format::link::Part;

/// The buffer starts at the first size, which is all that a stranger gets, and grows to the second
/// when a read of an established session fills it.
const BUFFER: Range<usize> = 512..256 << 10;

/// Bytes that were read from the transport, and what they came to that nobody has asked for yet.
struct Inbox {
    buffer: Vec<u8>,
    unread: Range<usize>,
    held: Option<Received>,
}

impl Inbox {
    /// Lets `take` have the unread bytes, and keeps those that it leaves.
    fn offer<Out>(&mut self, take: impl FnOnce(&mut &[u8]) -> Out) -> Out {
        let mut input = &self.buffer[self.unread.clone()];
        let out = take(&mut input);
        self.unread.start = self.unread.end - input.len();
        out
    }

    fn fill(&mut self, transport: &mut impl Read, receiving: &mut Receiving) -> Result<()> {
        loop {
            match transport.read(&mut self.buffer) {
                Err(e) if e.kind() == io::ErrorKind::Interrupted => {}
                Err(e) => return Err(receiving.fail(cut(e))),
                Ok(0) => return Err(receiving.fail(cut("it just stopped"))),
                Ok(len) => {
                    self.unread = 0..len;
                    return Ok(());
                }
            }
        }
    }

    /// Waits for the next arrival. It is `None` for the peer's `agreed`.
    fn next(
        &mut self,
        transport: &mut impl Read,
        receiving: &mut Receiving,
    ) -> Result<Option<Received>> {
        receiving.shared().check_alive()?;
        if self.held.is_some() {
            return Ok(self.held.take());
        }
        while !receiving.is_over() {
            match self.offer(|input| receiving.feed(input))? {
                Some(Arrival::Received(received)) => return Ok(Some(received)),
                Some(_) => break,
                None => {
                    if self.unread.end == self.buffer.len() {
                        self.buffer.resize(BUFFER.end, 0);
                    }
                    self.fill(transport, receiving)?;
                }
            }
        }
        Ok(None)
    }

    /// The peer sends nothing more while it waits for this end, so its last word is repeated.
    fn receive(
        &mut self,
        transport: &mut impl Read,
        receiving: &mut Receiving,
    ) -> Result<Received> {
        loop {
            receiving.shared().check_alive()?;
            let agreement = receiving.shared().state().agreement;
            if agreement.peer.has_ended() {
                return Ok(Received::End);
            }
            if agreement.peer.is_closing() {
                return Ok(Received::Confirm);
            }
            if let Some(received) = self.next(transport, receiving)? {
                return Ok(received);
            }
        }
    }

    /// Reads one step of an exchange, and keeps anything that the caller has yet to be handed.
    fn await_agreement(
        &mut self,
        transport: &mut impl Read,
        receiving: &mut Receiving,
    ) -> Result<()> {
        if let Some(data @ (Received::Message(_) | Received::Provisional(_))) =
            self.next(transport, receiving)?
        {
            self.held = Some(data);
            return Err(Error::new(
                Reason::Unread,
                "the peer has sent more than this end has received",
            )
            .with_hint("receive it, and call again"));
        }
        Ok(())
    }
}

/// Sends what a call left in the output, even if the call failed: that may be a whole record.
fn flush<Out>(
    transport: &mut impl Write,
    sending: &mut Sending,
    outcome: Result<Out>,
) -> Result<Out> {
    let len = sending.output().len();
    if len > 0 && !sending.shared().is_forked() {
        let written = transport.write_all(sending.output()).and_then(|()| transport.flush());
        sending.consume_output(len);
        written.map_err(|e| sending.shared().fail(cut(e)))?;
    }
    outcome
}

/// One end of a session, over a transport such as a `TcpStream`.
///
/// Its calls are those of [`Session`], with the same costs and failures, but they wait for the peer.
/// Any error of the transport ends the session, a time-out included. It never shuts the transport.
/// Any write, that of a `confirm` too, waits while the peer does not read. So [split](Self::split) it if
/// both ends send much at once.
pub struct Connection<T> {
    transport: T,
    session: Session,
    inbox: Inbox,
}

impl<T: Read + Write> Connection<T> {
    /// Shakes hands as the initiator.
    ///
    /// # Errors
    ///
    /// As for [`Session::connect`] and [`Self::handshake`].
    pub fn connect(book: Arc<Book>, transport: T, options: &Options) -> Result<Self> {
        let mut connection = Self::new(Session::connect(book, options)?, transport);
        connection.handshake().map(|()| connection)
    }

    /// Shakes hands as the responder.
    ///
    /// # Errors
    ///
    /// As for [`Session::accept`] and [`Self::handshake`].
    pub fn accept(book: Arc<Book>, transport: T, options: &Options) -> Result<Self> {
        let mut connection = Self::new(Session::accept(book, options)?, transport);
        connection.handshake().map(|()| connection)
    }

    /// Puts a session on a transport, for a caller who wants to try [`Self::handshake`] again after
    /// a refill.
    pub fn new(session: Session, transport: T) -> Self {
        let inbox = Inbox { buffer: vec![0; BUFFER.start], unread: 0..0, held: None };
        Self { transport, session, inbox }
    }

    /// Waits until the session is established.
    ///
    /// # Errors
    ///
    /// If the peer is not authentic, has another name or hangs up, or a key cannot be had.
    pub fn handshake(&mut self) -> Result<()> {
        loop {
            let shaken = self.inbox.offer(|input| self.session.shake_hands(input));
            self.flushed(shaken)?;
            if self.session.is_established() {
                return Ok(());
            }
            self.inbox.fill(&mut self.transport, &mut self.session.receiving)?;
        }
    }

    fn flushed<Out>(&mut self, outcome: Result<Out>) -> Result<Out> {
        flush(&mut self.transport, &mut self.session.sending, outcome)
    }

    /// Sends a message.
    ///
    /// # Errors
    ///
    /// As for [`Session::send`].
    pub fn send(&mut self, message: &[u8]) -> Result<()> {
        let sent = self.session.send(message);
        self.flushed(sent)
    }

    /// Sends a part that the peer gets unverified. Read [`Session::send_provisional`] first.
    ///
    /// # Errors
    ///
    /// As for that call.
    pub fn send_provisional(&mut self, part: &[u8]) -> Result<()> {
        let sent = self.session.send_provisional(part);
        self.flushed(sent)
    }

    /// Waits for what the peer sends next. Once it has ended or asked to confirm, this says so
    /// again at once.
    ///
    /// # Errors
    ///
    /// If the bytes are not the peer's next, or the session is cut.
    pub fn receive(&mut self) -> Result<Received> {
        self.handshake()?;
        self.inbox.receive(&mut self.transport, &mut self.session.receiving)
    }

    fn agree(&mut self, part: Part) -> Result<()> {
        loop {
            let reached = self.session.sending.agree(part);
            if self.flushed(reached)? {
                return Ok(());
            }
            self.inbox.await_agreement(&mut self.transport, &mut self.session.receiving)?;
        }
    }

    /// Waits until both ends have seen the same parts, in both directions, since the last round.
    ///
    /// # Errors
    ///
    /// As for [`Session::confirm`]; or [`Reason::Unread`], if the peer has sent more. Then receive
    /// that, and call this again.
    pub fn confirm(&mut self) -> Result<()> {
        self.agree(Part::Confirm)
    }

    /// Says that this end has sent its last message. It can go on receiving.
    ///
    /// # Errors
    ///
    /// As for [`Session::end`].
    pub fn end(&mut self) -> Result<()> {
        let ended = self.session.end();
        self.flushed(ended)
    }

    /// Ends this direction, and waits until the peer has ended and has agreed. Only `Ok` means that
    /// the session has succeeded.
    ///
    /// # Errors
    ///
    /// As for [`Session::finish`]; or [`Reason::Unread`], as for [`Self::confirm`].
    pub fn finish(&mut self) -> Result<()> {
        self.agree(Part::End)
    }

    /// Spends keys ahead.
    ///
    /// # Errors
    ///
    /// As for [`Session::reserve`].
    pub fn reserve(&mut self, keys: u64) -> Result<u64> {
        self.session.reserve(keys)
    }

    /// The session, for its counts, limits and notices.
    pub fn session(&self) -> &Session {
        &self.session
    }

    /// Makes a half for each of two threads. `writer` is a second handle on the same transport, as
    /// from `TcpStream::try_clone`.
    ///
    /// # Errors
    ///
    /// As for [`Self::handshake`], which it finishes first.
    pub fn split<W: Write>(mut self, writer: W) -> Result<(ReadHalf<T>, WriteHalf<W>)> {
        self.handshake()?;
        let Self { transport, session: Session { sending, receiving, .. }, inbox } = self;
        Ok((ReadHalf { transport, receiving, inbox }, WriteHalf { transport: writer, sending }))
    }
}

/// The half of a [`Connection`] that receives. It never writes.
pub struct ReadHalf<R> {
    transport: R,
    receiving: Receiving,
    inbox: Inbox,
}

impl<R: Read> ReadHalf<R> {
    /// Waits for what the peer sends next.
    ///
    /// # Errors
    ///
    /// As for [`Connection::receive`], or if the other half has failed.
    pub fn receive(&mut self) -> Result<Received> {
        self.inbox.receive(&mut self.transport, &mut self.receiving)
    }

    /// After the peer's end, waits for its `agreed`, so that a cut is noticed meanwhile.
    ///
    /// # Errors
    ///
    /// As for [`Self::receive`].
    pub fn await_agreed(&mut self) -> Result<()> {
        self.inbox.await_agreement(&mut self.transport, &mut self.receiving)
    }
}

/// The half of a [`Connection`] that sends. Confirming and finishing take both halves.
pub struct WriteHalf<W> {
    transport: W,
    sending: Sending,
}

impl<W: Write> WriteHalf<W> {
    fn flushed<Out>(&mut self, call: impl FnOnce(&mut Sending) -> Result<Out>) -> Result<Out> {
        let outcome = call(&mut self.sending);
        flush(&mut self.transport, &mut self.sending, outcome)
    }

    /// Sends a message.
    ///
    /// # Errors
    ///
    /// As for [`Session::send`], or if the other half has failed.
    pub fn send(&mut self, message: &[u8]) -> Result<()> {
        self.flushed(|sending| sending.send(Part::Message, message))
    }

    /// Sends a part that the peer gets unverified. Read [`Session::send_provisional`] first.
    ///
    /// # Errors
    ///
    /// As for that call.
    pub fn send_provisional(&mut self, part: &[u8]) -> Result<()> {
        self.flushed(|sending| sending.send(Part::Provisional, part))
    }

    /// Says that this end has sent its last message.
    ///
    /// # Errors
    ///
    /// As for [`Session::end`].
    pub fn end(&mut self) -> Result<()> {
        self.flushed(|sending| sending.close(Part::End))
    }

    /// Asks to confirm the round, as [`Self::end`] begins to finish. If both ends may have filled the
    /// transport, call this while the other thread still receives, and [`Self::confirm`] once that has
    /// got [`Received::Confirm`]; otherwise each end would wait for the other to read.
    ///
    /// # Errors
    ///
    /// As for [`Session::confirm`].
    pub fn begin_confirm(&mut self) -> Result<()> {
        self.flushed(|sending| sending.close(Part::Confirm))
    }

    /// Takes the exchange as far as it goes without reading, and says whether it has succeeded.
    fn advance(&mut self, part: Part) -> Result<bool> {
        self.flushed(|sending| sending.agree(part))
    }

    fn agree(&mut self, part: Part, reader: &mut ReadHalf<impl Read>) -> Result<()> {
        if !Arc::ptr_eq(self.sending.shared(), reader.receiving.shared()) {
            return Err(Error::new(Reason::BadRequest, "these halves are of two sessions"));
        }
        while !self.advance(part)? {
            reader.inbox.await_agreement(&mut reader.transport, &mut reader.receiving)?;
        }
        Ok(())
    }

    /// Confirms the round.
    ///
    /// # Errors
    ///
    /// As for [`Connection::confirm`].
    pub fn confirm(&mut self, reader: &mut ReadHalf<impl Read>) -> Result<()> {
        self.agree(Part::Confirm, reader)
    }

    /// Finishes the session. Only `Ok` means that it has succeeded.
    ///
    /// # Errors
    ///
    /// As for [`Connection::finish`].
    pub fn finish(&mut self, reader: &mut ReadHalf<impl Read>) -> Result<()> {
        self.agree(Part::End, reader)
    }

    /// As [`Session::finish`], which does not wait: for when another thread has the [`ReadHalf`].
    ///
    /// # Errors
    ///
    /// As for that call.
    #[must_use = "the session has succeeded only when this is `Ok(true)`"]
    pub fn try_finish(&mut self) -> Result<bool> {
        self.advance(Part::End)
    }

    /// As [`Session::max_message`].
    pub fn max_message(&self) -> usize {
        self.sending.max_len(Part::Message)
    }

    /// As [`Session::has_failed`].
    pub fn has_failed(&self) -> bool {
        self.sending.shared().has_failed()
    }

    /// As [`Session::peer_batches`].
    pub fn peer_batches(&self) -> Option<Batches> {
        self.sending.shared().state().peer_batches
    }

    /// As [`Session::counts`].
    pub fn counts(&self) -> Counts {
        self.sending.shared().state().counts
    }

    /// As [`Session::take_notices`].
    pub fn take_notices(&self) -> Vec<Notice> {
        std::mem::take(&mut self.sending.shared().state().notices)
    }
}

macro_rules! opaque_debug {
    ($($name:ident),*) => {$(
        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

opaque_debug!(Connection, ReadHalf, WriteHalf);
