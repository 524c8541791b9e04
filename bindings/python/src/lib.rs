//! `otmac._native`: converts arguments and results, and leaves every decision to the library.
//!
//! Results and exceptions are plain Python classes, in `python/otmac/`.

mod arguments;
mod book;
mod buffer;
mod connection;
mod custom;
mod errors;
mod exclusive;
mod family;
mod files;
mod games;
mod interrupt;
mod keys;
mod player;
mod results;
mod session;
mod socket;
mod textbook;

// `Book` and `Once` count on the GIL to keep `fork` away from their locks.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        book::Book,
        connection::Connection,
        family::Family,
        games::{_bars, attack, audit, reuse_key, sample, solve, solve_recycled},
        keys::{TagKey, VerifyKey, bound, generate_key},
        player::_hash,
        session::Session,
        textbook::{Mac, MacTagKey, MacVerifyKey},
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.setattr("__version__", env!("CARGO_PKG_VERSION"))
    }
}
