//! The checksum that finds damage. It takes constant time, because slots are secret.

use subtle::ConstantTimeEq;

use crate::kernel::Backend;
use crate::mac::{Hash1305, reveal};

pub(crate) const LEN: usize = 8;

/// The two halves of a Poly1305 key.
const PUBLIC_KEY: [[u8; 16]; 2] = [*b"otmac checksum, ", *b"format version 1"];

/// The checksum of bytes that arrive in pieces.
pub(crate) struct Checksum(Hash1305);

impl Checksum {
    /// Of no bytes. It is made where it is to stay, which spares firmware a copy on the stack.
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self(Hash1305::keyed(PUBLIC_KEY[0], Backend::fastest()))
    }

    /// Forgets the bytes so far.
    pub(crate) fn restart(&mut self) {
        self.0.restart();
    }

    pub(crate) fn update(&mut self, piece: &[u8]) {
        self.0.update(piece);
    }

    #[cfg_attr(not(target_pointer_width = "64"), inline(never))]
    pub(crate) fn value(&self) -> u64 {
        self.0.padded(PUBLIC_KEY[1]) as u64
    }

    pub(crate) fn matches(&self, stored: &[u8]) -> bool {
        let Ok(stored) = stored.try_into() else { return false };
        reveal(self.value().ct_eq(&u64::from_le_bytes(stored)).unwrap_u8())
    }
}

pub(crate) fn of(parts: &[&[u8]]) -> [u8; LEN] {
    let mut checksum = Checksum::new();
    parts.iter().for_each(|part| checksum.update(part));
    checksum.value().to_le_bytes()
}

/// The fields, and then the checksum of `context` and the fields, which makes `SEALED` bytes in all.
pub(crate) fn seal<const SEALED: usize>(context: &[u8], fields: &[&[u8]]) -> [u8; SEALED] {
    let mut sealed = [0; SEALED];
    super::words::fill(&mut sealed, fields);
    seal_in_place(context, &mut sealed);
    sealed
}

/// Makes the end of `bytes` the checksum of `context` and the rest of them.
pub(crate) fn seal_in_place(context: &[u8], bytes: &mut [u8]) {
    if let Some((body, sum)) = bytes.split_last_chunk_mut() {
        *sum = of(&[context, body]);
    }
}

/// Undoes [`seal`].
pub(crate) fn unseal<'a>(context: &[u8], sealed: &'a [u8]) -> Option<&'a [u8]> {
    let (body, stored) = sealed.split_last_chunk::<LEN>()?;
    let mut checksum = Checksum::new();
    checksum.update(context);
    checksum.update(body);
    checksum.matches(stored).then_some(body)
}
