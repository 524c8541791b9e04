//! Refusing to pass keys on as content, since nothing that otmac sends is encrypted.

use super::material::{Encoding, first_block, is_marked};
use super::state::folder::StateFolder;
use crate::Secret;
use crate::error::{Error, Reason, Result};
use crate::format::Id;
use crate::format::header::MAGIC;

/// The longest that an id can be as text: 32 digits of UTF-16, each with a space.
const ID_AS_TEXT: usize = 128;

/// The most of one piece that is decoded. An ETSI container has to be whole within it.
const DECODED: usize = 1 << 20;

/// Watches the start of one input. Both a book and material begin with public bytes, so no key has
/// been passed on by the time that it knows.
pub struct KeyWatch {
    /// The pieces so far, until they are long enough to tell.
    start: Option<Secret<Box<[u8]>>>,
}

impl Default for KeyWatch {
    fn default() -> Self {
        Self { start: Some(Secret::zeroed(0)) }
    }
}

fn refusal(what: &str) -> Error {
    Error::new(Reason::KeysAsContent, format_args!("the content is {what}, and is not passed on"))
        .with_hint("nothing is encrypted, and whoever reads keys can forge; move them in private")
}

fn begins_as_book(bytes: &[u8]) -> bool {
    matches!(bytes.strip_prefix(MAGIC), Some([1, ..]))
}

impl KeyWatch {
    /// The watch that follows this one if `piece` is passed on.
    ///
    /// # Errors
    ///
    /// If it must not be.
    pub fn after(&self, folder: &StateFolder, piece: &[u8]) -> Result<Self> {
        if begins_as_book(piece) {
            return Err(refusal("a key book"));
        }
        let Some(before) = &self.start else { return Ok(Self { start: None }) };
        let piece = &piece[..piece.len().min(DECODED)];
        let mut start = Secret::zeroed(before.len() + piece.len());
        start.0[..before.len()].copy_from_slice(before);
        start.0[before.len()..].copy_from_slice(piece);

        let encodings = [Encoding::Raw, Encoding::Hex, Encoding::Base64, Encoding::Etsi014];
        for id in encodings.into_iter().filter_map(|encoding| first_block(&start, encoding)) {
            if begins_as_book(&id) {
                return Err(refusal("a key book"));
            }
            if is_marked(&id) || folder.knows_material(Id(id)) {
                return Err(refusal("key material"));
            }
        }
        Ok(Self { start: Some(start).filter(|start| start.len() < ID_AS_TEXT) })
    }
}
