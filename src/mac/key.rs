//! One secret in two roles. Neither is `Clone`, and both are wiped on drop.

use core::fmt;

use zeroize::ZeroizeOnDrop;

use super::engine::{Engine, check_key};
use super::scheme::Scheme;
use super::{Error, SchemeId, Secret, Tag};
use crate::kernel::Backend;

/// Key bytes that have passed [`check_key`].
pub(super) struct Key<S: Scheme> {
    pub(super) id: SchemeId,
    pub(super) bytes: Secret<S::Bytes>,
}

impl<S: Scheme> Key<S> {
    #[inline(always)]
    pub(super) fn new(id: SchemeId, bytes: Secret<S::Bytes>) -> Result<Self, Error> {
        check_key(id, &bytes)?;
        Ok(Self { id, bytes })
    }

    pub(super) fn duplicate(&self) -> Self {
        Self { id: self.id, bytes: Secret(self.bytes.0.clone()) }
    }

    #[inline(always)]
    pub(super) fn engine(&self, backend: Backend) -> Engine {
        Engine::new(S::KNOWN.unwrap_or(self.id), &mut &self.bytes, backend)
    }

    #[inline(always)]
    pub(super) fn tag(&self, backend: Backend, message: &[u8]) -> S::Output {
        let (key, mut engine) = (&mut &self.bytes, self.engine(backend));
        S::tagged(engine.last(key, message).and_then(|()| engine.tag(key)))
    }
}

/// The sender's role: it tags one message and is gone.
///
/// ```
/// let (tag_key, verify_key) = otmac::Poly189::generate()?;
/// let tag = tag_key.tag(b"pay 10");
/// assert!(verify_key.verify(b"pay 10", &tag).is_ok());
/// # Ok::<(), otmac::Error>(())
/// ```
pub struct TagKey<S: Scheme>(pub(super) Key<S>);

impl<S: Scheme> TagKey<S> {
    /// Spends the key on `message`.
    ///
    /// # Errors
    ///
    /// Only the `pairwise127` types and `AnyScheme` return a `Result`. It is [`Error::TooLong`] if
    /// the message is longer than the key covers.
    #[inline]
    pub fn tag(self, message: &[u8]) -> S::Output {
        self.0.tag(Backend::fastest(), message)
    }
}

/// The receiver's role. It is as secret as the [`TagKey`]: whoever has it can forge.
///
/// ```
/// use otmac::{Poly189, VerifyKey};
///
/// let (tag_key, verify_key) = Poly189::generate()?;
/// let secret = verify_key.into_bytes(); // goes to the receiver, in private
/// let tag = tag_key.tag(b"pay 10");
///
/// let key = VerifyKey::<Poly189>::from_bytes(&secret)?;
/// assert!(key.verify(b"pay 10", &tag).is_ok());
/// assert!(key.verify(b"pay 99", &tag).is_err());
/// # Ok::<(), otmac::Error>(())
/// ```
pub struct VerifyKey<S: Scheme>(pub(super) Key<S>);

impl<S: Scheme> VerifyKey<S> {
    /// The key's bytes, to send to the receiver in private.
    pub fn into_bytes(self) -> Secret<S::Bytes> {
        self.0.bytes
    }

    /// The key's scheme, which gives its [bound](SchemeId::bound).
    pub fn scheme(&self) -> SchemeId {
        self.0.id
    }

    /// Checks `tag` in constant time. Each call is one more attempt for a forger.
    ///
    /// # Errors
    ///
    /// [`Error::NotAuthentic`] unless `tag` is the whole tag of this message under this key. A message
    /// that is longer than a `pairwise127` key covers is never authentic.
    #[inline]
    pub fn verify(&self, message: &[u8], tag: &Tag) -> Result<(), Error> {
        let mut engine = self.0.engine(Backend::fastest());
        let key = &mut &self.0.bytes;
        engine.last(key, message).map_err(|_| Error::NotAuthentic)?;
        Ok(engine.verify(key, tag)?)
    }
}

impl<S: Scheme> ZeroizeOnDrop for TagKey<S> {}
impl<S: Scheme> ZeroizeOnDrop for VerifyKey<S> {}

impl<S: Scheme> fmt::Debug for TagKey<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TagKey({}, ..)", self.0.id)
    }
}

impl<S: Scheme> fmt::Debug for VerifyKey<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "VerifyKey({}, ..)", self.0.id)
    }
}
