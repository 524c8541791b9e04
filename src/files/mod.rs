//! Tagging and verifying files, trees and streams, as the command does.
//!
//! A call that takes several paths succeeds only if every one of them did, and shows each result to
//! a function that you give it.
//!
//! ```
//! use otmac::book::{Book, StateFolder};
//! use otmac::files::{self, Event, TagOptions, VerifyOptions};
//!
//! # let dir = tempfile::tempdir()?;
//! # let (path, file) = (dir.path().join("backups.book"), dir.path().join("dump.sql"));
//! # let folder = StateFolder::at(dir.path().join("state"));
//! let book = Book::generate_solo(path, Default::default(), 100, &folder)?;
//! std::fs::write(&file, "select 1;")?;
//!
//! let log = |event: Event<'_>| {
//!     if let Event::Notice(notice) = event {
//!         eprintln!("{notice}");
//!     }
//! };
//! files::tag_paths(&[&book], &[&file], &TagOptions::default(), &log, |_, _| {})?;
//! files::verify_path(&[&book], &file, &VerifyOptions::default(), &log)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod event;
mod input;
mod mac;
mod output;
mod skip;
mod tag;
#[cfg(test)]
mod tests;
mod verify;

pub use event::{Difference, Event, Observer};
pub use mac::{MacOptions, mac_path, verify_mac_path};
pub use output::destination::Destination;
pub use skip::{Skipped, skip_past};
pub use tag::options::{Existing, TagOptions};
pub use tag::run::{TaggedPath, tag_paths};
pub use verify::extract::extract_path;
pub use verify::options::VerifyOptions;
pub use verify::run::{verify_path, verify_paths};

pub use crate::sys::temporary::abandon_outputs;
