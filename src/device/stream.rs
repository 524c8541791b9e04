//! A stream that carries its own tags, and whose length is known, so that nothing is held back.

use core::ops::Range;

use super::book::Book;
use super::error::{Error, Result};
use super::storage::Storage;
use super::verify::{Label, Verified, Verifier};
use crate::Tag;
use crate::format::SyntaxError;
use crate::format::stream::{BAD_RECEIVER, CUT, HeaderItem, HeaderParser, Receiver};

/// A stream from `otmac tag` that is being read.
#[must_use = "nothing is verified until `finish` succeeds"]
pub struct Stream<'a, S> {
    /// It goes to `verifier` when the header ends.
    book: Option<&'a mut Book<S>>,
    verifier: Option<Verifier<'a, S>>,
    header: HeaderParser,
    name: &'a [u8],
    /// The part of `name` that is still to come, or `None` if the stream's name differs.
    rest_of_name: Option<&'a [u8]>,
    /// The book's own receiver, and where among the tags its own lies.
    own: Option<(Label, Range<usize>)>,
    after: Option<u64>,
    /// How many bytes are still to come.
    left: u64,
    tag: [u8; Tag::MAX_LEN],
    outcome: Result<()>,
}

impl<S: Storage> Book<S> {
    /// Begins to read a stream of `len` bytes in all, whose content must have been tagged as `name`.
    /// Keys up to `after` are refused. A wrong `len` can only make it fail.
    pub fn stream<'a>(&'a mut self, name: &'a [u8], len: u64, after: Option<u64>) -> Stream<'a, S> {
        Stream {
            book: Some(self),
            verifier: None,
            header: HeaderParser::default(),
            name,
            rest_of_name: Some(name),
            own: None,
            after,
            left: len,
            tag: [0; Tag::MAX_LEN],
            outcome: Ok(()),
        }
    }
}

impl<S: Storage> Stream<'_, S> {
    /// Takes the next piece, and returns the part of it that is content. That is not verified: store
    /// it where nothing acts on it until [`Self::finish`] has succeeded.
    ///
    /// # Errors
    ///
    /// As soon as the stream is certain to fail. Every later call then fails too.
    pub fn update<'piece>(&mut self, piece: &'piece [u8]) -> Result<&'piece [u8]> {
        self.outcome?;
        self.take(piece).inspect_err(|&error| self.outcome = Err(error))
    }

    fn take<'piece>(&mut self, mut piece: &'piece [u8]) -> Result<&'piece [u8]> {
        let left = self.left.checked_sub(piece.len() as u64);
        self.left = left.ok_or(SyntaxError("it is longer than was said"))?;
        while let (Some(book), Some((&byte, rest))) = (&self.book, piece.split_first()) {
            piece = rest;
            match self.header.push(byte)? {
                HeaderItem::Name(byte) => {
                    self.rest_of_name =
                        self.rest_of_name.and_then(|rest| rest.strip_prefix(&[byte]));
                }
                HeaderItem::Receiver(Receiver { book: id, sender, key, .. }, place)
                    if id == book.id() =>
                {
                    let label = Label {
                        sender,
                        key,
                        has_expected_name: matches!(self.rest_of_name, Some([])),
                    };
                    if self.own.replace((label, place)).is_some() {
                        return Err(BAD_RECEIVER.into());
                    }
                }
                _ => {}
            }
            if self.header.wanted() == 0 {
                self.begin_content(self.left + piece.len() as u64)?;
            }
        }
        let (Some(verifier), Some((_, own))) = (&mut self.verifier, &self.own) else {
            return Ok(&[]);
        };
        let tags_so_far = (self.header.tags_len() as u64).saturating_sub(self.left) as usize;
        let (content, tags) = piece.split_at(piece.len().saturating_sub(tags_so_far));
        verifier.update(content);
        for (at, &byte) in (tags_so_far - tags.len()..).zip(tags) {
            if let Some(place) = self.tag.get_mut(at.wrapping_sub(own.start)) {
                *place = byte;
            }
        }
        Ok(content)
    }

    /// `rest` is the length of the content and the tags.
    fn begin_content(&mut self, rest: u64) -> Result<()> {
        let book = self.book.take().filter(|_| rest >= self.header.tags_len() as u64).ok_or(CUT)?;
        let label = self.own.as_ref().map(|&(label, _)| label);
        let label = book.admit(label, self.after)?;
        self.verifier.insert(book.verifier(Tag::NONE)).begin(label, self.name)
    }

    /// The verdict on the content.
    ///
    /// # Errors
    ///
    /// If the stream is cut or is not authentic, or the book is damaged.
    pub fn finish(mut self) -> Result<Verified> {
        self.outcome?;
        let (Some(verifier), Some((_, own)), 0) = (&mut self.verifier, &self.own, self.left) else {
            return Err(CUT.into());
        };
        let tag = self.tag.get(..own.len()).and_then(|tag| Tag::from_bytes(tag).ok());
        verifier.tag = tag.ok_or(Error::Mismatch)?;
        verifier.verdict()
    }
}
