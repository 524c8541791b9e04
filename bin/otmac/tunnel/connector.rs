//! The initiator's end of a tunnel.

use std::convert::Infallible;
use std::sync::Arc;

use otmac::book::{Error, Reason};
use otmac::channel::{Connection, Counts, Session};

use super::failing::{Result, failed_to, hinted};
use super::link::Link;
use super::pause::{Ending, Pause, Turn};
use super::plain::Plain;
use super::relay;
use super::settings::{Event, Summary, Tunnel};
use super::sockets::{ACCEPT_RETRY, Closing, bind, dial, resolve, spawn};
use crate::ui::Failure;

/// Joins standard input and output to a session with the listener at `address`.
///
/// # Errors
///
/// If the book or the name suits no session.
pub fn connect(tunnel: Tunnel, address: &str) -> Result<Summary> {
    let plain = Plain::standard()?;
    tunnel.check()?;
    Ok(call(&Arc::new(tunnel), address, Arc::new(plain), || {}))
}

/// Starts a session with `address` for each client that connects to `from`, until the process is
/// stopped.
///
/// # Errors
///
/// If it cannot begin.
pub fn connect_clients(tunnel: Tunnel, address: &str, from: &str) -> Result<Infallible> {
    tunnel.check()?;
    resolve(address)?;
    let (clients, bound) = bind(from, Closing::Reset)?;
    (tunnel.report)(Event::Listening(bound));
    if !bound.ip().to_canonical().is_loopback() {
        (tunnel.report)(Event::Exposed(bound));
    }
    let connector = Arc::new(Connector {
        tunnel: Arc::new(tunnel),
        address: address.to_owned(),
        pause: Pause::default(),
    });
    loop {
        let client = clients.accept().map_err(|e| failed_to("take a connection", e));
        let started = client.and_then(|(socket, _)| connector.start(Plain::socket(socket)?));
        if let Err(error) = &started {
            (connector.tunnel.report)(Event::Refused { from: None, error, unreported: 0 });
            std::thread::sleep(ACCEPT_RETRY);
        }
    }
}

struct Connector {
    tunnel: Arc<Tunnel>,
    address: String,
    pause: Pause,
}

impl Connector {
    fn start(self: &Arc<Self>, client: Plain) -> Result<()> {
        let turn = self.pause.wait_for_turn();
        let connector = self.clone();
        spawn(move || connector.serve(client, turn)).inspect_err(|_| {
            self.pause.end(turn, Ending::LocalFailure);
        })
    }

    fn serve(&self, client: Plain, mut turn: Turn) {
        let established = || self.pause.has_shaken_hands(&mut turn);
        let client = Arc::new(client);
        let summary = call(&self.tunnel, &self.address, client.clone(), established);
        let ending = match summary.outcome.as_ref().map_err(|failure| failure.rejected) {
            Ok(()) => Ending::Success,
            Err(true) => Ending::LinkFailure,
            Err(false) => Ending::LocalFailure,
        };
        let pause = self.pause.end(turn, ending);
        // Only now is the client reset, so that it meets the pause if it calls again at once.
        drop(client);
        (self.tunnel.report)(Event::Ended(&summary));
        pause.inspect(|&pause| (self.tunnel.report)(Event::Paused(pause)));
    }
}

/// No key is spent until the socket has connected.
fn call(
    tunnel: &Arc<Tunnel>,
    address: &str,
    plain: Arc<Plain>,
    established: impl FnOnce(),
) -> Summary {
    let begin = || -> Result<_> {
        tunnel.book.check_can_tag(tunnel.options.keep)?;
        let link = Link::new(dial(address, Closing::Orderly, tunnel.timeout)?, tunnel.timeout);
        let session = Session::connect(tunnel.book.clone(), &tunnel.options)?;
        Ok((link.clone(), Connection::new(session, link)))
    };
    let (link, mut connection) = match begin() {
        Ok(begun) => begun,
        Err(error) => return Summary::failed(None, Counts::default(), error),
    };
    if let Err(error) = link.shake_hands(tunnel, &mut connection) {
        return Summary::failed(link.peer(), connection.session().counts(), unanswered(error));
    }
    established();
    relay::run(tunnel, link, connection, plain)
}

/// A listener tells a caller nothing until its hello verifies, so only its log has the cause.
fn unanswered(error: Error) -> Failure {
    match error.reason() {
        Reason::Cut => hinted(
            error.into(),
            "the listener's log says why; check that it has the other book, the same name and the same batches",
        ),
        _ => error.into(),
    }
}
