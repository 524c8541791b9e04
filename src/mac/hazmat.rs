//! Calls that leave it to you to use each key once, and control over the back end.
//!
//! Two tags under one key give the key away. If a key has to outlive a process, prefer a book.

use super::key::Key;
use super::named::NamedScheme;
use super::{Error, Scheme, TagKey, Tagger, Verifier, VerifyKey};
pub use crate::kernel::Backend;

/// A tagging key from bytes that are uniform, secret, and have never tagged.
///
/// ```
/// let key: Vec<u8> = (0..48).map(|i| 255 - i).collect();
/// let tag = otmac::hazmat::tag_key::<otmac::Poly189>(&key)?
///     .tag(b"The quick brown fox jumps over the lazy dog");
/// assert_eq!(tag.to_string(), "263ec42b1ed15969e32ad9aed0143210cadaf66bcc05930f");
/// # Ok::<(), otmac::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::KeyLength`] if the length does not suit the scheme, and [`Error::KeyRange`] if an
/// element of the key is not below the prime.
#[inline]
pub fn tag_key<S: NamedScheme>(bytes: &[u8]) -> Result<TagKey<S>, Error> {
    Key::from_bytes(bytes).map(TagKey)
}

/// As [`tag_key`], for a scheme that is chosen at run time.
///
/// # Errors
///
/// [`Error::KeyLength`] if the length does not suit the scheme, and [`Error::KeyRange`] if an
/// element of the key is not below the prime.
#[cfg(feature = "alloc")]
pub fn tag_key_for(
    scheme: super::SchemeId,
    bytes: &[u8],
) -> Result<TagKey<super::AnyScheme>, Error> {
    Key::new(scheme, super::Secret::copy_of(bytes)).map(TagKey)
}

/// As [`TagKey::tag`], on a chosen back end.
pub fn tag_on<S: Scheme>(key: TagKey<S>, backend: Backend, message: &[u8]) -> S::Output {
    key.0.tag(backend, message)
}

/// As [`TagKey::tagger`], on a chosen back end.
pub fn tagger_on<S: Scheme>(key: TagKey<S>, backend: Backend) -> Tagger<S> {
    Tagger::new(key.0, backend)
}

/// As [`VerifyKey::verifier`], on a chosen back end.
pub fn verifier_on<S: Scheme>(key: &VerifyKey<S>, backend: Backend) -> Verifier<'_, S> {
    Verifier::new(&key.0, backend)
}
