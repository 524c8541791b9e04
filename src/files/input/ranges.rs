//! Hashing one large file in ranges, on one thread or several.
//!
//! H is linear, so each thread hashes its own ranges as if the rest were zero, and the shares are
//! added. Ranges are handed out in order, which keeps the reads near each other.

use std::io::{self, Seek};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::open::Input;
use super::workers::Workers;
use crate::book::key::{Sink, absorb_all};
use crate::error::{At, Result};
use crate::files::event::Event;
use crate::mac::Share;
use crate::sys::read::{PIECE, read_exact_at};
use crate::sys::threads;

/// A whole number of chunks, and of pieces.
const RANGE: u64 = 8 * PIECE as u64;

/// Starting threads costs more than it saves on fewer ranges. Even one thread gains on more, since
/// its pieces then begin on a chunk and on a cache line.
const MIN_RANGES: u64 = 4;

/// Hashes all but the end of `input` into `sinks`, if it is worth it and they allow it, and returns
/// how many bytes that took. The sinks have all been given equally many bytes so far.
pub(crate) fn hash_most(
    workers: &Workers<'_>,
    input: &Input<'_>,
    sinks: &mut [impl Sink],
) -> Result<u64> {
    let len = input.len().unwrap_or(0);
    let shares =
        |sinks: &[_]| sinks.iter().map(|sink| Sink::share(sink, len)).collect::<Option<Vec<_>>>();
    if len < MIN_RANGES * RANGE + 16 {
        return Ok(0);
    }
    let Some(head) = shares(sinks).and_then(|shares| Some(shares.first()?.to_boundary)) else {
        return Ok(0);
    };
    // Two large files at once would make a disk seek between them.
    let _alone = workers.large_file.lock();
    let read = |offset: u64, bytes: &mut [u8]| match read_exact_at(
        &input.file,
        input.start + offset,
        bytes,
    ) {
        Err(e) if e.kind() == io::ErrorKind::UnexpectedEof => {
            input.check_unchanged().and(Err(e).at("read", input.path))
        }
        read => read.at("read", input.path),
    };
    let mut first = [0; 16];
    read(0, &mut first[..head])?;
    let ranges = (len - head as u64) / RANGE;

    let shared: &[_] = sinks;
    let failed = AtomicBool::new(false);
    let queue = (0..ranges).take_while(|_| !failed.load(Relaxed));
    let threads = workers.threads_for(ranges.try_into().unwrap_or(usize::MAX));
    let shares = threads::share(threads, queue, |queue| -> Result<Vec<Share>> {
        let mut shares = shares(shared).unwrap_or_default();
        let mut buffer = vec![0; PIECE + 64];
        let skew = buffer.as_ptr().addr().wrapping_neg() % 64;
        let piece = &mut buffer[skew..][..PIECE];
        let mut reached = 0;
        for range in queue {
            shares.iter_mut().for_each(|share| share.skip((range - reached) * RANGE));
            for offset in (range * RANGE..(range + 1) * RANGE).step_by(PIECE) {
                read(head as u64 + offset, piece).inspect_err(|_| failed.store(true, Relaxed))?;
                shares.iter_mut().for_each(|share| share.update(piece));
            }
            (workers.observer)(Event::BytesRead(RANGE));
            reached = range + 1;
        }
        shares.iter_mut().for_each(|share| share.skip((ranges - reached) * RANGE));
        Ok(shares)
    });
    let shares = shares.into_iter().collect::<Result<Vec<_>>>()?;

    absorb_all(sinks, &first[..head]);
    for (at, sink) in sinks.iter_mut().enumerate() {
        sink.join(ranges * RANGE, &mut shares.iter().map(|shares| &shares[at]));
    }
    let done = head as u64 + ranges * RANGE;
    (&input.file).seek(io::SeekFrom::Start(input.start + done)).at("read", input.path)?;
    Ok(done)
}
