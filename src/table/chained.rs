//! Hashing with chains.
//!
//! # Proof of the costs
//!
//! Take n keys and a collision bound ε. Each other key shares a given key's chain with probability
//! at most ε, so a search is expected to meet at most 1 + εn keys. The squared chain lengths sum to
//! n plus the ordered pairs that collide, which is expected to be at most n + εn². The longest
//! chain's square is at most that sum, so by Jensen's inequality the longest chain is expected to
//! be at most √(εn² + n). There are never fewer buckets than keys, so εn is at most about 1.

use alloc::vec::{self, Vec};
use core::borrow::Borrow;
use core::hash::{BuildHasher, Hash};
use core::{fmt, iter, mem, slice};

use super::UniversalState;

/// The end of a chain.
const END: usize = usize::MAX;

#[derive(Clone, Copy)]
struct Link {
    hash: u64,
    next: usize,
}

/// A map with the standard `HashMap`'s names, whose searches are expected to meet about two keys
/// at most. Its order of iteration does not depend on the hash key.
///
/// ```
/// let mut map = otmac::table::ChainedMap::new();
/// assert_eq!(map.insert("oak", 300), None);
/// assert_eq!(map.remove("oak"), Some(300));
/// ```
#[derive(Clone)]
pub struct ChainedMap<K, V> {
    state: UniversalState,
    /// Each chain's first entry. There is a power of two of them.
    heads: Vec<usize>,
    entries: Vec<(K, V)>,
    /// One for each entry.
    links: Vec<Link>,
}

impl<K, V> ChainedMap<K, V> {
    /// An empty map with a fresh hash key; see [`UniversalState::new`].
    #[cfg(feature = "getrandom")]
    pub fn new() -> Self {
        Self::with_hasher(UniversalState::new())
    }

    /// An empty map with this hash key.
    pub fn with_hasher(state: UniversalState) -> Self {
        Self { state, heads: alloc::vec![END], entries: Vec::new(), links: Vec::new() }
    }

    /// How many entries there are.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Removes every entry.
    pub fn clear(&mut self) {
        self.heads.fill(END);
        self.links.clear();
        self.entries.clear();
    }

    /// The entries.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&K, &V)> {
        self.into_iter()
    }

    /// The entries, with values that can be changed.
    pub fn iter_mut(&mut self) -> impl ExactSizeIterator<Item = (&K, &mut V)> {
        self.entries.iter_mut().map(|(key, value)| (&*key, value))
    }

    /// The keys.
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &K> {
        self.iter().map(|(key, _)| key)
    }

    /// The values.
    pub fn values(&self) -> impl ExactSizeIterator<Item = &V> {
        self.iter().map(|(_, value)| value)
    }

    /// Each bucket's number of keys, for measuring. It reveals something of the hash key.
    pub fn chain_lengths(&self) -> impl ExactSizeIterator<Item = usize> {
        self.heads.iter().map(|&head| self.chain(head).count())
    }

    fn chain(&self, head: usize) -> impl Iterator<Item = usize> {
        let entry = |at: usize| (at != END).then_some(at);
        iter::successors(entry(head), move |&at| entry(self.links[at].next))
    }

    fn bucket(&self, hash: u64) -> usize {
        hash as usize & (self.heads.len() - 1)
    }

    fn link(&mut self, at: usize) {
        let bucket = self.bucket(self.links[at].hash);
        self.links[at].next = mem::replace(&mut self.heads[bucket], at);
    }

    fn unlink(&mut self, at: usize) {
        let bucket = self.bucket(self.links[at].hash);
        let next = self.links[at].next;
        let before = self.chain(self.heads[bucket]).find(|&before| self.links[before].next == at);
        *before.map_or(&mut self.heads[bucket], |before| &mut self.links[before].next) = next;
    }
}

impl<K: Hash + Eq, V> ChainedMap<K, V> {
    fn find<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Result<usize, u64>
    where
        K: Borrow<Q>,
    {
        let hash = self.state.hash_one(key);
        let mut chain = self.chain(self.heads[self.bucket(hash)]);
        chain
            .find(|&at| self.links[at].hash == hash && self.entries[at].0.borrow() == key)
            .ok_or(hash)
    }

    /// Sets the key's value, and returns the old one.
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        let hash = match self.find(&key) {
            Ok(at) => return Some(mem::replace(&mut self.entries[at].1, value)),
            Err(hash) => hash,
        };
        let len = self.len();
        if len == self.heads.len() {
            self.heads = alloc::vec![END; 2 * len];
            (0..len).for_each(|at| self.link(at));
        }
        self.entries.push((key, value));
        self.links.push(Link { hash, next: END });
        self.link(len);
        None
    }

    /// The key's value.
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        Some(&self.entries[self.find(key).ok()?].1)
    }

    /// The key's value, to change.
    pub fn get_mut<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        self.find(key).ok().map(|at| &mut self.entries[at].1)
    }

    /// Whether the key has a value.
    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.find(key).is_ok()
    }

    /// Takes the key out, and returns its value.
    pub fn remove<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let at = self.find(key).ok()?;
        let last = self.len() - 1;
        self.unlink(at);
        // The last entry fills the gap.
        if at != last {
            self.unlink(last);
            self.links[at] = self.links[last];
            self.link(at);
        }
        self.links.pop();
        Some(self.entries.swap_remove(at).1)
    }
}

#[cfg(feature = "getrandom")]
impl<K, V> Default for ChainedMap<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: Hash + Eq, V> Extend<(K, V)> for ChainedMap<K, V> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        entries.into_iter().for_each(|(key, value)| drop(self.insert(key, value)));
    }
}

#[cfg(feature = "getrandom")]
impl<K: Hash + Eq, V> FromIterator<(K, V)> for ChainedMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Self::new();
        map.extend(entries);
        map
    }
}

impl<K, V> IntoIterator for ChainedMap<K, V> {
    type Item = (K, V);
    type IntoIter = vec::IntoIter<(K, V)>;

    fn into_iter(self) -> Self::IntoIter {
        self.entries.into_iter()
    }
}

impl<'a, K, V> IntoIterator for &'a ChainedMap<K, V> {
    type Item = (&'a K, &'a V);
    type IntoIter = iter::Map<slice::Iter<'a, (K, V)>, fn(&(K, V)) -> (&K, &V)>;

    fn into_iter(self) -> Self::IntoIter {
        self.entries.iter().map(|(key, value)| (key, value))
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for ChainedMap<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}
