//! The MAC of the textbooks, at any prime.

mod any_prime;

use std::num::NonZeroU64;
use std::sync::Arc;

use otmac::family::Family;
use otmac::field::is_prime;
use otmac::game::{BuiltIn, CustomFamily, Playable};
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyInt, PyList, PyMemoryView, PyTuple};
use zeroize::Zeroizing;

use self::any_prime::{AnyMac, AnyTagKey, AnyVerifyKey, Message, Number, Shape, of_small};
use crate::buffer::Buffer;
use crate::custom::reraise;
use crate::errors::{invalid, not_authentic, uncopyable};
use crate::exclusive::Once;
use crate::player::{Played, Player};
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

fn int(py: Python<'_>, little_endian: Vec<u8>) -> Object<'_> {
    py.get_type::<PyInt>().call_method1("from_bytes", (little_endian, "little"))
}

fn ints(py: Python<'_>, elements: Vec<Vec<u8>>) -> PyResult<Bound<'_, PyTuple>> {
    PyTuple::new(
        py,
        elements.into_iter().map(|bytes| int(py, bytes)).collect::<PyResult<Vec<_>>>()?,
    )
}

fn key_elements(key: Message) -> PyResult<Vec<Number>> {
    let Message::Elements(elements) = key else {
        return Err(PyTypeError::new_err("a key's elements are numbers"));
    };
    Ok(elements)
}

/// The MAC that tags with a `Family` or a `CustomFamily`.
fn of_family(player: &Player) -> PyResult<Box<dyn AnyMac>> {
    let is_unsound =
        |it: &Arc<BuiltIn>| !it.is_mac() || it.id().needs_prime() && !is_prime(it.message_values());
    let family = player.family.clone();
    if player.built_in.as_ref().is_some_and(is_unsound) || family.key_len() > 1 << 24 {
        return Err(invalid(format_args!("{} is no MAC, or its keys are too long", player.title)));
    }
    let keys = Vec::from_iter((0..family.key_len()).map(|at| family.key_values(at)));
    let (messages, hashes, len) =
        (..family.message_values(), ..family.range(), family.message_len());
    let family =
        CustomFamily::new(keys, messages, hashes, family.claimed_bound(), move |key, message| {
            family.hash(key, message).unwrap_or(u64::MAX)
        });
    otmac::textbook::Mac::new(family.with_message_len(len)).map(of_small).map_err(invalid)
}

/// A one-time MAC, from a family's name and a prime, or from a `CustomFamily` or `Family`. It holds no secret.
///
/// Messages have `length` elements, or as many as `max_bytes` bytes need. Below 2^64 the
/// arithmetic is not constant-time, and the games take the MAC as it is.
#[pyclass(frozen, module = "otmac")]
pub struct Mac {
    mac: Arc<dyn AnyMac>,
    player: Option<Player>,
    title: String,
}

#[pymethods]
impl Mac {
    #[new]
    #[pyo3(signature = (family, prime = None, *, length = None, max_bytes = None, range = None))]
    fn new(
        family: Bound<'_, PyAny>,
        prime: Option<Bound<'_, PyAny>>,
        length: Option<usize>,
        max_bytes: Option<usize>,
        range: Option<NonZeroU64>,
    ) -> PyResult<Self> {
        let (family, prime) = match (family.extract::<&str>(), prime, length.or(max_bytes), range) {
            (Ok(name), Some(prime), ..) => (name, prime),
            (Err(_), None, None, None) => {
                let player: Player = family.extract()?;
                return Ok(Self {
                    mac: of_family(&player)?.into(),
                    title: player.title.clone(),
                    player: Some(player),
                });
            }
            _ => {
                return Err(PyTypeError::new_err(
                    "give a family's name and a prime, or a family alone",
                ));
            }
        };
        let shape =
            Shape { family: family.parse().map_err(invalid)?, len: length, max_bytes, range };
        let prime = integer(&prime)?;
        let (mac, small) = match prime.extract() {
            Ok(p) => shape.small(p).map(|mac| (of_small(mac.clone()), Some(mac)))?,
            Err(_) => {
                let bits = prime.call_method0("bit_length")?.extract()?;
                let offset = PyInt::new(prime.py(), 1).lshift(bits)?.sub(&prime)?;
                (shape.large(bits, offset.extract().ok())?, None)
            }
        };
        let m = range.map_or(String::new(), |range| format!(", m = {range}"));
        let title = format!("{family}, p = {prime}{m}, n = {}", mac.len());
        let player = small.map(|mac| {
            let built_in =
                BuiltIn::new(shape.family, mac.message_values(), mac.range(), mac.message_len());
            Player {
                built_in: built_in.ok().map(Arc::new),
                family: Arc::new(mac),
                title: title.clone(),
                calls_python: false,
            }
        });
        Ok(Self { mac: mac.into(), player, title })
    }

    #[getter]
    fn _played(&self) -> PyResult<Played> {
        self.player.clone().map(Played).ok_or_else(|| invalid("a game needs a prime below 2^64"))
    }

    /// The tag of `message` under the key that has these numbers.
    fn hash<'py>(&self, py: Python<'py>, key: Message, message: Message) -> Object<'py> {
        self.hazmat_key(py, key)?.0.tag(py, message)
    }

    /// The key that has these numbers, in its two roles. Only a uniform, secret key has the bound.
    fn hazmat_key(&self, py: Python<'_>, elements: Message) -> PyResult<(MacTagKey, MacVerifyKey)> {
        self.roles(py, Some(&key_elements(elements)?))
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
        self.roles(py, None)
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
    fn roles(
        &self,
        py: Python<'_>,
        elements: Option<&[Number]>,
    ) -> PyResult<(MacTagKey, MacVerifyKey)> {
        let (key, secret) = py.detach(|| self.mac.key(elements)).map_err(invalid)?;
        Ok((self.tagging(key), self.verifying(py, Zeroizing::new(secret.to_vec()))?))
    }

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
        let tag = py.detach(|| key.tag(&message));
        int(py, reraise().and(tag.map_err(invalid))?)
    }

    /// Its numbers, which are the whole secret.
    fn hazmat_elements<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        ints(py, self.key.look(py, |key| key.as_ref().map(|key| key.elements()))?)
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
        let is_authentic = py.detach(|| self.key.accepts(&message, &tag));
        match reraise().map(|()| is_authentic)? {
            true => Ok(()),
            false => Err(not_authentic(py, "mismatch", "the message is not authentic")),
        }
    }

    /// Its numbers, which are the whole secret.
    fn hazmat_elements<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        ints(py, self.key.elements())
    }

    /// The secret, to send to the receiver in private. Python cannot wipe this copy.
    fn to_bytes(&self) -> &[u8] {
        &self.secret
    }

    fn __reduce__(&self) -> PyResult<()> {
        Err(uncopyable("a key", "to_bytes gives its secret"))
    }
}
