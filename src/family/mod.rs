//! Hash families, and the traits that carry their guarantees. Each family's proof is its module's
//! documentation. The four that make MACs are written once, over any [`Field`].
//!
//! Few collisions do not make a MAC, so [`Universal`] and [`Unforgeable`] are separate traits, and
//! `textbook::Mac` takes only the second. Each bound is for elements below p, and is 1 if its proof
//! needs a prime and p is composite. The other families come with the feature `game`, and are
//! played through `game::BuiltIn`.

pub mod affine;
#[cfg(feature = "game")]
pub mod binary_matrix;
mod bound;
#[cfg(feature = "game")]
pub mod carter_wegman;
pub(crate) mod chunk;
#[cfg(feature = "game")]
mod formula;
#[cfg(feature = "game")]
pub mod inner_product;
#[cfg(feature = "game")]
pub mod multiply_mod;
#[cfg(feature = "game")]
pub mod no_prime;
pub mod pairwise;
pub mod poly_mac;
#[cfg(feature = "game")]
pub mod polynomial;
#[cfg(feature = "game")]
pub mod random_table;
pub mod short;

pub use affine::Affine;
pub use bound::Bound;
pub use pairwise::Pairwise;
pub use poly_mac::PolyMac;
pub use short::Short;

#[cfg(feature = "game")]
pub(crate) use formula::Formula;

use crate::field::Field;

/// A set of functions on messages of a fixed length. A key picks one of them.
///
/// The bounds take each element of the key to be uniform and independent.
pub trait Family {
    /// What keys, messages and hashes are made of.
    type Element: Copy;

    /// Elements in a key.
    fn key_len(&self) -> usize;

    /// Elements in a message.
    fn message_len(&self) -> usize;

    /// The hash of `message` under `key`, or `None` if either has the wrong length.
    fn hash(&self, key: &[Self::Element], message: &[Self::Element]) -> Option<Self::Element>;
}

/// A family under which two different messages rarely collide.
pub trait Universal: Family {
    /// An upper limit on Pr\[h(x) = h(y)\] over a uniform key, for any x ≠ y.
    fn collision_bound(&self) -> Bound;
}

/// A family that is safe as a one-time MAC: one hash says almost nothing about any other.
pub trait Unforgeable: Universal {
    /// An upper limit on Pr\[h(y) = u | h(x) = t\] over a uniform key, for any x ≠ y, t and u.
    fn forgery_bound(&self) -> Bound;

    /// Whether the bound's premises allow the elements of `key`. The built-in families refuse an
    /// element that is out of range, and every key over a composite modulus. The default refuses
    /// nothing, so override it if [`Family::hash`] reduces its key.
    fn admits(&self, _key: &[Self::Element]) -> bool {
        true
    }

    /// Whether the bound covers the elements of `message`. The default refuses nothing, so override
    /// it if [`Family::hash`] reduces its message: x and x + p would share a tag.
    fn covers(&self, _message: &[Self::Element]) -> bool {
        true
    }
}

/// An unforgeable family whose keys and messages are any elements of one field. That is all that
/// `textbook::Mac` needs to draw keys and check messages. For small numbers, `game::CustomFamily` makes
/// one of a closure.
pub trait OverField: Unforgeable {
    /// The type of the field.
    type Field: Field<Element = Self::Element>;

    /// The field that each element of a key is drawn from, uniformly.
    fn field(&self) -> Self::Field;

    /// m − 1, for m possible hashes. By default m is p.
    fn largest_hash(&self) -> Self::Element {
        self.field().largest()
    }

    /// The numbers that a key's element at `index` is drawn from, if not the whole field.
    fn narrowed_key(&self, _index: usize) -> Option<core::ops::Range<u64>> {
        None
    }

    /// What each element of a message is below, if that is less than p.
    fn narrowed_message(&self) -> Option<u64> {
        None
    }
}
