//! A session of streams, each of which is one client.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::time::Duration;

use bytes::Bytes;
use tokio::net::TcpStream;
use tokio::sync::Notify;
use tokio::task::spawn_local;
use tokio::time::{Instant, sleep_until, timeout};

use super::frames::{Cause, Head, Kind, Parser, Violation};
use super::link::{Connection, Link, Reader, cut};
use super::outbox::Haste;
use super::plain;
use super::sockets::{Role, dial};
use super::stream::Stream;
use crate::ui::{Failure, Outcome};

pub(super) struct Streams {
    link: Rc<Link>,
    /// Where a listener joins each stream. A connector has none, and opens them.
    service: Option<String>,
    open: RefCell<HashMap<u64, Rc<Stream>>>,
    /// Streams are numbered from 1, in the order of their opening.
    latest: Cell<u64>,
    /// Whether it takes no more streams, and ends with its last.
    is_retiring: Cell<bool>,
    /// When something must have verified, since a stream was opened.
    answer_due: Cell<Option<Instant>>,
    peer_is_dry: Cell<bool>,
    opened: Notify,
}

impl Streams {
    pub(super) fn new(link: Rc<Link>, service: Option<String>) -> Rc<Self> {
        Rc::new(Self {
            link,
            service,
            open: RefCell::default(),
            latest: 0.into(),
            is_retiring: false.into(),
            answer_due: None.into(),
            peer_is_dry: false.into(),
            opened: Notify::new(),
        })
    }

    pub(super) fn takes_streams(&self) -> bool {
        !self.is_retiring.get()
    }

    /// Waits until both ends have keys for a new stream.
    pub(super) async fn has_keys(&self) {
        if self.link.account.supplier.is_some() {
            self.link.supply.has_keys().await;
        }
    }

    fn tell(&self, kind: Kind, haste: Haste) {
        self.link.outbox.put(Head { kind, stream: 0, value: 0 }, haste);
    }

    fn add(&self) -> Rc<Stream> {
        self.latest.set(self.latest.get() + 1);
        let stream = Rc::new(Stream::new(self.link.clone(), Some(self.latest.get())));
        self.open.borrow_mut().insert(self.latest.get(), stream.clone());
        stream
    }

    fn remove(&self, number: u64) {
        self.open.borrow_mut().remove(&number);
        self.end_if_done();
    }

    fn end_if_done(&self) {
        if self.is_retiring.get() && self.open.borrow().is_empty() {
            self.link.outbox.close();
        }
    }

    fn retire(&self) {
        self.is_retiring.set(true);
        self.end_if_done();
    }

    /// Ends every stream that is left. Each still writes out what has verified.
    fn reset_all(&self) {
        self.open.take().values().for_each(|stream| stream.reset());
        self.retire();
    }

    /// Runs `plain` for a stream, and resets the stream if that fails or must stop.
    async fn carry(
        &self,
        stream: &Stream,
        plain: impl Future<Output = Result<(), (Cause, Failure)>>,
    ) {
        let tunnel = &self.link.tunnel;
        let outcome = tokio::select! {
            outcome = plain => outcome,
            () = stream.is_idle() => Err((Cause::Idle, Failure::new("it was idle", "give a longer --idle"))),
            () = tunnel.stopped(tunnel.settings.timeout) => {
                Err((Cause::Stopping, Failure::new("it did not end in time", "give a longer --timeout")))
            }
        };
        self.conclude(stream, outcome);
    }

    fn conclude(&self, stream: &Stream, outcome: Result<(), (Cause, Failure)>) {
        let (tunnel, number) = (&self.link.tunnel, stream.number.unwrap_or_default());
        if let Err((cause, failure)) = outcome
            && self.open.borrow().contains_key(&number)
        {
            stream.put(Kind::Reset, cause as usize, Haste::Paced);
            tunnel.troubles.log("stream_failed", Some(self.link.peer), &failure);
        }
        self.remove(number);
    }

    /// Opens a stream for a connector's client, and returns when that is over.
    pub(super) async fn serve(&self, client: TcpStream) {
        let (stream, settings) = (self.add(), &self.link.tunnel.settings);
        let patience = settings.timeout.as_millis().min(u32::MAX.into());
        stream.put(Kind::Open, patience as usize, Haste::Paced);
        if self.answer_due.get().is_none() && !self.peer_is_dry.get() {
            self.answer_due.set(Some(Instant::now() + 2 * settings.timeout + settings.linger));
            self.opened.notify_one();
        }
        let joined = async { plain::join(&stream, client).await.map_err(|e| (Cause::Failed, e)) };
        self.carry(&stream, joined).await;
    }

