//! Key books: files of numbered keys that hand each key out once.
//!
//! Two tags under one key give the key away, so a sender that outlives its process leaves its keys
//! to a [`Book`].
//!
//! Each call says what it costs. A **sync** is a wait for the disk, and takes from a fraction of a
//! millisecond to tens of them; it outweighs everything else that a short message needs. No cost
//! grows with a book's keys or batches unless the call says so.

pub(crate) mod accept;
mod add;
mod content;
mod create;
mod handle;
pub(crate) mod key;
mod key_watch;
mod layout;
pub(crate) mod lend;
pub(crate) mod material;
mod message;
mod novelty;
mod refill;
pub(crate) mod refusal;
mod replace;
pub(crate) mod spend;
pub(crate) mod state;
mod status;
mod store;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod top_up;
pub(crate) mod verdict;

pub use add::Refilled;
pub use content::Content;
pub use handle::Book;
pub(crate) use key::Spent;
#[doc(hidden)]
pub use key_watch::KeyWatch;
pub use layout::BatchStatus;
pub use material::{Encoding, Material};
pub use state::folder::StateFolder;
pub use status::Status;
pub use verdict::Verified;

pub use crate::error::{Error, ErrorKind, Notice, NoticeKind, Reason, Remedy, Setting};
