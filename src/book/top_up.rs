//! Keys that serve one session and never touch the disk.
//!
//! ```text
//! id (16) ‖ check key (48) ‖ two hash keys, if the book recycles ‖ initiator's keys ‖ responder's keys ‖ dropped
//! ```
//!
//! A [`TopUp`] exists only once its material is durably recorded, cannot be copied, and gives each
//! key out once. So a crash can waste it, but not reuse it.

use std::collections::VecDeque;
use std::fmt;

use super::handle::Book;
use super::key::{BookKey, Lent, Spent};
use super::material::{self, Fetched, SUM_LEN, is_marked};
use super::refusal;
use super::state::top_ups;
use super::store::slots::Origin;
use crate::error::{Error, Reason, Result};
use crate::format::geometry::Geometry;
use crate::format::link::FIRST_TOP_UP_KEY;
use crate::format::{Id, Side};
use crate::kernel::Backend;
use crate::mac::{Engine, check_elements, wipe};
use crate::sys::process::Process;
use crate::{SchemeId, Secret, Tag};

const ID_LEN: usize = 16;
const HEAD_LEN: usize = ID_LEN + 48;

pub(super) fn check_len(len: usize) -> Result<()> {
    if len <= TopUp::MAX_LEN {
        return Ok(());
    }
    Err(Error::new(Reason::PastLimit, "a top-up has at most 64 MiB")
        .with_hint("give it in pieces, the same way at both ends"))
}

/// A file from otmac ends in a checksum, which depends on every key. In a key it would tie that key to
/// the others, and under the check it would make a message depend on its own key.
fn sum_len(id: Id) -> usize {
    if is_marked(&id.0) { SUM_LEN } else { 0 }
}

/// Key material for one top-up of one session. It is wiped when it is dropped.
///
/// Making one screens the material as an import does, and records its public ids in the book's state
/// folder, which waits for the disk. Only a program that has split its session needs this type;
/// [`Connection::top_up`](crate::channel::Connection::top_up) takes the bytes themselves.
pub struct TopUp {
    pub(crate) owner: (Id, Side, Process),
    pub(crate) id: Id,
    pub(crate) key_ids: Vec<String>,
    material: Secret<Box<[u8]>>,
    keys: u32,
}

impl TopUp {
    /// The most material in one top-up.
    pub const MAX_LEN: usize = 64 << 20;

    /// The fewest keys in one. Its offer and answer take two, so fewer would not pay for them.
    pub const LEAST_KEYS: u64 = 4;

    /// How much material gives a session on `book` so many keys, in its two directions together.
    pub fn len_for(book: &Book, keys: u64) -> u64 {
        let Geometry { hash_key_len, key_len, .. } = *book.geometry();
        keys.saturating_mul(key_len as u64).saturating_add((HEAD_LEN + 2 * hash_key_len) as u64)
    }

    /// A top-up of raw random bytes, which the peer must have too.
    ///
    /// # Errors
    ///
    /// If they give fewer than four keys, are too many, or are not random; or
    /// [`Reason::TopUpsStopped`], if they or an earlier top-up's have been used before.
    pub fn new(book: &Book, material: &[u8]) -> Result<Self> {
        Self::recorded(book, material, Vec::new())
    }

    /// A top-up of a key manager's keys.
    ///
    /// # Errors
    ///
    /// As for [`Self::new`].
    pub fn from_fetched(book: &Book, fetched: Fetched) -> Result<Self> {
        Self::recorded(book, &fetched.join()?, fetched.key_ids().map(String::from).collect())
    }

    fn recorded(book: &Book, material: &[u8], key_ids: Vec<String>) -> Result<Self> {
        let Geometry { options, hash_key_len, key_len, .. } = *book.geometry();
        check_len(material.len())?;
        let id = Id(material.first_chunk().copied().unwrap_or_default());
        let spare = sum_len(id);
        let least = Self::len_for(book, Self::LEAST_KEYS) + spare as u64;
        if (material.len() as u64) < least {
            return Err(refusal::too_little_material(material.len() as u64, least));
        }
        let material = material::screened(material)?;
        let (hash_keys, keys) =
            material[HEAD_LEN..material.len() - spare].split_at(2 * hash_key_len);
        let keys = keys.chunks_exact(key_len);
        let count = keys.len() as u32;
        check_elements(SchemeId::Poly189, &material[ID_LEN..HEAD_LEN])
            .map_err(refusal::out_of_range)?;
        for key in hash_keys.chunks_exact(hash_key_len.max(1)).chain(keys) {
            check_elements(options.scheme, key).map_err(refusal::out_of_range)?;
        }
        top_ups::add(book, id, &material, &key_ids)?;
        let owner = (book.id(), book.side(), Process::current());
        Ok(Self { owner, id, key_ids, material, keys: count })
    }

