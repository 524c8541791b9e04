//! The one form in which a `Family`, a `CustomFamily` and a `Mac` all reach the library.

use std::sync::Arc;

use otmac::game::{BuiltIn, Playable};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::custom::{self, numbers};
use crate::errors::invalid;

#[derive(Clone)]
pub struct Player {
    pub family: Arc<dyn Playable + Send>,
    /// The same family, if it is built in, so that attacks on it are known at any size.
    pub built_in: Option<Arc<BuiltIn>>,
    pub title: String,
    /// Then a game keeps the GIL, which it would otherwise have to wait for at every step.
    pub calls_python: bool,
}

/// The native classes give theirs through this.
#[pyclass(frozen)]
pub struct Played(pub Player);

impl From<BuiltIn> for Player {
    fn from(family: BuiltIn) -> Self {
        let (title, family) = (family.to_string(), Arc::new(family));
        Self { family: family.clone(), built_in: Some(family), title, calls_python: false }
    }
}

impl FromPyObject<'_, '_> for Player {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if object.is_instance(&object.py().import("otmac._custom")?.getattr("CustomFamily")?)? {
            let family = Arc::new(custom::family(&object)?);
            let title = format!("{}, m = {}", object.getattr("name")?, family.range());
            return Ok(Self { family, built_in: None, title, calls_python: true });
        }
        let other = || PyTypeError::new_err("expected a Family, a CustomFamily or a Mac");
        Ok(object.getattr_opt("_played")?.ok_or_else(other)?.cast::<Played>()?.get().0.clone())
    }
}

impl Player {
    pub fn hash(&self, key: &Bound<'_, PyAny>, message: &Bound<'_, PyAny>) -> PyResult<u64> {
        let (family, key, message) = (&self.family, numbers(key)?, numbers(message)?);
        let (len, values, range) = (family.key_len(), family.message_values(), family.range());
        if key.len() != len
            || !(0..).zip(&key).all(|(at, number)| family.key_values(at).contains(number))
        {
            return Err(invalid(format_args!(
                "a key of this family is {len} numbers, each in its range"
            )));
        }
        let len = family.message_len();
        if message.len() != len || message.iter().any(|&number| number >= values) {
            return Err(invalid(format_args!(
                "a message of this family has length {len}, and numbers below {values}"
            )));
        }
        let hash = family.hash(&key, &message).filter(|&hash| hash < range);
        custom::reraise()?;
        hash.ok_or_else(|| {
            invalid(format_args!("the family must give a hash below its range, {range}"))
        })
    }
}

/// `CustomFamily.hash`.
#[pyfunction]
pub fn _hash(family: Player, key: Bound<'_, PyAny>, message: Bound<'_, PyAny>) -> PyResult<u64> {
    family.hash(&key, &message)
}
