//! Why a device gave no verdict of authentic, or no tag.

use core::fmt;

use crate::format::SyntaxError;
use crate::format::admission::Refusal;

pub(super) type Result<T> = core::result::Result<T, Error>;

/// The part of a book that is damaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u32)] // As for `Error`.
pub enum Damage {
    /// The header, which may also be that of a newer format or of no book at all.
    Header,
    /// Both copies of the state, or the state does not fit the batches.
    State,
    /// The storage ends before the book does.
    Truncated,
    /// The head of a batch.
    Batch,
    /// The key that was needed, or its batch's hash key.
    Key,
}

/// A failed verification is an error too, so that `?` cannot let a forgery through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u32)] // It is then copied in words, with less code.
pub enum Error {
    /// The content or its tag was changed.
    Mismatch,
    /// The tag file or stream is not in its format.
    Malformed(&'static str),
    /// It has no tag for this book.
    OtherBook,
    /// The tag is not from the peer's side.
    OtherSide,
    /// The tag claims another name than the expected one.
    OtherName,
    /// The book lacks the key that the tag names.
    BeyondBook,
    /// The tag's key is not above the floor.
    NotAfter,
    /// A host had accepted that key before the book was put on the device.
    AlreadyUsed,
    /// The content is over the book's size limit, so nobody tagged it.
    Oversized,
    /// The book is damaged.
    Damaged(Damage),
    /// The flash reported a failure, or did not keep what was written.
    Flash,
    /// A line of the tag file does not fit the buffer that was given for it.
    BufferTooSmall,
    /// The name or content is too long for the book to tag.
    TooLong,
    /// Only one of a pair of books can tag on a device.
    NeedsPair,
    /// Every key is spent.
    NoKeysLeft,
    /// The counter or floor was never set up, or has been erased.
    CounterBlank,
    /// Neither copy of the counter or floor is intact.
    CounterDamaged,
    /// The counter or floor there belongs to another book, or is of the other kind.
    OtherCounter,
    /// The place for a new counter or floor is not blank.
    CounterExists,
    /// The place for a counter or floor is not two whole erase units of the flash, or the flash's
    /// [`Sizes`](super::Sizes) are out of range.
    BadPlace,
    /// The book was opened through [`Poly189Only`](super::Poly189Only), and has another scheme.
    OtherScheme,
}

impl Error {
    /// Whether this says that the input is not to be accepted, as the command's exit status 1 does.
    /// Any other error, such as damage, says nothing about the input.
    pub fn is_verdict(self) -> bool {
        use Error::*;
        matches!(
            self,
            Mismatch
                | Malformed(_)
                | OtherBook
                | OtherSide
                | OtherName
                | BeyondBook
                | NotAfter
                | AlreadyUsed
                | Oversized
        )
    }
}

impl From<SyntaxError> for Error {
    fn from(error: SyntaxError) -> Self {
        Self::Malformed(error.0)
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::OtherBook => Self::OtherBook,
            Refusal::OtherSide => Self::OtherSide,
            Refusal::NotAfter => Self::NotAfter,
            Refusal::BeyondBook => Self::BeyondBook,
            Refusal::AlreadyUsed => Self::AlreadyUsed,
        }
    }
}

/// The cause, and then the next step.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Mismatch => "the content or its tag was changed; get both again",
            Self::Malformed(what) => {
                return write!(f, "the input is malformed: {what}; get it again");
            }
            Self::OtherBook => "there is no tag for this book; tag it with this book's peer",
            Self::OtherSide => "the tag is not the peer's; each end needs its own book of the pair",
            Self::OtherName => "the tag is for another name; tag it under the expected one",
            Self::BeyondBook => "the book lacks the tag's key; install a new book",
            Self::NotAfter => "the tag's key is not above the floor; ask for a new tag",
            Self::AlreadyUsed => "the tag's key was accepted before; ask for a new tag",
            Self::Oversized => "the content is over the book's size limit; get it again",
            Self::Damaged(part) => {
                return write!(f, "the book is damaged ({part:?}); write it again, or a new one");
            }
            Self::OtherScheme => {
                "the book is not poly189; install one that is, or drop Poly189Only"
            }
            Self::Flash => "the flash failed; try again, and replace it if it is worn",
            Self::BufferTooSmall => "a line of the tag file does not fit; give a larger buffer",
            Self::TooLong => "the name or content is too long for the book; send less at a time",
            Self::NeedsPair => "a solo book cannot tag on a device; use one of a pair",
            Self::NoKeysLeft => "every key is spent; install a new book",
            Self::CounterBlank => "the counter is blank; if it was ever set up, install a new book",
            Self::CounterDamaged => "the counter is damaged; install a new book",
            Self::OtherCounter => "the counter there is not this one; check its place and the book",
            Self::CounterExists => "the counter's place is not blank; erase it only for a new book",
            Self::BadPlace => {
                "the counter's place is not two usable erase units; check it and the sizes"
            }
        })
    }
}

impl core::error::Error for Error {}
