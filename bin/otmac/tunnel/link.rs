//! An established session: what both kinds do on the link, and how each begins and ends.

use std::cell::Cell;
use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use otmac::book::{Error, Reason};
use otmac::channel::{
    AsyncConnection, AsyncReadHalf, AsyncWriteHalf, Counts, Received, Session, TopUps,
};
use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWriteExt, Join, ReadBuf, copy, join, sink};
use tokio::net::TcpStream;
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::account::Account;
use super::log::{self, Totals};
use super::outbox::Outbox;
use super::settings::Tunnel;
use super::sockets::reset_on_close;
use super::supply::{Job, Mailbox, Supply};
use crate::ui::{Failure, Outcome};
use tokio::task::{AbortHandle, spawn_local};

type Wire<'a> = Join<Watched<'a>, WriteHalf<'a>>;
pub(super) type Connection<'a> = AsyncConnection<Wire<'a>>;
pub(super) type Reader<'a> = AsyncReadHalf<Wire<'a>>;
pub(super) type Writer<'a> = AsyncWriteHalf<Wire<'a>>;

/// Since when bytes have been arriving, until that is cleared because they have verified.
pub(super) type Arrival = Rc<Cell<Option<Instant>>>;

pub(super) struct Watched<'a>(ReadHalf<'a>, Arrival);

impl AsyncRead for Watched<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let read = Pin::new(&mut self.0).poll_read(context, buffer);
        read.map_ok(|()| self.1.set(self.1.get().or_else(|| Some(Instant::now()))))
    }
}

pub(super) fn attach(session: Session, socket: &mut TcpStream) -> (Connection<'_>, Arrival) {
    let ((input, output), arrival) = (socket.split(), Arrival::default());
    (Connection::new(session, join(Watched(input, arrival.clone()), output)), arrival)
}

pub(super) fn cut(how: impl std::fmt::Display) -> Failure {
    let hint = "what arrived is authentic, but may not be all";
    let failure = Failure::new(format_args!("the session was cut: {how}"), hint);
    Failure { rejected: true, reason: Some(Reason::Cut), ..failure }
}

/// Makes `call` again while a refill would mend it, for up to `patience`.
async fn patiently<Out>(
    patience: Duration,
    is_logged: bool,
    mut call: impl AsyncFnMut() -> Result<Out, Error>,
) -> Result<Out, Failure> {
    let (mut deadline, mut pause) = (None, Duration::from_millis(100));
    loop {
        let failure = match call().await {
            Err(error) if matches!(error.reason(), Reason::NoKeysLeft | Reason::MissingBatch) => {
                error.into()
            }
            outcome => return Ok(outcome?),
        };
        if deadline.is_none() && is_logged {
            log::waiting(&failure);
        }
        let left = deadline
            .get_or_insert(Instant::now() + patience)
            .saturating_duration_since(Instant::now());
        if left.is_zero() {
            return Err(failure);
        }
        sleep(pause.min(left)).await;
        // It grows, so that a doorway full of waiting strangers does not keep the book busy.
        pause = Duration::from_secs(1).min(2 * pause);
    }
}

/// Takes one step of a handshake, all of which must be over by `deadline`.
pub(super) async fn shake(
    deadline: Instant,
    step: impl AsyncFnMut() -> Result<(), Error>,
) -> Outcome {
    // It gives up on a refill a little sooner, so that the failure says what it was waiting for.
    let patience = deadline.saturating_duration_since(Instant::now()).mul_f32(0.9);
    let late = |_| Failure {
        hint: Some("check the address; the peer's log may say why".to_owned()),
        ..cut("the handshake got no answer in time")
    };
    timeout_at(deadline, patiently(patience, false, step)).await.map_err(late)?
}

pub(super) struct Link {
    pub(super) tunnel: Rc<Tunnel>,
    pub(super) account: Rc<Account>,
    pub(super) peer: SocketAddr,
    pub(super) name: Vec<u8>,
    pub(super) has_streams: bool,
    is_initiator: bool,
    pub(super) outbox: Outbox,
    arrival: Arrival,
    totals: Cell<Totals>,
    counts: Cell<Counts>,
    /// It is idle unless the book has a key manager.
    pub(super) supply: Supply,
    supplying: Cell<Option<AbortHandle>>,
    peer_has_ended: Mailbox<()>,
}

