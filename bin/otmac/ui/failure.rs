//! Why a command did not succeed. Every error of the library gets its cause and hint here.

use std::fmt::Display;
use std::io;
use std::path::Path;

use otmac::book::{Error, ErrorKind, Reason};
use otmac::format::Escaped;
use otmac::game;

use super::advice;

pub type Outcome = Result<(), Failure>;

/// Why a command, or one path of it, did not succeed.
#[derive(Clone)]
pub struct Failure {
    /// This is `None` if the output already says it, or if the reader has closed the pipe.
    pub cause: Option<String>,
    pub hint: Option<String>,
    /// The check ran and its answer was no, so the exit status is 1 rather than 2.
    pub rejected: bool,
    /// This is `None` if the failure is not the library's.
    pub reason: Option<Reason>,
}

impl Failure {
    pub fn new(cause: impl Display, hint: impl Display) -> Self {
        Self {
            cause: Some(cause.to_string()),
            hint: Some(hint.to_string()),
            rejected: false,
            reason: None,
        }
    }

    pub fn io(action: impl Display, error: io::Error) -> Self {
        let cause = (error.kind() != io::ErrorKind::BrokenPipe)
            .then(|| format!("cannot {action}: {error}"));
        Self { cause, hint: None, rejected: false, reason: None }
    }

    /// As [`Self::io`], but a broken pipe is reported too. `action` completes "cannot …".
    pub fn failed_to(action: impl Display, error: io::Error) -> Self {
        Self { cause: Some(format!("cannot {action}: {error}")), ..Self::io(action, error) }
    }

    /// The log has said it, so only the exit status is left.
    pub fn logged(self) -> Self {
        Self { cause: None, hint: None, ..self }
    }

    /// A verdict does not say which path it is of, so that is put before it.
    pub fn of_path(path: &Path, error: Error) -> Self {
        let mut failure = Self::from(error);
        if failure.rejected {
            failure.cause = failure.cause.map(|cause| format!("{}: {cause}", Escaped::path(path)));
        }
        failure
    }

    /// Says what was done before the report of it failed.
    pub fn after(self, done: impl Display) -> Self {
        Self { hint: Some(format!("only the report failed: {done}")), ..self }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let rejected = matches!(error.kind(), ErrorKind::NotAuthentic | ErrorKind::AlreadyUsed);
        Self {
            cause: Some(error.to_string()),
            hint: advice::for_error(&error),
            rejected,
            reason: Some(error.reason()),
        }
    }
}

impl From<game::Error> for Failure {
    fn from(error: game::Error) -> Self {
        let hint = match error {
            game::Error::TooLarge => "make it smaller, or sample it with `otmac forge --trials N`",
            _ => "`otmac forge --help` says which options each family takes",
        };
        Self::new(error, hint)
    }
}
