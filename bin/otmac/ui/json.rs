//! Writing reports as JSON.

use otmac::book::Reason;
use otmac::format::Escaped;
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::failure::Failure;

/// A field that holds a file's name, for use with `#[serde(flatten)]`. JSON cannot hold bytes that
/// are not UTF-8, so such a name is shown escaped, with its exact bytes in `<field>_hex`.
pub struct Name<'a> {
    pub field: &'static str,
    pub bytes: &'a [u8],
}

impl<'a> Name<'a> {
    pub fn path(field: &'static str, path: &'a std::path::Path) -> Self {
        Self { field, bytes: path.as_os_str().as_encoded_bytes() }
    }
}

impl Serialize for Name<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { field, bytes } = *self;
        let mut map = serializer.serialize_map(None)?;
        if let Ok(text) = str::from_utf8(bytes) {
            map.serialize_entry(field, text)?;
        } else {
            map.serialize_entry(field, &Escaped::new(bytes).to_string())?;
            map.serialize_entry(&format!("{field}_hex"), &hex::encode(bytes))?;
        }
        map.end()
    }
}

/// One line of JSON, in which no character can disturb a terminal.
pub fn to_line(report: &impl Serialize) -> Result<String, Failure> {
    // A `Value` keeps its keys in alphabetical order, wherever in the structs they were declared.
    let sorted = serde_json::to_value(report).map_err(|e| Failure::io("write JSON", e.into()))?;
    let mut line = String::new();
    for c in sorted.to_string().chars() {
        if Escaped::hides(c) {
            line += &format!("\\u{:04x}", c as u32);
        } else {
            line.push(c);
        }
    }
    Ok(line)
}

/// The one value that `--json` takes, and has by default.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Lines {
    All,
}

/// The line of a path that has no result.
#[derive(serde::Serialize)]
pub struct FailedJson<'a> {
    #[serde(flatten)]
    path: Name<'a>,
    verdict: &'static str,
    reason: &'static str,
}

impl<'a> FailedJson<'a> {
    pub fn new(path: &'a std::path::Path, failure: &Failure) -> Self {
        Self {
            path: Name::path("path", path),
            verdict: if failure.rejected { "FAILED" } else { "ERROR" },
            reason: failure.reason.unwrap_or(Reason::BadRequest).name(),
        }
    }
}
