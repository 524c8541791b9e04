//! How to tag.

use std::num::NonZeroUsize;
use std::path::PathBuf;

/// What to do where an output exists.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Fail for that path.
    #[default]
    Refuse,
    /// Replace it, unless it is a book or an input.
    Replace,
    /// Keep it, and pass over that path.
    Keep,
}

/// How to [tag](crate::files::tag_paths).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TagOptions {
    /// Where to write instead of `PATH.otmac`. For one path only.
    pub output: Option<PathBuf>,
    /// The name to cover instead of the base name. For one path only.
    pub name: Option<Vec<u8>>,
    /// Write the content and its tags as one stream for [`extract_path`](crate::files::extract_path).
    /// It needs `output`, or else `standard_streams`. For one file only.
    pub attach: bool,
    /// What to do where the output exists.
    pub existing: Existing,
    /// What to leave out of a directory: lines of a `.gitignore` at its top. The manifest holds
    /// them, under its tag. An update adds them to those that it has.
    pub exclude: Vec<Vec<u8>>,
    /// Verify each directory's manifest, keep the entries that verify, and spend keys only on the
    /// list and on new files. Any other difference fails the path, unless it is in `accept` or `existing` is
    /// [`Existing::Replace`]. Differences go to the observer. For one solo book only.
    pub update: bool,
    /// With `update`, take in the changes to these files and folders, named from the top of the tree
    /// or with the tree's path in front. For one tree only.
    pub accept: Vec<PathBuf>,
    /// With `update`, renew a manifest if and only if its key is above this one. Otherwise it is
    /// renewed unless the state folder knows that a later one has taken its place.
    pub after: Option<u64>,
    /// The most threads to use; by default, one for each core. Needs the feature `parallel`.
    pub threads: Option<NonZeroUsize>,
    /// Take the path `-` for standard input or output, as the command does, and not for a file.
    pub standard_streams: bool,
}

impl TagOptions {
    pub(super) fn replaces(&self) -> bool {
        self.update || self.existing == Existing::Replace
    }
}
