//! Values that can tag, kept to one process and to one thread at a time.

use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use otmac::Process;
use pyo3::prelude::*;

use crate::errors::refusal;

fn check_owner(py: Python<'_>, owner: Process, what: &str) -> PyResult<()> {
    if owner.is_current() {
        return Ok(());
    }
    let cause = format!("this {what} belongs to the parent process");
    Err(refusal(py, "forked", &cause, "make a new one after the fork, or share a Book"))
}

/// A key that one caller can take.
pub struct Once<Key> {
    owner: Process,
    key: Mutex<Option<Key>>,
}

impl<Key> Once<Key> {
    pub fn new(key: Key) -> Self {
        Self { owner: Process::current(), key: Mutex::new(Some(key)) }
    }

    pub fn take(&self, py: Python<'_>) -> PyResult<Key> {
        self.look(py, Option::take)
    }

    pub fn look<Out>(
        &self,
        py: Python<'_>,
        look: impl FnOnce(&mut Option<Key>) -> Option<Out>,
    ) -> PyResult<Out> {
        check_owner(py, self.owner, "key")?;
        self.key.lock().ok().and_then(|mut key| look(&mut key)).ok_or_else(|| {
            refusal(py, "key_spent", "this key is spent", "use a new key for each message")
        })
    }
}

/// A session, or a half of one.
pub struct Exclusive<T: Send> {
    owner: Process,
    /// `None` only while it is being dropped.
    value: Mutex<Option<T>>,
    /// The thread that took the value last.
    holder: Mutex<Option<ThreadId>>,
}

impl<T: Send> Exclusive<T> {
    pub fn new(value: T) -> Self {
        Self { owner: Process::current(), value: Mutex::new(Some(value)), holder: Mutex::default() }
    }

    fn holder(&self, _: Python<'_>) -> MutexGuard<'_, Option<ThreadId>> {
        self.holder.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs `work` with the GIL, unless another call has the value.
    pub fn try_with<Out>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut T) -> Out,
    ) -> PyResult<Option<Out>> {
        // This comes first, since a child may have inherited the lock while another thread held it.
        check_owner(py, self.owner, "session")?;
        match self.value.try_lock() {
            Ok(mut value) => {
                *self.holder(py) = Some(thread::current().id());
                Ok(value.as_mut().map(work))
            }
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Poisoned(_)) => {
                Err(refusal(py, "cut", "this session broke off in a call", "start a new one"))
            }
        }
    }

    /// Waits its turn, and runs `work` with the GIL. It polls, since Ctrl-C cannot wake a mutex.
    pub fn with<Out>(&self, py: Python<'_>, mut work: impl FnMut(&mut T) -> Out) -> PyResult<Out> {
        loop {
            if let Some(out) = self.try_with(py, &mut work)? {
                return Ok(out);
            }
            // The call that has the value is further up this stack, so the turn would never come.
            if *self.holder(py) == Some(thread::current().id()) {
                let cause = "a signal handler or a callback called the session that it interrupted";
                return Err(refusal(py, "reentered", cause, "call it once that call has returned"));
            }
            py.detach(|| thread::sleep(Duration::from_micros(200)));
            py.check_signals()?;
        }
    }

    /// The same, with the GIL released.
    pub fn detached<Out: Send>(
        &self,
        py: Python<'_>,
        mut work: impl FnMut(&mut T) -> Out + Send,
    ) -> PyResult<Out> {
        self.with(py, |value| py.detach(|| work(value)))
    }
}

/// Dropping a session wipes the peer's keys in the book, which waits for the disk.
impl<T: Send> Drop for Exclusive<T> {
    fn drop(&mut self) {
        let value = self.value.get_mut().ok().and_then(Option::take);
        if self.owner.is_current() {
            Python::try_attach(|py| py.detach(|| drop(value)));
        }
    }
}
