//! A family of one's own, from a closure.

use std::fmt;
use std::ops::{Range, RangeTo};
use std::sync::Arc;

use super::Playable;
use crate::Bound;
use crate::family::{Family, OverField, Unforgeable, Universal};
use crate::field::{Modulus, prime_after};

type Hash = dyn Fn(&[u64], &[u64]) -> u64 + Send + Sync;

/// A family of your own. Every game takes it, and so does [`Mac::new`](crate::textbook::Mac::new).
///
/// ```
/// use otmac::game::{self, CustomFamily};
/// use otmac::{Bound, textbook::Mac};
///
/// let claim = Bound::new(1, 7).ok_or("no bound")?;
/// let line = CustomFamily::new([0..7, 0..7], ..7, ..7, claim, |key, x| (key[0] * x[0] + key[1]) % 7);
/// assert!(game::solve(&line, &Default::default())?.holds());
///
/// let (tag_key, verify_key) = Mac::new(line)?.generate()?;
/// verify_key.verify(&[3], tag_key.tag(&[3])?)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct CustomFamily {
    keys: Vec<Range<u64>>,
    message_values: u64,
    message_len: usize,
    range: u64,
    bound: Bound,
    hash: Arc<Hash>,
}

impl CustomFamily {
    /// Each element of a key is drawn uniformly from its range in `keys`. A message is one number in
    /// `messages`, and `hash` takes a key and a message to a number in `hashes`. `bound` is the forgery
    /// bound that the family claims: the games test it, and a MAC takes it on trust.
    pub fn new(
        keys: impl IntoIterator<Item = Range<u64>>,
        messages: RangeTo<u64>,
        hashes: RangeTo<u64>,
        bound: Bound,
        hash: impl Fn(&[u64], &[u64]) -> u64 + Send + Sync + 'static,
    ) -> Self {
        let (keys, hash) = (keys.into_iter().collect(), Arc::new(hash));
        Self { keys, message_values: messages.end, message_len: 1, range: hashes.end, bound, hash }
    }

    /// The same family, on messages of `len` such numbers.
    #[must_use]
    pub fn with_message_len(self, len: usize) -> Self {
        Self { message_len: len, ..self }
    }
}

impl Family for CustomFamily {
    type Element = u64;

    fn key_len(&self) -> usize {
        self.keys.len()
    }

    fn message_len(&self) -> usize {
        self.message_len
    }

    fn hash(&self, key: &[u64], message: &[u64]) -> Option<u64> {
        let fits = [key.len(), message.len()] == [self.keys.len(), self.message_len];
        fits.then(|| (self.hash)(key, message))
    }
}

impl Playable for CustomFamily {
    fn key_values(&self, index: usize) -> Range<u64> {
        self.keys.get(index).cloned().unwrap_or_default()
    }

    fn message_values(&self) -> u64 {
        self.message_values
    }

    fn range(&self) -> u64 {
        self.range
    }

    fn claimed_bound(&self) -> Bound {
        self.bound
    }
}

/// A forger who keeps the tag wins whenever two messages collide.
impl Universal for CustomFamily {
    fn collision_bound(&self) -> Bound {
        self.bound
    }
}

impl Unforgeable for CustomFamily {
    fn forgery_bound(&self) -> Bound {
        self.bound
    }

    fn admits(&self, key: &[u64]) -> bool {
        key.iter().zip(&self.keys).all(|(element, values)| values.contains(element))
    }

    fn covers(&self, message: &[u64]) -> bool {
        message.iter().all(|&element| element < self.message_values)
    }
}

impl OverField for CustomFamily {
    type Field = Modulus;

    /// The least prime field that holds all its numbers. It only sets how they are written as bytes.
    fn field(&self) -> Modulus {
        let ends = self.keys.iter().map(|values| values.end);
        let end = ends.fold(self.message_values.max(self.range).max(2), u64::max);
        Modulus::new(prime_after(end - 1).unwrap_or(u64::MAX)).expect("it is at least 2")
    }

    fn largest_hash(&self) -> u64 {
        self.range.wrapping_sub(1)
    }

    fn narrowed_key(&self, index: usize) -> Option<Range<u64>> {
        Some(self.key_values(index))
    }

    fn narrowed_message(&self) -> Option<u64> {
        Some(self.message_values)
    }
}

impl fmt::Debug for CustomFamily {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "CustomFamily(m = {}, n = {}, {})", self.range, self.message_len, self.bound)
    }
}
