//! The manifests of a book whose places later ones have taken, each known by its list's key.
//!
//! Such a manifest stays authentic. Without this record, whoever put one back with its files would
//! have the next update renew it under a fresh key, and no later check could tell.

use crate::book::handle::Book;
use crate::error::Result;

impl Book {
    fn superseded_name(&self) -> String {
        format!("{}.{}.superseded", self.id(), self.side())
    }

    fn superseded(&self) -> Result<Vec<[u8; 8]>> {
        let keys = |bytes: &[u8]| Some(bytes.as_chunks().0.to_vec());
        Ok(self.folder.load_up_to(&self.superseded_name(), 1 << 30, keys)?.unwrap_or_default())
    }

    pub(crate) fn is_superseded(&self, key: u64) -> Result<bool> {
        Ok(self.superseded()?.contains(&key.to_le_bytes()))
    }

    pub(crate) fn supersede(&self, key: u64) -> Result<()> {
        let folder = self.folder.lock()?;
        let mut keys = self.superseded()?;
        keys.push(key.to_le_bytes());
        folder.store(&self.superseded_name(), keys.as_flattened())
    }
}
