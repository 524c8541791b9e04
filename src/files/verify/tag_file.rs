//! Reading a tag file or a manifest, which is the forger's text, in bounded memory.

use std::collections::HashSet;
use std::fmt;
use std::io::{self, BufRead, Read, Seek, Write};
use std::path::Path;

use tempfile::SpooledTempFile;

use super::choice::{Books, Fit};
use crate::book::Book;
use crate::book::key::{BookKey, Lent};
use crate::error::{At, Error, Reason, Result};
use crate::files::event::Event;
use crate::files::input::open::{Input, begins_with};
use crate::files::input::reader::Reader;
use crate::format::frame::Kind;
use crate::format::limits::{MAX_ENTRIES, MAX_LINE, MAX_MANIFEST, MAX_PATTERNS, MAX_TAG_FILE};
use crate::format::manifest::{Line, List};
use crate::format::tag_file::{Flaw, TagFileParser};
use crate::format::{Escaped, Record};
use crate::sys::read::PIECE;
use crate::sys::text::Text;

/// A list that is longer waits in an unnamed file until it has verified.
const LIST_IN_MEMORY: usize = 16 << 20;

/// Whether a file begins as otmac writes a manifest.
pub(in crate::files) fn looks_like_manifest(path: &Path) -> bool {
    [b"otmac1 tree ", b"otmac2 tree "].iter().any(|start| begins_with(path, *start) == Some(true))
}

/// The same, or as it writes a tag file.
pub(in crate::files) fn looks_like_tags(path: &Path) -> bool {
    begins_with(path, b"otmac1 ") == Some(true) || looks_like_manifest(path)
}

/// The lines of a text file that are not blank.
struct Lines<'a, R> {
    text: Text<R>,
    path: &'a Path,
    parser: TagFileParser<'a>,
    /// Of the line that is being read, and of the next.
    number: u64,
    next_number: u64,
    /// How many more bytes of blank lines it may have. Each other line earns as many as it has.
    blank_room: u64,
}

impl<R: Read> Lines<'_, R> {
    fn malformed(&self, what: impl fmt::Display) -> Error {
        Error::new(
            Reason::MalformedTag,
            format_args!(
                "the tag file {} is malformed at line {}: {what}",
                Escaped::path(self.path),
                self.number
            ),
        )
        .with_hint("get the tag file again, exactly as it was written")
    }

    fn refuse(&self, flaw: Flaw) -> Error {
        let [tagged, found] = match flaw {
            Flaw::Syntax(error) => return self.malformed(error),
            Flaw::LongLine => {
                return self.malformed(format_args!("a line has at most {MAX_LINE} bytes"));
            }
            Flaw::OtherKind(Kind::List) => ["directory", "file"],
            Flaw::OtherKind(_) => ["file", "directory"],
        };
        Error::new(Reason::OtherKind, format!("the tag is for a {tagged}, but this is a {found}"))
            .with_hint("check the path and its tag file")
    }

    fn next(&mut self) -> Result<Option<Line>> {
        let mut line_len = 0;
        loop {
            self.number = self.next_number;
            let mut piece = match self.text.fill_buf() {
                Err(e) if e.kind() == io::ErrorKind::InvalidData => return Err(self.malformed(e)),
                Ok([]) if line_len == 0 => return Ok(None),
                Ok([]) => b"\n",
                piece => piece.at("read", self.path)?,
            };
            let whole = piece;
            let pushed = self.parser.push(&mut piece);
            let line = pushed.and_then(|item| Ok(item.map(Line::of).transpose()?));
            let taken = whole.len() - piece.len();
            self.next_number += u64::from(whole[..taken].ends_with(b"\n"));
            self.text.consume(taken);
            line_len += taken as u64;
            match line.map_err(|flaw| self.refuse(flaw))? {
                None => {}
                Some(None) => {
                    let room = self.blank_room.checked_sub(std::mem::take(&mut line_len));
                    self.blank_room =
                        room.ok_or_else(|| self.malformed("it is mostly blank lines"))?;
                }
                Some(line) => {
                    self.blank_room += line_len;
                    return Ok(line);
                }
            }
        }
    }
}

/// One book's part of a tag file or manifest. None of it is verified yet.
pub(crate) struct TagFile {
    /// The first record that suits a book best.
    pub(in crate::files) record: Record,
    /// [`Kind::File`] for a tag file, and [`Kind::List`] for a manifest.
    pub(super) kind: Kind,
    /// The highest key that it took, if it is authentic.
    pub(in crate::files) last_key: u64,
    /// How many books it has records for.
    pub(in crate::files) books: usize,
    /// A manifest's list, as its tag covers it.
    pub(super) list: SpooledTempFile,
}

impl TagFile {
    /// A manifest's list, in memory, if it is well formed.
    pub(super) fn decoded(&mut self) -> io::Result<Option<List>> {
        let mut bytes = Vec::new();
        self.list.rewind().and_then(|()| self.list.read_to_end(&mut bytes))?;
        Ok(List::decode(&bytes, &self.record))
    }

