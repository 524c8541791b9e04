//! Bare one-time keys.

use otmac::{AnyScheme, SchemeId, Tag, hazmat};
use pyo3::exceptions::{PyMemoryError, PyOSError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use zeroize::Zeroizing;

use crate::arguments::scheme_id;
use crate::buffer::Buffer;
use crate::errors::{invalid, not_authentic, uncopyable};
use crate::exclusive::Once;
use crate::results::{Object, fraction};

/// The greatest probability that one forgery succeeds, if messages of up to `max_size` bytes are
/// accepted. By default that is any length.
#[pyfunction]
#[pyo3(signature = (scheme = "poly189", max_size = None))]
pub fn bound<'py>(py: Python<'py>, scheme: &str, max_size: Option<u64>) -> Object<'py> {
    fraction(py, scheme_id(scheme)?.bound(max_size.unwrap_or(u64::MAX)))
}

/// A fresh key in its two roles, from the operating system's generator.
///
/// A pairwise127 key is as long as its message, so that scheme, and no other, takes `max_size`.
#[pyfunction]
#[pyo3(signature = (scheme = "poly189", max_size = None))]
pub fn generate_key(
    py: Python<'_>,
    scheme: &str,
    max_size: Option<u64>,
) -> PyResult<(TagKey, VerifyKey)> {
    let scheme = scheme_id(scheme)?;
    if max_size.is_some() != (scheme == SchemeId::Pairwise127) {
        return Err(invalid("give max_size for a pairwise127 key, and for no other"));
    }
    let len = scheme.key_len(max_size.unwrap_or(0)).try_into().unwrap_or(usize::MAX);
    let mut secret = Zeroizing::new(Vec::new());
    let too_long = |_| PyMemoryError::new_err("so long a key does not fit in memory");
    secret.try_reserve_exact(len).map_err(too_long)?;
    py.detach(|| {
        secret.resize(len, 0);
        getrandom::fill(&mut secret).map_err(|error| PyOSError::new_err(error.to_string()))?;
        Ok((TagKey::of(scheme, &secret)?, VerifyKey::of(scheme, secret)?))
    })
}

/// The sender's role: it tags one message, in the process that made it.
#[pyclass(frozen, module = "otmac")]
pub struct TagKey {
    scheme: SchemeId,
    len: usize,
    key: Once<otmac::TagKey<AnyScheme>>,
}

impl TagKey {
    fn of(scheme: SchemeId, secret: &[u8]) -> PyResult<Self> {
        let key = hazmat::tag_key_for(scheme, secret).map_err(invalid)?;
        Ok(Self { scheme, len: secret.len(), key: Once::new(key) })
    }
}

#[pymethods]
impl TagKey {
    /// A key from random bytes of your own. Nothing stops you from loading them twice, and two
    /// tags under one key give the key away. Prefer `Book.from_material`.
    #[staticmethod]
    #[pyo3(signature = (secret, scheme = "poly189"))]
    fn hazmat_from_bytes(secret: Buffer, scheme: &str) -> PyResult<Self> {
        Self::of(scheme_id(scheme)?, &secret.to_secret()?)
    }

    /// Spends the key on `message`. A `ValueError` costs no key.
    fn tag<'py>(&self, py: Python<'py>, message: Buffer) -> PyResult<Bound<'py, PyBytes>> {
        if self.scheme.key_len(message.len() as u64) > self.len as u128 {
            return Err(invalid(otmac::Error::TooLong));
        }
        let key = self.key.take(py)?;
        let tag = message.work_on(py, || match message.fixed() {
            Some(bytes) => key.tag(bytes),
            None => {
                let mut tagger = key.tagger();
                message.each_piece(|piece| tagger.update(piece));
                tagger.finish()
            }
        });
        Ok(PyBytes::new(py, tag.map_err(invalid)?.as_bytes()))
    }

    fn __repr__(&self) -> String {
        format!("<otmac.TagKey {}>", self.scheme)
    }

    fn __reduce__(&self) -> PyResult<()> {
        Err(uncopyable("a key that tags", "make it where it is used, or share a Book"))
    }
}

/// The receiver's role. It is as secret as the `TagKey`: whoever has it can forge.
#[pyclass(frozen, module = "otmac")]
pub struct VerifyKey {
    key: otmac::VerifyKey<AnyScheme>,
    secret: Zeroizing<Vec<u8>>,
}

impl VerifyKey {
    fn of(scheme: SchemeId, secret: Zeroizing<Vec<u8>>) -> PyResult<Self> {
        Ok(Self { key: otmac::VerifyKey::for_scheme(scheme, &secret).map_err(invalid)?, secret })
    }
}

#[pymethods]
impl VerifyKey {
    #[new]
    #[pyo3(signature = (secret, scheme = "poly189"))]
    fn new(secret: Buffer, scheme: &str) -> PyResult<Self> {
        Self::of(scheme_id(scheme)?, secret.to_secret()?)
    }

    /// The secret, to send to the receiver in private. Python cannot wipe this copy.
    fn to_bytes(&self) -> &[u8] {
        &self.secret
    }

    /// Raises `NotAuthentic` unless `tag` is the whole tag of `message`.
    fn verify(&self, py: Python<'_>, message: Buffer, tag: Buffer) -> PyResult<()> {
        let tag = Tag::from_bytes(&tag.whole(py)?);
        let tag = tag.map_err(|error| not_authentic(py, "malformed_tag", error))?;
        let verdict = message.work_on(py, || match message.fixed() {
            Some(bytes) => self.key.verify(bytes, &tag),
            None => {
                let mut verifier = self.key.verifier();
                message.each_piece(|piece| verifier.update(piece));
                verifier.finish(&tag)
            }
        });
        verdict.map_err(|error| not_authentic(py, "mismatch", error))
    }

    fn __repr__(&self) -> String {
        format!("<otmac.VerifyKey {}>", self.key.scheme())
    }

    fn __reduce__(&self) -> PyResult<()> {
        Err(uncopyable("a key", "to_bytes gives its secret"))
    }
}
