//! The responder's end of a tunnel.

use std::convert::Infallible;
use std::net::{Shutdown, TcpListener};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, mpsc};

use otmac::channel::{Connection, Session};
use socket2::SockRef;

use super::doorway::Doorway;
use super::failing::{Result, failed_to, stopped};
use super::link::Link;
use super::plain::Plain;
use super::relay;
use super::settings::{Event, Summary, Tunnel};
use super::sockets::{ACCEPT_RETRY, Closing, bind, dial, resolve, spawn};

/// A bound of fewer bits is reported.
const SAFE_BITS: u32 = 96;

struct Listener {
    tunnel: Arc<Tunnel>,
    socket: TcpListener,
    doorway: Doorway,
    is_closed: AtomicBool,
    /// The weakest bound that has been reported, or else [`SAFE_BITS`].
    reported_bits: AtomicU32,
}

/// Joins standard input and output to the first session that is established at `address`.
///
/// # Errors
///
/// If it cannot listen, or the book could not answer.
pub fn listen(tunnel: Tunnel, address: &str) -> Result<Summary> {
    let plain = Plain::standard()?;
    tunnel.check()?;
    tunnel.book.check_can_tag(tunnel.options.keep)?;
    let listener = Listener::bind(tunnel, address)?;
    let (sender, established) = mpsc::channel();
    let accepting = listener.clone();
    spawn(move || {
        accepting.accept_all(move |_, link, session| drop(sender.send((link, session))))
    })?;
    let (link, connection) = established.recv().map_err(|_| stopped())?;
    listener.close();
    drop(established);
    let summary = relay::run(&listener.tunnel, link, connection, Arc::new(plain));
    listener.watch_bound(summary.counts.records_checked);
    Ok(summary)
}

/// Joins each session at `address` to a new connection to `service`, until the process is stopped.
///
/// # Errors
///
/// If it cannot begin.
pub fn listen_for_service(tunnel: Tunnel, address: &str, service: &str) -> Result<Infallible> {
    tunnel.check()?;
    resolve(service)?;
    let service = service.to_owned();
    Listener::bind(tunnel, address)?.accept_all(move |listener, link, connection| {
        let tunnel = &listener.tunnel;
        let summary = match dial(&service, Closing::Reset, tunnel.timeout).and_then(Plain::socket) {
            Ok(plain) => relay::run(tunnel, link, connection, Arc::new(plain)),
            Err(error) => Summary::failed(link.peer(), connection.session().counts(), error),
        };
        (tunnel.report)(Event::Ended(&summary));
        listener.watch_bound(summary.counts.records_checked);
    });
    Err(stopped())
}

impl Listener {
    fn bind(tunnel: Tunnel, address: &str) -> Result<Arc<Self>> {
        let (socket, bound) = bind(address, Closing::Orderly)?;
        (tunnel.report)(Event::Listening(bound));
        let listener = Self {
            tunnel: Arc::new(tunnel),
            socket,
            doorway: Doorway::default(),
            is_closed: false.into(),
            reported_bits: SAFE_BITS.into(),
        };
        listener.watch_bound(0);
        Ok(Arc::new(listener))
    }

    /// Gives each caller a thread, which calls `serve` if the handshake succeeds.
    fn accept_all(
        self: &Arc<Self>,
        serve: impl Fn(&Self, Link, Connection<Link>) + Send + Sync + 'static,
    ) {
        let serve = Arc::new(serve);
        for socket in self.socket.incoming() {
            if self.is_closed.load(SeqCst) {
                return;
            }
            let started =
                socket.map_err(|e| failed_to("take a connection", e)).and_then(|socket| {
                    let link = Link::new(socket, self.tunnel.timeout);
                    self.doorway.enter(&link);
                    let (listener, serve, caller) = (self.clone(), serve.clone(), link.clone());
                    spawn(move || listener.answer(caller, &*serve))
                        .inspect_err(|_| self.doorway.leave(&link))
                });
            if let Err(error) = started {
                self.doorway.refuse(&self.tunnel, None, &error);
                self.doorway.make_room();
                std::thread::sleep(ACCEPT_RETRY);
            }
        }
    }

    fn answer(&self, link: Link, serve: impl Fn(&Self, Link, Connection<Link>)) {
        let tunnel = &self.tunnel;
        let shaken = Session::accept(tunnel.book.clone(), &tunnel.options).and_then(|session| {
            let mut connection = Connection::new(session, link.clone());
            link.shake_hands(tunnel, &mut connection).map(|()| connection)
        });
        self.doorway.leave(&link);
        self.watch_bound(0);
        match shaken {
            Ok(connection) => serve(self, link, connection),
            Err(_) if self.is_closed.load(SeqCst) => {}
            Err(error) => self.doorway.refuse(tunnel, link.peer(), &error.into()),
        }
    }

    fn close(&self) {
        self.is_closed.store(true, SeqCst);
        // Where this does nothing, the next caller ends the loop instead, and is dropped.
        let _ = SockRef::from(&self.socket).shutdown(Shutdown::Both);
        self.doorway.drop_all();
    }

    /// Reports each bit that is lost below [`SAFE_BITS`].
    fn watch_bound(&self, records: u64) {
        let book = &self.tunnel.book;
        let attempts = u128::from(book.hellos_tried()) + u128::from(records);
        let bits =
            book.options().bound().bits().saturating_sub(attempts.next_power_of_two().ilog2());
        if bits < self.reported_bits.fetch_min(bits, SeqCst) {
            (self.tunnel.report)(Event::WeakBound { bits });
        }
    }
}
