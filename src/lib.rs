//! One-time message authentication with exact forgery bounds that hold against unlimited
//! computing power.
//!
//! ```
//! use otmac::{Poly189, VerifyKey};
//!
//! let (tag_key, verify_key) = Poly189::generate()?;
//! let secret = verify_key.into_bytes(); // for the receiver
//! let tag = tag_key.tag(b"pay 10"); // consumes the key
//!
//! let key = VerifyKey::<Poly189>::from_bytes(&secret)?;
//! key.verify(b"pay 10", &tag)?;
//! assert!(key.verify(b"pay 99", &tag).is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | to | use | feature |
//! |---|---|---|
//! | tag one message with a key in memory | [`Poly189`], [`TagKey`], [`VerifyKey`] | `getrandom` for `generate` |
//! | know the bound | [`SchemeId::bound`] | |
//! | make a MAC from a family and a prime of your own | [`textbook`] | `alloc` |
//! | keep keys on disk, and never reuse one | [`book`] | `std` |
//! | tag and verify files, trees and streams | [`files`] | `std`; `parallel` for threads |
//! | authenticate a live connection | [`channel`] | `std` |
//! | verify and tag in firmware | [`device`] | |
//! | name a book's options, or parse a tag file's line | [`mod@format`] | `alloc` for records; `serde` |
//! | read the proofs, or test them | [`family`] over a [`field`], [`game`] | `game`; `plot` for charts |
//! | build dictionaries with proven costs | [`table`] | `alloc` |
//!
//! | an error from | is a |
//! |---|---|
//! | keys, tags, `textbook`, `format` and `table` | [`Error`] |
//! | `book`, `files` and `channel` | [`book::Error`], with a reason and a remedy |
//! | `device` | [`device::Error`] |
//! | `game` | [`game::Error`] |
//!
//! The default feature, `cli`, builds the command; a library turns it off. The bounds need keys
//! that are truly random, secret and used once. Nobody has audited this code.

#![cfg_attr(not(any(feature = "game", test)), no_std)]

#[cfg(feature = "alloc")]
extern crate alloc;

mod kernel;

pub mod field;

pub mod family;

mod mac;

#[cfg_attr(not(feature = "std"), allow(dead_code, unused_imports))]
pub mod format;

pub mod device;

#[cfg(feature = "alloc")]
pub mod table;

#[cfg(feature = "std")]
mod error;

#[cfg(feature = "std")]
mod sys;

/// Games need no more of the system than this.
#[cfg(all(feature = "game", not(feature = "std")))]
#[allow(dead_code)]
mod sys {
    pub(crate) mod threads;
}

#[cfg(feature = "game")]
pub mod game;

#[cfg(feature = "std")]
pub mod book;

#[cfg(feature = "std")]
pub mod files;

#[cfg(feature = "std")]
pub mod channel;

/// The version whose generators the `_with` and `from_rng` functions take.
pub use rand_core;

/// For the command and the bindings alone.
#[cfg(feature = "std")]
#[doc(hidden)]
pub use sys::{
    process::Process,
    standard::{finish_output, input as standard_input, output as standard_output},
    waiting::Waiting,
};

pub use family::Bound;
#[cfg(all(feature = "alloc", target_has_atomic = "ptr"))]
pub use mac::textbook;
#[cfg(feature = "alloc")]
pub use mac::{AnyScheme, Pairwise127};
pub use mac::{
    Error, NamedScheme, Pairwise127Array, Poly189, Poly1305, Scheme, SchemeId, Secret, ShortBits,
    ShortN, Tag, TagKey, Tagger, Verifier, VerifyKey, hazmat,
};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/tables.md")]
struct Tables;

#[cfg(all(doctest, feature = "std"))]
#[doc = include_str!("../docs/channel.md")]
struct Channel;

#[cfg(doctest)]
#[doc = include_str!("../docs/device.md")]
struct Device;
