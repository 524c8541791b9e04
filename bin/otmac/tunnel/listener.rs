//! The responder's end of a tunnel.

use std::cell::{Cell, RefCell};
use std::io::IsTerminal;
use std::net::SocketAddr;
use std::rc::Rc;

use otmac::channel::Session;
use socket2::SockRef;
use tokio::net::TcpStream;
use tokio::sync::Notify;
use tokio::task::{spawn_local, yield_now};
use tokio::time::Instant;

use super::doorway::{Doorway, Place};
use super::link::{Link, attach, cut, hang_up, shake};
use super::settings::Tunnel;
use super::sockets::{Listeners, Role, dial, limit_unacknowledged};
use super::standard::Standard;
use super::stream::Stream;
use super::streams::Streams;
use super::{conversation, log, plain};
use crate::ui::{Failure, Outcome};

/// Where the sessions of one name go.
#[derive(Clone)]
pub struct Service {
    pub name: Vec<u8>,
    pub address: String,
}

struct Listener {
    tunnel: Rc<Tunnel>,
    /// If there are none, the first session takes `standard`, and gives its `outcome`.
    services: Vec<Service>,
    standard: Cell<Option<Standard>>,
    is_taken: Notify,
    outcome: RefCell<Option<Outcome>>,
    has_outcome: Notify,
}

/// Joins each session at `address` to its service until a signal stops that; or, if there are no
/// services, the first session to standard input and output.
pub async fn listen(tunnel: Rc<Tunnel>, address: &str, services: Vec<Service>) -> Outcome {
    let standard = services.is_empty().then(Standard::open).transpose()?;
    let mut sockets = Listeners::bind(address, Role::Link).await?;
    let listener = Rc::new(Listener {
        tunnel: tunnel.clone(),
        services,
        standard: standard.into(),
        is_taken: Notify::new(),
        outcome: None.into(),
        has_outcome: Notify::new(),
    });
    let doorway = Rc::new(Doorway::default());
    let accepting = async {
        loop {
            let (socket, peer) = sockets.accept(&tunnel.refusals).await;
            spawn_local(listener.clone().answer(socket, peer, doorway.enter(tunnel.doorway_size)));
            // A caller that was evicted closes its socket before the next is taken.
            yield_now().await;
        }
    };
    tokio::select! {
        () = tunnel.stopped(Default::default()) => log::stopping(),
        () = listener.is_taken.notified() => {}
        () = accepting => {}
    }
    drop(sockets);
    doorway.evict_all();
    if !listener.services.is_empty() {
        return Ok(());
    }
    if listener.standard.take().is_some() {
        return Err(cut("a signal stopped it before it began"));
    }
    listener.has_outcome.notified().await;
    listener.outcome.take().unwrap_or_else(|| Err(cut("it left no outcome")))
}

impl Listener {
    async fn answer(self: Rc<Self>, mut socket: TcpStream, peer: SocketAddr, place: Place) {
        match self.serve(&mut socket, peer, place).await {
            Err(refusal) => self.tunnel.refusals.log("refused", Some(peer), &refusal),
            Ok(Ok(())) => {}
            Ok(Err(failure)) => hang_up(socket, &failure, self.tunnel.settings.timeout).await,
        }
    }

    /// The outcome of a session, unless none began.
    async fn serve(
        &self,
        socket: &mut TcpStream,
        peer: SocketAddr,
        place: Place,
    ) -> Result<Outcome, Failure> {
        let (tunnel, deadline) = (&self.tunnel, Instant::now() + self.tunnel.settings.timeout);
        let books = Vec::from_iter(tunnel.accounts.iter().map(|account| account.book.clone()));
        // The connection borrows the socket, and only the hello says which options that needs.
        let handle = SockRef::from(&*socket)
            .try_clone()
            .map_err(|e| Failure::failed_to("take a connection", e))?;
        let (mut connection, arrival) =
            attach(Session::accept_any(&books, &tunnel.settings.options)?, socket);
        tokio::select! {
            biased;
            verified = shake(deadline, async || connection.await_hello().await) => verified?,
            () = place.eviction() => return Err(Failure::new("its place went to a later caller", "try again")),
        }
        let _slot = tunnel.slot()?;
        shake(deadline, async || connection.handshake().await).await?;

        let link = Link::new(tunnel, connection.session(), peer, arrival, false)?;
        limit_unacknowledged(SockRef::from(&handle), link.has_streams);
        drop(handle);
        let Some(Service { address, .. }) =
            self.services.iter().find(|to| to.name == link.name).cloned()
        else {
            let standard = self.standard.take().ok_or_else(|| cut("another session came first"))?;
            self.is_taken.notify_one();
            let is_at_terminal = std::io::stdin().is_terminal();
            let outcome =
                conversation::run(link, connection, is_at_terminal, async |stream: &Stream| {
                    standard.join(stream).await
                })
                .await;
            self.outcome.replace(Some(outcome.clone()));
            self.has_outcome.notify_one();
            return Ok(outcome);
        };
        if link.has_streams {
            return Ok(Streams::new(link, Some(address)).run(connection).await);
        }
        let service = async move |stream: &Stream| {
            let tunnel = &stream.link.tunnel;
            let _slot = tunnel.slot()?;
            plain::join(stream, dial(&address, Role::Plain, tunnel.settings.timeout).await?.0).await
        };
        Ok(conversation::run(link, connection, false, service).await)
    }
}
