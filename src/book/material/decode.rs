//! Key material on its way into a book: decoded, screened for text, and tested.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::dead::Watched;
use super::digits::{self, Digits};
use super::duplicates::Duplicates;
use super::encoding::Encoding;
use super::etsi::{Container, Order};
use super::raw::Raw;
use super::screen::Sample;
use super::source::{Source, gather};
use super::tested::Tested;
use crate::Secret;
use crate::error::{At, Result};
use crate::format::Fingerprint;
use crate::sys::standard::open_input;

type Reader<'a> = Box<dyn Read + Send + 'a>;

/// Random bytes on their way into a book, which reads them once.
///
/// ```
/// use otmac::book::{Book, Encoding, Material, StateFolder};
/// use otmac::format::{Options, Side};
///
/// # let dir = tempfile::tempdir()?;
/// # let (path, folder) = (dir.path().join("a.book"), StateFolder::at(dir.path().join("state")));
/// # let mut bytes = [0; 256];
/// # getrandom::fill(&mut bytes)?;
/// let material = Material::from_reader(&bytes[..], Encoding::Raw)?;
/// let book = Book::import(path, Side::A, Options::default(), material, &folder)?;
/// assert_eq!(book.status()?.left_to_tag, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Material<'a> {
    pub(in crate::book) source: Tested<'a>,
    pub(in crate::book) expected: Option<Fingerprint>,
}

fn len_of(file: &File) -> Option<u64> {
    file.metadata().ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len())
}

impl<'a> Material<'a> {
    /// The material that `reader` gives. Do not buffer it: your buffer would not be wiped.
    ///
    /// # Errors
    ///
    /// If its start cannot be read or is not in that encoding. The rest is checked as a book reads it.
    pub fn from_reader(reader: impl Read + Send + 'a, encoding: Encoding) -> Result<Self> {
        Self::checked(Box::new(reader), encoding, None)
    }

    /// Makes a book refuse this material unless it gives the batch that the peer has.
    #[must_use]
    pub fn expecting(self, fingerprint: Fingerprint) -> Self {
        Self { expected: Some(fingerprint), ..self }
    }

    fn checked(reader: Reader<'a>, encoding: Encoding, len: Option<u64>) -> Result<Self> {
        let pieces = if encoding == Encoding::Etsi014 { "keys" } else { "lines" };
        let decoded = decoder(reader, encoding, len, Some(Duplicates::among(pieces)))?;
        Ok(Self { source: Tested::new(decoded, encoding)?, expected: None })
    }

    /// The material in a file.
    ///
    /// # Errors
    ///
    /// As for [`Self::from_reader`].
    pub fn from_file(path: impl AsRef<Path>, encoding: Encoding) -> Result<Self> {
        let file = File::open(&path).at("read", path.as_ref())?;
        let len = len_of(&file);
        Self::checked(Box::new(file), encoding, len)
    }

    /// The material on standard input, which is read past the standard library's buffer.
    ///
    /// # Errors
    ///
    /// As for [`Material::from_reader`].
    pub fn from_standard_input(encoding: Encoding) -> Result<Self> {
        let file = open_input("-".as_ref()).at("read", "-".as_ref())?;
        let len = len_of(&file);
        Self::checked(Box::new(file), encoding, len)
    }
}

impl std::fmt::Debug for Material<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Material(..)")
    }
}

/// Only a decoder knows where lines and keys begin, so it is the one that feeds `duplicates`.
fn decoder<'a>(
    reader: Reader<'a>,
    encoding: Encoding,
    len: Option<u64>,
    duplicates: Option<Duplicates>,
) -> Result<Box<dyn Source + Send + 'a>> {
    Ok(match encoding {
        Encoding::Raw => Box::new(Raw { reader: Some(reader), len }),
        Encoding::Hex => Box::new(Digits::new(reader, &digits::HEX, duplicates)),
        Encoding::Base64 => Box::new(Digits::new(reader, &digits::BASE64, duplicates)),
        Encoding::Etsi014 => Box::new(Container::read(reader, len, duplicates, Order::ById)?),
    })
}

/// All the material, unless there is more than `limit` bytes of it. It may repeat itself or
/// decode to text, as the keys of some published test vectors do.
pub(crate) fn read_all(
    reader: impl Read + Send,
    encoding: Encoding,
    limit: usize,
) -> Result<Option<Secret<Box<[u8]>>>> {
    let mut decoded = decoder(Box::new(reader), encoding, None, None)?;
    let mut sample = Sample::take(&mut *decoded)?;
    if encoding == Encoding::Raw {
        sample.refuse_text(encoding)?;
    }
    gather(limit, |bytes| sample.fill_then(&mut *decoded, bytes))
}

/// A copy of raw `material`, if it passes all that an import must.
pub(crate) fn screened(material: &[u8]) -> Result<Secret<Box<[u8]>>> {
    let mut source = Material::from_reader(material, Encoding::Raw)?.source;
    let (mut source, mut copy) = (Watched::new(&mut source), Secret::zeroed(material.len()));
    source.fill(&mut copy.0)?;
    // Some tests end only when the material does.
    source.fill(&mut [0]).map(|_| copy)
}

/// The first 16 bytes that `start` decodes to, which in material are its id.
pub(crate) fn first_block(start: &[u8], encoding: Encoding) -> Option<[u8; 16]> {
    let mut block = [0; 16];
    let len = decoder(Box::new(start), encoding, None, None).ok()?.fill(&mut block).ok()?;
    (len == block.len()).then_some(block)
}
