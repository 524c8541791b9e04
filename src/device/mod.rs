//! Verifying and tagging in firmware, with no `std`, no allocator and no files.
//!
//! A device holds its side of a pair of books in flash, as `otmac keygen` wrote it, and never changes
//! it. It verifies tag files and streams that the command wrote, and tags through a [`Counter`].
//! `docs/device.md` is the guide.
//!
//! ```
//! use otmac::device::{Book, Error};
//!
//! /// Returns the image's key number, which is the next floor.
//! fn check(book: &[u8], tag_file: &[u8], image: &[u8], floor: Option<u64>) -> Result<u64, Error> {
//!     let mut book = Book::open(book)?;
//!     let mut line = [0; 160];
//!     let mut tags = book.tag_file(b"firmware.bin", &mut line);
//!     tags.update(tag_file);
//!     let verified = tags.verify(floor, |verifier| {
//!         image.chunks(256).for_each(|page| verifier.update(page));
//!         Ok::<(), Error>(())
//!     })?;
//!     Ok(verified.key())
//! }
//! # let dir = tempfile::tempdir()?;
//! # let folder = otmac::book::StateFolder::at(dir.path().join("state"));
//! # let (host, _) = otmac::book::Book::generate_pair(dir.path().join("a"), dir.path().join("b"), Default::default(), 9, &folder)?;
//! # let line = host.tag_message("firmware.bin", b"image", drop)?.to_string();
//! # let book = std::fs::read(dir.path().join("b"))?;
//! # assert_eq!(check(&book, line.as_bytes(), b"image", None), Ok(0));
//! # assert_eq!(check(&book, line.as_bytes(), b"imago", None), Err(Error::Mismatch));
//! # assert_eq!(check(&book, line.as_bytes(), b"image", Some(0)), Err(Error::NotAfter));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod book;
mod counter;
mod durable;
mod error;
mod flash;
mod floor;
mod key;
mod storage;
mod stream;
mod tag;
mod tag_file;
mod verify;

/// The version whose traits [`InFlash`], [`Counter`] and [`Floor`] take.
pub use embedded_storage;

pub use crate::format::tagged::Tagged;
pub use book::Book;
pub use counter::Counter;
pub use error::{Damage, Error};
pub use flash::{Flash, Sizes};
pub use floor::Floor;
pub use storage::{InFlash, Poly189Only, Storage};
pub use stream::Stream;
pub use tag::Tagger;
pub use tag_file::TagFile;
pub use verify::{Verified, Verifier};

macro_rules! opaque_debug {
    ($($name:ident $(<$life:lifetime>)?),*) => {$(
        impl<T> core::fmt::Debug for $name<$($life,)? T> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

// Storage holds keys, so nothing that holds storage shows it.
opaque_debug!(Book, Counter, Floor, InFlash, Poly189Only, Stream<'_>, TagFile<'_>, Verifier<'_>);

impl<S> core::fmt::Debug for Tagger<'_, '_, S> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Tagger").finish_non_exhaustive()
    }
}