    /// How many keys it gives, in the two directions together.
    pub fn keys(&self) -> u32 {
        self.keys
    }

    /// The check key's tag of `context`, whose length its own bytes give, and of all the other material.
    /// Its pad is used for nothing else, so it says nothing of that material. It is sent at most once.
    pub(crate) fn check(&self, context: &[&[u8]]) -> Result<Tag> {
        let key = &mut &Secret::copy_of(&self.material[ID_LEN..HEAD_LEN]);
        let mut engine = Engine::new(SchemeId::Poly189, key, Backend::fastest());
        let rest = &self.material[HEAD_LEN..self.material.len() - sum_len(self.id)];
        let mut pieces = context.iter().copied().chain([&self.id.0[..], rest]);
        let tag =
            pieces.try_for_each(|piece| engine.update(key, piece)).and_then(|()| engine.tag(key));
        tag.map_err(|error| Error::new(Reason::PastLimit, error))
    }
}

impl fmt::Debug for TopUp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TopUp").field("id", &self.id).finish_non_exhaustive()
    }
}

/// One direction's share of a top-up.
struct Share {
    hash_key: Secret<Box<[u8]>>,
    keys: Secret<Box<[u8]>>,
    used: usize,
}

/// One direction's keys, which are used in order.
#[derive(Default)]
pub(crate) struct Direction {
    shares: VecDeque<Share>,
    pub(crate) used: u64,
    pub(crate) left: u64,
}

impl Direction {
    fn take(&mut self, book: &Book, sender: Side) -> Option<BookKey<()>> {
        let (share, len) = (self.shares.front_mut()?, book.geometry().key_len);
        let (number, hash_key) = (FIRST_TOP_UP_KEY + self.used, &share.hash_key[..]);
        let bytes = &mut share.keys.0[share.used..][..len];
        let key =
            BookKey::new(Origin { number, sender, batch: 0, batch_id: book.id(), hash_key }, bytes);
        wipe(bytes);
        share.used += len;
        if share.used == share.keys.len() {
            self.shares.pop_front();
        }
        (self.used, self.left) = (self.used + 1, self.left - 1);
        Some(key)
    }
}

/// The top-ups of a session whose checks have held.
#[derive(Default)]
pub(crate) struct Stock {
    pub(crate) own: Direction,
    pub(crate) peer: Direction,
}

impl Stock {
    /// Gives the first `share` keys to the initiator, and the rest to the responder.
    pub(crate) fn add(&mut self, book: &Book, top_up: &TopUp, share: u32, is_initiator: bool) {
        let Geometry { hash_key_len, key_len, .. } = *book.geometry();
        let (mut hash_keys, mut rest) = top_up.material[HEAD_LEN..].split_at(2 * hash_key_len);
        let Self { own, peer } = self;
        let directions = if is_initiator { [own, peer] } else { [peer, own] };
        let share = share.min(top_up.keys);
        for (direction, count) in directions.into_iter().zip([share, top_up.keys - share]) {
            let (hash_key, keys);
            (hash_key, hash_keys) = hash_keys.split_at(hash_key_len);
            (keys, rest) = rest.split_at(count as usize * key_len);
            if count > 0 {
                let [hash_key, keys] = [hash_key, keys].map(Secret::copy_of);
                direction.shares.push_back(Share { hash_key, keys, used: 0 });
                direction.left += u64::from(count);
            }
        }
    }

    pub(crate) fn spend(&mut self, book: &Book) -> Option<BookKey<Spent>> {
        self.own.take(book, book.side()).map(BookKey::into_spent)
    }

    /// The peer's next key, if it has this number.
    pub(crate) fn lend(&mut self, book: &Book, number: u64) -> Option<BookKey<Lent>> {
        let key = self.peer.take(book, book.side().peer())?.into_lent();
        (key.number() == number).then_some(key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_check_covers_all_but_a_checksum() {
        let mut marked = Id([1; 16]);
        material::mark(&mut marked.0);
        for (id, covered) in [(Id([1; 16]), 100), (marked, 100 - SUM_LEN)] {
            let check = |changed: usize| {
                let bytes = Vec::from_iter((0..100).map(|at| 1 + u8::from(at == changed)));
                let (owner, material) =
                    ((id, Side::A, Process::current()), Secret::copy_of(&bytes));
                TopUp { owner, id, key_ids: Vec::new(), material, keys: 0 }.check(&[]).unwrap()
            };
            (HEAD_LEN..100)
                .for_each(|at| assert_eq!(check(at) != check(100), at < covered, "{at}"));
        }
    }
}
