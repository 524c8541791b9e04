//! The causes of failure: a few broad kinds, and an exact reason.

use super::remedy::{Remedy, Setting};

/// The sorts of [`Error`](super::Error). Each [`Reason`] belongs to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The content, its name or its tag is wrong, or the tag is missing or malformed.
    NotAuthentic,
    /// The tag's key was accepted before. This says nothing about the content.
    AlreadyUsed,
    /// The request cannot be met as it was made.
    Usage,
    /// Reading or writing failed.
    Io,
    /// A book is damaged or cut short.
    Damaged,
    /// The book has too few keys left to tag with.
    Exhausted,
    /// The book's next key may have been used: the state folder has no record of the book, or an
    /// authentic tag has used that key or a later one. It tags again after a skip.
    NoHistory,
    /// Key material is malformed, not random, or used already.
    Material,
}

/// Each row gives a reason, its name, its kind, and its remedy unless the error has a better one.
macro_rules! reasons {
    ($($(#[$doc:meta])+ $reason:ident = $name:literal, $kind:ident, $remedy:expr;)+) => {
        /// Exactly why a call failed.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Reason {
            $($(#[$doc])+ $reason,)+
        }

        impl Reason {
            /// A name for programs and logs, such as `other_book`. It never changes.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$reason => $name,)+
                }
            }

            /// The sort of failure that this is.
            pub fn kind(self) -> ErrorKind {
                match self {
                    $(Self::$reason => ErrorKind::$kind,)+
                }
            }

            pub(super) fn usual_remedy(self) -> Remedy {
                match self {
                    $(Self::$reason => $remedy,)+
                }
            }
        }
    };
}

reasons! {
    /// The tag is not the tag of this content: one of them was changed.
    Mismatch = "mismatch", NotAuthentic, Remedy::GetAgain;
    /// The tag names another book.
    OtherBook = "other_book", NotAuthentic, Remedy::UseOtherBook;
    /// This side of the pair made the tag, so only the peer can verify it.
    OwnTag = "own_tag", NotAuthentic, Remedy::UseOtherBook;
    /// The tag is a solo book's and this is a pair's, or the other way round.
    OtherSide = "other_side", NotAuthentic, Remedy::UseOtherBook;
    /// The tag is authentic, but is for another name.
    OtherName = "other_name", NotAuthentic, Remedy::GetAgain;
    /// The book lacks the key that the tag names, as when a refill is missing.
    BeyondBook = "beyond_book", NotAuthentic, Remedy::CompareBatches;
    /// The tag's key is not above the floor that the caller set.
    NotAfter = "not_after", NotAuthentic, Remedy::AskForNewTag;
    /// The manifest is authentic, but a later one has taken its place.
    Superseded = "superseded", NotAuthentic, Remedy::GetAgain;
    /// There is no tag file or manifest.
    NoTagFile = "no_tag_file", NotAuthentic, Remedy::GetAgain;
    /// The tag, tag file or manifest is not in its format.
    MalformedTag = "malformed_tag", NotAuthentic, Remedy::GetAgain;
    /// The stream is cut short, or is not in its format.
    MalformedStream = "malformed_stream", NotAuthentic, Remedy::GetAgain;
    /// The tag is for a file and this is a directory, or the other way round.
    OtherKind = "other_kind", NotAuthentic, Remedy::CheckPath;
    /// The manifest is authentic, and the tree is not what it lists.
    TreeDiffers = "tree_differs", NotAuthentic, Remedy::GetAgain;
    /// The manifest is authentic, and lists nothing at a path that was to be checked.
    NotListed = "not_listed", NotAuthentic, Remedy::GetAgain;
    /// There is no manifest to update.
    NoManifest = "no_manifest", NotAuthentic, Remedy::GetAgain;
    /// The path is a tag file or a stream, and has no tag file of its own.
    TagAsContent = "tag_as_content", NotAuthentic, Remedy::GetAgain;
    /// Only the tag file of a path is left.
    FileGone = "file_gone", NotAuthentic, Remedy::GetAgain;
    /// A pipe or a device stands among several paths.
    SpecialFile = "special_file", NotAuthentic, Remedy::CheckPath;
    /// The content is over the book's size limit, so nobody tagged it.
    Oversized = "oversized", NotAuthentic, Remedy::GetAgain;
    /// A tag that names the book's own side could not be verified.
    Unproven = "unproven", NotAuthentic, Remedy::GetAgain;
    /// The tag's key was accepted before.
    AlreadyUsed = "already_used", AlreadyUsed, Remedy::AskForNewTag;
    /// No book can have these options.
    BadOptions = "bad_options", Usage, Remedy::ChangeRequest;
    /// The arguments do not go together, or do not suit this book.
    BadRequest = "bad_request", Usage, Remedy::ChangeRequest;
    /// Only a pair of books can do this.
    NeedsPair = "needs_pair", Usage, Remedy::Change(Setting::Once);
    /// The content is longer than the book or key allows.
    TooLong = "too_long", Usage, Remedy::Change(Setting::SizeLimit);
    /// The request is past one of otmac's stated limits.
    PastLimit = "past_limit", Usage, Remedy::ChangeRequest;
    /// The keys would not fit on the disk.
    NoRoom = "no_room", Usage, Remedy::FreeSpace;
    /// The output exists.
    OutputExists = "output_exists", Usage, Remedy::Change(Setting::Replace);
    /// The output may not be written there.
    BadOutput = "bad_output", Usage, Remedy::ChangeRequest;
    /// The path cannot be content.
    BadInput = "bad_input", Usage, Remedy::CheckPath;
    /// The content is a book or key material, which must stay private.
    KeysAsContent = "keys_as_content", Usage, Remedy::CheckPath;
    /// The file is no longer the book that was opened.
    BookReplaced = "book_replaced", Usage, Remedy::TryAgain;
    /// There is no fixed place for the state folder.
    NoStateFolder = "no_state_folder", Usage, Remedy::ChangeRequest;
    /// None of the paths had anything to work on.
    NothingFound = "nothing_found", Usage, Remedy::CheckPath;
    /// The operating system reported a failure.
    Io = "io", Io, Remedy::Unknown;
    /// A file changed while it was being read.
    ChangedWhileRead = "changed_while_read", Io, Remedy::TryAgain;
    /// A part of a tree could not be read, so there is no verdict.
    Unreadable = "unreadable", Io, Remedy::CheckPermissions;
    /// The caller stopped the run before its last path.
    Stopped = "stopped", Io, Remedy::TryAgain;
    /// The book is damaged or cut short.
    BookDamaged = "book_damaged", Damaged, Remedy::RestoreBook;
    /// A file in the state folder is damaged.
    StateDamaged = "state_damaged", Damaged, Remedy::Unknown;
    /// The book has too few keys left.
    NoKeysLeft = "no_keys_left", Exhausted, Remedy::NewMaterial;
    /// The state folder has no record of the book.
    NoHistory = "no_history", NoHistory, Remedy::Unknown;
    /// An authentic tag has used the book's next key, or a later one.
    Overtaken = "overtaken", NoHistory, Remedy::Unknown;
    /// Files cannot show how far the sessions of a pair book have gone.
    NeedsWatermark = "needs_watermark", NoHistory, Remedy::Unknown;
    /// The key material is not in its format, or is too short.
    BadMaterial = "bad_material", Material, Remedy::CorrectMaterial;
    /// The key material repeats itself, or looks like the output of a dead generator.
    NotRandom = "not_random", Material, Remedy::NewMaterial;
    /// The key material is in use already.
    MaterialUsed = "material_used", Material, Remedy::NewMaterial;
    /// That is not the book's next batch.
    OutOfTurn = "out_of_turn", Material, Remedy::CompareBatches;
    /// The material does not give the batch that was expected, or that the book once had.
    OtherBatch = "other_batch", Material, Remedy::CorrectMaterial;
    /// A top-up has repeated keys that were used before, so the book takes none until it is told to.
    TopUpsStopped = "top_ups_stopped", Material, Remedy::Unknown;
    /// The two ends have different material for a top-up. It is wiped, and the session goes on.
    MaterialDiffers = "material_differs", Material, Remedy::NewMaterial;
    /// The peer lacks a top-up's material, or refuses it. It is wiped, and the session goes on.
    Declined = "declined", Material, Remedy::NewMaterial;
    /// The transport ended or failed before the session had succeeded.
    Cut = "cut", NotAuthentic, Remedy::TryAgain;
    /// What arrived does not begin as a session does.
    NotASession = "not_a_session", NotAuthentic, Remedy::Unknown;
    /// A part of a session is unknown or out of place.
    Misplaced = "misplaced", NotAuthentic, Remedy::TryAgain;
    /// A record names a key that the book lacks. That is not verified, and the session can go on
    /// after a refill.
    MissingBatch = "missing_batch", NotAuthentic, Remedy::CompareBatches;
    /// The responder's watermark is past this book's next key. That is not verified, and not remembered.
    PeerAhead = "peer_ahead", NotAuthentic, Remedy::Unknown;
    /// The peer has not agreed yet.
    Pending = "pending", Usage, Remedy::TryAgain;
    /// The peer has sent parts that must be received first.
    Unread = "unread", Usage, Remedy::TryAgain;
    /// A session's output must be sent before it takes more.
    Backlog = "backlog", Usage, Remedy::TryAgain;
    /// This copy of a session was made by `fork`.
    Forked = "forked", Usage, Remedy::Unknown;
    /// Other users can read or write a file of keys, and that cannot be changed from here.
    Exposed = "exposed", Usage, Remedy::CheckPermissions;
}
