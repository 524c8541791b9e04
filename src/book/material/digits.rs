//! Key material written as digits, decoded in constant time. Only the layout, which is where the
//! spaces, padding and line ends are, is branched on.

use std::io::{self, BufRead, Read};

use base64ct::{Base64, Encoding};

use super::duplicates::Duplicates;
use super::source::{Source, below, pour, unreadable};
use crate::Secret;
use crate::error::{Error, Reason, Result, Setting};
use crate::mac::reveal;
use crate::sys::text::Text;

pub(super) struct Alphabet {
    name: &'static str,
    /// Digits that decode together.
    group: usize,
    decode: fn(&[u8], &mut [u8]) -> Option<usize>,
    /// 1 for a byte of the alphabet, without a branch.
    has: fn(u8) -> u8,
    incomplete: &'static str,
    form: &'static str,
}

pub(super) const HEX: Alphabet = Alphabet {
    name: "hex",
    group: 2,
    decode: |digits, bytes| base16ct::mixed::decode(digits, bytes).ok().map(<[u8]>::len),
    has: is_hex,
    incomplete: "an odd number of digits",
    form: "hex is two digits (0-9, a-f) for each byte, with no separator, 0x, label or comment",
};

pub(super) const BASE64: Alphabet = Alphabet {
    name: "base64",
    group: 4,
    decode: |digits, bytes| Base64::decode(digits, bytes).ok().map(<[u8]>::len),
    has: is_base64,
    incomplete: "a length that is not a multiple of 4",
    form: "base64 is A-Z, a-z, 0-9, + and /, padded with =, and wrapped only after a multiple of 4 characters",
};

fn is_hex(byte: u8) -> u8 {
    below(byte.wrapping_sub(b'0'), 10) | below((byte | 0x20).wrapping_sub(b'a'), 6)
}

fn is_base64(byte: u8) -> u8 {
    let letter = below((byte | 0x20).wrapping_sub(b'a'), 26);
    let sign = is(byte, b'+') | is(byte, b'/') | is(byte, b'=');
    letter | below(byte.wrapping_sub(b'0'), 10) | sign
}

fn is(byte: u8, other: u8) -> u8 {
    below(byte ^ other, 1)
}

/// What people put between digits or around them. Any other stray byte goes unnamed.
const SEPARATORS: [(u8, &str); 9] = [
    (b'\\', "a backslash"),
    (b'x', "an x, as in 0x"),
    (b':', "a colon"),
    (b'-', "a hyphen"),
    (b',', "a comma"),
    (b';', "a semicolon"),
    (b'.', "a full stop"),
    (b'"', "a quotation mark"),
    (b' ', "a space"),
];

const STRAY: &str = "a character that does not belong";

impl Alphabet {
    /// What `text` has that is not of this alphabet. It reveals nothing of the digits.
    fn stray(&self, text: &[u8]) -> Option<&'static str> {
        let any = |test: &dyn Fn(u8) -> u8| {
            reveal(
                text.iter().fold(0, |found, &byte| found | (test(byte) & (1 ^ (self.has)(byte)))),
            )
        };
        // In text of another alphabet, what looks like a separator may be a digit of the key.
        if any(&|byte| {
            SEPARATORS.iter().fold(1, |other, &(known, _)| other & (1 ^ is(byte, known)))
        }) {
            return Some(STRAY);
        }
        let named = SEPARATORS.iter().find(|&&(separator, _)| any(&|byte| is(byte, separator)));
        named.map(|&(_, name)| name)
    }

    /// Decodes whole groups. `place` says where they are.
    pub(super) fn decode(
        &self,
        digits: &[u8],
        bytes: &mut [u8],
        place: impl std::fmt::Display,
    ) -> Result<usize> {
        let Self { name, group, incomplete, form, .. } = *self;
        (self.decode)(digits, bytes).ok_or_else(|| {
            // A stray character upsets the count too, so it is looked for first.
            let otherwise = if digits.len().is_multiple_of(group) { STRAY } else { incomplete };
            let fault = self.stray(digits).unwrap_or(otherwise);
            Error::new(Reason::BadMaterial, format_args!("{place} is not {name}: it has {fault}"))
                .with_hint(form)
        })
    }
}

/// Watches the start of base64 for hex, which would decode, but to keys with a third of their bits
/// known. Random digits look like it with probability under 2^−49.
#[derive(Default)]
pub(super) struct HexWatch {
    seen: usize,
    other: u8,
}

