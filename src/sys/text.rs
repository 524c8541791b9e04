//! Text as people save it, read as UTF-8: with or without a byte-order mark, or in UTF-16.
//!
//! The text may be a key, so the buffers are wiped, and within ASCII no branch depends on a byte.

use std::io::{self, Read};

use super::read::read_fully;
use crate::Secret;

const INPUT: usize = 8 << 10;

#[derive(Clone, Copy)]
enum Form {
    Utf8,
    Utf16 { is_big_endian: bool },
}

impl Form {
    /// The form of a text that begins so, and the length of its byte-order mark. Every format that
    /// is read begins with an ASCII character, so a zero byte gives UTF-16 away.
    fn of(start: &[u8]) -> (Self, usize) {
        match start {
            [0xef, 0xbb, 0xbf, ..] => (Self::Utf8, 3),
            [0xff, 0xfe, ..] => (Self::Utf16 { is_big_endian: false }, 2),
            [0xfe, 0xff, ..] => (Self::Utf16 { is_big_endian: true }, 2),
            [1..=0x7f, 0, ..] => (Self::Utf16 { is_big_endian: false }, 0),
            [0, 1..=0x7f, ..] => (Self::Utf16 { is_big_endian: true }, 0),
            _ => (Self::Utf8, 0),
        }
    }
}

pub(crate) struct Text<R> {
    reader: R,
    form: Option<Form>,
    /// Room for one more unit, so that a surrogate pair is never split.
    input: Secret<Box<[u8]>>,
    output: Secret<Box<[u8]>>,
    unread: std::ops::Range<usize>,
    ended: bool,
}

impl<R: Read> Text<R> {
    pub(crate) fn new(reader: R) -> Self {
        let (input, output) = (Secret::zeroed(INPUT + 2), Secret::zeroed(2 * INPUT));
        Self { reader, form: None, input, output, unread: 0..0, ended: false }
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let mut len = read_fully(&mut self.reader, &mut self.input.0[..INPUT])?;
        self.ended = len < INPUT;
        let (form, mark) = self.form.map_or_else(|| Form::of(&self.input[..len]), |form| (form, 0));
        self.form = Some(form);
        let Form::Utf16 { is_big_endian } = form else {
            self.output.0[..len].copy_from_slice(&self.input[..len]);
            self.unread = mark..len;
            return Ok(());
        };
        let unit = if is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        let begins_pair = |unit: u16| unit & 0xfc00 == 0xd800;
        if !self.ended && begins_pair(unit([self.input[len - 2], self.input[len - 1]])) {
            len += read_fully(&mut self.reader, &mut self.input.0[INPUT..])?;
        }
        let cause = "it begins as UTF-16 text, but is cut or is not text";
        let broken = || io::Error::new(io::ErrorKind::InvalidData, cause);
        let (units, odd) = self.input[mark..len].as_chunks::<2>();
        self.unread = 0..0;
        for c in char::decode_utf16(units.iter().copied().map(unit)) {
            self.unread.end +=
                c.map_err(|_| broken())?.encode_utf8(&mut self.output.0[self.unread.end..]).len();
        }
        if odd.is_empty() { Ok(()) } else { Err(broken()) }
    }
}

impl<R: Read> io::BufRead for Text<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.unread.is_empty() && !self.ended {
            self.decode_more()?;
        }
        Ok(&self.output[self.unread.clone()])
    }

    fn consume(&mut self, amount: usize) {
        self.unread.start = self.unread.end.min(self.unread.start + amount);
    }
}

impl<R: Read> Read for Text<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let len = io::BufRead::fill_buf(self)?.read(bytes)?;
        io::BufRead::consume(self, len);
        Ok(len)
    }
}
