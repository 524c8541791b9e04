//! The threads of one run.

use std::num::NonZeroUsize;
use std::sync::Mutex;

use crate::files::event::Observer;
use crate::sys::threads;

/// Each thread has a buffer, and more threads than this only wait for memory.
const MAX_THREADS: usize = 32;

/// What the threads of one run share.
pub(crate) struct Workers<'a> {
    /// The most that the caller allows.
    threads: Option<NonZeroUsize>,
    pub(crate) observer: Observer<'a>,
    /// Held while the threads share one file.
    pub(crate) large_file: Mutex<()>,
}

impl<'a> Workers<'a> {
    pub(crate) fn new(threads: Option<NonZeroUsize>, observer: Observer<'a>) -> Self {
        Self { threads, observer, large_file: Mutex::new(()) }
    }

    /// How many threads to start on `jobs` jobs. Counting the cores reads several files on Linux,
    /// which would take longer than one small job.
    pub(crate) fn threads_for(&self, jobs: usize) -> usize {
        let several = cfg!(feature = "parallel") && jobs > 1;
        if several { threads::wanted(self.threads).min(MAX_THREADS).min(jobs) } else { 1 }
    }

    pub(crate) fn alone(observer: Observer<'a>) -> Self {
        Self::new(NonZeroUsize::new(1), observer)
    }
}
