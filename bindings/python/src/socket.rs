//! A Python socket as a transport. Going through its methods keeps its time-out and its
//! handling of signals, and no descriptor can be closed and reused under the session.

use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex};

use pyo3::exceptions::PyOSError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::buffer::Buffer;
use crate::errors::{failure, invalid};

/// How long a caller may be silent in a handshake, as for the command.
const HANDSHAKE_SECONDS: u32 = 10;

/// Runs `shake` under a time-out, so that a stranger who says nothing cannot hold the caller.
pub fn impatiently<Out>(
    socket: &Bound<'_, PyAny>,
    shake: impl FnOnce() -> PyResult<Out>,
) -> PyResult<Out> {
    if !socket.call_method0("gettimeout").is_ok_and(|limit| limit.is_none()) {
        return shake();
    }
    socket.call_method1("settimeout", (HANDSHAKE_SECONDS,))?;
    let shaken = shake();
    let restored = socket.call_method1("settimeout", (None::<u32>,));
    shaken.and_then(|out| restored.map(|_| out))
}

#[derive(Clone)]
pub struct Socket(Arc<Shared>);

struct Shared {
    socket: Py<PyAny>,
    /// What the socket raised, and on which thread, until that thread's call returns.
    raised: Mutex<Vec<(std::thread::ThreadId, PyErr)>>,
}

impl Socket {
    /// Refuses what could only fail later, when a key has been spent.
    pub fn new(socket: Bound<'_, PyAny>) -> PyResult<Self> {
        if !socket.call_method0("getblocking")?.is_truthy()? {
            return Err(invalid(
                "the socket must block; for one that does not, use an AsyncConnection",
            ));
        }
        socket.call_method0("getpeername")?;
        let names = socket.py().import("socket")?;
        if socket
            .getattr_opt("type")?
            .map_or(Ok(false), |kind| kind.ne(names.getattr("SOCK_STREAM")?))?
        {
            return Err(invalid("the socket must be a stream; datagrams get lost or cut short"));
        }
        if socket.hasattr("do_handshake")? {
            return Err(invalid("two threads cannot share a TLS socket; use an AsyncConnection"));
        }
        // Each write is a whole record or part, and the peer may be waiting for it.
        let option = (names.getattr("IPPROTO_TCP")?, names.getattr("TCP_NODELAY")?, 1);
        let _only_tcp_delays = socket.call_method1("setsockopt", option);
        Ok(Self(Arc::new(Shared { socket: socket.unbind(), raised: Mutex::default() })))
    }

    fn call<Out>(&self, call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<Out>) -> io::Result<Out> {
        Python::attach(|py| {
            call(self.0.socket.bind(py)).map_err(|raised| {
                let error = io::Error::other(raised.to_string());
                if let Ok(mut all) = self.0.raised.lock() {
                    all.push((std::thread::current().id(), raised));
                }
                error
            })
        })
    }

    /// An `OSError` is the cause of the cut. Anything else, such as Ctrl-C, is raised as it is.
    pub fn explain(&self, py: Python<'_>, error: otmac::book::Error) -> PyErr {
        let ours = |(thread, _): &mut (_, _)| *thread == std::thread::current().id();
        let raised = self.0.raised.lock().ok().and_then(|mut all| all.extract_if(.., ours).next());
        let cut = failure(py, error);
        match raised {
            Some((_, raised)) if !raised.is_instance_of::<PyOSError>(py) => return raised,
            Some((_, raised)) => cut.set_cause(py, Some(raised)),
            None => {}
        }
        cut
    }
}

impl Read for Socket {
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        self.call(|socket| {
            let arrived = socket.call_method1(intern!(socket.py(), "recv"), (to.len(),))?;
            Ok(arrived.extract::<Buffer>()?.reader().read(to)?)
        })
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // The copy is made under the GIL, so it is kept short.
        let piece = &bytes[..bytes.len().min(256 << 10)];
        self.call(|socket| {
            let py = socket.py();
            socket.call_method1(intern!(py, "sendall"), (PyBytes::new(py, piece),))?;
            Ok(piece.len())
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
