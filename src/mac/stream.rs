//! Tagging and verifying a message that arrives in pieces.

use core::fmt;

use super::engine::Engine;
use super::key::{Key, TagKey, VerifyKey};
use super::{Error, Scheme, Tag};
use crate::kernel::Backend;

/// Tags a message piece by piece. How the message is split does not change the tag.
///
/// ```
/// let (tag_key, verify_key) = otmac::Poly189::generate()?;
/// let mut tagger = tag_key.tagger();
/// tagger.update(b"pay ");
/// std::io::copy(&mut &b"10"[..], &mut tagger)?;
/// let tag = tagger.finish();
///
/// let mut verifier = verify_key.verifier();
/// verifier.update(b"pay 10");
/// verifier.finish(&tag)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Tagger<S: Scheme> {
    key: Key<S>,
    engine: Engine,
}

impl<S: Scheme> TagKey<S> {
    /// Spends the key on a message that arrives in pieces.
    pub fn tagger(self) -> Tagger<S> {
        Tagger::new(self.0, Backend::fastest())
    }
}

impl<S: Scheme> Tagger<S> {
    pub(super) fn new(key: Key<S>, backend: Backend) -> Self {
        Self { engine: key.engine(backend), key }
    }

    /// Adds the next piece. If the message outruns a `pairwise127` key, [`Self::finish`] says so.
    pub fn update(&mut self, piece: &[u8]) {
        let _remembered = self.engine.update(&mut &self.key.bytes, piece);
    }

    /// The tag of all the pieces.
    ///
    /// # Errors
    ///
    /// Only the `pairwise127` types and `AnyScheme` return a `Result`. It is
    /// [`Error::TooLong`](super::Error::TooLong) if the message is longer than the key covers.
    #[inline(always)]
    pub fn finish(self) -> S::Output {
        S::tagged(self.engine.tag(&mut &self.key.bytes))
    }
}

/// Verifies a message piece by piece. Act on no piece until [`Self::finish`] has succeeded.
///
/// ```
/// let (tag_key, verify_key) = otmac::Poly189::generate()?;
/// let tag = tag_key.tag(b"pay 10");
/// let mut verifier = verify_key.verifier();
/// verifier.update(b"pay 1");
/// assert!(verifier.finish(&tag).is_err());
/// # Ok::<(), otmac::Error>(())
/// ```
pub struct Verifier<'key, S: Scheme> {
    key: &'key Key<S>,
    engine: Engine,
}

impl<S: Scheme> VerifyKey<S> {
    /// Checks a message that arrives in pieces.
    pub fn verifier(&self) -> Verifier<'_, S> {
        Verifier::new(&self.0, Backend::fastest())
    }
}

impl<'key, S: Scheme> Verifier<'key, S> {
    pub(super) fn new(key: &'key Key<S>, backend: Backend) -> Self {
        Self { engine: key.engine(backend), key }
    }

    /// Adds the next piece.
    pub fn update(&mut self, piece: &[u8]) {
        let _remembered = self.engine.update(&mut &self.key.bytes, piece);
    }

    /// Checks `tag` against all the pieces, in constant time.
    ///
    /// # Errors
    ///
    /// [`Error::NotAuthentic`] unless `tag` is the whole tag of this message under this key. A message
    /// that is longer than a `pairwise127` key covers is never authentic.
    #[inline(always)]
    pub fn finish(self, tag: &Tag) -> Result<(), Error> {
        Ok(self.engine.verify(&mut &self.key.bytes, tag)?)
    }
}

/// A write fails once the message has outrun a `pairwise127` key.
#[cfg(feature = "std")]
impl<S: Scheme> std::io::Write for Tagger<S> {
    fn write(&mut self, piece: &[u8]) -> std::io::Result<usize> {
        self.engine.update(&mut &self.key.bytes, piece).map_err(std::io::Error::other)?;
        Ok(piece.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[cfg(feature = "std")]
impl<S: Scheme> std::io::Write for Verifier<'_, S> {
    fn write(&mut self, piece: &[u8]) -> std::io::Result<usize> {
        self.update(piece);
        Ok(piece.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

impl<S: Scheme> fmt::Debug for Tagger<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Tagger({}, ..)", self.key.id)
    }
}

impl<S: Scheme> fmt::Debug for Verifier<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Verifier({}, ..)", self.key.id)
    }
}
