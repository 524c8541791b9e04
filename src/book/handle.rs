//! An open book: where it is, and what never changes in it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::state::folder::StateFolder;
use super::store::file::File;
use crate::error::Result;
use crate::format::geometry::Geometry;
use crate::format::header::Header;
use crate::format::{Id, Options, Side};
use crate::sys::disk::{Access, Disk};

/// A solo book, or one side of a pair.
///
/// A `Book` holds no key and no lock. Each call locks the file briefly, so threads and processes
/// can share one.
///
/// ```
/// use otmac::book::{Book, StateFolder};
/// use otmac::format::Options;
///
/// # let dir = tempfile::tempdir()?;
/// # let (a, b) = (dir.path().join("a.book"), dir.path().join("b.book"));
/// let folder = StateFolder::default();
/// # let folder = StateFolder::at(dir.path().join("state"));
/// let (sender, receiver) = Book::generate_pair(a, b, Options::default(), 100, &folder)?;
/// let record = sender.tag_message("order", b"pay 10", |notice| eprintln!("{notice}"))?;
///
/// assert_eq!(receiver.verify_message("order", b"pay 10", &record, drop)?.key, 0);
/// assert!(receiver.verify_message("order", b"pay 99", &record, drop).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Book {
    pub(super) folder: StateFolder,
    /// As it was given, for messages.
    pub(super) path: PathBuf,
    /// The same file, wherever the working directory is.
    pub(crate) location: PathBuf,
    pub(crate) header: Header,
    /// One more than the highest key in an authentic tag of its own that this value has verified.
    pub(super) own_tags_end: AtomicU64,
    /// The index of its batches, if the state folder could not take that.
    pub(super) held_index: Mutex<Arc<Vec<u8>>>,
    pub(super) tags_checked: AtomicU64,
    pub(crate) sessions: Sessions,
    /// The mode that its file had, if opening it had to make it private.
    pub(super) exposed_mode: Option<u32>,
    pub(super) has_told_exposure: AtomicBool,
}

/// What the sessions of one open book share.
#[derive(Default)]
pub(crate) struct Sessions {
    /// Held while a hello is checked.
    pub(crate) gate: Mutex<()>,
    /// Held while a lease is taken. A hello passes through it first.
    pub(crate) turnstile: Mutex<()>,
    /// One more than the highest of the peer's keys that they have verified.
    pub(super) verified_end: AtomicU64,
    /// The watermark in the state folder, and when that was read.
    pub(super) watermark: Mutex<Option<(u64, Instant)>>,
}

impl Book {
    pub(super) fn new(path: &Path, header: Header, folder: &StateFolder) -> Self {
        Self {
            folder: folder.clone(),
            path: path.to_owned(),
            location: folder.disk.fix(path),
            header,
            own_tags_end: 0.into(),
            held_index: Mutex::default(),
            tags_checked: 0.into(),
            sessions: Sessions::default(),
            exposed_mode: None,
            has_told_exposure: false.into(),
        }
    }

    pub(crate) fn disk(&self) -> &Arc<dyn Disk> {
        &self.folder.disk
    }

    pub(super) fn lock_file(&self, access: Access) -> Result<File> {
        File::lock(&**self.disk(), &self.location, &self.path, access)
    }

    pub(super) fn geometry(&self) -> &Geometry {
        &self.header.geometry
    }

    /// The path that it was opened by. The book stays the same file if the working directory changes.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The state folder that it was opened with.
    pub fn state_folder(&self) -> &StateFolder {
        &self.folder
    }

    /// How many tags any call or session has begun to check with this value. Each was one attempt for
    /// a forger, so the book's bound so far is [that of one attempt](Options::bound) times this.
    pub fn tags_checked(&self) -> u64 {
        self.tags_checked.load(Relaxed)
    }

    /// The id that it shares with its peer.
    pub fn id(&self) -> Id {
        self.header.id
    }

    /// Which side it is.
    pub fn side(&self) -> Side {
        self.header.side
    }

    /// Its scheme and limits, which give its [bound](Options::bound).
    pub fn options(&self) -> Options {
        self.header.geometry.options
    }
}

impl fmt::Debug for Book {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Book")
            .field("path", &self.path)
            .field("side", &self.side())
            .finish_non_exhaustive()
    }
}
