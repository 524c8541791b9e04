//! A session over a transport that blocks.

use std::io::{Read, Write};
use std::sync::Arc;

use super::event::Received;
use super::inbox::Inbox;
use super::machine::{Machine, Step};
use super::options::Options;
use super::session::{Session, cut};
use crate::book::Book;
use crate::error::{Reason, Result};
use crate::format::link::Part;

/// Sends what a call left in the output, even if the call failed: that may be a whole record.
fn flush<Out>(
    session: &mut Session,
    transport: &mut impl Write,
    outcome: Result<Out>,
) -> Result<Out> {
    let len = session.output().len();
    if len > 0 {
        let written = transport.write_all(session.output()).and_then(|()| transport.flush());
        session.consume_output(len);
        written.or_else(|e| session.run(|machine, _| Err(cut(machine, &e).into())))?;
    }
    outcome
}

/// Reads until `call` has its result.
fn wait<Out>(
    (session, inbox, transport): (&mut Session, &mut Inbox, &mut impl Read),
    call: fn(&mut Inbox, &mut Machine) -> Step<Option<Out>>,
) -> Result<Out> {
    loop {
        if let Some(out) = session.run(|machine, _| call(inbox, machine))? {
            return Ok(out);
        }
        let read = transport.read(inbox.space());
        inbox.fill(read);
    }
}

/// Begins the exchange for `part` unless it has begun, and says whether it has succeeded.
fn advance(session: &mut Session, transport: &mut impl Write, part: Part) -> Result<bool> {
    let reached = session.run(|machine, out| {
        machine.close(part, out)?;
        machine.agree(part, out)
    });
    flush(session, transport, reached)
}

/// The same for a top-up.
fn advance_top_up(
    session: &mut Session,
    transport: &mut impl Write,
    material: &[u8],
) -> Result<bool> {
    let is_taken = session.top_up(material).map(|()| true);
    let is_taken =
        is_taken.or_else(|e| if e.reason() == Reason::Pending { Ok(false) } else { Err(e) });
    flush(session, transport, is_taken)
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
        Self { transport, session, inbox: Inbox::new() }
    }

    fn flushed<Out>(&mut self, call: impl FnOnce(&mut Session) -> Result<Out>) -> Result<Out> {
        let outcome = call(&mut self.session);
        flush(&mut self.session, &mut self.transport, outcome)
    }

    /// Waits until the session is established.
    ///
    /// # Errors
    ///
    /// If the peer is not authentic, has another name or hangs up, if this end is a stale copy, or if
    /// a key cannot be had.
    pub fn handshake(&mut self) -> Result<()> {
        loop {
            let shaken = self.session.run(|machine, out| self.inbox.handshake(machine, out));
            if self.flushed(|_| shaken)?.is_some() {
                return Ok(());
            }
            let read = self.transport.read(self.inbox.space());
            self.inbox.fill(read);
        }
    }

    /// Sends a message.
    ///
    /// # Errors
    ///
    /// As for [`Session::send`].
    pub fn send(&mut self, message: &[u8]) -> Result<()> {
        self.flushed(|session| session.send(message))
    }

    /// Sends a part that the peer gets unverified. Read [`Session::send_provisional`] first.
    ///
    /// # Errors
    ///
    /// As for that call.
    pub fn send_provisional(&mut self, part: &[u8]) -> Result<()> {
        self.flushed(|session| session.send_provisional(part))
    }

    /// Waits for what the peer sends next. Once it has ended or asked to confirm, this says so
    /// again at once.
    ///
    /// # Errors
    ///
    /// If the bytes are not the peer's next, or the session is cut.
    pub fn receive(&mut self) -> Result<Received> {
        self.handshake()?;
        wait((&mut self.session, &mut self.inbox, &mut self.transport), Inbox::receive)
    }

    fn agree(&mut self, part: Part) -> Result<()> {
        while !advance(&mut self.session, &mut self.transport, part)? {
            wait(
                (&mut self.session, &mut self.inbox, &mut self.transport),
                Inbox::await_agreement,
            )?;
        }
        Ok(())
    }

    /// Waits until both ends have seen the same parts, in both directions, since the last round.
    /// Each call that succeeds is one round, for two keys.
    ///
    /// # Errors
    ///
    /// As for [`Session::begin_confirm`]; or [`Unread`](Reason::Unread), if the peer has
    /// sent more. Then receive that, and call this again, which goes on with the same round.
    pub fn confirm(&mut self) -> Result<()> {
        self.agree(Part::Confirm)
    }

    /// Says that this end has sent its last message. It can go on receiving.
    ///
    /// # Errors
    ///
    /// As for [`Session::end`].
    pub fn end(&mut self) -> Result<()> {
        self.flushed(Session::end)
    }

    /// Ends this direction, and waits until the peer has ended and has agreed. Only `Ok` means that
    /// the session has succeeded.
    ///
    /// # Errors
    ///
    /// As for [`Self::confirm`].
    pub fn finish(&mut self) -> Result<()> {
        self.agree(Part::End)
    }

    /// Tops the session up, and waits until the peer has given its bytes to the same call.
    ///
    /// # Errors
    ///
    /// As for [`Session::top_up`]; or [`Unread`](Reason::Unread), if the peer has sent something else.
    /// Then receive that, and call this again with the same bytes.
    pub fn top_up(&mut self, material: &[u8]) -> Result<()> {
        while !advance_top_up(&mut self.session, &mut self.transport, material)? {
            wait((&mut self.session, &mut self.inbox, &mut self.transport), Inbox::await_top_up)?;
        }
        Ok(())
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
        let writer = WriteHalf { transport: writer, session: self.session.twin() };
        Ok((ReadHalf(self), writer))
    }
}

