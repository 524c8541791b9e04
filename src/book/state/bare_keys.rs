//! The keys outside any book that have made a tag, each known by a short digest.
//!
//! A digest of n bits can multiply a forger's chance by 2^n, if it reads the folder. So it is as
//! short as honest use allows: among a million keys, a new one is mistaken for an old one with
//! probability 2^−20.

use super::folder::StateFolder;
use crate::Tag;
use crate::error::{Error, Reason, Result};
use crate::format::checksum;

const DIGEST_BITS: u32 = 40;

/// Only this much of a key counts, so that a `pairwise127` key is known at any length.
const PREFIX: usize = 32;

impl StateFolder {
    /// Durably records that `key` has made `tag`, unless it has made another.
    pub(crate) fn record_bare_tag(&self, key: &[u8], tag: &Tag) -> Result<()> {
        let sum = u64::from_le_bytes(checksum::of(&[&key[..key.len().min(PREFIX)]]));
        let name = format!("{:032x}.mac", sum >> (u64::BITS - DIGEST_BITS));
        self.check_fixed()?;
        let folder = self.lock()?;
        match self.load(&name, |bytes| Tag::from_bytes(bytes).ok())? {
            None => folder.store(&name, tag.as_bytes()),
            Some(earlier) if earlier == *tag => Ok(()),
            Some(_) => Err(Error::new(
                Reason::MaterialUsed,
                "this key has made another tag, and a second would give the key away",
            )
            .with_hint("use a new key for each message, or a book")),
        }
    }
}
