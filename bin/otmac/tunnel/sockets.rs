//! Binding, dialling and starting threads, with errors that say what was tried.

use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use otmac::format::Escaped;
use socket2::{Domain, SockRef, Socket, Type};

use super::failing::{Result, failed_to, hinted};
use crate::ui::Failure;

/// Callers that the system holds until they are accepted.
const BACKLOG: i32 = 1024;

/// The wait after a connection could not be taken, as when the process has no file to spare.
pub(super) const ACCEPT_RETRY: Duration = Duration::from_millis(100);

/// How a socket closes.
#[derive(Clone, Copy)]
pub(super) enum Closing {
    Orderly,
    /// The other end gets an error rather than an end of input, even if this process is killed.
    Reset,
}

impl Closing {
    pub(super) fn apply(self, socket: &Socket) -> io::Result<()> {
        socket.set_linger(matches!(self, Self::Reset).then_some(Duration::ZERO))
    }
}

fn cannot(verb: &str, address: &str, error: io::Error) -> Failure {
    failed_to(format_args!("{verb} {}", Escaped::quoted(address.as_bytes())), error)
}

pub(super) fn resolve(address: &str) -> Result<Vec<SocketAddr>> {
    address.to_socket_addrs().map(Vec::from_iter).map_err(|error| {
        hinted(
            cannot("find the address", address, error),
            "give it as HOST:PORT, such as 127.0.0.1:7000 or [::1]:7000",
        )
    })
}

/// Connections that it accepts inherit `closing`.
pub(super) fn bind(address: &str, closing: Closing) -> Result<(TcpListener, SocketAddr)> {
    let bind = |addresses: Vec<SocketAddr>| {
        let listener = TcpListener::bind(&addresses[..])?;
        closing.apply(&SockRef::from(&listener))?;
        SockRef::from(&listener).listen(BACKLOG)?;
        listener.local_addr().map(|bound| (listener, bound))
    };
    bind(resolve(address)?).map_err(|error| {
        hinted(
            cannot("listen on", address, error),
            "give an address of this machine, and a free port; 0 picks one",
        )
    })
}

/// Tries each of the host's addresses in turn.
pub(super) fn dial(address: &str, closing: Closing, timeout: Duration) -> Result<TcpStream> {
    let dial = |to: SocketAddr| {
        let socket = Socket::new(Domain::for_address(to), Type::STREAM, None)?;
        closing.apply(&socket)?;
        socket.connect_timeout(&to.into(), timeout).map(|()| socket.into())
    };
    let mut outcome = Err(io::ErrorKind::NotFound.into());
    for to in resolve(address)? {
        outcome = outcome.or_else(|_| dial(to));
    }
    outcome.map_err(|error| {
        hinted(
            cannot("connect to", address, error),
            "check the address, and that something is listening there",
        )
    })
}

/// Starts a thread that nobody joins, since it may be stuck on a standard stream.
pub(super) fn spawn(work: impl FnOnce() + Send + 'static) -> Result<()> {
    let started = std::thread::Builder::new().spawn(work);
    started.map(drop).map_err(|error| failed_to("start a thread", error))
}

/// Every value here is whole between any two statements, so a panic elsewhere does not matter.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Systems differ in which of these a socket's time-out gives.
pub(super) fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut)
}

/// On Windows, shutting a socket does not wake a thread that reads it. So there this waits until a
/// read will not, or fails as a time-out does once `is_over`. A peek that times out loses nothing.
pub(super) fn await_input(socket: &TcpStream, is_over: impl Fn() -> bool) -> io::Result<()> {
    if cfg!(not(windows)) {
        return Ok(());
    }
    socket.set_read_timeout(Some(Duration::from_millis(50)))?;
    loop {
        match socket.peek(&mut [0]) {
            Err(e) if is_timeout(&e) && !is_over() => {}
            peeked => return peeked.map(drop),
        }
    }
}
