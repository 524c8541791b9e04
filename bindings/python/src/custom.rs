//! A family or a forger that is written in Python. What either raises ends the call that met it, and
//! the caller gets that exception.

use std::cell::Cell;

use otmac::game::{CustomFamily, Dice, Forger};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::errors::invalid;

thread_local! {
    /// What Python code has raised under the library. That code always runs on its caller's thread.
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// After an exception it gives a number that no game or MAC allows, which ends the call.
fn catch(call: impl FnOnce(Python<'_>) -> PyResult<u64>) -> u64 {
    Python::attach(call).unwrap_or_else(|error| {
        RAISED.set(Some(error));
        u64::MAX
    })
}

/// Every call into the library that may have run Python code is followed by this.
pub fn reraise() -> PyResult<()> {
    RAISED.take().map_or(Ok(()), Err)
}

/// A number, or a list or an array of them.
pub fn numbers(object: &Bound<'_, PyAny>) -> PyResult<Vec<u64>> {
    match object.extract::<u64>() {
        Err(error) if error.is_instance_of::<PyTypeError>(object.py()) => {
            object.try_iter()?.map(|number| number?.extract()).collect()
        }
        number => Ok(vec![number?]),
    }
}

/// Reads an `otmac.CustomFamily`.
pub fn family(family: &Bound<'_, PyAny>) -> PyResult<CustomFamily> {
    let values = |values: PyResult<Bound<'_, PyAny>>| {
        let values = values?;
        if !values.is_instance_of::<pyo3::types::PyRange>() || values.getattr("step")?.ne(1)? {
            return Err(invalid("each of key_values must be a range with a step of 1"));
        }
        Ok(values.getattr("start")?.extract()?..values.getattr("stop")?.extract()?)
    };
    let keys =
        family.getattr("key_values")?.try_iter()?.map(values).collect::<PyResult<Vec<_>>>()?;
    let (range, claimed): (u64, _) =
        (family.getattr("range")?.extract()?, family.getattr("bound")?);
    let bound = match claimed.is_none() {
        true => otmac::Bound::new(1, range.into()),
        false => otmac::Bound::new(
            claimed.getattr("numerator")?.extract()?,
            claimed.getattr("denominator")?.extract()?,
        ),
    };
    let bound = bound.ok_or_else(|| invalid("the range must be at least 1"))?;
    let function = family.getattr("hash")?.getattr("function")?.unbind();
    let hash = move |key: &[u64], message: &[u64]| {
        catch(|py| {
            let hash = function.call1(py, (PyTuple::new(py, key)?, PyTuple::new(py, message)?))?;
            // The library says which key and message gave something that is no hash.
            Ok(hash.extract(py).unwrap_or(u64::MAX))
        })
    };
    let messages = ..family.getattr("message_values")?.extract()?;
    Ok(CustomFamily::new(keys, messages, ..range, bound, hash)
        .with_message_len(family.getattr("length")?.extract()?))
}

/// An `otmac.Forger`.
pub struct CustomForger(pub Py<PyAny>);

fn place(message: &Bound<'_, PyAny>, to: &mut [u64]) -> PyResult<()> {
    let (message, len) = (numbers(message)?, to.len());
    if message.len() != len {
        return Err(invalid(format_args!(
            "the forger named {message:?}; the length must be {len}"
        )));
    }
    to.copy_from_slice(&message);
    Ok(())
}

impl Forger for CustomForger {
    fn ask(&self, _: &mut Dice, message: &mut [u64]) {
        message.fill(u64::MAX);
        catch(|py| place(&self.0.bind(py).call_method0("ask")?, message).map(|()| 0));
    }

    fn forge(&self, _: &mut Dice, message: &[u64], tag: u64, forgery: &mut [u64]) -> u64 {
        catch(|py| {
            let seen = (PyTuple::new(py, message)?, tag);
            let (sent, tag) = self.0.bind(py).call_method1("forge", seen)?.extract()?;
            place(&sent, forgery).map(|()| tag)
        })
    }
}
