//! Hashing a frame as its content arrives. Every tag of a book is made and checked here.

use super::fields::Options;
use super::frame::{self, Header};
use super::limits::MAX_NAME;
use crate::kernel::Backend;
#[cfg(feature = "std")]
use crate::mac::Share;
use crate::mac::{Engine, KeyBytes};
use crate::{SchemeId, Tag};

/// Why a frame has no tag, or not the claimed one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// It is past the book's size limit, so the book's bound would not hold for it.
    TooLong,
    Mismatch,
}

/// How much content fits in a frame beside a name; `None` if not even the name does.
pub(crate) fn room(options: &Options, name_len: usize) -> Option<u64> {
    let counted = if options.scheme == SchemeId::Pairwise127 { name_len as u64 } else { 0 };
    options.max_size.unwrap_or(u64::MAX).checked_sub(counted).filter(|_| name_len <= MAX_NAME)
}

/// A frame whose header and name are hashed, and whose content is being hashed.
///
/// `Key` holds the batch's hash key, if the book recycles, and then the slot's key. Whoever makes
/// a framer answers for that key tagging only once, and ends the frame only once.
#[repr(C)] // With the key first, firmware makes it in place.
pub(crate) struct Framer<Key> {
    key: Key,
    engine: Engine,
    name_len: u16,
    content_len: u64,
    /// `None` once the content has passed the book's limit.
    room: Option<u64>,
}

impl<Key: KeyBytes> Framer<Key> {
    #[cfg(feature = "std")]
    pub(crate) fn new(key: Key, header: &Header, name: &[u8]) -> Self {
        let mut framer = Self::closed(key);
        framer.begin(header, name);
        framer
    }

    /// A frame that can only fail, until it is begun. Firmware makes one where it is to stay and
    /// loads the key there, since each move would cost a copy on the stack.
    #[inline(always)]
    pub(crate) fn closed(key: Key) -> Self {
        Self { engine: Engine::KEYLESS, key, name_len: 0, content_len: 0, room: None }
    }

    /// Hashes what comes before the content.
    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub(crate) fn begin(&mut self, header: &Header, name: &[u8]) {
        self.engine = Engine::new(header.options.scheme, &mut self.key, Backend::fastest());
        self.name_len = name.len() as u16;
        self.room = room(&header.options, name.len());
        self.hash(&header.to_bytes());
        self.hash(name);
    }

    /// The key, for a caller that has yet to check all of it.
    pub(crate) fn key(&mut self) -> &mut Key {
        &mut self.key
    }

    fn hash(&mut self, bytes: &[u8]) {
        let _remembered = self.engine.update(&mut self.key, bytes);
    }

    /// Counts `len` more bytes of content, and says whether they are within the limit.
    fn admit(&mut self, len: u64) -> bool {
        self.room = self.room.and_then(|room| room.checked_sub(len));
        self.content_len = self.content_len.wrapping_add(len);
        self.room.is_some()
    }

    /// Takes more content. It returns false once the frame is certain to fail.
    pub(crate) fn absorb(&mut self, piece: &[u8]) -> bool {
        let fits = self.admit(piece.len() as u64);
        if fits {
            self.hash(piece);
        }
        fits
    }

    /// A share for another thread to hash, if `len` more bytes can be taken in that way.
    #[cfg(feature = "std")]
    pub(crate) fn share(&self, len: u64) -> Option<Share> {
        self.room.filter(|&room| len <= room).and(self.engine.share())
    }

    /// Takes `len` bytes that were hashed in shares.
    #[cfg(feature = "std")]
    pub(crate) fn join(&mut self, len: u64, shares: &mut dyn Iterator<Item = &Share>) {
        self.admit(len);
        self.engine.join(len, shares);
    }

    fn close(&mut self) -> Result<(), Fault> {
        self.room.take().ok_or(Fault::TooLong)?;
        self.hash(&frame::trailer(self.name_len, self.content_len));
        Ok(())
    }

    /// Ends the frame, and gives its tag.
    pub(crate) fn tag(&mut self) -> Result<Tag, Fault> {
        self.close()?;
        self.engine.tag(&mut self.key).map_err(|_| Fault::TooLong)
    }

    /// Ends the frame, and compares its tag with `claimed` in constant time.
    pub(crate) fn verify(&mut self, claimed: &Tag) -> Result<(), Fault> {
        self.close()?;
        self.engine.verify(&mut self.key, claimed).map_err(|_| Fault::Mismatch)
    }
}
