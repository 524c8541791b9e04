//! A book's status. It is read through getters, so that it can gain fields.

use std::ffi::{CString, c_char, c_int};
use std::mem::MaybeUninit;
use std::ptr;

use otmac::book::Reason;

use crate::book::{Book, opened};
use crate::boundary::{free, guard};
use crate::failure::{Failure, c_text};
use crate::pointer::{create, given, output};

/// How many batches the book has. They are numbered from 1.
pub const OTMAC_STATUS_BATCHES: c_int = 1;
/// Keys in each direction, used or not.
pub const OTMAC_STATUS_KEYS: c_int = 2;
/// The key that will tag next.
pub const OTMAC_STATUS_NEXT_KEY: c_int = 3;
/// Keys that can still tag.
pub const OTMAC_STATUS_LEFT_TO_TAG: c_int = 4;
/// Keys that can still verify.
pub const OTMAC_STATUS_LEFT_TO_VERIFY: c_int = 5;
/// Spent keys that the file, being an old copy, does not know of. They will be skipped.
pub const OTMAC_STATUS_BEHIND: c_int = 6;
/// 1 if the book refuses to tag until `otmac skip` is run, or else 0.
pub const OTMAC_STATUS_NEEDS_SKIP: c_int = 7;
/// Bytes of material for one more tag in each direction.
pub const OTMAC_STATUS_BYTES_PER_TAG: c_int = 8;
/// Bytes of material that each batch takes besides.
pub const OTMAC_STATUS_BYTES_PER_BATCH: c_int = 9;
/// One more than the highest of the peer's keys that it has verified in a session or accepted, or 0. A
/// peer that was restored must skip past it.
pub const OTMAC_STATUS_WATERMARK: c_int = 10;
/// Tags that any call or session has checked with this handle of the book. Each was one attempt for a
/// forger.
pub const OTMAC_STATUS_TAGS_CHECKED: c_int = 11;

/// How far a book had been used at one moment. Nothing in it is secret.
pub struct Status {
    counts: otmac::book::Status,
    tags_checked: u64,
    book_id: CString,
    fingerprints: Vec<CString>,
}

/// Reads the book's status into a new handle.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_book_status(
    book: Option<&Book>,
    status: Option<&mut MaybeUninit<*mut Status>>,
) -> c_int {
    guard(|| {
        create(status, "status", || {
            let book = opened(book)?;
            let counts = book.status()?;
            let fingerprints = counts.batches.iter().map(|b| c_text(b.fingerprint)).collect();
            Ok(Status {
                counts,
                tags_checked: book.tags_checked(),
                book_id: c_text(book.id()),
                fingerprints,
            })
        })
    })
}

/// Gives the figure that an OTMAC_STATUS_ constant names.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_status_get(
    status: Option<&Status>,
    value: Option<&mut MaybeUninit<u64>>,
    field: c_int,
) -> c_int {
    guard(|| {
        let value = output(value, "value", 0)?;
        let Status { counts, tags_checked, .. } = given(status, "status")?;
        *value = match field {
            OTMAC_STATUS_BATCHES => counts.batches.len() as u64,
            OTMAC_STATUS_KEYS => counts.keys,
            OTMAC_STATUS_NEXT_KEY => counts.next_key,
            OTMAC_STATUS_LEFT_TO_TAG => counts.left_to_tag,
            OTMAC_STATUS_LEFT_TO_VERIFY => counts.left_to_verify,
            OTMAC_STATUS_BEHIND => counts.behind,
            OTMAC_STATUS_NEEDS_SKIP => counts.needs_skip.into(),
            OTMAC_STATUS_BYTES_PER_TAG => counts.bytes_per_tag,
            OTMAC_STATUS_BYTES_PER_BATCH => counts.bytes_per_batch,
            OTMAC_STATUS_WATERMARK => counts.watermark,
            OTMAC_STATUS_TAGS_CHECKED => *tags_checked,
            other => return Err(Failure::unknown("OTMAC_STATUS_", other)),
        };
        Ok(())
    })
}

/// The 32 hex digits that the book shares with its peer. The text lasts as long as `status`.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_status_book_id(
    status: Option<&Status>,
    id: Option<&mut MaybeUninit<*const c_char>>,
) -> c_int {
    guard(|| {
        let id = output(id, "id", ptr::null())?;
        *id = given(status, "status")?.book_id.as_ptr();
        Ok(())
    })
}

/// A batch's 40 hex digits, to compare with the peer's. The text lasts as long as `status`.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_status_fingerprint(
    status: Option<&Status>,
    fingerprint: Option<&mut MaybeUninit<*const c_char>>,
    batch: u64,
) -> c_int {
    guard(|| {
        let fingerprint = output(fingerprint, "fingerprint", ptr::null())?;
        let all = &given(status, "status")?.fingerprints;
        let found = usize::try_from(batch).ok().and_then(|batch| all.get(batch.checked_sub(1)?));
        let missing = || {
            let message = format_args!("the book has batches 1 to {}, not {batch}", all.len());
            Failure::new(Reason::BadRequest, message, "ask for one of those")
        };
        *fingerprint = found.ok_or_else(missing)?.as_ptr();
        Ok(())
    })
}

/// Frees the status and its texts.
#[unsafe(no_mangle)]
pub extern "C" fn otmac_status_free(status: Option<Box<Status>>) -> c_int {
    free(status)
}
