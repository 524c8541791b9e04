//! Ctrl-C, and other exceptions, while the library is at work.

use std::fs::File;
use std::io::{self, ErrorKind::Interrupted};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError::Timeout};
use std::sync::{Mutex, OnceLock};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// Each look for a signal may wait 5 ms for the GIL.
const PATIENCE: Duration = Duration::from_millis(50);

/// The first exception of one call.
pub struct Watch {
    caller: ThreadId,
    looked: Mutex<Instant>,
    raised: OnceLock<PyErr>,
}

impl Watch {
    pub fn new() -> Self {
        let looked = Mutex::new(Instant::now());
        Self { caller: thread::current().id(), looked, raised: OnceLock::new() }
    }

    /// Keeps an exception for [`Self::finish`].
    fn catch<Out>(&self, outcome: PyResult<Out>) -> Option<Out> {
        outcome.map_err(|error| self.raised.set(error)).ok()
    }

    /// Whether the work should stop. Only the calling thread can run signal handlers.
    pub fn has_raised(&self) -> bool {
        if self.raised.get().is_none() && thread::current().id() == self.caller && self.is_due() {
            Python::attach(|py| {
                // Work that keeps the GIL, to call Python, lets other threads have a turn here.
                py.detach(|| ());
                self.catch(py.check_signals());
            });
        }
        self.raised.get().is_some()
    }

    /// Runs `work` on another thread, and looks for signals meanwhile. If this thread took a share
    /// of the work, it could finish that and then wait, deaf, for a thread with a long file.
    pub fn oversee<Out: Send>(
        &self,
        work: impl FnOnce() -> Out + Send,
    ) -> io::Result<thread::Result<Out>> {
        let (running, ended) = mpsc::channel::<()>();
        thread::scope(|scope| {
            let worker = thread::Builder::new().spawn_scoped(scope, move || {
                let _until_it_ends = running;
                work()
            })?;
            while ended.recv_timeout(PATIENCE) == Err(Timeout) && !self.has_raised() {}
            Ok(worker.join())
        })
    }

    fn is_due(&self) -> bool {
        let due = self.looked.lock().ok().filter(|looked| looked.elapsed() >= PATIENCE);
        due.map(|mut looked| *looked = Instant::now()).is_some()
    }

    pub fn finish(&self, py: Python<'_>) -> PyResult<()> {
        self.raised.get().map_or(Ok(()), |error| Err(error.clone_ref(py)))
    }
}

/// Waits until nobody is writing the book. The library's own wait for its lock outlasts a signal.
/// Any other trouble is left for the library to meet and to explain.
pub fn await_book(py: Python<'_>, path: &Path) -> PyResult<()> {
    let wait = || File::open(path).and_then(|file| file.lock_shared().and_then(|()| file.unlock()));
    while py.detach(wait).is_err_and(|error| error.kind() == Interrupted) {
        py.check_signals()?;
    }
    py.check_signals()
}
