//! How to verify.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::choice::Books;
use crate::book::accept::check_can_accept;
use crate::error::{Error, Reason, Result};
use crate::files::input::scope::Scope;

/// How to [verify](crate::files::verify_path) or [extract](crate::files::extract_path).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// The tag file to read instead of `PATH.otmac`. For one path only, and not for a stream.
    pub tag_file: Option<PathBuf>,
    /// The name to expect instead of the base name. For one path only. A stream's name is checked
    /// only if this is given.
    pub name: Option<Vec<u8>>,
    /// Accept each tag only once, and wipe its keys. Pairs only.
    pub once: bool,
    /// Fail this key and earlier ones, so that an old file cannot pass with its own old tag. For one
    /// book only.
    pub after: Option<u64>,
    /// If there are any, check a tree's list and then only these files and folders, named from its
    /// top. Each must be listed. Not with `once`.
    pub only: Vec<PathBuf>,
    /// Report a tree's new files, and do not fail for them. Nothing is known of what they hold.
    pub allow_new: bool,
    /// The most threads to use; by default, one for each core. Needs the feature `parallel`.
    pub threads: Option<NonZeroUsize>,
    /// Take the path `-` for standard input, as the command does, and not for a file.
    pub standard_streams: bool,
}

impl VerifyOptions {
    pub(super) fn check(&self, books: Books<'_>) -> Result<()> {
        let refusal = |cause, hint| Err(Error::new(Reason::BadRequest, cause).with_hint(hint));
        if self.after.is_some() && books.all().len() > 1 {
            return refusal("a key number orders the tags of one book only", "give only that book");
        }
        if self.once && !self.only.is_empty() {
            let cause = "accepting a tree would use up the keys of files that were not checked";
            return refusal(cause, "check a part without accepting it, or accept the whole");
        }
        Scope::new(&[], &self.only)?;
        books.all().iter().filter(|_| self.once).try_for_each(|book| check_can_accept(book))
    }

    /// Refuses a file or stream if parts of a tree were asked for.
    pub(super) fn check_not_partial(&self, what: &str) -> Result<()> {
        if self.only.is_empty() {
            return Ok(());
        }
        Err(Error::new(
            Reason::BadRequest,
            format_args!("only a tree can be checked in part, not {what}"),
        )
        .with_hint("verify the directory that was tagged"))
    }
}
