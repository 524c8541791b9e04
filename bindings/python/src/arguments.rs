//! Paths, names and options, as Python gives them.

use std::path::PathBuf;

use otmac::SchemeId;
use otmac::book::{Encoding, Material, StateFolder};
use otmac::channel::TopUps;
use otmac::format::{Fingerprint, Options};
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::buffer::Buffer;
use crate::errors::invalid;

/// A `str`, `bytes` or `os.PathLike`.
pub struct PathLike(pub PathBuf);

impl FromPyObject<'_, '_> for PathLike {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        object.py().import("os")?.call_method1("fsdecode", (object,))?.extract().map(Self)
    }
}

/// Bytes, or text as UTF-8. A file's name that is not UTF-8 keeps its bytes.
#[derive(Default)]
pub struct Text(pub Vec<u8>);

impl FromPyObject<'_, '_> for Text {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let Ok(text) = object.cast::<PyString>() else {
            return Ok(Self(object.extract::<Buffer>()?.to_vec()?));
        };
        match text.to_str() {
            Ok(text) => Ok(Self(text.into())),
            Err(_) => text.call_method1("encode", ("utf-8", "surrogateescape"))?.extract(),
        }
    }
}

pub fn scheme_id(name: &str) -> PyResult<SchemeId> {
    name.parse().map_err(invalid)
}

pub fn folder(path: Option<PathLike>) -> StateFolder {
    path.map_or_else(StateFolder::default, |path| StateFolder::at(path.0))
}

pub fn book_options(scheme: &str, max_size: Option<u64>, recycle: bool) -> PyResult<Options> {
    let mut options = Options::default();
    options.scheme = scheme_id(scheme)?;
    options.max_size = max_size;
    options.recycle = recycle;
    Ok(options)
}

pub fn session_options(
    name: Text,
    provisional: bool,
    top_ups: bool,
    keep: u64,
    max_message: Option<u32>,
) -> otmac::channel::Options {
    let mut options = otmac::channel::Options::default();
    options.name = name.0;
    options.provisional = provisional;
    options.top_ups = if top_ups { TopUps::First } else { TopUps::Off };
    options.keep = keep;
    options.max_message = max_message.unwrap_or(options.max_message);
    options
}

/// Key material that has not been read yet.
pub struct Supply {
    bytes: Buffer,
    encoding: Encoding,
    expected: Option<Fingerprint>,
}

impl Supply {
    pub fn new(bytes: Buffer, encoding: &str, expect: Option<&str>) -> PyResult<Self> {
        let encoding = match encoding {
            "raw" => Encoding::Raw,
            "hex" => Encoding::Hex,
            "base64" => Encoding::Base64,
            "etsi014" => Encoding::Etsi014,
            _ => return Err(invalid("the encodings are raw, hex, base64 and etsi014")),
        };
        let expected = expect.map(str::parse).transpose().map_err(invalid)?;
        Ok(Self { bytes, encoding, expected })
    }

    pub fn material(&self) -> Result<Material<'_>, otmac::book::Error> {
        let material = Material::from_reader(self.bytes.reader(), self.encoding)?;
        Ok(self.expected.into_iter().fold(material, Material::expecting))
    }
}
