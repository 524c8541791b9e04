//! The library's errors as exceptions, and its notices as log records.

use std::collections::TryReserveError;
use std::fmt::Display;

use otmac::book::{Error, ErrorKind, Notice, Reason};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyTypeError, PyValueError};
use pyo3::prelude::*;

fn exception(py: Python<'_>, class: &str, reason: &str, cause: &str, hint: Option<&str>) -> PyErr {
    let message = hint.map_or(cause.to_owned(), |hint| format!("{cause}; {hint}"));
    let build = || py.import("otmac._errors")?.getattr(class)?.call1((message, reason, hint));
    build().map_or_else(|unbuilt| unbuilt, PyErr::from_value)
}

/// An `otmac.Error` for what Rust's types would have ruled out.
pub fn refusal(py: Python<'_>, reason: &str, cause: &str, hint: &str) -> PyErr {
    exception(py, "Error", reason, cause, Some(hint))
}

pub fn not_authentic(py: Python<'_>, reason: &str, cause: impl Display) -> PyErr {
    exception(py, "NotAuthentic", reason, &cause.to_string(), None)
}

pub fn failure(py: Python<'_>, error: Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::NotAuthentic => "NotAuthentic",
        ErrorKind::AlreadyUsed => "AlreadyUsed",
        _ if error.reason() == Reason::Pending => "Pending",
        _ => "Error",
    };
    let raised = exception(py, class, error.reason().name(), &error.to_string(), error.hint());
    if let Some(source) = error.io_error() {
        let text = source.to_string();
        let cause = source.raw_os_error().map(|code| PyOSError::new_err((code, text)));
        raised.set_cause(py, cause);
    }
    raised.value(py).setattr("took_effect", error.took_effect()).err().unwrap_or(raised)
}

pub fn invalid(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

pub fn no_room(_: TryReserveError) -> PyErr {
    PyMemoryError::new_err("a copy of so long an argument does not fit in memory")
}

/// What `__reduce__` raises, and so `copy`, `deepcopy` and `pickle`.
pub fn uncopyable(what: &str, instead: &str) -> PyErr {
    PyTypeError::new_err(format!("{what} cannot be copied or pickled; {instead}"))
}

/// It logs, because a filter can turn a `warnings.warn` into an exception, and that would lose the
/// result of a call whose key is already spent.
pub fn warn(py: Python<'_>, text: impl Display) -> PyResult<()> {
    let logger = py.import("logging")?.call_method1("getLogger", ("otmac",))?;
    logger.call_method1("warning", ("%s", text.to_string())).map(drop)
}

pub fn log(py: Python<'_>, notices: Vec<Notice>) -> PyResult<()> {
    notices.iter().try_for_each(|notice| warn(py, notice))
}