    /// Joins a stream that the peer has opened to a new connection to the service.
    fn answer(self: &Rc<Self>, service: String) {
        let (streams, stream, tunnel) = (self.clone(), self.add(), &self.link.tunnel);
        // A stream that is refused gets no task, so the limit on sockets bounds what opens can hold.
        let slot = match self.takes_streams() {
            true => tunnel.slot().map_err(|e| (Cause::Full, e)),
            false => Err((Cause::Stopping, Failure::new("this end is stopping", "try again"))),
        };
        let slot = match slot {
            Ok(slot) => slot,
            Err(refusal) => return self.conclude(&stream, Err(refusal)),
        };
        spawn_local(async move {
            let (tunnel, _slot) = (&streams.link.tunnel, slot);
            let joined = async {
                let dialled = timeout(
                    tunnel.settings.timeout,
                    dial(&service, Role::Plain, tunnel.settings.timeout),
                );
                let slow = |_| Err(Failure::new("the service did not answer in time", "check it"));
                let (socket, _) =
                    dialled.await.unwrap_or_else(slow).map_err(|e| (Cause::Unreachable, e))?;
                plain::join(&stream, socket).await.map_err(|e| (Cause::Failed, e))
            };
            streams.carry(&stream, joined).await;
        });
    }

    fn take_frame(
        self: &Rc<Self>,
        head: Head,
        message: &Bytes,
        bytes: &[u8],
    ) -> Result<(), Violation> {
        let Head { kind, stream: number, value } = head;
        let stream = self.open.borrow().get(&number).cloned();
        match (kind, stream, &self.service) {
            (Kind::Open, _, Some(service)) if number == self.latest.get() + 1 => {
                self.link.outbox.send_by(Instant::now() + Duration::from_millis(value.into()));
                self.answer(service.clone());
            }
            (Kind::Open, ..) => return Err(Violation("a stream that is opened out of turn")),
            (Kind::Retire, ..) => self.retire(),
            (Kind::Dry, ..) => self.peer_is_dry.set(true),
            _ if number > self.latest.get() => {
                return Err(Violation("a stream that was never opened"));
            }
            // It has ended here, and the peer did not know that yet.
            (_, None, _) => {}
            (Kind::Data, Some(stream), _) => stream.deliver(message, bytes)?,
            (Kind::Credit, Some(stream), _) => stream.grant(value),
            (Kind::End, Some(stream), _) => stream.end(),
            (Kind::Reset, Some(stream), _) => {
                stream.reset();
                self.remove(number);
                let failure = Failure::new(Cause::describe(value), "the peer's log says more");
                self.link.tunnel.troubles.log("stream_failed", Some(self.link.peer), &failure);
            }
        }
        Ok(())
    }

    /// Windows bound what it holds, so it never waits for a stream.
    async fn receive(self: &Rc<Self>, reader: &mut Reader<'_>) -> Outcome {
        let mut parser = Parser::default();
        let violation = |Violation(what)| cut(format_args!("the peer sent {what}"));
        while let Some(message) = self.link.receive(reader).await? {
            self.answer_due.set(None);
            self.peer_is_dry.set(false);
            let mut input = &message[..];
            while let Some((head, bytes)) = parser.next(&mut input).map_err(violation)? {
                self.take_frame(head, &message, bytes).map_err(violation)?;
            }
            if self.link.outbox.is_flooded() {
                return Err(cut("the peer goes on sending, and does not read the answers"));
            }
        }
        self.reset_all();
        Ok(())
    }

    /// Returns if nothing verifies for too long after a stream was opened.
    async fn is_unanswered(&self) {
        loop {
            match self.answer_due.get() {
                Some(due) if due <= Instant::now() => {
                    let patience = 2 * self.link.tunnel.settings.timeout;
                    if self.link.account.supplier.is_none()
                        || !self.link.supply.was_starved(patience)
                    {
                        return;
                    }
                    self.answer_due.set(Some(Instant::now() + patience));
                }
                Some(due) => sleep_until(due).await,
                None => self.opened.notified().await,
            }
        }
    }

    /// Retires when this end is asked to stop, and returns if the session then does not end in time.
    async fn is_overdue(&self) {
        let tunnel = &self.link.tunnel;
        tunnel.stopped(Duration::ZERO).await;
        if !self.open.borrow().is_empty() {
            self.tell(Kind::Retire, Haste::Unpaced);
        }
        self.retire();
        tunnel
            .stopped(tunnel.settings.timeout + tunnel.settings.timeout.min(Duration::from_secs(5)))
            .await;
    }

    pub(super) async fn run(self: &Rc<Self>, connection: Connection<'_>) -> Outcome {
        let ((mut reader, mut writer), link) = (connection.split(), &self.link);
        let session = async {
            let sending = async {
                link.send_all(&mut writer, || self.tell(Kind::Dry, Haste::Ride)).await?;
                link.end(&mut writer).await
            };
            tokio::try_join!(sending, self.receive(&mut reader))?;
            // A connector opens no other session while this one lasts.
            let finished =
                timeout(link.tunnel.settings.timeout, link.finish(&mut reader, &mut writer));
            finished.await.unwrap_or_else(|_| Err(cut("it did not end in time")))
        };
        let outcome = tokio::select! {
            biased;
            outcome = session => outcome,
            () = self.is_unanswered() => Err(cut("the peer did not answer a new stream")),
            () = link.is_trickling() => Err(cut("a record took longer than --idle to arrive")),
            () = self.is_overdue() => Err(cut("it did not end in time")),
        };
        self.reset_all();
        link.conclude(reader, outcome).await
    }
}
