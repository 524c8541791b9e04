//! The fields of one line of a tag file or manifest, read in place.

use super::fields::{Id, Side};
use super::frame::Kind;
use super::limits::MAX_NAME;
use super::syntax::SyntaxError;
use super::text;
use crate::Tag;

pub(crate) const NO_RECORD: SyntaxError = SyntaxError("a record begins with `otmac1`");
const UNQUOTED: SyntaxError = SyntaxError("the name must end the line, in straight double quotes");
const ESCAPE: SyntaxError = SyntaxError(r#"a backslash in a name must begin \\, \" or \xNN"#);

/// The bytes of a name that [`Escaped::quoted`](super::Escaped::quoted) wrote.
#[derive(Clone, Debug)]
pub(crate) struct QuotedName<'a>(&'a [u8]);

impl<'a> QuotedName<'a> {
    fn new(text: &'a [u8]) -> Result<Self, SyntaxError> {
        let [b'"', inner @ .., b'"'] = text else { return Err(UNQUOTED) };
        let name = Self(inner);
        let mut unchecked = name.clone();
        let mut len = 0;
        while unchecked.take_byte()?.is_some() {
            len += 1;
        }
        if len > MAX_NAME {
            Err(SyntaxError("the name is longer than 4,096 bytes"))
        } else {
            Ok(name)
        }
    }

    fn take_byte(&mut self) -> Result<Option<u8>, SyntaxError> {
        let mut byte = [0];
        (byte[0], self.0) = match self.0 {
            [] => return Ok(None),
            [b'\\', plain @ (b'\\' | b'"'), rest @ ..] => (*plain, rest),
            [b'\\', b'x', high, low, rest @ ..] => {
                hex::decode_to_slice(&[*high, *low][..], &mut byte).or(Err(ESCAPE))?;
                (byte[0], rest)
            }
            [b'\\', ..] => return Err(ESCAPE),
            [b'"', ..] => return Err(UNQUOTED),
            [plain, rest @ ..] => (*plain, rest),
        };
        Ok(Some(byte[0]))
    }
}

impl Iterator for QuotedName<'_> {
    type Item = u8;

    /// [`Self::new`] has found that no byte fails.
    fn next(&mut self) -> Option<u8> {
        self.take_byte().ok()?
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.len() / 4, Some(self.0.len()))
    }
}

/// A record as its line has it. Until a book has verified it, every field is the forger's choice.
#[derive(Clone, Debug)]
pub(crate) struct RecordLine<'a> {
    /// [`Kind::File`] or [`Kind::List`].
    pub(crate) kind: Kind,
    /// Whether it is the record of a list of version 2.
    pub(crate) is_tree2: bool,
    pub(crate) book: Id,
    pub(crate) sender: Side,
    pub(crate) key: u64,
    pub(crate) tag: Tag,
    pub(crate) name: QuotedName<'a>,
}

impl<'a> RecordLine<'a> {
    /// `None` if the line does not begin as any version's record does.
    pub(super) fn read(mut fields: Fields<'a>) -> Result<Option<Self>, SyntaxError> {
        let [b'o', b't', b'm', b'a', b'c', version @ ..] = fields.word()? else { return Ok(None) };
        const NEWER: SyntaxError =
            SyntaxError("its format is not otmac1, and may need a newer otmac");
        let is_tree2 = match version {
            b"1" => false,
            b"2" => true,
            _ => return Err(NEWER),
        };
        let kind = match fields.word()? {
            word if word == b"tree" => Kind::List,
            _ if is_tree2 => return Err(NEWER),
            word if word == b"file" => Kind::File,
            _ => return Err(SyntaxError("the second field must be `file` or `tree`")),
        };
        let mut book = Id([0; 16]);
        hex::decode_to_slice(fields.word()?, &mut book.0)
            .or(Err(SyntaxError("the book id must be 32 hex digits")))?;
        let sender = Side::from_word(fields.word()?)
            .ok_or(SyntaxError("the direction must be `solo`, `a` or `b`"))?;
        let (key, tag) = (fields.key()?, fields.tag()?);
        Ok(Some(Self { kind, is_tree2, book, sender, key, tag, name: fields.name()? }))
    }
}

/// The part of a trimmed line that is still to be read. It is UTF-8, but bytes take less code.
#[derive(Clone)]
pub(super) struct Fields<'a>(pub(super) &'a [u8]);

impl<'a> Fields<'a> {
    /// What comes before the next space, tab or no-break space.
    pub(super) fn word(&mut self) -> Result<&'a [u8], SyntaxError> {
        for (at, byte) in self.0.iter().enumerate() {
            // The first test only saves time.
            if !byte.is_ascii_graphic()
                && let Some((word, rest)) = self.0.split_at_checked(at)
                && let [b' ' | b'\t', ..] | [0xc2, 0xa0, ..] = rest
            {
                self.0 = text::trim_start(rest);
                return Ok(word);
            }
        }
        Err(SyntaxError("the line ends early: it is cut, wrapped, or not a record"))
    }

    pub(super) fn key(&mut self) -> Result<u64, SyntaxError> {
        let digits = self.word()?;
        let key = digits.iter().try_fold(0u64, |key, &digit| {
            let digit = char::from(digit).to_digit(10)?.into();
            (key <= u64::MAX / 10).then(|| (key * 10).checked_add(digit))?
        });
        key.filter(|_| !matches!(digits, [] | [b'0', _, ..]))
            .ok_or(SyntaxError("the key number must be plain decimal, below 2^64"))
    }

    pub(super) fn tag(&mut self) -> Result<Tag, SyntaxError> {
        Tag::from_hex(self.word()?).map_err(|_| SyntaxError("the tag must be 1 to 24 bytes in hex"))
    }

    pub(super) fn name(self) -> Result<QuotedName<'a>, SyntaxError> {
        QuotedName::new(self.0)
    }
}
