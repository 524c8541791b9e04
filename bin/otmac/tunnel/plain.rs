//! The trusted side of a session.

use std::fs::File;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use otmac::{Waiting, finish_output, standard_input, standard_output};
use socket2::SockRef;

use super::failing::{Result, failed_to};
use super::sockets::{Closing, await_input};
use crate::ui::Failure;

/// How often a write that is held up looks whether its session has failed. Shutting the socket would
/// wake it too, but would look like an end. On Windows a write that times out may have sent some
/// bytes, which trying again would repeat, so there it just waits.
const WRITE_TIMEOUT: Option<Duration> =
    if cfg!(windows) { None } else { Some(Duration::from_millis(250)) };

pub(super) enum Plain {
    Standard {
        input: Waiting<File>,
    },
    /// It resets when it is dropped, until [`Plain::succeed`].
    Socket {
        socket: TcpStream,
        has_closed_output: AtomicBool,
        is_aborted: AtomicBool,
    },
}

/// Where a session's messages go.
pub(super) enum Output<'a> {
    Standard(Waiting<File>),
    Socket { socket: &'a TcpStream, is_closed: &'a AtomicBool },
}

impl Plain {
    pub(super) fn standard() -> Result<Self> {
        let input = standard_input().map_err(|e| failed_to("read standard input", e))?;
        standard_output().map_err(|e| failed_to("write standard output", e))?;
        Ok(Self::Standard { input })
    }

    pub(super) fn socket(socket: TcpStream) -> Result<Self> {
        Closing::Reset
            .apply(&SockRef::from(&socket))
            .and_then(|()| socket.set_nodelay(true))
            .and_then(|()| socket.set_write_timeout(WRITE_TIMEOUT))
            .map_err(|e| failed_to("set up the plain connection", e))?;
        Ok(Self::Socket { socket, has_closed_output: false.into(), is_aborted: false.into() })
    }

    /// Reports that `verb`, which is "read" or "write", failed.
    pub(super) fn cannot(&self, verb: &str, error: io::Error) -> Failure {
        let what = match (self, verb) {
            (Self::Socket { .. }, _) => "the plain connection",
            (_, "read") => "standard input",
            _ => "standard output",
        };
        failed_to(format_args!("{verb} {what}"), error)
    }

    pub(super) fn read(&self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Standard { input } => (&*input).read(buffer),
            Self::Socket { socket, has_closed_output, is_aborted } => {
                await_input(socket, || is_aborted.load(SeqCst))?;
                match (&*socket).read(buffer)? {
                    // A reset is reported once. If a write got that report, a read sees a clean end; but
                    // the socket is then unconnected, as it is otherwise only when both ends have closed.
                    0 if socket.peer_addr().is_err() && !has_closed_output.load(SeqCst) => {
                        Err(io::ErrorKind::ConnectionReset.into())
                    }
                    len => Ok(len),
                }
            }
        }
    }

    pub(super) fn output(&self) -> io::Result<Output<'_>> {
        match self {
            Self::Standard { .. } => standard_output().map(Output::Standard),
            Self::Socket { socket, has_closed_output, .. } => {
                Ok(Output::Socket { socket, is_closed: has_closed_output })
            }
        }
    }

    /// From now on a socket closes in the usual way, after all that was written to it.
    pub(super) fn succeed(&self) -> io::Result<()> {
        match self {
            Self::Standard { .. } => Ok(()),
            Self::Socket { socket, .. } => Closing::Orderly.apply(&SockRef::from(socket)),
        }
    }

    /// Wakes a thread that is reading a socket, and sends nothing. To that thread it looks like the
    /// end of input, so abort the link first.
    pub(super) fn abort(&self) {
        if let Self::Socket { socket, is_aborted, .. } = self {
            is_aborted.store(true, SeqCst);
            let _it_may_be_down_already = socket.shutdown(Shutdown::Read);
        }
    }
}

impl Output<'_> {
    pub(super) fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Standard(file) => file.write(bytes),
            Self::Socket { socket, .. } => socket.write(bytes),
        }
    }

    /// Whether a write gives up after a while, and may be tried again.
    pub(super) fn times_out(&self) -> bool {
        matches!(self, Self::Socket { .. })
    }

    /// Tells the reader that nothing more will come.
    pub(super) fn close(self) -> io::Result<()> {
        match self {
            Self::Standard(file) => close_output(file),
            Self::Socket { socket, is_closed } => {
                is_closed.store(true, SeqCst);
                socket.shutdown(Shutdown::Write)
            }
        }
    }
}

/// Makes standard output durable, and lets its reader see the end.
fn close_output(output: Waiting<File>) -> io::Result<()> {
    // Standard input would keep such a socket open. Any other is only closed, because shutting it
    // would also stop whoever writes to it after this process.
    #[cfg(unix)]
    {
        use rustix::fs::{FileType, fstat};
        let (ours, input) = (fstat(&output.0)?, fstat(rustix::stdio::stdin())?);
        if FileType::from_raw_mode(ours.st_mode) == FileType::Socket
            && (ours.st_dev, ours.st_ino) == (input.st_dev, input.st_ino)
        {
            SockRef::from(&output.0).shutdown(Shutdown::Write)?;
        }
    }
    finish_output(output)?;
    // The number stays taken, so that no file that is opened later becomes standard output.
    #[cfg(unix)]
    rustix::stdio::dup2_stdout(File::create("/dev/null")?)?;
    #[cfg(windows)]
    super::handles::replace_output(File::options().write(true).open("NUL")?)?;
    Ok(())
}
