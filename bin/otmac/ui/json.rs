//! Writing reports as JSON. An object's fields come out in alphabetical order.

use std::path::Path;

use otmac::book::Reason;
use otmac::format::Escaped;
use serde_json::{Value, json};

use super::failure::Failure;

/// One object with the fields of all of these.
pub fn joined(objects: impl IntoIterator<Item = Value>) -> Value {
    let fields = |object| if let Value::Object(fields) = object { Some(fields) } else { None };
    Value::Object(objects.into_iter().filter_map(fields).flatten().collect())
}

/// A field that is left out, and is not `null`, when it has no value.
pub fn optional(field: &str, value: Option<impl Into<Value>>) -> Value {
    Value::from_iter(value.map(|value| (field, value)))
}

/// A field that holds a file's name. JSON cannot hold bytes that are not UTF-8, so such a name is
/// shown escaped, with its exact bytes in `<field>_hex`.
pub fn name(field: &str, bytes: &[u8]) -> Value {
    match str::from_utf8(bytes) {
        Ok(text) => json!({ field: text }),
        Err(_) => json!({
            field: Escaped::new(bytes).to_string(),
            format!("{field}_hex"): hex::encode(bytes),
        }),
    }
}

/// `report`, with the field `path`.
pub fn about(path: &Path, report: Value) -> Value {
    joined([name("path", path.as_os_str().as_encoded_bytes()), report])
}

/// The report of a path that has no result.
pub fn failed(path: &Path, failure: &Failure) -> Value {
    let verdict = if failure.rejected { "FAILED" } else { "ERROR" };
    let reason = failure.reason.unwrap_or(Reason::BadRequest).name();
    about(path, json!({ "verdict": verdict, "reason": reason }))
}

/// One line of JSON, in which no character can disturb a terminal.
pub fn to_line(report: &Value) -> String {
    let mut line = String::new();
    for c in report.to_string().chars() {
        if Escaped::hides(c) {
            line += &format!("\\u{:04x}", c as u32);
        } else {
            line.push(c);
        }
    }
    line
}

/// The one value that `--json` takes, and has by default.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Lines {
    All,
}
