//! Keys that a key manager has handed out, on their way into a top-up.

use std::collections::HashMap;

use super::duplicates::Duplicates;
use super::etsi::{Container, Order, check_distinct};
use crate::Secret;
use crate::book::top_up::check_len;
use crate::error::{Error, Reason, Result};
use crate::format::Escaped;

/// The keys in a key manager's replies, in the order in which they came. They are wiped on drop.
#[derive(Default)]
pub struct Fetched {
    keys: Vec<(String, Secret<Box<[u8]>>)>,
    /// How many bytes of keys it has been given.
    len: usize,
}

impl Fetched {
    /// Adds the keys of one reply, which is a container of ETSI GS QKD 014, and says how many bytes they have.
    ///
    /// # Errors
    ///
    /// If it is no such container, or the keys would be more than a top-up can have. No error repeats a key.
    pub fn add(&mut self, reply: &[u8]) -> Result<usize> {
        let container = Container::read(reply, None, None, Order::AsGiven)?;
        let len = container.keys().map(|(_, key)| key.len()).sum();
        check_len(self.len + len)?;
        self.len += len;
        self.keys.extend(container.keys().map(|(id, key)| (id.to_owned(), Secret::copy_of(key))));
        Ok(len)
    }

    /// Each key's ID, as the manager wrote it.
    pub fn key_ids(&self) -> impl ExactSizeIterator<Item = &str> {
        self.keys.iter().map(|(id, _)| id.as_str())
    }

    /// Puts the keys in the order of the peer's offer.
    ///
    /// # Errors
    ///
    /// If they are not the keys that it names.
    pub fn arrange(&mut self, key_ids: &[String]) -> Result<()> {
        let mut keys = HashMap::<_, _>::from_iter(
            self.keys.drain(..).map(|(id, key)| (id.to_lowercase(), key)),
        );
        for id in key_ids {
            let key = keys.remove(&id.to_lowercase()).ok_or_else(|| {
                Error::new(
                    Reason::BadMaterial,
                    format_args!("key_ID {} is missing", Escaped::new(id.as_bytes())),
                )
            })?;
            self.keys.push((id.clone(), key));
        }
        Ok(())
    }

    /// All the keys' bytes.
    pub(crate) fn join(&self) -> Result<Secret<Box<[u8]>>> {
        let mut sorted = Vec::from_iter(self.key_ids().map(str::to_lowercase));
        sorted.sort_unstable();
        check_distinct(sorted.iter().map(String::as_str))?;
        let mut bytes = Secret::zeroed(self.keys.iter().map(|(_, key)| key.len()).sum());
        let (mut duplicates, mut end) = (Duplicates::among("keys"), 0);
        for (_, key) in &self.keys {
            bytes.0[end..][..key.len()].copy_from_slice(key);
            end += key.len();
            duplicates.extend_piece(key);
            duplicates.end_piece()?;
        }
        duplicates.end_group()?;
        Ok(bytes)
    }
}

impl std::fmt::Debug for Fetched {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Fetched(..)")
    }
}

#[cfg(test)]
mod tests {
    use super::{Fetched, Reason};

    #[test]
    fn replies_cannot_pile_up_past_a_top_up() {
        let reply = br#"{"keys": [{"key_ID": "1", "key": "/+/+"}]}"#;
        let mut fetched = Fetched { len: (64 << 20) - 3, ..Fetched::default() };
        assert_eq!(fetched.add(reply).unwrap(), 3);
        assert_eq!(fetched.add(reply).unwrap_err().reason(), Reason::PastLimit);
    }
}
