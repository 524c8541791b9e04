//! A session over a transport of `tokio`'s. Whatever needs the disk runs on its blocking threads.

use std::sync::Arc;

use tokio::io::{self, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::runtime::Handle;
use tokio::task::{JoinHandle, spawn_blocking};

use super::event::Received;
use super::inbox::Inbox;
use super::machine::{Chore, Machine, Sequel, Stage, Step, Stop};
use super::options::Options;
use super::session::{Session, cut, reservation};
use crate::Secret;
use crate::book::Book;
use crate::book::top_up::TopUp;
use crate::error::{Error, Reason, Result};
use crate::format::link::Part;

/// One half's handle on the machine, and its chores. Those outlive a call that is cancelled.
struct Worker {
    session: Session,
    /// At most one runs at a time, so leased keys arrive in order.
    chore: Option<JoinHandle<Sequel>>,
    marks: Vec<JoinHandle<()>>,
}

impl Worker {
    fn new(session: Session) -> Self {
        Self { session, chore: None, marks: Vec::new() }
    }

    fn mark(&mut self, chore: Chore, runtime: &Handle) {
        let session = self.session.twin();
        self.marks.retain(|marks| !marks.is_finished());
        self.marks.push(runtime.spawn_blocking(move || {
            let sequel = chore();
            let _only_a_notice = session.with(sequel);
        }));
    }

    async fn await_chore(&mut self) -> Result<()> {
        let Some(chore) = &mut self.chore else { return Ok(()) };
        let done = chore.await;
        self.chore = None;
        self.session.with(|machine| match done {
            Ok(sequel) => sequel(machine),
            Err(lost) => Err(cut(machine, lost)),
        })?
    }

    async fn run<Out>(
        &mut self,
        mut call: impl FnMut(&mut Machine, &mut Vec<u8>) -> Step<Out>,
    ) -> Result<Out> {
        if self.chore.as_ref().is_some_and(JoinHandle::is_finished) {
            // If the call needs what that was for, it asks again and meets the same failure.
            let _ = self.await_chore().await;
        }
        loop {
            let (step, marks) = self.session.attempt(&mut call);
            marks.into_iter().for_each(|chore| self.mark(chore, &Handle::current()));
            match step {
                Ok(out) => return Ok(out),
                Err(Stop::Failed(error)) => return Err(error),
                Err(Stop::Ask(_)) if self.chore.is_some() => drop(self.await_chore().await),
                Err(Stop::Ask(chore)) => {
                    self.chore = Some(spawn_blocking(chore));
                    self.await_chore().await?;
                }
            }
        }
    }

    /// Starts the next lease when half of this one is used, so that sending need not wait for it.
    fn lease_ahead(&mut self) {
        let ahead = |machine: &mut Machine| {
            let (allowed, held) = (machine.allowance() - 1, machine.lease.len());
            let is_needed = machine.counts.records_sent >= 8 && machine.topping.stock.own.left == 0;
            let is_due = is_needed && 2 * held < allowed && machine.lease.spare > 0;
            (is_due && machine.failure.is_none()).then(|| machine.renewal(allowed - held))
        };
        if self.chore.is_none() {
            self.chore = self.session.with(ahead).ok().flatten().map(spawn_blocking);
        }
    }

    fn mark_the_rest(&mut self) {
        if let Ok(runtime) = Handle::try_current()
            && let Ok(Some(chore)) = self.session.with(|machine| machine.marks(true))
        {
            self.mark(chore, &runtime);
        }
    }

    async fn settle(&mut self) {
        self.mark_the_rest();
        while let Some(marks) = self.marks.last_mut() {
            let _only_a_notice = marks.await;
            self.marks.pop();
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // The chores of strangers who have been dropped must not pile up.
        self.chore.as_ref().inspect(|chore| chore.abort());
        // The last handle would otherwise mark the keys on this thread.
        self.mark_the_rest();
    }
}

/// The half of an [`AsyncConnection`] that receives. It never writes.
pub struct AsyncReadHalf<T> {
    transport: io::ReadHalf<T>,
    worker: Worker,
    inbox: Inbox,
}

impl<T: AsyncRead> AsyncReadHalf<T> {
    async fn read(&mut self) {
        let read = self.transport.read(self.inbox.space()).await;
        self.inbox.fill(read);
    }

    async fn wait<Out>(
        &mut self,
        call: fn(&mut Inbox, &mut Machine) -> Step<Option<Out>>,
    ) -> Result<Out> {
        loop {
            if let Some(out) = self.worker.run(|machine, _| call(&mut self.inbox, machine)).await? {
                return Ok(out);
            }
            self.read().await;
        }
    }

    /// Waits for what the peer sends next. Cancelling it loses nothing.
    ///
    /// # Errors
    ///
    /// As for [`Connection::receive`](super::Connection::receive), or if the other half has failed.
    pub async fn receive(&mut self) -> Result<Received> {
        self.wait(Inbox::receive).await
    }

    /// After [`Received::End`], waits for the session to fail, so that a cut is noticed while the
    /// other half still sends. If it does not fail, this never returns; but [`Reason::Unread`] only says
    /// that there is an offer or an answer to receive. Cancelling it loses nothing.
    pub async fn failure(&mut self) -> Error {
        while !self.worker.session.with(|machine| machine.agreement.is_over()).unwrap_or(false) {
            if let Err(error) = self.wait(Inbox::await_agreement).await {
                return error;
            }
        }
        std::future::pending().await
    }

    /// Marks and wipes the peer's keys that have verified. Dropping the half starts that too, but a
    /// program that is about to exit must wait for it.
    pub async fn settle(&mut self) {
        self.worker.settle().await;
    }

    /// The session, for its counts, limits and notices.
    pub fn session(&self) -> &Session {
        &self.worker.session
    }
}

/// The half of an [`AsyncConnection`] that sends. Confirming and finishing take both halves.
///
/// A call that is cancelled may have made its record, which then goes out with the next call.
pub struct AsyncWriteHalf<T> {
    transport: io::WriteHalf<T>,
    worker: Worker,
}

impl<T: AsyncWrite> AsyncWriteHalf<T> {
    async fn flush(&mut self) -> Result<()> {
        let (session, transport) = (&mut self.worker.session, &mut self.transport);
        let written = async {
            while !session.output().is_empty() {
                match transport.write(session.output()).await? {
                    0 => return Err(io::ErrorKind::WriteZero.into()),
                    len => session.consume_output(len),
                }
            }
            transport.flush().await
        };
        let Err(error) = written.await else { return Ok(()) };
        self.worker.run(|machine, _| Err(cut(machine, &error).into())).await
    }

    /// Sends what the call left in the output, even if it failed: that may be a whole record.
    async fn flushed<Out>(
        &mut self,
        call: impl FnMut(&mut Machine, &mut Vec<u8>) -> Step<Out>,
    ) -> Result<Out> {
        let outcome = self.worker.run(call).await;
        if self.worker.session.output().is_empty() {
            outcome
        } else {
            self.flush().await.and(outcome)
        }
    }

    async fn put(&mut self, part: Part, bytes: &[u8]) -> Result<()> {
        // Calls that were cancelled must not pile their records up.
        if !self.worker.session.output().is_empty() {
            self.flushed(|machine, _| Ok(machine.check_alive()?)).await?;
        }
        self.flushed(|machine, out| machine.send(part, bytes, out)).await?;
        self.worker.lease_ahead();
        Ok(())
    }

    /// Sends a message.
    ///
    /// # Errors
    ///
    /// As for [`Session::send`], or if the other half has failed.
    pub async fn send(&mut self, message: &[u8]) -> Result<()> {
        self.put(Part::Message, message).await
    }

    /// Sends a part that the peer gets unverified. Read [`Session::send_provisional`] first.
    ///
    /// # Errors
    ///
    /// As for that call.
    pub async fn send_provisional(&mut self, part: &[u8]) -> Result<()> {
        self.put(Part::Provisional, part).await
    }

    /// Says that this end has sent its last message.
    ///
    /// # Errors
    ///
    /// As for [`Session::end`].
    pub async fn end(&mut self) -> Result<()> {
        self.flushed(|machine, out| machine.close(Part::End, out)).await
    }

    /// As [`WriteHalf::begin_confirm`](super::WriteHalf::begin_confirm).
    ///
    /// # Errors
    ///
    /// As for [`Session::begin_confirm`].
    pub async fn begin_confirm(&mut self) -> Result<()> {
        self.flushed(|machine, out| machine.close(Part::Confirm, out)).await
    }

    async fn agree(
        &mut self,
        part: Part,
        reader: &mut AsyncReadHalf<impl AsyncRead>,
    ) -> Result<()> {
        self.worker.session.check_is_twin(reader.session())?;
        self.flushed(|machine, out| machine.close(part, out)).await?;
        // The round is reported only once its last record is out, so a cancelled call goes on with it.
        let answer = |machine: &mut Machine, out: &mut Vec<u8>| machine.answer(out);
        while !self.flushed(answer).await? {
            reader.wait(Inbox::await_agreement).await?;
        }
        // Nothing is left to ask for or to send, so this does not wait.
        self.worker.session.run(|machine, out| machine.agree(part, out)).map(drop)
    }

    /// Confirms the round.
    ///
    /// # Errors
    ///
    /// As for [`Connection::confirm`](super::Connection::confirm).
    pub async fn confirm(&mut self, reader: &mut AsyncReadHalf<impl AsyncRead>) -> Result<()> {
        self.agree(Part::Confirm, reader).await
    }

    /// Finishes the session, and marks the peer's keys. Only `Ok` means that it has succeeded.
    ///
    /// # Errors
    ///
    /// As for [`Connection::finish`](super::Connection::finish).
    pub async fn finish(&mut self, reader: &mut AsyncReadHalf<impl AsyncRead>) -> Result<()> {
        self.agree(Part::End, reader).await?;
        reader.settle().await;
        Ok(())
    }

    /// For an initiator, offers a top-up, of whose keys it gets `share`. The other half then gets
    /// [`Received::Answer`], and [`Session::take_answer`] says what that was.
    ///
    /// # Errors
    ///
    /// If the ends have not opted in, an offer is under way, or this one does not fit in a message.
    pub async fn offer(&mut self, top_up: TopUp, share: u32) -> Result<()> {
        self.worker.session.with(|machine| machine.topping.held = Some(top_up))?;
        self.flushed(|machine, out| machine.offer(share, out)).await
    }

    /// For a responder that has got [`Received::Offer`], takes that with `top_up`; or declines it, if the
    /// check fails or there is only the reason for having none.
    ///
    /// # Errors
    ///
    /// If it was declined, after which the session goes on; or as for [`Session::send`].
    pub async fn answer(&mut self, top_up: Result<TopUp, Reason>) -> Result<()> {
        let lack = top_up.as_ref().err().copied().unwrap_or(Reason::Io);
        self.worker.session.with(|machine| machine.topping.held = top_up.ok())?;
        self.flushed(|machine, out| machine.answer_offer(lack, out)).await?
    }

    /// Spends keys ahead.
    ///
    /// # Errors
    ///
    /// As for [`Session::reserve`].
    pub async fn reserve(&mut self, keys: u64) -> Result<u64> {
        let _asked_again_below = self.worker.await_chore().await;
        let outcome = self.worker.run(reservation(keys)).await;
        self.worker.session.reserved(outcome)
    }

    /// The session, for its counts, limits and notices.
    pub fn session(&self) -> &Session {
        &self.worker.session
    }
}

/// As [`Connection`](super::Connection), for `tokio`. No call blocks the event loop.
///
/// A write waits while the peer does not read, so [split](Self::split) it if both ends send much at once.
pub struct AsyncConnection<T> {
    reader: AsyncReadHalf<T>,
    writer: AsyncWriteHalf<T>,
}

impl<T: AsyncRead + AsyncWrite> AsyncConnection<T> {
    /// Shakes hands as the initiator.
    ///
    /// # Errors
    ///
    /// As for [`Session::connect`] and [`Self::handshake`].
    pub async fn connect(book: Arc<Book>, transport: T, options: &Options) -> Result<Self> {
        let mut connection = Self::new(Session::connect(book, options)?, transport);
        connection.handshake().await.map(|()| connection)
    }

    /// Shakes hands as the responder.
    ///
    /// # Errors
    ///
    /// As for [`Session::accept`] and [`Self::handshake`].
    pub async fn accept(book: Arc<Book>, transport: T, options: &Options) -> Result<Self> {
        let mut connection = Self::new(Session::accept(book, options)?, transport);
        connection.handshake().await.map(|()| connection)
    }

    /// Puts a session on a transport, for a caller who wants to take the handshake in steps.
    pub fn new(session: Session, transport: T) -> Self {
        let (reading, writing) = io::split(transport);
        let worker = Worker::new(session.twin());
        Self {
            reader: AsyncReadHalf { transport: reading, worker, inbox: Inbox::new() },
            writer: AsyncWriteHalf { transport: writing, worker: Worker::new(session) },
        }
    }

    async fn shake_until(&mut self, is_far_enough: fn(Stage) -> bool) -> Result<()> {
        loop {
            let inbox = &mut self.reader.inbox;
            let shaken = self.writer.flushed(|machine, out| match is_far_enough(machine.stage) {
                true => Ok(Some(machine.check_alive()?)),
                false => inbox.handshake(machine, out),
            });
            if shaken.await?.is_some() {
                return Ok(());
            }
            self.reader.read().await;
        }
    }

    /// For a responder, waits until the caller's hello has verified, and spends nothing. Until then
    /// the caller may be a stranger, and dropping it costs this end no key.
    ///
    /// # Errors
    ///
    /// As for [`Self::handshake`].
    pub async fn await_hello(&mut self) -> Result<()> {
        self.shake_until(|stage| matches!(stage, Stage::SendReply(..) | Stage::AwaitReady(_))).await
    }

    /// Waits until the session is established. After a refill it can be called again.
    ///
    /// # Errors
    ///
    /// As for [`Connection::handshake`](super::Connection::handshake).
    pub async fn handshake(&mut self) -> Result<()> {
        self.shake_until(|_| false).await
    }

    /// Sends a message.
    ///
    /// # Errors
    ///
    /// As for [`Session::send`].
    pub async fn send(&mut self, message: &[u8]) -> Result<()> {
        self.writer.send(message).await
    }

    /// Sends a part that the peer gets unverified. Read [`Session::send_provisional`] first.
    ///
    /// # Errors
    ///
    /// As for that call.
    pub async fn send_provisional(&mut self, part: &[u8]) -> Result<()> {
        self.writer.send_provisional(part).await
    }

    /// Waits for what the peer sends next. Cancelling it loses nothing.
    ///
    /// # Errors
    ///
    /// As for [`Connection::receive`](super::Connection::receive).
    pub async fn receive(&mut self) -> Result<Received> {
        self.reader.receive().await
    }

    /// Confirms the round.
    ///
    /// # Errors
    ///
    /// As for [`Connection::confirm`](super::Connection::confirm).
    pub async fn confirm(&mut self) -> Result<()> {
        self.writer.confirm(&mut self.reader).await
    }

    /// Says that this end has sent its last message. It can go on receiving.
    ///
    /// # Errors
    ///
    /// As for [`Session::end`].
    pub async fn end(&mut self) -> Result<()> {
        self.writer.end().await
    }

    /// Finishes the session. Only `Ok` means that it has succeeded.
    ///
    /// # Errors
    ///
    /// As for [`Connection::finish`](super::Connection::finish).
    pub async fn finish(&mut self) -> Result<()> {
        self.writer.finish(&mut self.reader).await
    }

    /// Tops the session up. If it is cancelled, call it again with the same bytes.
    ///
    /// # Errors
    ///
    /// As for [`Connection::top_up`](super::Connection::top_up).
    pub async fn top_up(&mut self, material: &[u8]) -> Result<()> {
        let worker = &mut self.writer.worker;
        // A call that was cancelled may be recording these same bytes.
        let _asked_again_below = worker.await_chore().await;
        if worker.session.with(|machine| machine.needs_top_up(material))?? {
            let (id, material) = (material.first_chunk().copied(), Secret::copy_of(material));
            let work = move |book: &Book| Ok(TopUp::new(book, &material));
            let hold = move |machine: &mut Machine, top_up| machine.hold(id, top_up);
            worker.chore = Some(spawn_blocking(worker.session.with(|it| it.chore(work, hold))?));
            worker.await_chore().await?;
        }
        while !self.writer.flushed(Machine::top_up).await? {
            self.reader.wait(Inbox::await_top_up).await?;
        }
        // Only now is the answer out, so a call that is cancelled any sooner goes on with it.
        self.session().with(Machine::take_outcome)?
    }

    /// Spends keys ahead.
    ///
    /// # Errors
    ///
    /// As for [`Session::reserve`].
    pub async fn reserve(&mut self, keys: u64) -> Result<u64> {
        self.writer.reserve(keys).await
    }

    /// The session, for its counts, limits and notices.
    pub fn session(&self) -> &Session {
        self.writer.session()
    }

    /// Makes a half for each of two tasks. Finish the handshake first.
    pub fn split(self) -> (AsyncReadHalf<T>, AsyncWriteHalf<T>) {
        (self.reader, self.writer)
    }
}
