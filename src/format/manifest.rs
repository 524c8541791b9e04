//! A manifest's lines, and the list that its tag covers.

use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt;

use super::fields::Side;
use super::frame::Kind;
use super::line::{Fields, NO_RECORD};
use super::name::Escaped;
use super::record::Record;
use super::syntax::SyntaxError;
use super::tag_file::Item;
use crate::Tag;

/// Begins a list of version 2. One of version 1 is empty, or begins with an entry's kind.
const VERSION_2: u8 = 3;

/// Begins a pattern in a list.
const PATTERN: u8 = 4;

/// Each field's length comes before it, so a list is injective.
fn encode_text(text: &[u8], list: &mut Vec<u8>) {
    list.extend((text.len() as u16).to_le_bytes());
    list.extend(text);
}

/// The text, and what follows it.
fn decode_text(list: &[u8]) -> Option<(&[u8], &[u8])> {
    let (len, rest) = list.split_first_chunk()?;
    rest.split_at_checked(u16::from_le_bytes(*len).into())
}

/// A file or link in a tree. Its book and direction are those of the `tree` record above it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    /// [`Kind::Entry`] or [`Kind::Link`].
    pub(crate) kind: Kind,
    pub(crate) key: u64,
    pub(crate) tag: Tag,
    pub(crate) name: Vec<u8>,
}

impl Entry {
    /// What an entry adds to the list, beside its tag and name.
    pub(crate) const OVERHEAD: usize = 12;

    fn encode(&self, list: &mut Vec<u8>) {
        list.push(self.kind as u8);
        list.extend(self.key.to_le_bytes());
        list.push(self.tag.as_bytes().len() as u8);
        list.extend(self.tag.as_bytes());
        encode_text(&self.name, list);
    }

    /// Takes the first entry off a list.
    fn decode(list: &mut &[u8]) -> Option<Self> {
        let (&[kind, key @ .., tag_len], rest) = list.split_first_chunk::<10>()?;
        let (tag, rest) = rest.split_at_checked(tag_len.into())?;
        let name;
        (name, *list) = decode_text(rest)?;
        let kind = [Kind::Entry, Kind::Link].into_iter().find(|&known| known as u8 == kind)?;
        Some(Self {
            kind,
            key: u64::from_le_bytes(key),
            tag: Tag::from_bytes(tag).ok()?,
            name: name.to_vec(),
        })
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = if self.kind == Kind::Link { "link" } else { "file" };
        write!(f, "{word} {} {} {}", self.key, self.tag, Escaped::quoted(&self.name))
    }
}

/// What one book's record in a manifest covers.
#[derive(Debug, Default)]
pub(crate) struct List {
    /// What is left out of the tree, in gitignore's syntax.
    pub(crate) patterns: Vec<Vec<u8>>,
    /// Sorted by name.
    pub(crate) entries: Vec<Entry>,
}

impl List {
    /// What a pattern adds to the list, beside its text.
    pub(crate) const PATTERN_OVERHEAD: usize = 3;

    /// Version 1 has no pattern, and no entry that is older than the record, whose key is `key`.
    pub(crate) fn needs_version_2(&self, key: u64) -> bool {
        !self.patterns.is_empty() || self.entries.iter().any(|entry| entry.key < key)
    }

    /// The bytes that the record with this key covers.
    pub(crate) fn encode(&self, key: u64) -> Vec<u8> {
        let mut list = Vec::from_iter(self.needs_version_2(key).then_some(VERSION_2));
        self.patterns.iter().for_each(|pattern| Line::Exclude(pattern.clone()).encode(&mut list));
        self.entries.iter().for_each(|entry| entry.encode(&mut list));
        list
    }

    /// `None` unless otmac could have written these bytes under this record.
    pub(crate) fn decode(bytes: &[u8], record: &Record) -> Option<Self> {
        let after_version = bytes.strip_prefix(&[VERSION_2]);
        let (mut rest, mut list) = (after_version.unwrap_or(bytes), Self::default());
        while let Some(text) = rest.strip_prefix(&[PATTERN]) {
            let pattern;
            (pattern, rest) = decode_text(text)?;
            list.patterns.push(pattern.to_vec());
        }
        while !rest.is_empty() {
            list.entries.push(Entry::decode(&mut rest)?);
        }
        let keys = list.entries.iter().map(|entry| entry.key);
        let mut kept = Vec::from_iter(keys.clone().filter(|&key| key < record.key));
        kept.sort_unstable();
        let well_formed = after_version.is_some() == list.needs_version_2(record.key)
            && list.entries.is_sorted_by(|a, b| a.name < b.name)
            && kept.is_sorted_by(|a, b| a < b)
            && (kept.is_empty() || record.sender == Side::Solo)
            && keys.filter_map(|key| key.checked_sub(record.key)).zip(1..).all(|(a, b)| a == b);
        well_formed.then_some(list)
    }
}

/// A line of a tag file or of a manifest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Line {
    /// Of [`Kind::File`] or [`Kind::List`].
    Record(Kind, Record),
    /// The record of a list of version 2.
    Tree2(Record),
    Exclude(Vec<u8>),
    Entry(Entry),
}

impl Line {
    /// Copies a line out of the parser's buffer. A blank one is `None`.
    pub(crate) fn of(item: Item<'_>) -> Result<Option<Self>, SyntaxError> {
        let mut fields = match item {
            Item::Blank => return Ok(None),
            Item::Record(line) if line.is_tree2 => {
                return Ok(Some(Self::Tree2(Record::of_line(line))));
            }
            Item::Record(line) => return Ok(Some(Self::Record(line.kind, Record::of_line(line)))),
            Item::Other(line) => Fields(line),
        };
        let kind = match fields.word()? {
            b"file" => Kind::Entry,
            b"link" => Kind::Link,
            b"exclude" => return Ok(Some(Self::Exclude(fields.name()?.collect()))),
            _ => return Err(NO_RECORD),
        };
        let (key, tag) = (fields.key()?, fields.tag()?);
        Ok(Some(Self::Entry(Entry { kind, key, tag, name: fields.name()?.collect() })))
    }

    /// Appends what it adds to its record's list.
    pub(crate) fn encode(&self, list: &mut Vec<u8>) {
        match self {
            Self::Record(..) => {}
            Self::Tree2(_) => list.push(VERSION_2),
            Self::Exclude(pattern) => {
                list.push(PATTERN);
                encode_text(pattern, list);
            }
            Self::Entry(entry) => entry.encode(list),
        }
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Record(kind, record) => record.write(*kind, f),
            Self::Tree2(record) => {
                let line = Self::Record(Kind::List, record.clone()).to_string();
                f.write_str(&line.replacen("otmac1", "otmac2", 1))
            }
            Self::Exclude(pattern) => write!(f, "exclude {}", Escaped::quoted(pattern)),
            Self::Entry(entry) => entry.fmt(f),
        }
    }
}
