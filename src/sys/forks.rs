//! Counting the forks that led to this process, for which the standard library has no safe call.

use core::ffi::c_int;
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

type Hook = Option<extern "C" fn()>;

static FORKS: AtomicUsize = AtomicUsize::new(0);
static IS_COUNTING: AtomicBool = AtomicBool::new(false);

// SAFETY: this is the signature that POSIX gives it.
unsafe extern "C" {
    fn pthread_atfork(before: Hook, in_parent: Hook, in_child: Hook) -> c_int;
}

extern "C" fn in_child() {
    FORKS.fetch_add(1, SeqCst);
}

/// A number that is higher in every child that `fork` makes after this call.
pub(crate) fn count() -> usize {
    // A `Once` could itself be inherited half run. Threads that race here only count a fork twice.
    if !IS_COUNTING.load(SeqCst) {
        // SAFETY: the hook only adds to an atomic, which is safe in any child.
        IS_COUNTING.store(unsafe { pthread_atfork(None, None, Some(in_child)) } == 0, SeqCst);
    }
    FORKS.load(SeqCst)
}