impl Link {
    pub(super) fn new(
        tunnel: &Rc<Tunnel>,
        session: &Session,
        peer: SocketAddr,
        arrival: Arrival,
        is_initiator: bool,
    ) -> Result<Rc<Self>, Failure> {
        arrival.take();
        let (book, options) = session.terms()?;
        let account = tunnel.accounts.iter().find(|account| Arc::ptr_eq(&account.book, &book));
        let link = Self {
            tunnel: tunnel.clone(),
            account: account.ok_or_else(|| cut("its book is not this end's"))?.clone(),
            peer,
            name: options.name,
            has_streams: options.streams,
            is_initiator,
            outbox: Outbox::new(session.max_message()),
            arrival,
            totals: Cell::default(),
            counts: Cell::default(),
            supply: Supply::default(),
            supplying: None.into(),
            peer_has_ended: Mailbox::default(),
        };
        log::started(peer, &book, &link.name, link.has_streams);
        link.keep_account(session);
        Ok(Rc::new(link))
    }

    pub(super) fn count(&self, sent: usize, received: usize) {
        let mut totals = self.totals.get();
        totals.sent += sent as u64;
        totals.received += received as u64;
        self.totals.set(totals);
    }

    /// Returns how many keys the session has left.
    fn keep_account(&self, session: &Session) -> u64 {
        let (counts, totals) = (session.counts(), self.totals.get());
        self.totals.set(Totals { keys_spent: counts.keys_spent, ..totals });
        self.account.note(&self.counts.replace(counts), &counts);
        if self.account.supplier.is_some() {
            self.supply.note(counts);
            self.outbox.hold(counts.top_up_keys_left[0] <= TopUps::HELD_BACK);
        }
        session.take_notices().iter().for_each(log::notice);
        counts.keys_left
    }

    async fn patiently<Out>(
        &self,
        call: impl AsyncFnMut() -> Result<Out, Error>,
    ) -> Result<Out, Failure> {
        patiently(self.tunnel.settings.timeout, true, call).await
    }

    /// Starts the task that makes top-ups, if the book has a key manager.
    fn begin_supply(self: &Rc<Self>) {
        let link = self.clone();
        let supplying = spawn_local(async move {
            match (&link.account.supplier, link.is_initiator) {
                (Some(from), true) => {
                    link.supply.keep_offering(from, link.tunnel.settings.timeout).await
                }
                (Some(from), false) => link.supply.keep_answering(from).await,
                (None, _) => {}
            }
        });
        self.supplying.set(Some(supplying.abort_handle()));
    }

    /// Waits for `other`, and meanwhile sends the offers or answers that the supply makes.
    async fn between_jobs<Out>(
        &self,
        writer: &mut Writer<'_>,
        mut other: impl AsyncFnMut() -> Out,
    ) -> Result<Out, Failure> {
        loop {
            let job = tokio::select! {
                biased;
                job = self.supply.job.take() => job,
                out = other() => return Ok(out),
            };
            match job {
                Job::Offer(top_up, share) => match writer.offer(top_up, share).await {
                    // A manager's long IDs are no reason to spend keys on another handshake.
                    Err(error) if error.reason() == Reason::PastLimit => {
                        self.supply.answer.put(Err(error.into()))
                    }
                    offered => offered?,
                },
                Job::Answer(top_up) => match writer.answer(top_up).await {
                    // The supply has said why it had no keys.
                    Err(error) if error.reason() == Reason::Declined => {}
                    Err(error) if error.reason() != Reason::MaterialDiffers => {
                        return Err(error.into());
                    }
                    answer => self.supply.answer.put(answer.map_err(Failure::from)),
                },
            }
            self.keep_account(writer.session());
        }
    }

