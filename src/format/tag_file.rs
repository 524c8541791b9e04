//! The one parser of tag files and manifests. It takes UTF-8 in pieces, and holds one line.

use super::frame::Kind;
use super::limits::MAX_RECORDS;
use super::line::{Fields, RecordLine};
use super::syntax::SyntaxError;
use super::text;

/// One line. Every field is the forger's choice.
pub(crate) enum Item<'a> {
    Blank,
    Record(RecordLine<'a>),
    /// No record. In a manifest, it may be an entry or a pattern of the tree above it.
    Other(&'a [u8]),
}

/// Why the text is refused.
#[derive(Clone, Copy)]
pub(crate) enum Flaw {
    Syntax(SyntaxError),
    /// A line does not fit the buffer.
    LongLine,
    /// A record is of this kind, and the other was expected.
    OtherKind(Kind),
}

impl From<SyntaxError> for Flaw {
    fn from(error: SyntaxError) -> Self {
        Self::Syntax(error)
    }
}

/// Its caller keeps the records that it wants, and refuses a second one for a book.
pub(crate) struct TagFileParser<'a> {
    buffer: &'a mut [u8],
    len: usize,
    kind: Option<Kind>,
    records: usize,
}

impl<'a> TagFileParser<'a> {
    /// Every record must be of `kind`, or else of the first one's.
    pub(crate) fn new(buffer: &'a mut [u8], kind: Option<Kind>) -> Self {
        Self { buffer, len: 0, kind, records: 0 }
    }

    pub(crate) fn records(&self) -> usize {
        self.records
    }

    /// Takes bytes from the front of `input`, up to the end of a line, and returns that line if it
    /// has ended. After the last piece push a line feed, since the text may lack its own.
    pub(crate) fn push(&mut self, input: &mut &[u8]) -> Result<Option<Item<'_>>, Flaw> {
        while let Some((&byte, rest)) = input.split_first() {
            *input = rest;
            if byte == b'\n' || byte == b'\r' {
                return self.end_line();
            }
            *self.buffer.get_mut(self.len).ok_or(Flaw::LongLine)? = byte;
            self.len += 1;
        }
        Ok(None)
    }

    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    fn end_line(&mut self) -> Result<Option<Item<'_>>, Flaw> {
        let line = self.buffer.get(..core::mem::take(&mut self.len)).unwrap_or_default();
        let line = text::content(line)?;
        if line.is_empty() {
            return Ok(Some(Item::Blank));
        }
        let Some(record) = RecordLine::read(Fields(line))? else {
            return Ok(Some(Item::Other(line)));
        };
        if record.kind != *self.kind.get_or_insert(record.kind) {
            return Err(Flaw::OtherKind(record.kind));
        }
        self.records += 1;
        if self.records > MAX_RECORDS {
            return Err(SyntaxError("a tag file has at most 256 records").into());
        }
        Ok(Some(Item::Record(record)))
    }
}
