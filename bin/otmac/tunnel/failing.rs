//! The tunnel's own failures.

use std::fmt::Display;
use std::io;

use crate::ui::Failure;

pub(super) type Result<T> = std::result::Result<T, Failure>;

/// `action` completes "cannot …". A broken pipe is reported too, since it fails a session.
pub(super) fn failed_to(action: impl Display, error: io::Error) -> Failure {
    Failure { cause: Some(format!("cannot {action}: {error}")), ..Failure::io(action, error) }
}

pub(super) fn hinted(failure: Failure, hint: &str) -> Failure {
    Failure { hint: Some(hint.to_owned()), ..failure }
}

/// A thread has met the failure that another one reports.
pub(super) fn stopped() -> Failure {
    Failure::new("the session has stopped", "try again")
}
