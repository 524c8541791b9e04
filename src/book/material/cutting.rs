//! Cuts key material into a batch, a group at a time, in constant memory.

use super::dead::Watched;
use super::source::Source;
use super::{SUM_LEN, is_marked, key_ids};
use crate::Secret;
use crate::book::refusal;
use crate::error::Result;
use crate::format::batch::{self, Head};
use crate::format::geometry::Geometry;
use crate::format::limits::MAX_KEYS;
use crate::format::slot::{self, Address};
use crate::format::{Id, checksum};
use crate::mac::check_elements;

/// Refuses material that is known to be too much for a book that has `keys_before`, and otherwise
/// says how much room its keys will take.
pub(crate) fn room_needed(
    geometry: &Geometry,
    source: &dyn Source,
    keys_before: u64,
) -> Result<u64> {
    let keys = source.known_len().unwrap_or(0).saturating_sub(geometry.material_for(0))
        / (geometry.directions.len() * geometry.key_len) as u64;
    check_count(keys_before + keys.max(1))?;
    Ok(keys * (geometry.directions.len() * geometry.slot_len()) as u64)
}

pub(crate) fn check_count(keys: u64) -> Result<()> {
    if keys > MAX_KEYS { Err(refusal::too_many_keys()) } else { Ok(()) }
}

/// Passes all of a batch but its head to `write`, with offsets from the start of the batch.
pub(crate) fn cut_into_batch(
    geometry: &Geometry,
    source: &mut dyn Source,
    keys_before: u64,
    write: &mut dyn FnMut(u64, &[u8]) -> Result<()>,
) -> Result<Head> {
    let mut source = Watched::new(source);
    let mut id = Id([0; 16]);
    source.fill(&mut id.0)?;

    let shares = geometry.directions.len();
    let most = geometry.group() as usize;
    let mut material = Secret::zeroed(shares * geometry.hash_key_len.max(most * geometry.key_len));
    let mut slots =
        Secret::zeroed(shares * geometry.hash_slot_len().max(most * geometry.slot_len()));
    let mut offset = batch::HEAD_LEN as u64;
    // Reads up to `most` keys of `key_len` bytes for each direction, and stores them as slots.
    let mut cut = |key_len: usize, most: usize, first_index: u64| -> Result<usize> {
        let count = source.fill(&mut material.0[..shares * most * key_len])? / (shares * key_len);
        let slot_len = key_len + slot::OVERHEAD;
        let slots = &mut slots.0[..shares * count * slot_len];
        for (at, slot) in slots.chunks_exact_mut(slot_len).enumerate() {
            let (share, index) = (at / count, at % count);
            let (key, dealt) = (&mut slot[..key_len], &material[shares * index * key_len..]);
            if shares == 1 {
                key.copy_from_slice(&dealt[..key_len]);
            } else {
                for (byte, hand) in key.iter_mut().zip(dealt.as_chunks().0) {
                    *byte = (u16::from_le_bytes(*hand) >> (8 * share)) as u8;
                }
            }
            check_elements(geometry.options.scheme, &slot[..key_len])
                .map_err(refusal::out_of_range)?;
            let index = first_index + index as u64;
            slot::seal(slot, Address { batch: id, sender: geometry.directions[share], index });
        }
        write(offset, slots)?;
        offset += slots.len() as u64;
        Ok(count)
    };

    if geometry.options.recycle {
        cut(geometry.hash_key_len, 1, slot::HASH_KEY)?;
    }
    let mut keys = 0;
    loop {
        let count = cut(geometry.key_len, most, keys)?;
        keys += count as u64;
        check_count(keys_before + keys)?;
        if count < most {
            break;
        }
    }
    if keys == 0 {
        return Err(refusal::too_little_material(source.len, geometry.material_for(1)));
    }
    // In a key, the checksum would tie that key to all the others.
    if is_marked(&id.0) && source.len < geometry.material_for(keys) + SUM_LEN as u64 {
        return Err(refusal::written_for_other_options());
    }
    let key_ids = key_ids::pack(source.source.key_ids());
    if !key_ids.is_empty() {
        write(offset, &[&key_ids[..], &checksum::of(&[&id.0, &key_ids])].concat())?;
    }
    Ok(Head { id, keys, material_len: source.len, key_ids_len: key_ids.len() as u64 })
}
