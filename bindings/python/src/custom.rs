//! A family or a forger that is written in Python. What either raises ends the game, and the
//! caller gets that exception.

use std::ops::Range;

use otmac::family::Family;
use otmac::game::{Dice, Forger, Playable};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::errors::invalid;
use crate::interrupt::Watch;

/// An `otmac.CustomFamily`.
pub struct CustomFamily<'a> {
    pub title: String,
    hash: Py<PyAny>,
    key_values: Vec<Range<u64>>,
    message_values: u64,
    range: u64,
    length: usize,
    bound: otmac::Bound,
    watch: &'a Watch,
}

impl<'a> CustomFamily<'a> {
    pub fn new(family: &Bound<'_, PyAny>, watch: &'a Watch) -> PyResult<Self> {
        let values = |values: PyResult<Bound<'_, PyAny>>| {
            let values = values?;
            if !values.is_instance_of::<pyo3::types::PyRange>() || values.getattr("step")?.ne(1)? {
                return Err(invalid("each of key_values must be a range with a step of 1"));
            }
            Ok(values.getattr("start")?.extract()?..values.getattr("stop")?.extract()?)
        };
        let range: u64 = family.getattr("range")?.extract()?;
        let claimed = family.getattr("bound")?;
        let (numerator, denominator) = match claimed.is_none() {
            true => (1, range.into()),
            false => (
                claimed.getattr("numerator")?.extract()?,
                claimed.getattr("denominator")?.extract()?,
            ),
        };
        let bound = otmac::Bound::new(numerator, denominator);
        Ok(Self {
            title: format!("{}, m = {range}", family.getattr("name")?),
            hash: family.getattr("hash")?.unbind(),
            key_values: family
                .getattr("key_values")?
                .try_iter()?
                .map(values)
                .collect::<PyResult<_>>()?,
            message_values: family.getattr("message_values")?.extract()?,
            range,
            length: family.getattr("length")?.extract()?,
            bound: bound.ok_or_else(|| invalid("the range must be at least 1"))?,
            watch,
        })
    }
}

impl Family for CustomFamily<'_> {
    type Element = u64;

    fn key_len(&self) -> usize {
        self.key_values.len()
    }

    fn message_len(&self) -> usize {
        self.length
    }

    fn hash(&self, key: &[u64], message: &[u64]) -> Option<u64> {
        Python::attach(|py| {
            let call = || self.hash.call1(py, (PyTuple::new(py, key)?, PyTuple::new(py, message)?));
            // The library says which key and message gave something that is no hash.
            self.watch.catch(call())?.extract(py).ok()
        })
    }
}

impl Playable for CustomFamily<'_> {
    fn key_values(&self, index: usize) -> Range<u64> {
        self.key_values[index].clone()
    }

    fn message_values(&self) -> u64 {
        self.message_values
    }

    fn range(&self) -> u64 {
        self.range
    }

    fn claimed_bound(&self) -> otmac::Bound {
        self.bound
    }
}

/// An `otmac.Forger`. After an exception it makes a move that no game allows, which ends the game.
pub struct CustomForger<'a> {
    pub forger: Py<PyAny>,
    pub watch: &'a Watch,
}

fn place(message: Vec<u64>, to: &mut [u64]) -> PyResult<()> {
    if message.len() != to.len() {
        let len = to.len();
        return Err(invalid(format_args!(
            "the forger named {message:?}; the length must be {len}"
        )));
    }
    to.copy_from_slice(&message);
    Ok(())
}

impl Forger for CustomForger<'_> {
    fn ask(&self, _: &mut Dice, message: &mut [u64]) {
        let asked =
            Python::attach(|py| place(self.forger.call_method0(py, "ask")?.extract(py)?, message));
        if self.watch.catch(asked).is_none() {
            message.fill(u64::MAX);
        }
    }

    fn forge(&self, _: &mut Dice, message: &[u64], tag: u64, forgery: &mut [u64]) -> u64 {
        let forged = Python::attach(|py| {
            let seen = (PyTuple::new(py, message)?, tag);
            let (sent, tag) = self.forger.call_method1(py, "forge", seen)?.extract(py)?;
            place(sent, forgery).map(|()| tag)
        });
        self.watch.catch(forged).unwrap_or(u64::MAX)
    }
}
