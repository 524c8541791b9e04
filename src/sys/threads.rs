//! Sharing values, and a queue of work, among threads.

use std::num::NonZeroUsize;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{panic, thread};

/// Locks a value that is whole between any two statements, so that a panic elsewhere does not matter.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The threads that were asked for, or else one for each core.
pub(crate) fn wanted(asked: Option<NonZeroUsize>) -> usize {
    asked.or_else(|| thread::available_parallelism().ok()).map_or(1, usize::from)
}

/// Runs `work` on this thread and up to `threads − 1` others, and returns their results in any order.
///
/// Each thread gets an iterator over the one queue, so every item goes to exactly one of them,
/// and items are begun in order.
pub(crate) fn share<Item, Out: Send>(
    threads: usize,
    items: impl Iterator<Item = Item> + Send,
    work: impl Fn(&mut dyn Iterator<Item = Item>) -> Out + Sync,
) -> Vec<Out> {
    let (queue, results) = (Mutex::new(items), Mutex::new(Vec::new()));
    run_on(threads, &|| {
        let result = work(&mut std::iter::from_fn(|| queue.lock().ok()?.next()));
        lock(&results).push(result);
    });
    results.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// It is not generic, because starting a thread takes much code.
fn run_on(threads: usize, worker: &(dyn Fn() + Sync)) {
    thread::scope(|scope| {
        // A thread that cannot be started only leaves more for the others.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, worker).ok();
        let others: Vec<_> = (1..threads).filter_map(spawn).collect();
        worker();
        others
            .into_iter()
            .for_each(|other| other.join().unwrap_or_else(|e| panic::resume_unwind(e)));
    });
}
