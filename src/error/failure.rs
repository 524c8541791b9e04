//! The one error of books and files.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use super::reason::{ErrorKind, Reason};
use super::remedy::{Remedy, Setting};
use crate::format::Escaped;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure with its cause and, where there is one, the next step. It never holds key bytes.
///
/// A failed verification is an error too, so that `?` cannot let a forgery through.
///
/// ```
/// use otmac::book::{Book, Reason, Remedy};
///
/// # let dir = tempfile::tempdir()?;
/// # let folder = otmac::book::StateFolder::at(dir.path().join("state"));
/// # let (sender, _) = Book::generate_pair(dir.path().join("a"), dir.path().join("b"), Default::default(), 99, &folder)?;
/// let record = sender.tag_message("order", b"pay 10", |notice| eprintln!("{notice}"))?;
/// let error = sender.verify_message("order", b"pay 10", &record, drop).unwrap_err();
/// assert_eq!(error.reason(), Reason::OwnTag);
/// assert_eq!(error.remedy(), &Remedy::UseOtherBook);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    reason: Reason,
    cause: String,
    remedy: Remedy,
    hint: String,
    source: Option<Arc<io::Error>>,
    took_effect: bool,
}

impl Error {
    pub(crate) fn new(reason: Reason, cause: impl fmt::Display) -> Self {
        let remedy = reason.usual_remedy();
        let hint = remedy.to_string();
        let cause = cause.to_string();
        Self(Box::new(Details { reason, cause, remedy, hint, source: None, took_effect: false }))
    }

    /// `action` completes "cannot …".
    pub(crate) fn io(action: impl fmt::Display, source: io::Error) -> Self {
        let remedy = match source.kind() {
            io::ErrorKind::NotFound => Remedy::CheckPath,
            io::ErrorKind::PermissionDenied => Remedy::CheckPermissions,
            io::ErrorKind::StorageFull => Remedy::FreeSpace,
            _ => Remedy::Unknown,
        };
        let mut error = Self::new(Reason::Io, format_args!("cannot {action}: {source}"));
        error.0.source = Some(Arc::new(source));
        error.with_remedy(remedy)
    }

    /// Names the path that the failure is about.
    pub(crate) fn about(mut self, path: &Path) -> Self {
        self.0.cause = format!("{}: {}", Escaped::path(path), self.0.cause);
        self
    }

    pub(crate) fn with_remedy(mut self, remedy: Remedy) -> Self {
        self.0.hint = remedy.to_string();
        self.0.remedy = remedy;
        self
    }

    /// Words the remedy for this very case.
    pub(crate) fn with_hint(mut self, hint: impl fmt::Display) -> Self {
        self.0.hint = hint.to_string();
        self
    }

    /// Adds a clause to the hint.
    pub(crate) fn and_hint(mut self, more: impl fmt::Display) -> Self {
        self.0.hint = format!("{}; {more}", self.0.hint);
        self
    }

    /// The remedy is to change `setting`, in the way that `hint` says.
    pub(crate) fn change(self, setting: Setting, hint: impl fmt::Display) -> Self {
        self.with_remedy(Remedy::Change(setting)).with_hint(hint)
    }

    /// The call had already changed the book, so `remedy` takes the place of trying again.
    pub(crate) fn after_effect(mut self, remedy: Remedy) -> Self {
        self.0.took_effect = true;
        self.with_remedy(remedy)
    }

    /// The sort of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.reason.kind()
    }

    /// Exactly why the call failed.
    pub fn reason(&self) -> Reason {
        self.0.reason
    }

    /// What a program can do about it.
    pub fn remedy(&self) -> &Remedy {
        &self.0.remedy
    }

    /// The remedy, in words for the user.
    pub fn hint(&self) -> Option<&str> {
        Some(&*self.0.hint).filter(|hint| !hint.is_empty())
    }

    /// Whether the call may have used a tag up or added a batch before it failed, so that it
    /// cannot simply be repeated.
    pub fn took_effect(&self) -> bool {
        self.0.took_effect
    }

    /// The operating system's error, if one is the cause.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.source.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.cause)
    }
}

impl std::error::Error for Error {}

/// Names the file in an I/O error.
pub(crate) trait At<T> {
    /// `verb` completes "cannot … PATH".
    fn at(self, verb: &str, path: &Path) -> Result<T>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, verb: &str, path: &Path) -> Result<T> {
        self.map_err(|source| Error::io(format_args!("{verb} {}", Escaped::path(path)), source))
    }
}
