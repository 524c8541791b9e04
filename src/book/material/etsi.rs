//! The key container of ETSI GS QKD 014: `{"keys": [{"key_ID": "…", "key": "<base64>"}, …]}`.
//!
//! Values stay borrowed from one wiped buffer, so the JSON parser copies no key. Its messages may
//! quote the text, so only their positions are shown.

use std::fmt;
use std::io::Read;

use serde_core::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::digits::{BASE64, HexWatch};
use super::duplicates::Duplicates;
use super::source::{Source, gather, pour, unreadable};
use crate::Secret;
use crate::error::{Error, Reason, Result};
use crate::format::Escaped;
use crate::sys::read::read_fully;
use crate::sys::text::Text;

const MAX_LEN: usize = 64 << 20;
const MAX_DEPTH: usize = 32;

/// How the keys of containers are joined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    /// By their IDs in lower case, since nothing fixes the order in which each end gets them.
    ById,
    AsGiven,
}

/// The keys of one or more containers.
pub(crate) struct Container {
    ids: Vec<String>,
    lens: Vec<usize>,
    bytes: Secret<Box<[u8]>>,
    unread: std::ops::Range<usize>,
}

fn malformed(cause: impl fmt::Display) -> Error {
    Error::new(Reason::BadMaterial, cause)
        .with_hint(r#"expected {"keys": [{"key_ID": "…", "key": "<base64>"}, …]}"#)
}

fn check_depth(json: &[u8]) -> Result<()> {
    let (mut depth, mut in_string, mut escaped) = (0usize, false, false);
    for &byte in json {
        if in_string {
            (in_string, escaped) = (escaped || byte != b'"', !escaped && byte == b'\\');
            continue;
        }
        match byte {
            b'"' => in_string = true,
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(malformed(format_args!("the JSON is nested more than {MAX_DEPTH} deep")));
        }
    }
    Ok(())
}

/// Finds the one member of an object that has this name, in any case.
struct Member(&'static str);

impl<'a> Visitor<'a> for Member {
    type Value = Option<&'a RawValue>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<Map: MapAccess<'a>>(self, mut map: Map) -> Result<Self::Value, Map::Error> {
        let (mut found, mut count) = (None, 0);
        while let Some((name, value)) = map.next_entry::<String, &RawValue>()? {
            if name.eq_ignore_ascii_case(self.0) {
                (found, count) = (Some(value), count + 1);
            }
        }
        Ok(found.filter(|_| count == 1))
    }
}

/// The text of a member that begins with `opening`.
fn member<'a>(object: &'a RawValue, name: &'static str, opening: char) -> Option<&'a str> {
    let text = Some(object.get()).filter(|text| text.starts_with('{'))?;
    let value = serde_json::Deserializer::from_str(text).deserialize_map(Member(name)).ok()??;
    Some(value.get()).filter(|text| text.starts_with(opening))
}

/// The digits in a JSON string. Writers escape `/`, `+` and `=`, and some wrap lines.
fn unescape(string: &str, digits: &mut [u8]) -> usize {
    let (mut rest, mut len) = (&string.as_bytes()[1..string.len() - 1], 0);
    while let [first, after @ ..] = rest {
        let mut byte = [*first];
        rest = match (first, after) {
            (b'\\', [b'u', b'0', b'0', high, low, after @ ..]) => {
                let _valid_json = base16ct::mixed::decode([*high, *low], &mut byte);
                after
            }
            (b'\\', [escape @ (b'/' | b'n' | b'r'), after @ ..]) => {
                byte = [if *escape == b'/' { b'/' } else { b' ' }];
                after
            }
            _ => after,
        };
        digits[len] = byte[0];
        len += usize::from(byte[0] != b' ');
    }
    len
}

fn shown(id: &str) -> String {
    format!("key_ID {}", Escaped::new(id.as_bytes()))
}

pub(super) fn check_distinct<'a>(sorted: impl Iterator<Item = &'a str> + Clone) -> Result<()> {
    let Some((id, _)) = sorted.clone().zip(sorted.skip(1)).find(|(a, b)| a == b) else {
        return Ok(());
    };
    Err(Error::new(Reason::BadMaterial, format_args!("{} is repeated", shown(id)))
        .with_hint("fetch new keys, each once"))
}

/// A key manager that gives no keys says why.
fn no_keys(container: &RawValue) -> Error {
    let message = member(container, "message", '"').map(serde_json::from_str::<String>);
    let Some(Ok(message)) = message else {
        return malformed("the JSON does not have one `keys` array");
    };
    let message = String::from_iter(message.chars().take(200));
    let cause =
        format!("the key manager gave no keys, and said {}", Escaped::quoted(message.as_bytes()));
    Error::new(Reason::BadMaterial, cause).with_hint("mend that, and fetch keys again")
}

/// Each key's ID, and its JSON string.
fn entries(json: &[u8], order: Order) -> Result<Vec<(String, &str)>> {
    let mut entries = Vec::new();
    for container in serde_json::Deserializer::from_slice(json).into_iter::<&RawValue>() {
        let container = container.map_err(|e| {
            let fault = if e.is_eof() { "is cut short" } else { "is not JSON" };
            malformed(format_args!(
                "the key material {fault} at line {}, column {}",
                e.line(),
                e.column()
            ))
        })?;
        let keys = member(container, "keys", '[')
            .and_then(|keys| serde_json::from_str::<Vec<&RawValue>>(keys).ok());
        for key in keys.ok_or_else(|| no_keys(container))? {
            let missing = |what| {
                malformed(format_args!("key {} does not have one {what}", entries.len() + 1))
            };
            let id =
                member(key, "key_ID", '"').and_then(|id| serde_json::from_str::<String>(id).ok());
            let id = id.map(|id| if order == Order::ById { id.to_lowercase() } else { id });
            let id = id.map(|id| id.trim().to_owned()).filter(|id| (1..=255).contains(&id.len()));
            let id = id.ok_or_else(|| missing("`key_ID` string of 1 to 255 bytes"))?;
            let digits = member(key, "key", '"').filter(|digits| digits.len() > 2);
            entries.push((id, digits.ok_or_else(|| missing("`key` string"))?));
        }
    }
    Ok(entries)
}

impl Container {
    pub(super) fn read(
        reader: impl Read,
        len: Option<u64>,
        mut duplicates: Option<Duplicates>,
        order: Order,
    ) -> Result<Self> {
        let too_large = || {
            Error::new(Reason::BadMaterial, "the JSON is over the limit of 64 MiB")
                .with_hint("split it into batches, the same way at both ends")
        };
        if len.is_some_and(|len| len > MAX_LEN as u64) {
            return Err(too_large());
        }
        let mut text = Text::new(reader);
        let json = gather(MAX_LEN, |bytes| read_fully(&mut text, bytes).map_err(unreadable))?
            .ok_or_else(too_large)?;
        check_depth(&json)?;
        let mut entries = entries(&json, order)?;
        if order == Order::ById {
            entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
            check_distinct(entries.iter().map(|(id, _)| id.as_str()))?;
        }
        let lengths = || entries.iter().map(|(_, string)| string.len());
        let (mut digits, mut bytes) =
            (Secret::zeroed(lengths().max().unwrap_or(0)), Secret::zeroed(lengths().sum()));
        let (mut end, mut lens, mut watch) = (0, Vec::new(), HexWatch::default());
        for (id, string) in &entries {
            let len = unescape(string, &mut digits.0);
            watch.check(&digits[..len])?;
            let key_len = BASE64.decode(&digits[..len], &mut bytes.0[end..], shown(id))?;
            if let Some(duplicates) = &mut duplicates {
                duplicates.extend_piece(&bytes[end..][..key_len]);
                duplicates.end_piece()?;
            }
            lens.push(key_len);
            end += key_len;
        }
        if let Some(duplicates) = &mut duplicates {
            duplicates.end_group()?;
        }
        Ok(Self {
            ids: entries.into_iter().map(|(id, _)| id).collect(),
            lens,
            bytes,
            unread: 0..end,
        })
    }

    /// Each key's ID and bytes.
    pub(super) fn keys(&self) -> impl Iterator<Item = (&str, &[u8])> {
        let mut rest = &self.bytes[..];
        let keys = self.lens.iter().map_while(move |&len| rest.split_off(..len));
        self.ids.iter().map(String::as_str).zip(keys)
    }
}

impl Source for Container {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<usize> {
        Ok(pour(&self.bytes, &mut self.unread, bytes))
    }

    fn known_len(&self) -> Option<u64> {
        Some(self.unread.end as u64)
    }

    fn key_ids(&self) -> &[String] {
        &self.ids
    }
}

#[cfg(test)]
mod tests {
    use super::Source;
    use crate::book::{Encoding, Material};

    #[test]
    fn the_decoded_length_is_known_before_a_book_reads_any() {
        let json = br#"{"keys": [{"key_ID": "1", "key": "AAEC"}, {"key_ID": "2", "key": "/w=="}]}"#;
        let material = Material::from_reader(&json[..], Encoding::Etsi014).unwrap();
        assert_eq!(material.source.known_len(), Some(4));
    }
}