/// The half of a [`Connection`] that receives. It never writes.
pub struct ReadHalf<R>(Connection<R>);

impl<R: Read> ReadHalf<R> {
    fn wait<Out>(
        &mut self,
        call: fn(&mut Inbox, &mut Machine) -> Step<Option<Out>>,
    ) -> Result<Out> {
        wait((&mut self.0.session, &mut self.0.inbox, &mut self.0.transport), call)
    }

    /// Waits for what the peer sends next.
    ///
    /// # Errors
    ///
    /// As for [`Connection::receive`], or if the other half has failed.
    pub fn receive(&mut self) -> Result<Received> {
        self.wait(Inbox::receive)
    }
}

/// The half of a [`Connection`] that sends. Confirming and finishing take both halves.
pub struct WriteHalf<W> {
    transport: W,
    session: Session,
}

impl<W: Write> WriteHalf<W> {
    fn flushed(&mut self, call: impl FnOnce(&mut Session) -> Result<()>) -> Result<()> {
        let outcome = call(&mut self.session);
        flush(&mut self.session, &mut self.transport, outcome)
    }

    /// Sends a message.
    ///
    /// # Errors
    ///
    /// As for [`Session::send`], or if the other half has failed.
    pub fn send(&mut self, message: &[u8]) -> Result<()> {
        self.flushed(|session| session.send(message))
    }

    /// Sends a part that the peer gets unverified. Read [`Session::send_provisional`] first.
    ///
    /// # Errors
    ///
    /// As for that call.
    pub fn send_provisional(&mut self, part: &[u8]) -> Result<()> {
        self.flushed(|session| session.send_provisional(part))
    }

    /// Says that this end has sent its last message.
    ///
    /// # Errors
    ///
    /// As for [`Session::end`].
    pub fn end(&mut self) -> Result<()> {
        self.flushed(Session::end)
    }

    /// Asks to confirm the round, as [`Self::end`] begins to finish. If both ends may have filled the
    /// transport, call this while the other thread still receives, and [`Self::confirm`] once that has
    /// got [`Received::Confirm`]; otherwise each end would wait for the other to read.
    ///
    /// # Errors
    ///
    /// As for [`Session::begin_confirm`].
    pub fn begin_confirm(&mut self) -> Result<()> {
        self.flushed(Session::begin_confirm)
    }

    fn agree(&mut self, part: Part, reader: &mut ReadHalf<impl Read>) -> Result<()> {
        self.session.check_is_twin(&reader.0.session)?;
        while !advance(&mut self.session, &mut self.transport, part)? {
            reader.wait(Inbox::await_agreement)?;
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

    /// Tops the session up.
    ///
    /// # Errors
    ///
    /// As for [`Connection::top_up`].
    pub fn top_up(&mut self, material: &[u8], reader: &mut ReadHalf<impl Read>) -> Result<()> {
        self.session.check_is_twin(&reader.0.session)?;
        while !advance_top_up(&mut self.session, &mut self.transport, material)? {
            reader.wait(Inbox::await_top_up)?;
        }
        Ok(())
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
}
