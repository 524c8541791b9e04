//! The library's results as the plain classes of `otmac._results`.

use std::path::PathBuf;

use otmac::book::{BatchStatus, Status, Verified};
use otmac::channel::{Counts, Received};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

pub type Object<'py> = PyResult<Bound<'py, PyAny>>;

/// How each path of a tree differs from its manifest.
pub type Differences = std::collections::BTreeMap<PathBuf, String>;

pub fn class<'py>(py: Python<'py>, name: &str) -> Object<'py> {
    static MODULE: pyo3::sync::PyOnceLock<Py<PyModule>> = pyo3::sync::PyOnceLock::new();
    let module = MODULE.get_or_try_init(py, || py.import("otmac._results").map(Bound::unbind))?;
    module.bind(py).getattr(name)
}

/// Calls the class of that name with keyword arguments.
macro_rules! result {
    ($py:expr, $class:ident { $($field:ident: $value:expr),* $(,)? }) => {{
        let fields = pyo3::types::PyDict::new($py);
        $(fields.set_item(pyo3::intern!($py, stringify!($field)), $value)?;)*
        $crate::results::class($py, stringify!($class))?.call((), Some(&fields))
    }};
}
pub(crate) use result;

pub fn fraction(py: Python<'_>, bound: otmac::Bound) -> Object<'_> {
    py.import("fractions")?.call_method1("Fraction", (bound.to_string(),))
}

pub fn verified(py: Python<'_>, good: Verified, differences: Differences) -> Object<'_> {
    let differences: Bound<'_, PyDict> = differences.into_pyobject(py)?;
    let Verified { key, last_key, name, partial, excluded, .. } = good;
    class(py, "Verified")?.call1((key, last_key, name, partial, differences, excluded))
}

pub fn batch(py: Python<'_>, batch: BatchStatus) -> Object<'_> {
    let range = py.import("builtins")?.getattr("range")?;
    result!(
        py,
        Batch {
            number: batch.number,
            id: batch.id.to_string(),
            fingerprint: batch.fingerprint.to_string(),
            keys: range.call1((batch.keys.start, batch.keys.end))?,
        }
    )
}

pub fn status(py: Python<'_>, status: Status) -> Object<'_> {
    let batches = status.batches.into_iter().map(|each| batch(py, each));
    result!(
        py,
        Status {
            batches: batches.collect::<PyResult<Vec<_>>>()?,
            keys: status.keys,
            next_key: status.next_key,
            left_to_tag: status.left_to_tag,
            left_to_verify: status.left_to_verify,
            needs_skip: status.needs_skip,
            watermark: status.watermark,
            bytes_per_tag: status.bytes_per_tag,
            bytes_per_batch: status.bytes_per_batch,
        }
    )
}

pub fn counts(py: Python<'_>, counts: Counts) -> Object<'_> {
    result!(
        py,
        Counts {
            keys_spent: counts.keys_spent,
            records_sent: counts.records_sent,
            records_checked: counts.records_checked,
            keys_left: counts.keys_left,
            top_up_keys_left: counts.top_up_keys_left[0],
        }
    )
}

/// Only what has verified comes as `bytes`.
pub fn received(py: Python<'_>, received: Received) -> Object<'_> {
    match received {
        Received::Message(message) => Ok(PyBytes::new(py, &message).into_any()),
        Received::Provisional(part) => class(py, "Unverified")?.call1((part.unverified_bytes(),)),
        Received::Confirm => class(py, "Signal")?.getattr("CONFIRM"),
        Received::End => class(py, "Signal")?.getattr("END"),
        Received::Offer(_) | Received::Answer => class(py, "Signal")?.getattr("TOP_UP"),
        _ => Err(pyo3::exceptions::PyNotImplementedError::new_err("an unknown kind of part")),
    }
}
