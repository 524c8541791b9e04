//! Finding a book's record in a tag file that arrives in pieces.

use super::book::Book;
use super::error::{Error, Result};
use super::storage::Storage;
use super::verify::{Label, Verified, Verifier};
use crate::Tag;
use crate::format::SyntaxError;
use crate::format::frame::Kind;
use crate::format::line::NO_RECORD;
use crate::format::tag_file::{Flaw, Item, TagFileParser};

/// A tag file that is being read. It may have records for other books too.
#[must_use = "nothing is verified until `verify` succeeds"]
pub struct TagFile<'a, S> {
    book: &'a mut Book<S>,
    name: &'a [u8],
    parser: TagFileParser<'a>,
    own: Option<Label>,
    tag: Tag,
    outcome: Result<()>,
    /// A tag file in UTF-16 has many, and would otherwise be reported as too long for the buffer.
    has_zero_byte: bool,
}

impl<S: Storage> Book<S> {
    /// Begins to read the tag file of content that must have been tagged as `name`.
    ///
    /// `line` must hold any one line: 120 bytes and the name do, if that has no escapes.
    pub fn tag_file<'a>(&'a mut self, name: &'a [u8], line: &'a mut [u8]) -> TagFile<'a, S> {
        let parser = TagFileParser::new(line, Some(Kind::File));
        TagFile {
            book: self,
            name,
            parser,
            own: None,
            tag: Tag::NONE,
            outcome: Ok(()),
            has_zero_byte: false,
        }
    }
}

impl<'a, S: Storage> TagFile<'a, S> {
    /// Adds the next piece of the tag file, which must be UTF-8. Any fault is reported when it ends.
    pub fn update(&mut self, piece: &[u8]) {
        piece.iter().for_each(|&byte| self.has_zero_byte |= byte == 0);
        if self.outcome.is_ok() {
            self.outcome = self.take(piece);
        }
    }

    fn take(&mut self, mut piece: &[u8]) -> Result<()> {
        loop {
            // The record is read where it lies, since a copy costs flash.
            let pushed = self.parser.push(&mut piece);
            let record = match &pushed {
                Ok(None) => return Ok(()),
                Ok(Some(Item::Blank)) => continue,
                Ok(Some(Item::Record(record))) => record,
                Ok(Some(Item::Other(_))) => return Err(NO_RECORD.into()),
                Err(Flaw::Syntax(error)) => return Err((*error).into()),
                Err(Flaw::LongLine) => return Err(Error::BufferTooSmall),
                Err(Flaw::OtherKind(_)) => return Err(Error::Malformed("it is a manifest")),
            };
            if record.book == self.book.id() {
                let has_expected_name = record.name.clone().eq(self.name.iter().copied());
                let label = Label { sender: record.sender, key: record.key, has_expected_name };
                self.tag = record.tag;
                if self.own.replace(label).is_some() {
                    return Err(SyntaxError("it has a second record for one book").into());
                }
            }
        }
    }

    /// Ends the tag file, lets `feed` give the content to a verifier, and returns the verdict. Keys
    /// up to `after` are refused, so that old content cannot pass with its own old tag.
    ///
    /// # Errors
    ///
    /// As for [`Self::finish`], and then `feed` is not called; or as for `feed`, or for
    /// [`Verifier::finish`].
    #[inline(always)] // A call would copy `self`.
    pub fn verify<E: From<Error>>(
        mut self,
        after: Option<u64>,
        feed: impl FnOnce(&mut Verifier<'_, S>) -> core::result::Result<(), E>,
    ) -> core::result::Result<Verified, E> {
        let label = self.end(after)?;
        self.judge(label, feed)
    }

    #[inline(never)] // The verifier is then not on the stack while lines are read.
    fn judge<E: From<Error>>(
        &mut self,
        label: Label,
        feed: impl FnOnce(&mut Verifier<'_, S>) -> core::result::Result<(), E>,
    ) -> core::result::Result<Verified, E> {
        let mut verifier = self.book.verifier(self.tag);
        verifier.begin(label, self.name)?;
        feed(&mut verifier)?;
        verifier.verdict().map_err(E::from)
    }

    /// As [`Self::verify`], for firmware that cannot wait for the content inside one call. It takes
    /// more stack, since the verifier is moved.
    ///
    /// # Errors
    ///
    /// If no content could be authentic with this tag file, or the book is damaged.
    pub fn finish(mut self, after: Option<u64>) -> Result<Verifier<'a, S>> {
        let label = self.end(after)?;
        let mut verifier = self.book.verifier(self.tag);
        verifier.begin(label, self.name)?;
        Ok(verifier)
    }

    #[inline(never)]
    fn end(&mut self, after: Option<u64>) -> Result<Label> {
        self.update(b"\n");
        if self.outcome.is_err() && self.has_zero_byte {
            return Err(SyntaxError("it is UTF-16 or binary, and a device needs UTF-8").into());
        }
        self.outcome?;
        if self.parser.records() == 0 {
            return Err(SyntaxError("it is empty").into());
        }
        self.book.admit(self.own, after)
    }
}
