//! A key outside its book, and the frame that it tags or verifies. Its role says which it may do.

use std::sync::atomic::Ordering::Relaxed;

use super::handle::Book;
use super::refusal;
use super::store::slots::Origin;
use crate::error::{Reason, Result};
use crate::format::frame::{self, Kind};
use crate::format::framer::{self, Fault, Framer};
use crate::format::{Id, MAX_NAME, Record, Side};
use crate::mac::{Housed, Share};
use crate::{Secret, Tag};

/// The most key bytes that one run holds in memory.
const MAX_HELD: u64 = 1 << 30;

/// The role of a key that is durably spent, and so may make one tag.
pub(crate) struct Spent(());

/// The role of a key that may only check tags.
pub(crate) struct Lent(());

pub(crate) trait Role: Sync {
    /// How many of a forger's attempts one frame stands for.
    const ATTEMPTS: u64;
}

impl Role for Spent {
    const ATTEMPTS: u64 = 0;
}

impl Role for Lent {
    const ATTEMPTS: u64 = 1;
}

pub(crate) struct BookKey<R> {
    number: u64,
    sender: Side,
    batch: u64,
    batch_id: Id,
    /// The batch's hash key, if the book recycles, and then the slot's key.
    bytes: Secret<Box<[u8]>>,
    role: R,
}

/// Checks, before a key is spent, that a name and `len` bytes of content fit in a frame.
pub(crate) fn check_fits(book: &Book, name: &[u8], len: u64) -> Result<()> {
    match framer::room(&book.options(), name.len()) {
        Some(room) if len <= room => Ok(()),
        _ if name.len() > MAX_NAME => Err(refusal::long_name(name.len())),
        _ => Err(refusal::too_long(Reason::TooLong, &book.options())),
    }
}

/// Keys are held in memory from when they are read until they are used.
pub(super) fn check_holdable(book: &Book, count: u64) -> Result<()> {
    let bytes = count.saturating_mul(book.geometry().key_len as u64);
    if bytes > MAX_HELD { Err(refusal::too_many_held(count, bytes, MAX_HELD)) } else { Ok(()) }
}

/// A key with no role can do nothing.
impl BookKey<()> {
    pub(super) fn new(origin: Origin<'_>, key: &[u8]) -> Self {
        let Origin { number, sender, batch, batch_id, hash_key } = origin;
        let mut bytes = Secret::zeroed(hash_key.len() + key.len());
        bytes.0[..hash_key.len()].copy_from_slice(hash_key);
        bytes.0[hash_key.len()..].copy_from_slice(key);
        Self { number, sender, batch, batch_id, bytes, role: () }
    }

    fn with_role<R>(self, role: R) -> BookKey<R> {
        let Self { number, sender, batch, batch_id, bytes, .. } = self;
        BookKey { number, sender, batch, batch_id, bytes, role }
    }

    pub(super) fn into_lent(self) -> BookKey<Lent> {
        self.with_role(Lent(()))
    }

    /// Only `spend` calls this, after its commit; and a top-up, which has no other copy of the key.
    pub(super) fn into_spent(self) -> BookKey<Spent> {
        self.with_role(Spent(()))
    }
}

impl<R: Role> BookKey<R> {
    pub(crate) fn number(&self) -> u64 {
        self.number
    }

    pub(crate) fn batch(&self) -> u64 {
        self.batch
    }

    pub(crate) fn batch_id(&self) -> Id {
        self.batch_id
    }

    /// Begins the frame of a key that came from `book`.
    pub(crate) fn frame<'a>(self, book: &Book, kind: Kind, name: &'a [u8]) -> OpenFrame<'a, R> {
        book.tags_checked.fetch_add(R::ATTEMPTS, Relaxed);
        let options = book.options();
        let header =
            frame::Header { book: book.id(), options, sender: self.sender, key: self.number, kind };
        OpenFrame {
            framer: Housed::new(Framer::new(self.bytes, &header, name)),
            header,
            name,
            separate_batch: Some(self.batch)
                .filter(|&batch| batch > u64::from(!book.header.imported)),
            _role: self.role,
        }
    }
}

/// A frame whose content is being hashed. Its key's role says how it may end.
pub(crate) struct OpenFrame<'a, R> {
    /// On the heap, so that moving a frame out of a `Vec` leaves no secret behind.
    framer: Housed<Framer<Secret<Box<[u8]>>>>,
    header: frame::Header,
    name: &'a [u8],
    /// The key's batch, if each end added it by itself.
    separate_batch: Option<u64>,
    _role: R,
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

impl<R: Sync> Sink for OpenFrame<'_, R> {
    fn absorb(&mut self, piece: &[u8]) -> bool {
        self.framer.get_mut().absorb(piece)
    }

    fn share(&self, len: u64) -> Option<Share> {
        self.framer.get().share(len)
    }

    fn join(&mut self, len: u64, shares: &mut dyn Iterator<Item = &Share>) {
        self.framer.get_mut().join(len, shares);
    }
}

impl<R> OpenFrame<'_, R> {
    /// The same frame, for a caller who wants only its tag: its record will have an empty name.
    pub(crate) fn without_name(self) -> OpenFrame<'static, R> {
        let Self { framer, header, separate_batch, _role, .. } = self;
        OpenFrame { framer, header, name: &[], separate_batch, _role }
    }
}

impl OpenFrame<'_, Spent> {
    pub(crate) fn finish(mut self) -> Result<Record> {
        let frame::Header { book, options, sender, key, .. } = self.header;
        let tag = self
            .framer
            .get_mut()
            .tag()
            .map_err(|_| refusal::too_long(Reason::TooLong, &options))?;
        Ok(Record { book, sender, key, tag, name: self.name.to_vec() })
    }
}

impl OpenFrame<'_, Lent> {
    pub(crate) fn check(mut self, tag: &Tag) -> Result<()> {
        self.framer.get_mut().verify(tag).map_err(|fault| match fault {
            Fault::TooLong => refusal::too_long(Reason::Oversized, &self.header.options),
            Fault::Mismatch => refusal::mismatch(self.separate_batch),
        })
    }
}

/// Gives a piece to every sink, and says whether all of them want more.
pub(crate) fn absorb_all(sinks: &mut [impl Sink], piece: &[u8]) -> bool {
    sinks.iter_mut().fold(true, |all, sink| all & sink.absorb(piece))
}
