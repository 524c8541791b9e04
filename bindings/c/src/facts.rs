//! The figures that sessions and connections both give.

use std::ffi::c_int;

use otmac::channel::Session;

use crate::failure::{Failure, Outcome};

/// 1 once the handshake is over, so that this end can send, or else 0.
pub const OTMAC_SESSION_ESTABLISHED: c_int = 201;
/// 1 if the session has failed for good, or else 0.
pub const OTMAC_SESSION_FAILED: c_int = 202;
/// The longest message that it can send, under its options and its book's size limit.
pub const OTMAC_SESSION_MAX_MESSAGE: c_int = 203;
/// Keys that the book has spent on it, used or not.
pub const OTMAC_SESSION_KEYS_SPENT: c_int = 204;
/// Records that it has begun, each with one key.
pub const OTMAC_SESSION_RECORDS_SENT: c_int = 205;
/// Tags that it has checked, not counting that of a hello.
pub const OTMAC_SESSION_RECORDS_CHECKED: c_int = 206;
/// How many batches the peer's book has, or 0 until the peer has proved itself.
pub const OTMAC_SESSION_PEER_BATCHES: c_int = 207;
/// Keys that it could still tag with, as of its latest lease.
pub const OTMAC_SESSION_KEYS_LEFT: c_int = 208;
/// How many of those are keys of top-ups.
pub const OTMAC_SESSION_TOP_UP_KEYS_LEFT: c_int = 209;

pub fn fact(session: &Session, field: c_int) -> Outcome<u64> {
    Ok(match field {
        OTMAC_SESSION_ESTABLISHED => session.is_established().into(),
        OTMAC_SESSION_FAILED => session.has_failed().into(),
        OTMAC_SESSION_MAX_MESSAGE => session.max_message() as u64,
        OTMAC_SESSION_KEYS_SPENT => session.counts().keys_spent,
        OTMAC_SESSION_RECORDS_SENT => session.counts().records_sent,
        OTMAC_SESSION_RECORDS_CHECKED => session.counts().records_checked,
        OTMAC_SESSION_PEER_BATCHES => session.peer_batches().map_or(0, |batches| batches.count),
        OTMAC_SESSION_KEYS_LEFT => session.counts().keys_left,
        OTMAC_SESSION_TOP_UP_KEYS_LEFT => session.counts().top_up_keys_left[0],
        other => return Err(Failure::unknown("OTMAC_SESSION_", other)),
    })
}
