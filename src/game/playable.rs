//! What a game needs to know about a family.

use std::ops::Range;

use super::{Error, require};
use crate::Bound;
use crate::family::Family;
use crate::field::Modulus;
use crate::mac::textbook::Mac;

/// The most elements in a message or a key.
pub(super) const MAX_LEN: usize = 4096;

/// A family with its sets of keys, messages and hashes spelt out. A [`Mac`] over a [`Modulus`] is
/// one, and [`CustomFamily`](super::CustomFamily) makes one of a closure.
pub trait Playable: Family<Element = u64> + Sync {
    /// The values that the key's element at `index` is drawn from, uniformly.
    fn key_values(&self, index: usize) -> Range<u64>;

    /// Each element of a message is below this.
    fn message_values(&self) -> u64;

    /// m: every hash is below this.
    fn range(&self) -> u64;

    /// The forgery bound to judge the family against: 1/m unless it claims another.
    fn claimed_bound(&self) -> Bound {
        Bound::ratio(1, self.range().into())
    }

    /// A hash under a pad, both of which are below m, for [recycling](super::solve_recycled).
    fn padded(&self, hash: u64, pad: u64) -> u64 {
        (hash + pad) % self.range()
    }
}

impl Playable for Mac<Modulus> {
    fn key_values(&self, index: usize) -> Range<u64> {
        self.family.narrowed_key(index).unwrap_or(0..self.field().get())
    }

    fn message_values(&self) -> u64 {
        self.family.narrowed_message().unwrap_or(self.field().get())
    }

    fn range(&self) -> u64 {
        self.largest_tag() + 1
    }

    fn claimed_bound(&self) -> Bound {
        self.bound()
    }
}

/// Checks that there is a game to play, and lists each key element's values.
pub(super) fn key_space(family: &(impl Playable + ?Sized)) -> Result<Vec<Range<u64>>, Error> {
    require(
        family.message_values() >= 2 && family.message_len() >= 1,
        "a game needs two different messages",
    )?;
    require(family.range() >= 1, "the range must be at least 1")?;
    if family.message_len() > MAX_LEN || family.key_len() > MAX_LEN + 1 {
        return Err(Error::TooLarge);
    }
    let space: Vec<_> = (0..family.key_len()).map(|index| family.key_values(index)).collect();
    require(space.iter().all(|values| !values.is_empty()), "a key element has no values")?;
    Ok(space)
}

#[inline]
pub(super) fn hash(
    family: &(impl Playable + ?Sized),
    key: &[u64],
    message: &[u64],
) -> Result<u64, Error> {
    match family.hash(key, message) {
        Some(hash) if hash < family.range() => Ok(hash),
        hash => Err(bad_hash(hash, family.range(), key, message)),
    }
}

/// A game's keys come from its seed or from counting, so they are no secret.
#[cold]
fn bad_hash(hash: Option<u64>, range: u64, key: &[u64], message: &[u64]) -> Error {
    let found = hash.map_or("no hash".to_owned(), |hash| format!("the hash {hash}"));
    Error::Invalid(format!(
        "the family gave {found} for the message {message:?} under the key {key:?}; \
         it must give a hash below its range, {range}"
    ))
}
