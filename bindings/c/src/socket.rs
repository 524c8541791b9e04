//! The caller's socket as a transport. It is never closed here, and a write raises no SIGPIPE.

use std::ffi::c_int;
use std::io::{self, Read, Write};
use std::time::{Duration, Instant};

use otmac::book::Reason;

use crate::failure::{Failure, Outcome};

/// How long a caller may be silent in a handshake, as for the command.
const HANDSHAKE_SECONDS: libc::time_t = 10;

#[derive(Clone, Copy)]
pub struct Socket(c_int);

fn count(result: isize) -> io::Result<usize> {
    usize::try_from(result).map_err(|_| io::Error::last_os_error())
}

impl Socket {
    /// Refuses what could not carry a session, before a key is spent on the hello.
    pub fn new(descriptor: c_int) -> Outcome<Self> {
        let socket = Self(descriptor);
        socket.check().map(|()| socket).map_err(|error| {
            let message = format_args!("descriptor {descriptor} cannot carry a session: {error}");
            let hint = "pass a connected stream socket that blocks, or else use an otmac_session";
            Failure::new(Reason::BadRequest, message, hint)
        })
    }

    fn check(self) -> io::Result<()> {
        let (mut kind, mut kind_len): (c_int, libc::socklen_t) = (0, size_of::<c_int>() as _);
        let (mut peer, mut peer_len) = ([0u64; 16], size_of::<[u64; 16]>() as libc::socklen_t);
        // SAFETY: each call only writes to these locals, and within the lengths that it is given.
        let flags = unsafe {
            let kind = (&raw mut kind).cast();
            count(
                libc::getsockopt(self.0, libc::SOL_SOCKET, libc::SO_TYPE, kind, &mut kind_len) as _
            )?;
            count(libc::getpeername(self.0, peer.as_mut_ptr().cast(), &mut peer_len) as _)?;
            libc::fcntl(self.0, libc::F_GETFL)
        };
        if kind != libc::SOCK_STREAM {
            return Err(io::Error::other("it is not a stream"));
        }
        if flags & libc::O_NONBLOCK != 0 {
            return Err(io::Error::other("it does not block"));
        }
        Ok(())
    }

    /// An option that this sort of socket lacks is not needed on it.
    fn set<Value>(self, level: c_int, option: c_int, value: Value) {
        let (start, len) = ((&raw const value).cast(), size_of::<Value>() as _);
        // SAFETY: it only reads `value`, within its length.
        unsafe { libc::setsockopt(self.0, level, option, start, len) };
    }

    /// Each write is a whole record or part, and the peer may be waiting for it.
    pub fn send_at_once(self) {
        self.set::<c_int>(libc::IPPROTO_TCP, libc::TCP_NODELAY, 1);
    }

    /// Runs `shake` under a time-out, so that a stranger who says nothing cannot hold the caller.
    pub fn impatiently<Out>(self, shake: impl FnOnce() -> Out) -> Out {
        if self.time_out(libc::SO_RCVTIMEO).is_some() {
            return shake();
        }
        let limit = |tv_sec| {
            self.set(libc::SOL_SOCKET, libc::SO_RCVTIMEO, libc::timeval { tv_sec, tv_usec: 0 })
        };
        limit(HANDSHAKE_SECONDS);
        let shaken = shake();
        limit(0);
        shaken
    }

    /// The time-out that `option` names, if one is set.
    fn time_out(self, option: c_int) -> Option<Duration> {
        let mut time = libc::timeval { tv_sec: 0, tv_usec: 0 };
        let mut len = size_of_val(&time) as libc::socklen_t;
        // SAFETY: it only writes to these locals, and within that length.
        unsafe {
            libc::getsockopt(self.0, libc::SOL_SOCKET, option, (&raw mut time).cast(), &mut len)
        };
        let time = Duration::from_secs(time.tv_sec as _) + Duration::from_micros(time.tv_usec as _);
        (!time.is_zero()).then_some(time)
    }

    /// Repeats a call that a signal interrupts. Each try starts the system's time-out again, so under
    /// a program's periodic timer that alone would never end.
    fn wait(self, option: c_int, mut call: impl FnMut() -> isize) -> io::Result<usize> {
        let start = Instant::now();
        loop {
            match count(call()) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => return outcome,
            }
            if self.time_out(option).is_some_and(|most| start.elapsed() >= most) {
                break;
            }
        }
        Err(io::ErrorKind::TimedOut.into())
    }
}

impl Read for Socket {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        // SAFETY: it writes within the slice.
        self.wait(libc::SO_RCVTIMEO, || unsafe {
            libc::recv(self.0, bytes.as_mut_ptr().cast(), bytes.len(), 0)
        })
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // SAFETY: it reads within the slice.
        self.wait(libc::SO_SNDTIMEO, || unsafe {
            libc::send(self.0, bytes.as_ptr().cast(), bytes.len(), libc::MSG_NOSIGNAL)
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