impl HexWatch {
    pub(super) fn check(&mut self, digits: &[u8]) -> Result<()> {
        const SAMPLE: usize = 32;
        for &byte in digits.iter().take(SAMPLE - self.seen) {
            self.other |= 1 ^ is_hex(byte);
            self.seen += 1;
            if self.seen == SAMPLE && !reveal(self.other) {
                return Err(Error::new(Reason::BadMaterial, "the key material is hex, not base64")
                    .change(Setting::Encoding, "give the digits alone, as hex"));
            }
        }
        Ok(())
    }
}

/// Digits decoded at a time; a whole number of groups.
const RUN: usize = 4096;

pub(crate) struct Digits<R> {
    text: Text<R>,
    alphabet: &'static Alphabet,
    line: u64,
    watch: HexWatch,
    duplicates: Option<Duplicates>,
    digits: Secret<Box<[u8]>>,
    bytes: Secret<Box<[u8]>>,
    unread: std::ops::Range<usize>,
}

impl<R: Read> Digits<R> {
    pub(super) fn new(
        reader: R,
        alphabet: &'static Alphabet,
        duplicates: Option<Duplicates>,
    ) -> Self {
        let (digits, bytes) = (Secret::zeroed(RUN), Secret::zeroed(RUN));
        Self {
            text: Text::new(reader),
            alphabet,
            line: 1,
            watch: HexWatch::default(),
            duplicates,
            digits,
            bytes,
            unread: 0..0,
        }
    }

    fn next_byte(&mut self) -> io::Result<Option<u8>> {
        let byte = self.text.fill_buf()?.first().copied();
        self.text.consume(1);
        Ok(byte)
    }

    /// Appends to the first `len` digits those that are buffered and come before the next space,
    /// control or `=`. It leaves room for one more, and returns the new length.
    fn copy_plain_digits(&mut self, len: usize) -> io::Result<usize> {
        const WORD: usize = 8;
        let text = self.text.fill_buf()?;
        let text = &text[..text.len().min(RUN - 1 - len)];
        let is_plain = |byte: &u8| (*byte > b' ') & (*byte != b'=');
        let all_plain =
            |word: &&[u8; WORD]| word.iter().fold(true, |all, byte| all & is_plain(byte));
        let mut count = WORD * text.as_chunks().0.iter().take_while(all_plain).count();
        count += text[count..].iter().take_while(|byte| is_plain(byte)).count();
        self.digits.0[len..][..count].copy_from_slice(&text[..count]);
        self.text.consume(count);
        Ok(len + count)
    }

    /// Decodes up to the end of the line. Returns false at the end of the text.
    fn decode_more(&mut self) -> Result<bool> {
        let Alphabet { name, group, .. } = *self.alphabet;
        let (mut len, line) = (0, self.line);
        let mut line_ended = false;
        let more = loop {
            len = self.copy_plain_digits(len).map_err(unreadable)?;
            let Some(byte) = self.next_byte().map_err(unreadable)? else { break false };
            if byte > b' ' {
                self.digits.0[len] = byte;
                len += 1;
            } else if byte == b'\n' || byte == b'\r' {
                self.line += u64::from(byte == b'\n');
                line_ended = true;
                break true;
            } else if byte != b' ' && byte != b'\t' {
                return Err(Error::new(
                    Reason::BadMaterial,
                    format_args!("the key material is not {name} text"),
                )
                .change(Setting::Encoding, "if it is raw bytes, say so"));
            }
            if len == RUN || (byte == b'=' && len % group == 0) {
                break true;
            }
        };
        if group == BASE64.group {
            self.watch.check(&self.digits[..len])?;
        }
        let place = format_args!("line {line} of the key material");
        self.unread = 0..self.alphabet.decode(&self.digits[..len], &mut self.bytes.0, place)?;
        if let Some(duplicates) = &mut self.duplicates {
            duplicates.extend_piece(&self.bytes[self.unread.clone()]);
            if line_ended || !more {
                duplicates.end_piece()?;
            }
            if !more {
                duplicates.end_group()?;
            }
        }
        Ok(more || len > 0)
    }
}

impl<R: Read> Source for Digits<R> {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<usize> {
        let mut len = 0;
        while len < bytes.len() && (!self.unread.is_empty() || self.decode_more()?) {
            len += pour(&self.bytes, &mut self.unread, &mut bytes[len..]);
        }
        Ok(len)
    }
}
