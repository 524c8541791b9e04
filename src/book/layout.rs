//! A batch's layout: where its keys lie in its material and in its book. It is all public.

use std::ops::Range;

use super::material::key_ids;
use crate::error::{Error, Reason, Result};
use crate::format::batch::Head;
use crate::format::geometry::Geometry;
use crate::format::words::pack;
use crate::format::{Fingerprint, Id, checksum};

/// The keys that were added at one time.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BatchStatus {
    /// From 1.
    pub number: u64,
    /// The first 16 bytes of its material, which are part of no key.
    pub id: Id,
    /// What to compare with the peer.
    pub fingerprint: Fingerprint,
    /// A digest of its ETSI key IDs, if it has any.
    pub key_ids: Option<u64>,
    /// Bytes of material.
    pub size: u64,
    /// Bytes at the end of the material that made no whole key.
    pub dropped: u64,
    /// Its key numbers, in each direction.
    pub keys: Range<u64>,
}

/// The public facts that decide which bytes of a batch each key number gets.
///
/// The id is not enough. It is only the material's first 16 bytes, which a truncated copy shares;
/// and such a copy would renumber the keys of every later batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub(crate) number: u64,
    pub(crate) id: Id,
    pub(crate) first_key: u64,
    pub(crate) material_len: u64,
    /// The checksum of its ETSI key IDs, or 0.
    pub(crate) key_ids: u64,
}

impl Layout {
    pub(crate) fn new(number: u64, first_key: u64, head: &Head, key_ids: &[String]) -> Self {
        let sum = || u64::from_le_bytes(checksum::of(&[&head.id.0, &key_ids::pack(key_ids)]));
        let key_ids = if key_ids.is_empty() { 0 } else { sum() };
        Self { number, id: head.id, first_key, material_len: head.material_len, key_ids }
    }

    pub(crate) fn fingerprint(&self, geometry: &Geometry) -> Fingerprint {
        let directions = geometry.directions.len() as u64;
        let numbers =
            pack([directions, self.number, self.first_key, self.material_len, self.key_ids]);
        let [a, b, c, d, ..] =
            checksum::of(&[&geometry.options.to_bytes(), numbers.as_flattened()]);
        Fingerprint { id: self.id, digest: [a, b, c, d] }
    }

    /// The batch as users see it, given that it has `keys` keys in each direction.
    pub(crate) fn status(&self, geometry: &Geometry, keys: u64) -> BatchStatus {
        BatchStatus {
            number: self.number,
            id: self.id,
            fingerprint: self.fingerprint(geometry),
            size: self.material_len,
            dropped: self.material_len.saturating_sub(geometry.material_for(keys)),
            key_ids: Some(self.key_ids.swap_bytes()).filter(|&digest| digest != 0),
            keys: self.first_key..self.first_key + keys,
        }
    }

    pub(crate) fn check_expected(
        &self,
        geometry: &Geometry,
        keys: u64,
        expected: Option<Fingerprint>,
    ) -> Result<()> {
        let found = self.status(geometry, keys);
        let Some(expected) = expected.filter(|&expected| expected != found.fingerprint) else {
            return Ok(());
        };
        let hint = if expected.id == self.id {
            "it begins as the peer's does; compare its size and key IDs, the options, and the earlier batches"
        } else {
            "nothing was added; check the file and its format"
        };
        Err(Error::new(Reason::OtherBatch, format_args!(
            "this material gives batch {} the fingerprint {} ({} bytes, keys {} to {}), not {expected}",
            found.number,
            found.fingerprint,
            found.size,
            found.keys.start,
            found.keys.end - 1
        ))
        .with_hint(hint))
    }
}
