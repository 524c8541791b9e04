//! What a tag file, manifest or stream says about the keys that a book's own side has spent.

use std::path::{Path, PathBuf};

use super::choice::Books;
use super::stream::Stream;
use super::tag_file::{TagFile, looks_like_tags};
use super::tree;
use crate::book::Book;
use crate::book::lend::{Whose, lend_one};
use crate::error::{Error, ErrorKind, Reason, Result};
use crate::files::input::open::{Input, begins_with};
use crate::files::input::reader::Reader;
use crate::files::input::walk::below;
use crate::format::frame::Kind;
use crate::format::{Record, stream};

/// Tags that name a book's own side. Until they verify, the key numbers are the forger's choice.
pub(crate) enum OwnTags<'a> {
    Text(TagFile, &'a Path),
    Stream(Stream<'a>),
}

impl<'a> OwnTags<'a> {
    /// `None` if the regular file at `path` holds no tag of this book's side.
    pub(crate) fn read(book: &Book, path: &'a Path) -> Result<Option<Self>> {
        let (claim, id, sender) = if begins_with(path, stream::MAGIC) == Some(true) {
            let stream = Stream::open(Books::one(&book), Input::open(path)?)?;
            let receiver = stream.receiver();
            (Self::Stream(stream), receiver.book, receiver.sender)
        } else {
            let meant = || {
                path.extension().is_some_and(|ending| ending == "otmac") || looks_like_tags(path)
            };
            let tags = match TagFile::read(Books::one(&book), path, None) {
                Err(error) if error.kind() == ErrorKind::NotAuthentic && !meant() => {
                    return Ok(None);
                }
                tags => tags?,
            };
            let Record { book: id, sender, .. } = tags.record;
            (Self::Text(tags, path), id, sender)
        };
        Ok(Some(claim).filter(|_| (id, sender) == (book.id(), book.side())))
    }

    pub(crate) fn last_key(&self) -> u64 {
        match self {
            Self::Text(tags, _) => tags.last_key,
            Self::Stream(stream) => stream.receiver().key,
        }
    }

    /// The highest key that it proves to be spent. A tag file needs its file, and a manifest may
    /// need its tree: that is `content`, or else lies beside it.
    pub(crate) fn authenticate(
        self,
        book: &Book,
        content: Option<&Path>,
        reader: &mut Reader<'_>,
    ) -> Result<u64> {
        let last_key = self.last_key();
        match self {
            Self::Stream(stream) => {
                let key = lend_one(book, Whose::Own, last_key)?;
                stream.authenticate(book, key, reader, |_| Ok(())).map(|_| last_key)
            }
            Self::Text(mut tags, path) if tags.kind == Kind::List => {
                match lend_one(book, Whose::Own, tags.record.key) {
                    Ok(key) => tree::authenticate(book, key, &mut tags).map(|_| last_key),
                    Err(error) => {
                        let root = content.map_or_else(|| path.with_extension(""), Path::to_owned);
                        tree::latest_own_entry(book, &root, &mut tags).ok_or(error)
                    }
                }
            }
            Self::Text(tags, path) => {
                let key = lend_one(book, Whose::Own, tags.record.key)?;
                let content = content.map(Path::to_owned).or_else(|| beside(path, &tags.record));
                let content = content.filter(|content| content.is_file()).ok_or_else(|| {
                    Error::new(Reason::Unproven, "the file that it is the tag of is not beside it")
                })?;
                tags.authenticate_file(book, key, &Input::open(&content)?, reader)
                    .map(|()| last_key)
            }
        }
    }
}

/// `X` for the tag file `X.otmac`, and otherwise the neighbour that has the tagged name.
fn beside(tag_file: &Path, record: &Record) -> Option<PathBuf> {
    let stem = tag_file.with_extension("");
    if tag_file.extension().is_some_and(|ending| ending == "otmac") && stem.is_file() {
        return Some(stem);
    }
    // The name is not verified yet, so it may not lead out of the folder.
    Some(tag_file.with_file_name(below("".as_ref(), &record.name).file_name()?))
}
