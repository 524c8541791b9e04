//! The MAC of the textbooks, at any prime.

mod any_prime;

use std::num::NonZeroU64;
use std::sync::Arc;

use otmac::field::Modulus;
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyInt, PyList, PyMemoryView, PyTuple};
use zeroize::Zeroizing;

use self::any_prime::{AnyMac, AnyTagKey, AnyVerifyKey, Message, Number, Shape};
use crate::buffer::Buffer;
use crate::errors::{invalid, not_authentic, uncopyable};
use crate::exclusive::Once;
use crate::results::{Object, fraction};

fn integer<'py>(value: &Bound<'py, PyAny>) -> Object<'py> {
    value.py().import("operator")?.call_method1("index", (value,))
}

/// A number that is negative or does not fit becomes one that no field has.
fn number(value: &Bound<'_, PyAny>) -> PyResult<Number> {
    match integer(value)?.call_method1("to_bytes", (size_of::<Number>(), "little")) {
        Err(error) if error.is_instance_of::<PyOverflowError>(value.py()) => Ok([u8::MAX; _]),
        bytes => bytes?.extract(),
    }
}

/// Whether it is an array of numbers. Those of NumPy and `array` are, however narrow their items.
fn is_array(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    if object.is_instance_of::<PyBytes>() {
        return Ok(false);
    }
    let is_wide = |view: Bound<'_, PyMemoryView>| view.getattr("itemsize")?.ne(1);
    Ok(object.hasattr("__array__")?
        || object.hasattr("typecode")?
        || PyMemoryView::from(object).map_or(Ok(false), is_wide)?)
}

impl FromPyObject<'_, '_> for Message {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        // NumPy's integers are buffers too, and must not be taken for their bytes.
        match number(&object) {
            Err(error) if error.is_instance_of::<PyTypeError>(object.py()) => {}
            number => return Ok(Self::Elements(vec![number?])),
        }
        if object.is_instance_of::<PyList>()
            || object.is_instance_of::<PyTuple>()
            || is_array(&object)?
        {
            let elements = object.try_iter()?.map(|element| number(&element?));
            return elements.collect::<PyResult<_>>().map(Self::Elements);
        }
        let neither =
            |_| PyTypeError::new_err("a message is an int, a list or an array of them, or bytes");
        Ok(Self::Bytes(object.extract::<Buffer>().map_err(neither)?.to_vec()?))
    }
}

/// A one-time MAC from a family and a prime. It holds no secret.
///
/// Messages have `length` elements, or as many as `max_bytes` bytes need. Below 2^64 the
/// arithmetic is not constant-time, and the games take the MAC as it is.
#[pyclass(frozen, module = "otmac")]
pub struct Mac {
    mac: Arc<dyn AnyMac>,
    pub playable: Option<otmac::textbook::Mac<Modulus>>,
    pub title: String,
}

#[pymethods]
impl Mac {
    #[new]
    #[pyo3(signature = (family, prime, *, length = None, max_bytes = None, range = None))]
    fn new(
        family: &str,
        prime: Bound<'_, PyAny>,
        length: Option<usize>,
        max_bytes: Option<usize>,
        range: Option<NonZeroU64>,
    ) -> PyResult<Self> {
        let shape =
            Shape { family: family.parse().map_err(invalid)?, len: length, max_bytes, range };
        let prime = integer(&prime)?;
        let (mac, playable) = match prime.extract() {
            Ok(small) => shape.small(small).map(|(mac, playable)| (mac, Some(playable)))?,
            Err(_) => {
                let bits = prime.call_method0("bit_length")?.extract()?;
                let offset = PyInt::new(prime.py(), 1).lshift(bits)?.sub(&prime)?;
                (shape.large(bits, offset.extract().ok())?, None)
            }
        };
        let m = range.map_or(String::new(), |range| format!(", m = {range}"));
        let title = format!("{family}, p = {prime}{m}, n = {}", mac.len());
        Ok(Self { mac: mac.into(), playable, title })
    }

