//! From key bytes and message bytes to a tag, for every scheme.

use super::key_bytes::KeyBytes;
use super::pairwise_hash::PairwiseHash;
use super::poly_hash::{Hash189, Hash1305};
use super::secret::wipe;
use super::{Error, SchemeId, ShortBits, Tag};
use crate::family::{poly_mac, short};
use crate::field::{P127, P189, Residue, reveal};
use crate::kernel::Backend;

/// A failed verdict. Unlike an [`Error`] it has no size, so it costs firmware no flash.
pub(crate) struct Mismatch;

impl From<Mismatch> for Error {
    fn from(_: Mismatch) -> Self {
        Self::NotAuthentic
    }
}

/// Checks a key's length, and that each of its elements is below p.
#[cfg_attr(target_pointer_width = "64", inline(always))]
pub(crate) fn check_key(scheme: SchemeId, key: &[u8]) -> Result<(), Error> {
    let fits = match scheme {
        SchemeId::Pairwise127 => !key.is_empty() && key.len().is_multiple_of(16),
        _ => key.len() as u128 == scheme.key_len(0),
    };
    if !fits {
        return Err(Error::KeyLength { scheme, found: key.len() });
    }
    check_elements(scheme, key)
}

/// Checks that each whole element in `bytes` is below p.
#[cfg_attr(target_pointer_width = "64", inline(always))]
pub(crate) fn check_elements(scheme: SchemeId, bytes: &[u8]) -> Result<(), Error> {
    let overflows = match scheme {
        SchemeId::Poly1305 => return Ok(()),
        SchemeId::Pairwise127 => match Backend::fastest().vector() {
            Some(cpu) => cpu.compiled(
                #[inline(always)]
                || P127::any_overflows(bytes.as_chunks().0),
            ),
            None => P127::any_overflows(bytes.as_chunks().0),
        },
        SchemeId::Poly189 | SchemeId::Short(_) => {
            (0..bytes.len() / 24).fold(0, |any, i| any | element(bytes, i).overflows())
        }
    };
    if reveal(overflows) { Err(Error::KeyRange) } else { Ok(()) }
}

/// The `index`th run of `LEN` bytes. A key that has passed [`check_key`] has it.
#[cfg_attr(target_pointer_width = "64", inline(always))]
fn run<const LEN: usize>(key: &[u8], index: usize) -> [u8; LEN] {
    debug_assert!(index < key.len() / LEN);
    *key.get(index * LEN..).and_then(<[u8]>::first_chunk).unwrap_or(&[0; LEN])
}

#[cfg_attr(target_pointer_width = "64", inline(always))]
#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
fn element(key: &[u8], index: usize) -> Residue<189, 25> {
    Residue::from_bytes(&run(key, index))
}

/// A tag in the making. Every call takes the same key, which has passed [`check_key`]; a book that
/// recycles may add a pad of the tag's length to a `shortN` key.
pub(crate) struct Engine(pub(super) State);

// With a tag of its own, a new state is written in place instead of being copied byte by byte.
#[cfg_attr(feature = "alloc", repr(usize))]
pub(super) enum State {
    Keyless,
    /// With bits, it is `shortN`.
    Poly189(Hash189, Option<ShortBits>),
    Pairwise127(PairwiseHash),
    Poly1305(Hash1305),
}

// A debug build forces no inlining here: a copy at every call would be much of its build time.
impl Engine {
    /// It covers no message, not even an empty one.
    pub(crate) const KEYLESS: Self = Self(State::Keyless);

    #[cfg_attr(all(target_pointer_width = "64", not(debug_assertions)), inline(always))]
    pub(crate) fn new<K: KeyBytes>(scheme: SchemeId, key: &mut K, backend: Backend) -> Self {
        let start = key.starting_at(0);
        Self(match scheme {
            _ if !K::serves(scheme) => State::Keyless,
            SchemeId::Poly189 | SchemeId::Short(_) => {
                let bits = if let SchemeId::Short(bits) = scheme { Some(bits) } else { None };
                State::Poly189(Hash189::new(element(start, 0), backend), bits)
            }
            SchemeId::Pairwise127 => State::Pairwise127(PairwiseHash::new(key, backend)),
            SchemeId::Poly1305 => State::Poly1305(Hash1305::keyed(run(start, 0), backend)),
        })
    }

    /// As [`Self::update`], and faster if no piece follows.
    #[cfg_attr(all(target_pointer_width = "64", not(debug_assertions)), inline(always))]
    pub(crate) fn last(&mut self, key: &mut impl KeyBytes, piece: &[u8]) -> Result<(), Error> {
        match &mut self.0 {
            State::Poly189(hash, _) => hash.last(piece),
            State::Poly1305(hash) => hash.last(piece),
            State::Keyless | State::Pairwise127(_) => return self.update(key, piece),
        }
        Ok(())
    }

    /// An error is remembered, and returned again by [`Self::tag`].
    #[cfg_attr(all(target_pointer_width = "64", not(debug_assertions)), inline(always))]
    pub(crate) fn update<K: KeyBytes>(&mut self, key: &mut K, piece: &[u8]) -> Result<(), Error> {
        match &mut self.0 {
            State::Poly189(hash, _) => hash.update(piece),
            State::Pairwise127(hash) if K::serves(SchemeId::Pairwise127) => {
                hash.update(key, piece)?
            }
            State::Poly1305(hash) if K::serves(SchemeId::Poly1305) => hash.update(piece),
            _ => return Err(Error::TooLong),
        }
        Ok(())
    }

    #[cfg_attr(all(target_pointer_width = "64", not(debug_assertions)), inline(always))]
    pub(crate) fn tag<K: KeyBytes>(&self, key: &mut K) -> Result<Tag, Error> {
        let field = P189::default();
        let wide = |value: u128| {
            let mut bytes = [0; Tag::MAX_LEN];
            bytes[..16].copy_from_slice(&value.to_le_bytes());
            Tag { bytes, len: 16 }
        };
        Ok(match &self.0 {
            State::Poly189(hash, bits) => {
                let (key, hash) = (key.starting_at(0), hash.value());
                let second = element(key, 1);
                match *bits {
                    None => {
                        Tag { bytes: poly_mac::finish(field, hash, second).to_bytes(), len: 24 }
                    }
                    Some(bits) if K::serves(SchemeId::Short(bits)) => {
                        let line = [second, element(key, 2)];
                        let mut bytes = short::finish(field, hash, line, bits.get()).to_bytes();
                        let pad = key.get(72..).unwrap_or_default();
                        bytes.iter_mut().zip(pad).for_each(|(byte, pad)| *byte ^= pad);
                        Tag { bytes, len: (bits.get() / 8) as u8 }
                    }
                    Some(_) => return Err(Error::TooLong),
                }
            }
            State::Pairwise127(hash) if K::serves(SchemeId::Pairwise127) => wide(hash.value(key)?),
            State::Poly1305(hash) if K::serves(SchemeId::Poly1305) => {
                wide(hash.padded(run(key.starting_at(0), 1)))
            }
            _ => return Err(Error::TooLong),
        })
    }

    /// The right tag of a forged message is a secret, so it is wiped and never returned.
    #[cfg_attr(all(target_pointer_width = "64", not(debug_assertions)), inline(always))]
    pub(crate) fn verify(&self, key: &mut impl KeyBytes, claimed: &Tag) -> Result<(), Mismatch> {
        let mut right = self.tag(key).map_err(|_| Mismatch)?;
        let equal = right == *claimed;
        wipe(&mut right.bytes);
        if equal { Ok(()) } else { Err(Mismatch) }
    }
}
