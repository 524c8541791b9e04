//! Binding, accepting and dialling, with errors that say what was tried.

use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::task::Poll;
use std::time::Duration;

use otmac::format::Escaped;
use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpSocket, TcpStream, lookup_host};
use tokio::time::{sleep, timeout};

use super::log::{self, Throttle};
use crate::ui::Failure;

/// Callers that the system holds until they are accepted.
const BACKLOG: u32 = 4096;

/// What a socket is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Link,
    /// Until the direction towards it has ended, closing it gives its peer an error rather than an
    /// end of input, even if this process is killed.
    Plain,
}

pub(super) fn reset_on_close(socket: SockRef<'_>, reset: bool) -> io::Result<()> {
    socket.set_linger(reset.then_some(Duration::ZERO))
}

/// Each of these fails only on a dead socket, which the first read shows.
fn set_up(socket: &TcpStream, role: Role) {
    let socket = SockRef::from(socket);
    let _ = socket.set_tcp_nodelay(true);
    // A peer that has vanished is noticed after 20 + 3·10 seconds.
    let keepalive = TcpKeepalive::new().with_time(Duration::from_secs(20));
    let _ =
        socket.set_tcp_keepalive(&keepalive.with_interval(Duration::from_secs(10)).with_retries(3));
    if role == Role::Plain {
        // The system would otherwise take megabytes for a stalled reader, and earn it a large window.
        #[cfg(target_os = "linux")]
        let _ = socket.set_tcp_notsent_lowat(256 << 10);
        let _ = reset_on_close(socket, true);
    }
}

/// Keepalive stops while data is unacknowledged, so that gets a limit of its own. A conversation
/// has none, since its reader may pause.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
pub(super) fn limit_unacknowledged(socket: SockRef<'_>, limit: bool) {
    #[cfg(target_os = "linux")]
    let _the_first_read_shows_it =
        socket.set_tcp_user_timeout(limit.then_some(Duration::from_secs(45)));
}

fn cannot(verb: &str, address: &str, error: io::Error, hint: &str) -> Failure {
    let failure =
        Failure::failed_to(format_args!("{verb} {}", Escaped::quoted(address.as_bytes())), error);
    Failure { hint: Some(hint.to_owned()), ..failure }
}

/// Checks only the form, since a name may come to exist later.
pub fn parse_address(text: &str) -> Result<String, &'static str> {
    match text.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => {
            Ok(text.to_owned())
        }
        _ => Err("expected HOST:PORT, such as 127.0.0.1:7000 or [::1]:7000"),
    }
}

async fn resolve(address: &str) -> Result<Vec<SocketAddr>, Failure> {
    let found = lookup_host(address).await.map(Vec::from_iter);
    found.map_err(|e| cannot("find the address", address, e, "check the name"))
}

fn new_socket(address: SocketAddr, role: Role) -> io::Result<TcpSocket> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    reset_on_close(SockRef::from(&socket), role == Role::Plain).map(|()| socket)
}

/// Every address of one name, on one port.
pub(super) struct Listeners {
    sockets: Vec<TcpListener>,
    pub(super) addresses: Vec<SocketAddr>,
    role: Role,
}

impl Listeners {
    pub(super) async fn bind(address: &str, role: Role) -> Result<Self, Failure> {
        let hint = "give an address of this machine, and a free port; 0 picks one";
        let mut all = Self { sockets: Vec::new(), addresses: Vec::new(), role };
        let mut absent = io::Error::from(io::ErrorKind::AddrNotAvailable);
        for mut each in resolve(address).await? {
            all.addresses.first().inspect(|first| each.set_port(first.port()));
            if all.addresses.contains(&each) {
                continue;
            }
            let bind = |socket: TcpSocket| {
                // On Windows this would let another program take the port.
                socket.set_reuseaddr(cfg!(unix))?;
                socket.bind(each)?;
                let listener = socket.listen(BACKLOG)?;
                Ok((listener.local_addr()?, listener))
            };
            match new_socket(each, role).and_then(bind) {
                Ok((bound, listener)) => {
                    all.addresses.push(bound);
                    all.sockets.push(listener);
                }
                Err(e) if e.kind() == io::ErrorKind::AddrInUse => {
                    return Err(cannot("listen on", address, e, hint));
                }
                // The machine may lack one family of a name that has both.
                Err(e) => absent = e,
            }
        }
        all.addresses.first().ok_or_else(|| cannot("listen on", address, absent, hint))?;
        all.addresses.iter().copied().for_each(log::listening);
        Ok(all)
    }

    pub(super) async fn accept(&mut self, failures: &Throttle) -> (TcpStream, SocketAddr) {
        loop {
            // They take turns, so that a flood on one does not shut the others.
            self.sockets.rotate_left(1);
            let accepted = poll_fn(|context| {
                let mut polled = self.sockets.iter().map(|socket| socket.poll_accept(context));
                polled.find(Poll::is_ready).unwrap_or(Poll::Pending)
            });
            match accepted.await {
                Ok((socket, peer)) => {
                    set_up(&socket, self.role);
                    return (socket, peer);
                }
                Err(e) => {
                    failures.log("refused", None, &Failure::failed_to("take a connection", e))
                }
            }
            sleep(Duration::from_millis(100)).await;
        }
    }
}

/// Tries each of the host's addresses in turn, for up to `patience` each.
pub(super) async fn dial(
    address: &str,
    role: Role,
    patience: Duration,
) -> Result<(TcpStream, SocketAddr), Failure> {
    let mut error = io::Error::from(io::ErrorKind::NotFound);
    for to in resolve(address).await? {
        match timeout(patience, async { new_socket(to, role)?.connect(to).await }).await {
            Ok(Ok(socket)) => {
                set_up(&socket, role);
                return Ok((socket, to));
            }
            Ok(Err(e)) => error = e,
            Err(late) => error = late.into(),
        }
    }
    Err(cannot(
        "connect to",
        address,
        error,
        "check the address, and that something is listening there",
    ))
}
