//! Fields of fixed size, to and from bytes.

/// Joins fields whose lengths add up to `LEN`.
pub(crate) fn join<const LEN: usize>(fields: &[&[u8]]) -> [u8; LEN] {
    debug_assert_eq!(fields.iter().map(|field| field.len()).sum::<usize>(), LEN);
    let mut bytes = [0; LEN];
    fill(&mut bytes, fields);
    bytes
}

/// Copies the fields to the start of `bytes`, as far as they fit.
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
pub(super) fn fill(mut bytes: &mut [u8], fields: &[&[u8]]) {
    for field in fields {
        let Some((place, rest)) = bytes.split_at_mut_checked(field.len()) else { return };
        place.copy_from_slice(field);
        bytes = rest;
    }
}

/// Each number in eight little-endian bytes.
pub(crate) fn pack<const N: usize>(numbers: [u64; N]) -> [[u8; 8]; N] {
    numbers.map(u64::to_le_bytes)
}

/// Undoes [`pack`].
pub(crate) fn unpack<const N: usize>(bytes: &[u8]) -> Option<[u64; N]> {
    let words: &[[u8; 8]; N] = bytes.as_chunks().0.try_into().ok()?;
    Some(words.map(u64::from_le_bytes))
}
