//! The verdict on content that arrives in pieces.

use super::book::Book;
use super::error::{Error, Result};
use super::key::StoredKey;
use super::storage::Storage;
use crate::Tag;
use crate::format::admission;
use crate::format::framer::{Fault, Framer};
use crate::format::{Id, Side};

/// Proof that content was authentic, under the expected name and above the floor.
#[derive(Debug, PartialEq, Eq)]
pub struct Verified {
    pub(super) book: Id,
    key: u64,
}

impl Verified {
    /// The number of the key that tagged it.
    pub fn key(&self) -> u64 {
        self.key
    }
}

/// What a tag file or stream says of itself. Every field is the forger's choice.
#[derive(Clone, Copy)]
pub(super) struct Label {
    pub(super) sender: Side,
    pub(super) key: u64,
    pub(super) has_expected_name: bool,
}

/// Takes content in pieces of any size. Act on none of them until the verdict is `Ok`.
#[must_use = "nothing is verified until `finish` succeeds"]
pub struct Verifier<'a, S> {
    framer: Framer<StoredKey<'a, S>>,
    key: u64,
    /// [`Tag::NONE`] until it has arrived, since a stream's tag follows its content.
    pub(super) tag: Tag,
}

impl<S: Storage> Book<S> {
    /// Passes `own`, which is the label that has this book's id, unless that is refused whatever
    /// the content.
    pub(super) fn admit(&self, own: Option<Label>, after: Option<u64>) -> Result<Label> {
        let label @ Label { sender, key, has_expected_name } = own.ok_or(Error::OtherBook)?;
        admission::addressed(&self.header, self.id(), sender)?;
        admission::admit(&self.state, self.keys(), key, after)?;
        if !has_expected_name {
            return Err(Error::OtherName);
        }
        Ok(label)
    }

    /// A verifier with no key, which refuses everything. [`Verifier::begin`] loads the key in
    /// place, so that no move leaves a copy of it on the stack.
    #[inline(always)]
    pub(super) fn verifier(&mut self, tag: Tag) -> Verifier<'_, S> {
        Verifier { framer: self.framer(), key: 0, tag }
    }
}

impl<S: Storage> Verifier<'_, S> {
    /// The frame has the expected name rather than the claimed one, so no name need be held.
    pub(super) fn begin(&mut self, label: Label, name: &[u8]) -> Result<()> {
        self.key = label.key;
        self.framer.begin_with(label.sender, label.key, name)
    }

    /// Adds the next piece.
    pub fn update(&mut self, piece: &[u8]) {
        let _remembered = self.framer.absorb(piece);
    }

    /// The verdict on all the pieces, in constant time. Each call is one more attempt for a forger.
    ///
    /// # Errors
    ///
    /// If they are not authentic; or, whatever they are, if the key is damaged.
    pub fn finish(mut self) -> Result<Verified> {
        self.verdict()
    }

    /// As [`Self::finish`], with no move. It closes the frame, so a second call would fail.
    #[inline(never)]
    pub(super) fn verdict(&mut self) -> Result<Verified> {
        let verdict = self.framer.verify(&self.tag);
        self.framer.key().check()?;
        match verdict {
            Ok(()) => Ok(Verified { book: self.framer.key().book.id(), key: self.key }),
            Err(Fault::Mismatch) => Err(Error::Mismatch),
            Err(Fault::TooLong) => Err(Error::Oversized),
        }
    }
}