    /// Checks a file's content against the record.
    pub(super) fn authenticate_file(
        &self,
        book: &Book,
        key: BookKey<Lent>,
        input: &Input<'_>,
        reader: &mut Reader<'_>,
    ) -> Result<()> {
        let mut framer = key.frame(book, Kind::File, &self.record.name);
        (reader.workers.observer)(Event::BytesPlanned(input.len().unwrap_or(0)));
        reader.hash(input, std::slice::from_mut(&mut framer))?;
        framer.check(&self.record.tag)
    }

    /// Reads a file of this kind, or of either.
    pub(in crate::files) fn read(
        books: Books<'_>,
        path: &Path,
        kind: Option<Kind>,
    ) -> Result<Self> {
        let shown = Escaped::path(path);
        let input = match Input::open(path) {
            Err(e)
                if e.io_error().is_some_and(|e| {
                    matches!(e.kind(), io::ErrorKind::NotFound | io::ErrorKind::InvalidFilename)
                }) =>
            {
                return Err(Error::new(
                    Reason::NoTagFile,
                    format_args!("there is no tag file {shown}"),
                )
                .with_hint("ask the sender for it, or name it"));
            }
            input => input?,
        };
        let limit = if kind == Some(Kind::File) { MAX_TAG_FILE } else { MAX_MANIFEST };
        let too_large = || {
            Error::new(
                Reason::MalformedTag,
                format_args!("the tag file {shown} is over the limit of {} MiB", limit >> 20),
            )
            .with_hint("check that it is the right file")
        };
        if input.len().is_some_and(|len| len > limit) {
            return Err(too_large());
        }
        let mut limited = (&input.file).take(limit + 1);
        // The limit counts a line's end, which the parser does not hold.
        let mut buffer = vec![0; MAX_LINE - 1];
        let (text, parser) = (Text::new(&mut limited), TagFileParser::new(&mut buffer, kind));
        let lines =
            Lines { text, path, parser, number: 1, next_number: 1, blank_room: MAX_TAG_FILE };
        let parsed = Self::parse(books, lines);
        if limited.limit() == 0 { Err(too_large()) } else { parsed }
    }

    fn parse(books: Books<'_>, mut lines: Lines<'_, impl Read>) -> Result<Self> {
        let (mut ids, mut chosen) = (HashSet::new(), None::<(Fit, Self)>);
        let mut pending = Vec::new();
        let spool = |tags: &mut Self, pending: &mut Vec<u8>| {
            (tags.list.write_all(pending.drain(..).as_slice()))
                .map_err(|e| Error::io("use a temporary file", e))
        };
        // What has come under the latest record, and whether its list is wanted.
        let (mut entries, mut patterns, mut ours) = (0, 0, false);
        while let Some(line) = lines.next()? {
            let record = match &line {
                Line::Record(kind, record) => Some((*kind, record)),
                Line::Tree2(record) => Some((Kind::List, record)),
                Line::Exclude(_) | Line::Entry(_) => None,
            };
            match record {
                Some((kind, record)) => {
                    if !ids.insert(record.book) {
                        return Err(lines.malformed("it is a second record for one book"));
                    }
                    let fit = books.fit(record.book, record.sender);
                    let is_better = chosen.as_ref().is_none_or(|(best, _)| fit > *best);
                    (entries, patterns, ours) = (0, 0, is_better && fit != Fit::OtherBook);
                    if is_better {
                        pending.clear();
                        let (record, list) = (record.clone(), SpooledTempFile::new(LIST_IN_MEMORY));
                        chosen = Some((
                            fit,
                            Self { last_key: record.key, record, kind, books: 0, list },
                        ));
                    }
                }
                None if chosen.as_ref().is_none_or(|(_, tags)| tags.kind != Kind::List) => {
                    return Err(lines.malformed("it is an entry with no `tree` record above it"));
                }
                None if matches!(line, Line::Entry(_)) => entries += 1,
                None => patterns += 1,
            }
            if entries > MAX_ENTRIES {
                return Err(
                    lines.malformed(format_args!("a tree has at most {MAX_ENTRIES} entries"))
                );
            }
            if patterns > MAX_PATTERNS {
                return Err(
                    lines.malformed(format_args!("a tree has at most {MAX_PATTERNS} patterns"))
                );
            }
            if let Some((_, tags)) = chosen.as_mut().filter(|_| ours) {
                if let Line::Entry(entry) = &line {
                    tags.last_key = tags.last_key.max(entry.key);
                }
                line.encode(&mut pending);
                if pending.len() >= PIECE {
                    spool(tags, &mut pending)?;
                }
            }
        }
        let empty = || {
            Error::new(
                Reason::MalformedTag,
                format_args!("the tag file {} is empty", Escaped::path(lines.path)),
            )
            .with_hint("get the tag file again")
        };
        let (_, mut tags) = chosen.ok_or_else(empty)?;
        spool(&mut tags, &mut pending)?;
        Ok(Self { books: ids.len(), ..tags })
    }
}
