//! The socket that a session runs on, with its deadlines.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

use otmac::book::{Error, Reason};
use otmac::channel::Connection;

use super::settings::{Event, Tunnel};
use super::sockets::{await_input, is_timeout, lock};

/// The most that one write takes, so that a slow link is seen to move.
const WRITE_LEN: usize = 128 << 10;

/// The pause between tries of the book while a session waits for a refill. It doubles, so that a
/// doorway full of waiting strangers does not keep the book busy.
const RETRY: Range<Duration> = Duration::from_millis(100)..Duration::from_secs(1);

/// Clones share one socket.
#[derive(Clone)]
pub(super) struct Link(Arc<Inner>);

struct Inner {
    socket: TcpStream,
    peer: Option<SocketAddr>,
    /// When the handshake must be over. It covers all its reads together, so a trickle is no use.
    deadline: Mutex<Option<Instant>>,
    moved: Mutex<Instant>,
    has_sent: AtomicBool,
    is_aborted: Mutex<bool>,
    on_abort: Condvar,
}

impl Link {
    pub(super) fn new(socket: TcpStream, timeout: Duration) -> Self {
        // Input is gathered already. This fails only on a dead socket, which the first read shows.
        let _ = socket.set_nodelay(true);
        let now = Instant::now();
        Self(Arc::new(Inner {
            peer: socket.peer_addr().ok(),
            socket,
            deadline: Mutex::new(now.checked_add(timeout)),
            moved: Mutex::new(now),
            has_sent: false.into(),
            is_aborted: false.into(),
            on_abort: Condvar::new(),
        }))
    }

    pub(super) fn peer(&self) -> Option<SocketAddr> {
        self.0.peer
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// A responder sends nothing until a hello has verified.
    pub(super) fn has_sent(&self) -> bool {
        self.0.has_sent.load(SeqCst)
    }

    pub(super) fn silence(&self) -> Duration {
        lock(&self.0.moved).elapsed()
    }

    /// Wakes every thread that waits on it, with an error.
    pub(super) fn abort(&self) {
        *lock(&self.0.is_aborted) = true;
        self.0.on_abort.notify_all();
        let _it_may_be_down_already = self.0.socket.shutdown(Shutdown::Both);
    }

    pub(super) fn is_aborted(&self) -> bool {
        *lock(&self.0.is_aborted)
    }

    /// Shakes hands before the deadline, and then lifts it.
    pub(super) fn shake_hands(
        &self,
        tunnel: &Tunnel,
        connection: &mut Connection<Self>,
    ) -> Result<(), Error> {
        let deadline = *lock(&self.0.deadline);
        self.retry_until(deadline, || connection.handshake())?;
        *lock(&self.0.deadline) = None;
        // This fails only on a dead socket, which the next read shows.
        let _ = self.0.socket.set_read_timeout(None);
        tunnel.pass_on(connection.session().take_notices());
        Ok(())
    }

    /// Makes `call` again while a refill would mend it, for as long as the tunnel waits for one.
    pub(super) fn patiently<Out>(
        &self,
        tunnel: &Tunnel,
        mut call: impl FnMut() -> Result<Out, Error>,
    ) -> Result<Out, Error> {
        match call() {
            Err(error) if wants_refill(&error) => {
                (tunnel.report)(Event::Waiting(&error.into()));
                self.retry_until(Instant::now().checked_add(tunnel.timeout), call)
            }
            outcome => outcome,
        }
    }

    fn retry_until<Out>(
        &self,
        deadline: Option<Instant>,
        mut call: impl FnMut() -> Result<Out, Error>,
    ) -> Result<Out, Error> {
        let mut pause = RETRY.start;
        loop {
            let outcome = call();
            let is_late = deadline.is_some_and(|deadline| Instant::now() >= deadline);
            if is_late || !outcome.as_ref().is_err_and(wants_refill) {
                return outcome;
            }
            // A full listener waits for the caller that it drops, so this must end at once on an abort,
            // and not queue for the book again.
            drop(self.0.on_abort.wait_timeout_while(lock(&self.0.is_aborted), pause, |is| !*is));
            pause = RETRY.end.min(2 * pause);
            if self.is_aborted() {
                return outcome;
            }
        }
    }

    fn has_moved(&self, len: usize) -> usize {
        *lock(&self.0.moved) = Instant::now();
        len
    }
}

fn wants_refill(error: &Error) -> bool {
    matches!(error.reason(), Reason::NoKeysLeft | Reason::MissingBatch)
}

impl Read for Link {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let late =
            || io::Error::new(io::ErrorKind::TimedOut, "the handshake got no answer in time");
        let deadline = *lock(&self.0.deadline);
        if let Some(deadline) = deadline {
            let left = deadline.checked_duration_since(Instant::now()).ok_or_else(late)?;
            self.0.socket.set_read_timeout(Some(left.max(Duration::from_millis(1))))?;
        }
        let is_over = || self.is_aborted() || deadline.is_some_and(|end| Instant::now() >= end);
        match await_input(&self.0.socket, is_over).and_then(|()| (&self.0.socket).read(buffer)) {
            Err(e) if is_timeout(&e) && self.is_aborted() => Ok(0),
            Err(e) if deadline.is_some() && is_timeout(&e) => Err(late()),
            read => read.map(|len| self.has_moved(len)),
        }
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.has_sent.store(true, SeqCst);
        (&self.0.socket).write(&bytes[..bytes.len().min(WRITE_LEN)]).map(|len| self.has_moved(len))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
