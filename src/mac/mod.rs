//! Keys, tags and the four schemes, one-shot and streaming.

mod engine;
mod error;
pub mod hazmat;
mod id;
mod key;
mod key_bytes;
mod named;
mod pairwise_hash;
#[cfg(feature = "alloc")]
mod pieces;
mod poly_hash;
mod powers;
mod scheme;
mod secret;
#[cfg(feature = "serde")]
mod serde;
#[cfg(feature = "std")]
mod share;
mod stream;
mod tag;
#[cfg(all(feature = "alloc", target_has_atomic = "ptr"))]
pub mod textbook;
mod types;

pub use error::Error;
pub use id::{SchemeId, ShortBits};
pub use key::{TagKey, VerifyKey};
pub use named::NamedScheme;
pub use scheme::Scheme;
pub use secret::Secret;
pub use stream::{Tagger, Verifier};
pub use tag::Tag;
#[cfg(feature = "alloc")]
pub use types::{AnyScheme, Pairwise127};
pub use types::{Pairwise127Array, Poly189, Poly1305, ShortN};

pub(crate) use crate::field::reveal;
pub(crate) use engine::Engine;
#[cfg(feature = "std")]
pub(crate) use engine::{check_elements, check_key};
pub(crate) use key_bytes::KeyBytes;
pub(crate) use poly_hash::Hash1305;
#[cfg(feature = "std")]
pub(crate) use secret::{Housed, wipe};
#[cfg(feature = "std")]
pub(crate) use share::Share;