    /// Sends the outbox until it is closed. `before_last_key` is called when one key is left.
    pub(super) async fn send_all(
        self: &Rc<Self>,
        writer: &mut Writer<'_>,
        before_last_key: impl Fn(),
    ) -> Outcome {
        self.begin_supply();
        let (mut message, linger) = (Vec::new(), self.tunnel.settings.linger);
        while self
            .between_jobs(writer, async || {
                self.outbox.next(&mut message, &self.account, linger).await
            })
            .await?
        {
            self.patiently(async || writer.send(&message).await).await?;
            if self.keep_account(writer.session()) == 1 {
                before_last_key();
            }
        }
        Ok(())
    }

    /// Ends this direction, and keeps the other in keys until that has ended too.
    pub(super) async fn end(&self, writer: &mut Writer<'_>) -> Outcome {
        self.patiently(async || writer.end().await).await?;
        self.keep_account(writer.session());
        self.between_jobs(writer, async || self.peer_has_ended.take().await).await
    }

    /// The peer's next message, or `None` at its end.
    pub(super) async fn receive(&self, reader: &mut Reader<'_>) -> Result<Option<Bytes>, Failure> {
        loop {
            let received = self.patiently(async || reader.receive().await).await?;
            self.arrival.take();
            if self.account.supplier.is_some() {
                self.keep_account(reader.session());
            }
            match received {
                Received::Message(bytes) => return Ok(Some(bytes.into())),
                Received::End => break self.peer_has_ended.put(()),
                Received::Offer(key_ids) => self.supply.offer.put(key_ids),
                Received::Answer => {
                    self.supply.answer.put(reader.session().take_answer().map_err(Failure::from))
                }
                _ => return Err(cut("the peer uses rounds, and the command does not")),
            }
        }
        Ok(None)
    }

    /// Returns once a record has been arriving for the idle limit. A forger could otherwise have
    /// its bytes held for ever, in a session that has no stream to be idle.
    pub(super) async fn is_trickling(&self) {
        let Some(idle) = self.tunnel.settings.idle else { return std::future::pending().await };
        while let Some(left) =
            idle.checked_sub(self.arrival.get().map_or(Duration::ZERO, |since| since.elapsed()))
        {
            sleep(left).await;
        }
    }

    /// After the peer's end, waits for the session to fail.
    pub(super) async fn failure(&self, reader: &mut Reader<'_>) -> Failure {
        loop {
            let failed =
                self.patiently(async || Err::<std::convert::Infallible, _>(reader.failure().await));
            let Err(failure) = failed.await;
            if let Err(failure) = self.catch_up(reader, failure).await {
                return failure;
            }
        }
    }

    /// Mends a failure which says only that an offer or an answer has followed the peer's end.
    async fn catch_up(&self, reader: &mut Reader<'_>, failure: Failure) -> Outcome {
        if failure.reason == Some(Reason::Unread) {
            self.receive(reader).await.map(drop)
        } else {
            Err(failure)
        }
    }

    pub(super) async fn finish(&self, reader: &mut Reader<'_>, writer: &mut Writer<'_>) -> Outcome {
        while let Err(failure) = self.patiently(async || writer.finish(reader).await).await {
            self.catch_up(reader, failure).await?;
        }
        Ok(())
    }

    /// Marks the peer's keys, and logs how the session has ended.
    pub(super) async fn conclude(&self, mut reader: Reader<'_>, outcome: Outcome) -> Outcome {
        self.supplying.take().inspect(AbortHandle::abort);
        reader.settle().await;
        self.keep_account(reader.session());
        log::ended(self.peer, self.totals.get(), &outcome);
        outcome.map_err(Failure::logged)
    }
}

/// Closes the socket of a session that has failed.
pub(super) async fn hang_up(mut socket: TcpStream, failure: &Failure, patience: Duration) {
    if failure.rejected {
        // Its clients are reset, so what they sent must not arrive when the link is back.
        let _it_may_be_down_already = reset_on_close(SockRef::from(&socket), true);
    } else if socket.shutdown().await.is_ok() {
        // What was sent may be a service's refusal, which closing on unread bytes would destroy.
        let _ = timeout(patience, copy(&mut socket, &mut sink())).await;
    }
}
