//! The verdict on content that arrives in pieces.

use super::book::Book;
use super::error::{Error, Result};
use super::key::{Place, StoredKey};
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
    verified: Verified,
    /// `None` until it has arrived, since a stream's tag follows its content.
    pub(super) tag: Option<Tag>,
}

impl<S: Storage> Book<S> {
    /// Where the key lies for `own`, which is the label that has this book's id, unless that is
    /// refused whatever the content.
    pub(super) fn admit(&mut self, own: Option<Label>, after: Option<u64>) -> Result<Place> {
        let Label { sender, key, has_expected_name } = own.ok_or(Error::OtherBook)?;
        admission::addressed(&self.header, self.id(), sender)?;
        admission::admit(&self.state, self.keys(), key, after)?;
        if !has_expected_name {
            return Err(Error::OtherName);
        }
        self.place(sender, key)
    }

    /// A verifier with no key, which refuses everything. [`Verifier::begin`] loads the key in
    /// place, so that no move leaves a copy of it on the stack.
    #[inline(always)]
    pub(super) fn verifier(&mut self, place: &Place, tag: Option<Tag>) -> Verifier<'_, S> {
        let verified = Verified { book: self.id(), key: place.key() };
        Verifier { framer: self.framer(), verified, tag }
    }
}

impl<S: Storage> Verifier<'_, S> {
    /// The frame has the expected name rather than the claimed one, so no name need be held.
    pub(super) fn begin(&mut self, place: &Place, name: &[u8]) -> Result<()> {
        place.begin(&mut self.framer, name)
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
        let verdict = self.tag.as_ref().map_or(Err(Fault::Mismatch), |tag| self.framer.verify(tag));
        self.framer.key().check()?;
        match verdict {
            Ok(()) => Ok(Verified { ..self.verified }),
            Err(Fault::Mismatch) => Err(Error::Mismatch),
            Err(Fault::TooLong) => Err(Error::Oversized),
        }
    }
}
