//! A book's watermark: one more than the highest of the peer's keys that it has verified in a
//! session or accepted. It shows a peer that was restored how far that had got.
//!
//! Only a tag that has verified raises it, so it is never past the peer's true next key.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use super::marks::Marks;
use crate::book::handle::Book;
use crate::error::Result;
use crate::format::words::unpack;
use crate::sys::disk::Access;
use crate::sys::threads::lock;

/// Keys to skip beyond a watermark, for those that were sent and never arrived. At the command's
/// default pace that is a whole budget, and the minute that it takes to notice a dead link.
pub(crate) const MARGIN: u64 = 5000;

/// A responder reads the state folder at most this often, however many strangers call.
const REFRESH: Duration = Duration::from_secs(1);

fn name(book: &Book) -> String {
    format!("{}.{}.watermark", book.id(), book.side())
}

fn stored(book: &Book) -> Result<u64> {
    let [verified] = book.folder.load(&name(book), unpack)?.unwrap_or([0]);
    Ok(verified.max(Marks::open(book, Access::Read)?.end()))
}

/// The watermark, as the state folder and this process's sessions know it.
pub(crate) fn of(book: &Book) -> Result<u64> {
    Ok(stored(book)?.max(book.sessions.verified_end.load(SeqCst)))
}

/// The same from memory, unless [`refresh`] is due.
pub(crate) fn recent(book: &Book) -> Option<u64> {
    let (stored, _) =
        lock(&book.sessions.watermark).filter(|(_, read)| read.elapsed() < REFRESH)?;
    Some(stored.max(book.sessions.verified_end.load(SeqCst)))
}

pub(crate) fn refresh(book: &Book) -> Result<()> {
    let stored = stored(book)?;
    *lock(&book.sessions.watermark) = Some((stored, Instant::now()));
    Ok(())
}

/// Makes the watermark durable.
pub(crate) fn record(book: &Book) -> Result<()> {
    let verified = book.sessions.verified_end.load(SeqCst);
    if verified > stored(book)? {
        let folder = book.folder.lock()?;
        // Another process may have recorded more meanwhile.
        folder.store(&name(book), &verified.max(stored(book)?).to_le_bytes())?;
    }
    Ok(())
}

/// Takes note, in memory, that the peer's keys have verified up to `end`.
pub(crate) fn saw(book: &Book, end: u64) {
    book.sessions.verified_end.fetch_max(end, SeqCst);
}

/// As [`saw`], and a thread records it shortly, since
/// the session may now wait for ever; `is_recording` keeps a session to one such thread.
pub(crate) fn raise(book: &Arc<Book>, end: u64, is_recording: &Arc<AtomicBool>) {
    saw(book, end);
    let Some(delay) = book.folder.tuning.watermark_delay else { return };
    if is_recording.swap(true, SeqCst) {
        return;
    }
    let (book, flag): (Weak<_>, _) = (Arc::downgrade(book), is_recording.clone());
    let started = std::thread::Builder::new().spawn(move || {
        std::thread::sleep(delay);
        flag.store(false, SeqCst);
        // A failure shows when the session next marks keys or leases them.
        book.upgrade().map(|book| record(&book))
    });
    if started.is_err() {
        is_recording.store(false, SeqCst);
    }
}
