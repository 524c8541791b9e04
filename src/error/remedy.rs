//! The next step after a failure or a notice.

use std::fmt;
use std::path::PathBuf;

use crate::format::Escaped;

/// Something that the caller chose, and can choose otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// The scheme.
    Scheme,
    /// A book's size limit.
    SizeLimit,
    /// Whether a book recycles.
    Recycling,
    /// How many keys to make.
    Tags,
    /// How key material is written.
    Encoding,
    /// Whether a tag is accepted only once.
    Once,
    /// Whether an output that exists is replaced.
    Replace,
    /// Whether a manifest that exists is updated.
    Update,
    /// Which changes an update takes in.
    Accept,
    /// Where the output goes.
    Output,
    /// Where the tag is read from.
    TagFile,
    /// Whether a tag travels in a stream with its content.
    Stream,
}

/// What to do about a failure. It prints as a sentence for people.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// There is no step that a program could take.
    Unknown,
    /// Do not trust this copy; get the content and its tag again.
    GetAgain,
    /// Ask the sender to tag the latest content again.
    AskForNewTag,
    /// Verify with the book that the tag was made for.
    UseOtherBook,
    /// Verify under this name, if it is the right one.
    ExpectName(Vec<u8>),
    /// Compare the two ends' batches.
    CompareBatches,
    /// Add generated keys to a solo book.
    #[non_exhaustive]
    GenerateKeys {
        /// The book.
        book: PathBuf,
        /// How many would last.
        tags: u64,
    },
    /// Write material to a file, from which both ends can add it.
    #[non_exhaustive]
    WriteMaterial {
        /// The book.
        book: PathBuf,
        /// How many keys were asked for.
        tags: u64,
    },
    /// Add new material.
    #[non_exhaustive]
    AddBatch {
        /// The book.
        book: PathBuf,
        /// The number that the batch gets.
        batch: u64,
        /// Whether the peer must add it too.
        both_ends: bool,
    },
    /// Skip past all that the book and its copies have tagged.
    #[non_exhaustive]
    SkipPast {
        /// The book.
        book: PathBuf,
    },
    /// Skip past the watermark in the peer's status, with a margin, and past all that was tagged in files.
    #[non_exhaustive]
    SkipPastWatermark {
        /// The book.
        book: PathBuf,
        /// The keys below this are known to be spent.
        least: u64,
    },
    /// Skip to this key.
    #[non_exhaustive]
    SkipTo {
        /// The book.
        book: PathBuf,
        /// The next key.
        key: u64,
    },
    /// Restore a solo book, or replace a pair.
    RestoreBook,
    /// Discard the material at both ends, and get new material.
    NewMaterial,
    /// Give the right material, in its right form.
    CorrectMaterial,
    /// Keep the material, and see whether the book has its batch.
    KeepMaterial,
    /// Take the verified content from this file, which may be its only copy.
    Rescue(PathBuf),
    /// Choose this setting otherwise.
    Change(Setting),
    /// Ask for something else.
    ChangeRequest,
    /// Check the path.
    CheckPath,
    /// Check the permissions.
    CheckPermissions,
    /// Free some space, and try again.
    FreeSpace,
    /// Try again.
    TryAgain,
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::GenerateKeys { tags, .. } => return write!(f, "add {tags} generated keys to it"),
            Self::AddBatch { batch, both_ends: true, .. } => {
                return write!(
                    f,
                    "write or gather new material, and add it as batch {batch} at both ends"
                );
            }
            Self::AddBatch { batch, .. } => return write!(f, "add new material as batch {batch}"),
            Self::SkipPastWatermark { least, .. } => {
                return write!(
                    f,
                    "take the watermark in the peer's status, or {least}, or the key after its last \
                     file's, whichever is highest; add 5000 for keys that were sent and never \
                     arrived; and skip to that"
                );
            }
            Self::SkipTo { key, .. } => return write!(f, "skip to key {key}"),
            Self::Rescue(path) => {
                let path = Escaped::path(path);
                return write!(
                    f,
                    "the content is authentic and its key is used up, so it is kept in {path}"
                );
            }
            Self::Unknown => "",
            Self::GetAgain => "do not trust this copy; get the content and its tag again",
            Self::AskForNewTag => "ask the sender to tag it again",
            Self::UseOtherBook => "use the book that the tag was made for",
            Self::ExpectName(_) => "if that name is right, expect it",
            Self::CompareBatches => "compare the batches at both ends",
            Self::WriteMaterial { .. } => "write material to a file, and add that at both ends",
            Self::SkipPast { .. } => {
                "before it tags, skip past all that it and its copies have tagged"
            }
            Self::RestoreBook => {
                "restore a solo book from its backup; replace a pair with a new one"
            }
            Self::NewMaterial => "material is used once; get new material",
            Self::CorrectMaterial => "check the file and its format",
            Self::KeepMaterial => "the batch may be in the book; its status says",
            Self::Change(Setting::Once) => "use a pair of books, or verify without accepting",
            Self::Change(Setting::SizeLimit) => "use a book with a larger size limit",
            Self::Change(Setting::Replace) => "choose another output, or ask to replace it",
            Self::Change(_) | Self::ChangeRequest => "change the request",
            Self::CheckPath => "check the path",
            Self::CheckPermissions => "check its permissions, and its folder's",
            Self::FreeSpace => "free some space and try again",
            Self::TryAgain => "try again",
        })
    }
}
