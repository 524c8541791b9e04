//! What a book's tag covers, and how it is written down. `docs/formats.md` gives every byte.
//!
//! Nothing here does I/O, and only [`Record`] and manifests, which own names, need an allocator.

pub(crate) mod admission;
pub(crate) mod batch;
pub(crate) mod checksum;
pub(crate) mod counter;
mod fields;
mod fingerprint;
pub(crate) mod frame;
pub(crate) mod framer;
pub(crate) mod geometry;
pub(crate) mod header;
pub(crate) mod limits;
pub(crate) mod line;
pub(crate) mod link;
#[cfg(feature = "alloc")]
pub(crate) mod manifest;
mod name;
#[cfg(feature = "alloc")]
mod record;
pub(crate) mod slot;
pub(crate) mod state;
pub(crate) mod stream;
mod syntax;
pub(crate) mod tag_file;
pub(crate) mod tagged;
mod text;
pub(crate) mod words;

pub use fields::{Id, Options, Side};
pub use fingerprint::Fingerprint;
pub(crate) use limits::MAX_NAME;
pub use name::Escaped;
#[cfg(feature = "alloc")]
pub use record::Record;
pub(crate) use syntax::SyntaxError;
