//! What the user should know about a call, though it is not the result.

use std::fmt;

use super::failure::Error;
use super::remedy::Remedy;

/// The sorts of [`Notice`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoticeKind {
    /// The book was an old copy, and skipped the keys that the state folder knows to be spent.
    Skipped,
    /// Fewer than ten more such calls will find keys.
    LowOnKeys,
    /// An authentic tag has used the book's next key, so it will not tag until it has skipped.
    Overtaken,
    /// A tag that does not verify names a key that the book has not spent.
    UnprovenKey,
    /// The state folder could not record a new batch.
    Unrecorded,
    /// A path was left out.
    LeftOut,
    /// A path could not be read.
    Unreadable,
    /// A new pattern matches nothing in its tree.
    IdlePattern,
    /// The two ends of a session have different last batches.
    OtherBatches,
    /// Keys that a session has verified could not be wiped.
    Unwiped,
    /// A missing name and a new one differ only in their Unicode form.
    OtherForm,
    /// Other users had permission to read or write the book, until it was opened.
    Exposed,
}

/// Something to show to the user or to log. It never holds key bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    kind: NoticeKind,
    message: String,
    remedy: Option<Remedy>,
}

impl Notice {
    pub(crate) fn new(kind: NoticeKind, message: impl fmt::Display) -> Self {
        use NoticeKind::{LeftOut, Skipped, Unreadable};
        let label = if matches!(kind, Skipped | LeftOut | Unreadable) { "" } else { "warning: " };
        Self { kind, message: format!("{label}{message}"), remedy: None }
    }

    pub(crate) fn with_remedy(self, remedy: Remedy) -> Self {
        Self { remedy: Some(remedy), ..self }
    }

    /// A warning of the refusal that tagging will meet.
    pub(crate) fn overtaken(refusal: &Error) -> Self {
        Self::new(NoticeKind::Overtaken, refusal).with_remedy(refusal.remedy().clone())
    }

    /// The sort of notice.
    pub fn kind(&self) -> NoticeKind {
        self.kind
    }

    /// What happened, without the remedy.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What to do about it, if anything.
    pub fn remedy(&self) -> Option<&Remedy> {
        self.remedy.as_ref()
    }
}

/// The message, and then the remedy.
impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.remedy.iter().try_for_each(|remedy| write!(f, "; {remedy}"))
    }
}
