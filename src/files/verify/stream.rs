//! Reading a stream that carries its own tags.

use std::io::{ErrorKind, Read};
use std::ops::Range;

use super::choice::Books;
use crate::Tag;
use crate::book::Book;
use crate::book::key::{BookKey, Lent, Sink};
use crate::error::{At, Error, Reason, Result};
use crate::files::event::Event;
use crate::files::input::open::Input;
use crate::files::input::reader::Reader;
use crate::format::frame::Kind;
use crate::format::stream::{BAD_RECEIVER, CUT, HeaderItem, HeaderParser, Receiver};
use crate::format::{Record, SyntaxError};

fn malformed(SyntaxError(what): SyntaxError) -> Error {
    Error::new(Reason::MalformedStream, format_args!("the stream is malformed: {what}"))
        .with_hint("get it again, as binary data")
}

/// A stream whose header has been read. None of it is verified yet.
pub(crate) struct Stream<'a> {
    input: Input<'a>,
    header_len: u64,
    tags_len: usize,
    name: Vec<u8>,
    /// The first receiver that suits a book best, and where among the tags its own lies.
    own: (Receiver, Range<usize>),
}

impl<'a> Stream<'a> {
    pub(super) fn open(books: Books<'_>, input: Input<'a>) -> Result<Self> {
        let (mut parser, mut header_len) = (HeaderParser::default(), 0);
        let (mut name, mut receivers) = (Vec::new(), Vec::<(Receiver, _)>::new());
        while parser.wanted() > 0 {
            let mut bytes = vec![0; parser.wanted()];
            match (&input.file).read_exact(&mut bytes) {
                Err(e) if e.kind() == ErrorKind::UnexpectedEof => return Err(malformed(CUT)),
                read => read.at("read", input.path)?,
            }
            header_len += bytes.len() as u64;
            for byte in bytes {
                match parser.push(byte).map_err(malformed)? {
                    HeaderItem::Nothing => {}
                    HeaderItem::Name(byte) => name.push(byte),
                    HeaderItem::Receiver(new, place) => {
                        if receivers.iter().any(|(old, _)| old.book == new.book) {
                            return Err(malformed(BAD_RECEIVER));
                        }
                        receivers.push((new, place));
                    }
                }
            }
        }
        let own = receivers.into_iter().rev().max_by_key(|(to, _)| books.fit(to.book, to.sender));
        let own = own.ok_or_else(|| malformed(BAD_RECEIVER))?;
        Ok(Self { input, header_len, tags_len: parser.tags_len(), name, own })
    }

    pub(super) fn receiver(&self) -> Receiver {
        self.own.0
    }

    /// Reads the rest, passing the content to `hold`, and returns the record if it is authentic.
    pub(super) fn authenticate(
        self,
        book: &Book,
        key: BookKey<Lent>,
        reader: &mut Reader<'_>,
        mut hold: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<Record> {
        let Self { input, header_len, tags_len, name, own: (own, place) } = self;
        let mut framer = key.frame(book, Kind::File, &name);

        // The tags are whatever comes last, so that many bytes are always held back.
        let mut held = Vec::new();
        (reader.workers.observer)(Event::BytesPlanned(input.len().unwrap_or(0)));
        reader.each_piece(&input, header_len, |piece| {
            held.extend_from_slice(piece);
            let content = held.drain(..held.len().saturating_sub(tags_len));
            Ok(framer.absorb(content.as_slice()) && hold(content.as_slice()).map(|()| true)?)
        })?;
        let tag = held.get(place).filter(|_| held.len() == tags_len);
        let tag = tag.and_then(|tag| Tag::from_bytes(tag).ok()).ok_or_else(|| malformed(CUT))?;
        framer.check(&tag)?;
        Ok(Record { book: own.book, sender: own.sender, key: own.key, tag, name })
    }
}
