//! What long work reports while it runs.

use std::fmt;
use std::path::Path;

use crate::error::{Notice, NoticeKind};
use crate::format::Escaped;

/// Something that a user interface may want to show.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// This many more bytes are going to be read.
    BytesPlanned(u64),
    /// This many more bytes have been read.
    BytesRead(u64),
    /// This many more files are going to be read.
    FilesPlanned(u64),
    /// One more file is done.
    FileDone,
    /// A path in a tree differs from its manifest, whose list has proved authentic.
    #[non_exhaustive]
    Differs {
        /// The tree's path, joined with the entry's name.
        path: &'a Path,
        /// How it differs.
        difference: Difference,
    },
    /// Something that the user should know, though it is not the result.
    Notice(&'a Notice),
}

/// How a path differs from a manifest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Difference {
    /// Its content, its target or its kind is not what was tagged.
    Changed,
    /// It was tagged, and is not there.
    Missing,
    /// It is there, and was not tagged.
    New,
    /// It was tagged, and a pattern now leaves it out.
    Excluded,
}

/// `CHANGED`, `MISSING`, `NEW` or `EXCLUDED`.
impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["CHANGED", "MISSING", "NEW", "EXCLUDED"][*self as usize])
    }
}

/// Takes events, possibly from several threads.
pub type Observer<'a> = &'a (dyn Fn(Event<'_>) + Sync);

pub(super) fn notify(observer: Observer<'_>, notice: Notice) {
    observer(Event::Notice(&notice));
}

/// `what` completes "it is …".
pub(super) fn left_out(observer: Observer<'_>, path: &Path, what: &str) {
    let message = format!("{} is left out: it is {what}", Escaped::path(path));
    notify(observer, Notice::new(NoticeKind::LeftOut, message));
}
