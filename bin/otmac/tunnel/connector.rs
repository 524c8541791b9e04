//! The initiator's end of a tunnel.

use std::cell::{Cell, RefCell};
use std::io::IsTerminal;
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;

use otmac::channel::Session;
use socket2::SockRef;
use tokio::net::TcpStream;
use tokio::sync::Notify;
use tokio::task::spawn_local;
use tokio::time::{Instant, sleep, timeout};

use super::link::{Connection, Link, attach, cut, hang_up, shake};
use super::settings::{Slot, Tunnel};
use super::sockets::{Listeners, Role, dial, limit_unacknowledged, reset_on_close};
use super::standard::Standard;
use super::stream::Stream;
use super::streams::Streams;
use super::supplier::PAUSE;
use super::{conversation, log};
use crate::ui::{Failure, Outcome};

/// The wait after an attempt that cost no key, and the limit on its dial.
const RETRY: Duration = Duration::from_millis(250);
const DIAL: Duration = Duration::from_millis(1750);

/// Shakes hands, and says in `has_spent` whether that has cost a key.
async fn call<'a>(
    tunnel: &Rc<Tunnel>,
    (socket, peer): (&'a mut TcpStream, SocketAddr),
    has_spent: &mut bool,
) -> Result<(Rc<Link>, Connection<'a>), Failure> {
    let account = &tunnel.accounts[0];
    let session = Session::connect(account.book.clone(), &tunnel.settings.options)?;
    let (mut connection, arrival) = attach(session, socket);
    let deadline = Instant::now() + tunnel.settings.timeout;
    let shaken = tunnel.until_stopped(shake(deadline, async || connection.handshake().await)).await;
    let counts = connection.session().counts();
    *has_spent = counts.keys_spent > 0;
    (0..counts.records_sent).for_each(|_| account.draw());
    shaken.unwrap_or_else(|| Err(cut("a signal stopped it before it began")))?;
    Ok((Link::new(tunnel, connection.session(), peer, arrival, true)?, connection))
}

/// Joins standard input and output to a session with the listener at `address`.
pub async fn connect(tunnel: Rc<Tunnel>, address: &str) -> Outcome {
    let (standard, patience) = (Standard::open()?, tunnel.settings.timeout);
    let dialled = tunnel.until_stopped(dial(address, Role::Link, patience)).await;
    let (mut socket, peer) =
        dialled.unwrap_or_else(|| Err(cut("a signal stopped it before it began")))?;
    let (link, connection) = call(&tunnel, (&mut socket, peer), &mut false).await?;
    let plain = async |stream: &Stream| standard.join(stream).await;
    let outcome = conversation::run(link, connection, std::io::stdin().is_terminal(), plain).await;
    if let Err(failure) = &outcome {
        hang_up(socket, failure, patience).await;
    }
    outcome
}

struct Connector {
    tunnel: Rc<Tunnel>,
    address: String,
    session: RefCell<Option<Rc<Streams>>>,
    /// How many clients wait for a session.
    waiting: Cell<usize>,
    is_wanted: Notify,
    is_established: Notify,
}

/// Carries each client that connects to `from` as a stream of one session, until a signal stops that.
pub async fn connect_clients(tunnel: Rc<Tunnel>, address: &str, from: &str) -> Outcome {
    let mut clients = Listeners::bind(from, Role::Plain).await?;
    let exposed = clients.addresses.iter().filter(|bound| !bound.ip().to_canonical().is_loopback());
    exposed.copied().for_each(log::exposed);
    let connector = Rc::new(Connector {
        tunnel: tunnel.clone(),
        address: address.to_owned(),
        session: None.into(),
        waiting: 0.into(),
        is_wanted: Notify::new(),
        is_established: Notify::new(),
    });
    spawn_local(connector.clone().keep_a_session());
    while let Some((client, from)) = tunnel.until_stopped(clients.accept(&tunnel.troubles)).await {
        let (connector, slot) = (connector.clone(), tunnel.slot());
        spawn_local(async move {
            let served = async { connector.serve(client, slot?).await };
            served.await.unwrap_or_else(|e| {
                connector.tunnel.troubles.log("client_refused", Some(from), &e)
            });
        });
    }
    log::stopping();
    Ok(())
}

impl Connector {
    /// Nothing is read from a client until it has a session, so one that is refused has sent nothing.
    async fn serve(&self, client: TcpStream, _slot: Slot) -> Outcome {
        let session = async {
            loop {
                let mut next = std::pin::pin!(self.is_established.notified());
                let current = self.session.borrow().clone().filter(|it| it.takes_streams());
                if let Some(session) = current {
                    tokio::select! {
                        biased;
                        () = session.has_keys() => if session.takes_streams() { return session },
                        () = &mut next => {}
                    }
                } else {
                    self.is_wanted.notify_one();
                    next.await;
                }
            }
        };
        self.waiting.set(self.waiting.get() + 1);
        let session =
            self.tunnel.until_stopped(timeout(self.tunnel.settings.timeout, session)).await;
        self.waiting.set(self.waiting.get() - 1);
        let late =
            || Failure::new("there was no session with keys in time", "the lines above say why");
        let session = session.and_then(Result::ok).ok_or_else(late)?;
        // The request of a client that has given up with a reset could still be read.
        if let Ok(Some(error)) = client.take_error() {
            return Err(Failure::failed_to("keep a waiting client", error));
        }
        session.serve(client).await;
        Ok(())
    }

    /// Runs a session whenever a client waits for one.
    async fn keep_a_session(self: Rc<Self>) {
        let (mut wait, mut pause) = (Duration::ZERO, PAUSE.start);
        loop {
            let is_due = async {
                sleep(wait).await;
                while self.waiting.get() == 0 {
                    self.is_wanted.notified().await;
                }
            };
            if self.tunnel.until_stopped(is_due).await.is_none() {
                return;
            }
            let (began, mut has_spent) = (Instant::now(), false);
            let outcome = self.run_session(&mut has_spent).await;
            if began.elapsed() >= PAUSE.end {
                pause = PAUSE.start;
            }
            wait = if has_spent && outcome.is_err() { PAUSE.start } else { RETRY };
            let Err(failure) = outcome else { continue };
            if failure.cause.is_some() {
                self.tunnel.troubles.log("no_session", None, &failure);
            }
            if has_spent && failure.rejected {
                (wait, pause) = (pause, PAUSE.end.min(2 * pause));
                log::paused(wait);
            }
        }
    }

    async fn run_session(&self, has_spent: &mut bool) -> Outcome {
        let tunnel = &self.tunnel;
        let dialled = tunnel.until_stopped(dial(
            &self.address,
            Role::Link,
            DIAL.min(tunnel.settings.timeout),
        ));
        let Some((mut socket, peer)) = dialled.await.transpose()? else { return Ok(()) };
        limit_unacknowledged(SockRef::from(&socket), true);
        let (link, connection) = call(tunnel, (&mut socket, peer), has_spent).await?;
        let session = Streams::new(link, None);
        self.session.replace(Some(session.clone()));
        self.is_established.notify_waiters();
        let outcome = session.run(connection).await;
        self.session.take();
        // Its clients have been reset, so what they sent must not arrive later.
        let _it_may_be_down_already = reset_on_close(SockRef::from(&socket), outcome.is_err());
        outcome
    }
}