    /// The greatest probability that one forgery succeeds.
    #[getter]
    fn bound<'py>(&self, py: Python<'py>) -> Object<'py> {
        fraction(py, self.mac.bound())
    }

    /// The elements in a message.
    #[getter]
    fn length(&self) -> usize {
        self.mac.len()
    }

    /// The most bytes in a message.
    #[getter]
    fn max_bytes(&self) -> usize {
        self.mac.max_bytes()
    }

    /// A fresh, uniform key in its two roles, from the operating system's generator.
    fn generate_key(&self, py: Python<'_>) -> PyResult<(MacTagKey, MacVerifyKey)> {
        let (key, secret) = py.detach(|| self.mac.generate()).map_err(invalid)?;
        Ok((self.tagging(key), self.verifying(py, Zeroizing::new(secret.to_vec()))?))
    }

    /// Reads what `MacVerifyKey.to_bytes` wrote.
    fn verify_key(&self, py: Python<'_>, secret: Buffer) -> PyResult<MacVerifyKey> {
        self.verifying(py, secret.to_secret()?)
    }

    /// Reads what `MacTagKey.into_bytes` wrote. Nothing stops you from reading it twice, and two
    /// tags under one key void the bound.
    fn hazmat_tag_key(&self, secret: Buffer) -> PyResult<MacTagKey> {
        Ok(self.tagging(self.mac.tag_key(&secret.to_secret()?).map_err(invalid)?))
    }

    fn __repr__(&self) -> String {
        format!("<otmac.Mac {}>", self.title)
    }
}

impl Mac {
    fn tagging(&self, key: Box<dyn AnyTagKey>) -> MacTagKey {
        MacTagKey { mac: self.mac.clone(), key: Once::new(key) }
    }

    fn verifying(&self, py: Python<'_>, secret: Zeroizing<Vec<u8>>) -> PyResult<MacVerifyKey> {
        let key = py.detach(|| self.mac.verify_key(&secret)).map_err(invalid)?;
        Ok(MacVerifyKey { key, secret })
    }
}

/// The sender's role under a `Mac`: it tags one message, in the process that made it.
#[pyclass(frozen, module = "otmac")]
pub struct MacTagKey {
    mac: Arc<dyn AnyMac>,
    key: Once<Box<dyn AnyTagKey>>,
}

#[pymethods]
impl MacTagKey {
    /// Spends the key on one element, a list of them, or bytes. A `ValueError` costs no key.
    fn tag<'py>(&self, py: Python<'py>, message: Message) -> Object<'py> {
        py.detach(|| self.mac.check(&message)).map_err(invalid)?;
        let key = self.key.take(py)?;
        let tag = py.detach(|| key.tag(&message)).map_err(invalid)?;
        py.get_type::<PyInt>().call_method1("from_bytes", (tag, "little"))
    }

    /// Gives the key up, as a secret to send to the sender in private.
    #[allow(clippy::wrong_self_convention)]
    fn into_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &self.key.take(py)?.into_bytes()))
    }

    fn __reduce__(&self) -> PyResult<()> {
        Err(uncopyable("a key that tags", "make it where it is used"))
    }
}

/// The receiver's role under a `Mac`. It is as secret as the sender's.
#[pyclass(frozen, module = "otmac")]
pub struct MacVerifyKey {
    key: Box<dyn AnyVerifyKey>,
    secret: Zeroizing<Vec<u8>>,
}

#[pymethods]
impl MacVerifyKey {
    /// Raises `NotAuthentic` unless `tag` is the tag of `message`.
    fn verify(&self, py: Python<'_>, message: Message, tag: Bound<'_, PyAny>) -> PyResult<()> {
        let tag = number(&tag)?;
        match py.detach(|| self.key.accepts(&message, &tag)) {
            true => Ok(()),
            false => Err(not_authentic(py, "mismatch", "the message is not authentic")),
        }
    }

    /// The secret, to send to the receiver in private. Python cannot wipe this copy.
    fn to_bytes(&self) -> &[u8] {
        &self.secret
    }

    fn __reduce__(&self) -> PyResult<()> {
        Err(uncopyable("a key", "to_bytes gives its secret"))
    }
}
