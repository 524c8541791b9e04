//! The codes that calls return. They are negative so that `< 0` and `!= 0` are the same test.

use std::ffi::c_int;

use otmac::book::ErrorKind;

/// Success. From a call that verifies or receives, it means that the message is authentic.
pub const OTMAC_OK: c_int = 0;
/// The content, name or tag is wrong or malformed, or a session was cut.
pub const OTMAC_NOT_AUTHENTIC: c_int = -1;
/// The tag's key was accepted before. This says nothing about the content.
pub const OTMAC_ALREADY_USED: c_int = -2;
/// The request cannot be met as it was made.
pub const OTMAC_USAGE: c_int = -3;
/// Reading or writing failed.
pub const OTMAC_IO: c_int = -4;
/// A book or its state folder is damaged.
pub const OTMAC_DAMAGED: c_int = -5;
/// The key has tagged already, or the book has no key left.
pub const OTMAC_EXHAUSTED: c_int = -6;
/// The book's next key may have been used. It tags again after `otmac skip`.
pub const OTMAC_NO_HISTORY: c_int = -7;
/// A key or key material is malformed, not random, or used already.
pub const OTMAC_MATERIAL: c_int = -8;
/// A fault in otmac. Free the handle.
pub const OTMAC_INTERNAL: c_int = -9;
/// No failure: the session needs more of the peer's bytes first.
pub const OTMAC_PENDING: c_int = -100;
/// No failure, and no message: a part has arrived that a forger may have written.
pub const OTMAC_PROVISIONAL: c_int = -101;
/// No failure, and no message: the peer asks to confirm the round.
pub const OTMAC_CONFIRM: c_int = -102;
/// No failure, and no message: the peer has sent its last one. Finish the session.
pub const OTMAC_END: c_int = -103;
/// No failure, and no message: the peer has offered or answered a top-up. Call the top-up again.
pub const OTMAC_TOP_UP: c_int = -104;

pub fn of(kind: ErrorKind) -> c_int {
    match kind {
        ErrorKind::NotAuthentic => OTMAC_NOT_AUTHENTIC,
        ErrorKind::AlreadyUsed => OTMAC_ALREADY_USED,
        ErrorKind::Usage => OTMAC_USAGE,
        ErrorKind::Io => OTMAC_IO,
        ErrorKind::Damaged => OTMAC_DAMAGED,
        ErrorKind::Exhausted => OTMAC_EXHAUSTED,
        ErrorKind::NoHistory => OTMAC_NO_HISTORY,
        ErrorKind::Material => OTMAC_MATERIAL,
        _ => OTMAC_INTERNAL,
    }
}
