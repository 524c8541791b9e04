//! A key outside its book, and the frame that it tags or verifies.

use super::commit::Spent;
use super::handle::Book;
use super::store::slots::Origin;
use crate::error::{Error, Reason, Remedy, Result};
use crate::format::frame::{self, Kind};
use crate::format::framer::{self, Fault, Framer};
use crate::format::{MAX_NAME, Options, Record, Side};
use crate::mac::Share;
use crate::{SchemeId, Secret, Tag};

/// The role of a key that is about to be spent. It can do nothing yet.
pub(super) struct Reserved;

/// The role of a key that may only check tags.
pub(crate) struct Lent;

pub(crate) struct BookKey<Role> {
    number: u64,
    sender: Side,
    batch: u64,
    /// The batch's hash key, if the book recycles, and then the slot's key.
    bytes: Secret<Box<[u8]>>,
    role: Role,
}

fn too_long(reason: Reason, options: &Options) -> Error {
    let what = match options.scheme {
        SchemeId::Pairwise127 => "content and name together are",
        _ => "content is",
    };
    let limit = options.max_size.unwrap_or(u64::MAX);
    Error::new(reason, format_args!("the {what} over the book's size limit of {limit} bytes"))
}

impl Book {
    /// Checks, before a key is spent, that a name and `len` bytes of content fit in a frame.
    pub(crate) fn check_fits(&self, name: &[u8], len: u64) -> Result<()> {
        if name.len() > MAX_NAME {
            let cause = format!("a name has at most {MAX_NAME} bytes, not {}", name.len());
            return Err(Error::new(Reason::PastLimit, cause).with_hint("shorten it"));
        }
        match framer::room(&self.options(), name.len()) {
            Some(room) if len <= room => Ok(()),
            _ => Err(too_long(Reason::TooLong, &self.options())),
        }
    }
}

impl BookKey<Reserved> {
    /// `None` if the proof is for another key.
    pub(super) fn into_spent(self, (proved, role): (u64, Spent)) -> Option<BookKey<Spent>> {
        let Self { number, sender, batch, bytes, .. } = self;
        (proved == number).then_some(BookKey { number, sender, batch, bytes, role })
    }
}

impl<Role> BookKey<Role> {
    pub(super) fn new(origin: Origin<'_>, key: &[u8], role: Role) -> Self {
        let Origin { number, sender, batch, hash_key } = origin;
        let mut bytes = Secret::zeroed(hash_key.len() + key.len());
        bytes.0[..hash_key.len()].copy_from_slice(hash_key);
        bytes.0[hash_key.len()..].copy_from_slice(key);
        Self { number, sender, batch, bytes, role }
    }

    pub(crate) fn number(&self) -> u64 {
        self.number
    }

    pub(crate) fn batch(&self) -> u64 {
        self.batch
    }

    /// Begins the frame of a key that came from `book`.
    pub(crate) fn frame<'a>(self, book: &Book, kind: Kind, name: &'a [u8]) -> OpenFrame<'a, Role> {
        let options = book.options();
        let header =
            frame::Header { book: book.id(), options, sender: self.sender, key: self.number, kind };
        OpenFrame {
            framer: Box::new(Framer::new(self.bytes, &header, name)),
            header,
            name,
            separate_batch: Some(self.batch).filter(|&batch| book.header.imported || batch > 1),
            _role: self.role,
        }
    }
}

/// A frame whose content is being hashed. Its key's role says how it may end.
pub(crate) struct OpenFrame<'a, Role> {
    /// On the heap, so that moving a frame out of a `Vec` leaves no secret behind.
    framer: Box<Framer<Secret<Box<[u8]>>>>,
    header: frame::Header,
    name: &'a [u8],
    /// The key's batch, if each end added it by itself.
    separate_batch: Option<u64>,
    _role: Role,
}

/// Takes content piece by piece.
pub(crate) trait Sink: Sync {
    /// Returns false once it is certain to fail, so that reading can stop.
    fn absorb(&mut self, piece: &[u8]) -> bool;

    /// A share for another thread to hash, if `len` more bytes can be taken in that way.
    fn share(&self, len: u64) -> Option<Share>;

    /// Takes `len` bytes that were hashed in shares.
    fn join(&mut self, len: u64, shares: &mut dyn Iterator<Item = &Share>);
}

impl<Role: Sync> Sink for OpenFrame<'_, Role> {
    fn absorb(&mut self, piece: &[u8]) -> bool {
        self.framer.absorb(piece)
    }

    fn share(&self, len: u64) -> Option<Share> {
        self.framer.share(len)
    }

    fn join(&mut self, len: u64, shares: &mut dyn Iterator<Item = &Share>) {
        self.framer.join(len, shares);
    }
}

impl<Role> OpenFrame<'_, Role> {
    /// The same frame, for a caller who wants only its tag: its record will have an empty name.
    pub(crate) fn without_name(self) -> OpenFrame<'static, Role> {
        let Self { framer, header, separate_batch, _role, .. } = self;
        OpenFrame { framer, header, name: &[], separate_batch, _role }
    }
}

impl OpenFrame<'_, Spent> {
    pub(crate) fn finish(mut self) -> Result<Record> {
        let frame::Header { book, options, sender, key, .. } = self.header;
        let tag = self.framer.tag().map_err(|_| too_long(Reason::TooLong, &options))?;
        Ok(Record { book, sender, key, tag, name: self.name.to_vec() })
    }
}

impl OpenFrame<'_, Lent> {
    pub(crate) fn check(mut self, tag: &Tag) -> Result<()> {
        let mismatch = || {
            Error::new(
                Reason::Mismatch,
                "the tag does not match: the content or its tag was changed",
            )
        };
        self.framer.verify(tag).map_err(|fault| match (fault, self.separate_batch) {
            (Fault::TooLong, _) => too_long(Reason::Oversized, &self.header.options),
            (Fault::Mismatch, None) => mismatch(),
            (Fault::Mismatch, Some(batch)) => {
                mismatch().with_remedy(Remedy::CompareBatches).with_hint(format_args!(
                    "do not trust this copy; if no tag in batch {batch} verifies, the two ends' \
                     batches may differ: compare them"
                ))
            }
        })
    }
}

/// Gives a piece to every sink, and says whether all of them want more.
pub(crate) fn absorb_all(sinks: &mut [impl Sink], piece: &[u8]) -> bool {
    sinks.iter_mut().fold(true, |all, sink| all & sink.absorb(piece))
}
