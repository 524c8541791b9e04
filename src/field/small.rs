//! The integers modulo a number below 2^64 that is chosen at run time.

use core::fmt;
use core::num::NonZeroU64;

use super::{Field, Natural, Truncate, is_prime, sealed};

/// A modulus from 2 to 2^64 − 1, for games and study. It divides, so it is not constant-time.
///
/// It may be composite, so that you can watch the guarantees break. Every family's bound over
/// it is then 1, and no key is accepted.
///
/// ```
/// use otmac::field::{Field, Modulus};
///
/// let p = Modulus::new(7).unwrap();
/// assert_eq!(p.add(p.mul(3, 4), 6), 4);
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Modulus {
    value: NonZeroU64,
    taken_as_prime: bool,
}

impl Modulus {
    /// `None` below 2.
    pub fn new(modulus: u64) -> Option<Self> {
        let value = NonZeroU64::new(modulus).filter(|_| modulus >= 2)?;
        Some(Self { value, taken_as_prime: false })
    }

    /// Makes families claim the bounds that a prime would have, for a game to refute.
    #[cfg(feature = "game")]
    pub(crate) fn taken_as_prime(self) -> Self {
        Self { taken_as_prime: true, ..self }
    }

    /// The number itself.
    pub fn get(self) -> u64 {
        self.value.get()
    }

    #[inline]
    fn reduce(self, value: u128) -> u64 {
        match u64::try_from(value) {
            Ok(value) if value < self.value.get() => value,
            Ok(value) => value % self.value,
            Err(_) => (value % u128::from(self.value.get())) as u64,
        }
    }
}

impl fmt::Debug for Modulus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Modulus").field(&self.value).finish()
    }
}

impl Field for Modulus {
    type Element = u64;

    #[inline]
    fn element(&self, value: u64) -> u64 {
        self.reduce(value.into())
    }

    #[inline]
    fn add(&self, a: u64, b: u64) -> u64 {
        let sum = u128::from(a) + u128::from(b);
        self.reduce(sum.checked_sub(self.get().into()).unwrap_or(sum))
    }

    #[inline]
    fn mul(&self, a: u64, b: u64) -> u64 {
        self.reduce(u128::from(a) * u128::from(b))
    }

    /// Euclid's algorithm, which is right for a composite modulus too.
    fn invert(&self, a: u64) -> Option<u64> {
        // In each pair, the first number is the second times a, modulo p.
        let mut last = (self.get(), 0);
        let mut next = (self.element(a), 1);
        while let Some(quotient) = last.0.checked_div(next.0) {
            let rest = (last.0 % next.0, self.sub(last.1, self.mul(quotient, next.1)));
            last = next;
            next = rest;
        }
        (last.0 == 1).then_some(last.1)
    }
}

impl sealed::Sealed<u64> for Modulus {
    fn order(&self) -> Natural {
        Natural::new(self.get().into())
    }

    fn has_prime_order(&self) -> bool {
        self.taken_as_prime || is_prime(self.get())
    }

    fn remainder_words(&self, value: u64) -> [u64; 3] {
        [self.element(value), 0, 0]
    }

    fn element_of_words(&self, words: [u64; 3]) -> u64 {
        words[0]
    }

    fn out_of_range(&self, value: u64) -> u8 {
        (value >= self.get()).into()
    }
}

impl Truncate for Modulus {
    type Range = NonZeroU64;

    #[inline]
    fn truncate(&self, value: u64, range: NonZeroU64) -> u64 {
        self.element(value) % range
    }
}

impl sealed::Classes<NonZeroU64> for Modulus {
    fn class_size(&self, range: NonZeroU64) -> Natural {
        Natural::new(self.get().div_ceil(range.get()).into())
    }

    fn last_class(&self, range: NonZeroU64) -> Natural {
        Natural::new((self.get().min(range.get()) - 1).into())
    }
}
