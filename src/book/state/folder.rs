//! The state folder: small files, each replaced whole under one lock.
//!
//! A writer that was killed may have left a rename unsynced, which the next one would rely on. So the
//! file [`PENDING`] exists only while every other name is durable, and whoever misses it syncs first.
//! It need not be durable itself: after a power cut, all that can be read is.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use std::{env, fmt, io};

use crate::book::store::file::{File, Holds};
use crate::error::{At, Error, Reason, Result};
use crate::format::{Escaped, checksum};
use crate::sys::disk::{Access, Disk, Handle, folder_of};
use crate::sys::file_system::FileSystem;

/// What every file in the folder begins with. The last byte is the format's version.
pub(crate) const MAGIC: &[u8; 12] = b"otmac-state\x01";

/// The name under which a new file is written. Every release removes it before it renames anything.
const PENDING: &str = "pending";

/// Where a user's history of each book is kept, apart from the book. It is what notices that a
/// book was restored from a backup, so do not back it up or restore it. It holds no key.
///
/// The default is `$OTMAC_STATE_DIR`, or else `otmac` in `$XDG_STATE_HOME`, `~/.local/state`,
/// `~/Library/Application Support` or `%LOCALAPPDATA%`, as the platform has it. A book refuses a
/// relative `$OTMAC_STATE_DIR`, which would name another folder after each `cd`.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # let (path, state) = (dir.path().join("solo.book"), dir.path().join("state"));
/// use otmac::book::{Book, StateFolder};
///
/// let book = Book::generate_solo(&path, Default::default(), 10, &StateFolder::at(state))?;
/// let backup = std::fs::read(&path)?;
/// assert_eq!(book.tag_message("first", b"1", drop)?.key, 0);
/// std::fs::write(&path, backup)?;
/// assert_eq!(book.tag_message("second", b"2", |skipped| println!("{skipped}"))?.key, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct StateFolder {
    pub(crate) disk: Arc<dyn Disk>,
    /// `None` for a user with no home, who can still verify.
    pub(crate) path: Option<PathBuf>,
    pub(crate) tuning: Tuning,
}

/// When the folder is written, where that is a choice.
#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    /// A book with no more batches than this has no index.
    pub(crate) unindexed: u64,
    /// This many of the latest batches are read rather than entered in the table of ids, so that few
    /// refills pay for its sync.
    pub(crate) uncovered: u64,
    /// How soon after a record has verified a thread records the watermark, if one does.
    pub(crate) watermark_delay: Option<Duration>,
}

impl Default for StateFolder {
    fn default() -> Self {
        let variable =
            |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let home =
            |below| env::home_dir().filter(|home| home.is_absolute()).map(|home| home.join(below));
        let platform = || {
            if cfg!(windows) {
                variable("LOCALAPPDATA")
            } else if cfg!(target_os = "macos") {
                home("Library/Application Support")
            } else {
                variable("XDG_STATE_HOME")
                    .filter(|base| base.is_absolute())
                    .or_else(|| home(".local/state"))
            }
        };
        let path = variable("OTMAC_STATE_DIR").or_else(|| Some(platform()?.join("otmac")));
        Self::on_disk(path)
    }
}

impl StateFolder {
    /// The folder at `path`, which is made when something is first written. A relative path starts
    /// from the working directory at this call, so give one that does not depend on where you are run.
    pub fn at(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self::on_disk(Some(std::path::absolute(&path).unwrap_or(path)))
    }

    fn on_disk(path: Option<PathBuf>) -> Self {
        Self {
            disk: Arc::new(FileSystem),
            path,
            tuning: Tuning {
                unindexed: 4,
                uncovered: 32,
                watermark_delay: Some(Duration::from_millis(500)),
            },
        }
    }

    /// A folder that moved with the working directory would forget spent keys, and could be planted
    /// in a tree to hide files from its manifest.
    pub(crate) fn check_fixed(&self) -> Result<()> {
        match self.path().filter(|path| !path.has_root()) {
            Some(path) => Err(Error::new(Reason::NoStateFolder, format_args!(
                "the state folder {} is a relative path, so it changes with the working directory",
                Escaped::path(path)
            ))
            .with_hint("set OTMAC_STATE_DIR to that folder's absolute path")),
            None => Ok(()),
        }
    }

    /// Where it is, if the user has a place for it.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Opens a file in the folder, if there is one of that name.
    pub(crate) fn open(&self, name: &str, access: Access) -> Result<Option<File>> {
        let Some(path) = self.path().map(|folder| folder.join(name)) else { return Ok(None) };
        match self.disk.open(&path, access) {
            Err(e) if e.kind() == io::ErrorKind::NotFound => Ok(None),
            file => {
                let handle = file.at("open the state file", &path)?;
                Ok(Some(File { handle, holds: Holds::State, path }))
            }
        }
    }

    /// Reads what [`Locked::store`] wrote. That needs no lock, since files are replaced whole.
    pub(crate) fn load<T>(
        &self,
        name: &str,
        parse: impl FnOnce(&[u8]) -> Option<T>,
    ) -> Result<Option<T>> {
        self.load_up_to(name, 256, parse)
    }

    pub(crate) fn load_up_to<T>(
        &self,
        name: &str,
        limit: u64,
        parse: impl FnOnce(&[u8]) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(file) = self.open(name, Access::Read)? else { return Ok(None) };
        let mut bytes = vec![0; file.len()?.min(limit) as usize];
        file.read_at(0, &mut bytes)?;
        let body =
            checksum::unseal(name.as_bytes(), &bytes).and_then(|body| body.strip_prefix(MAGIC));
        body.and_then(parse).map(Some).ok_or_else(|| file.malformed())
    }

    /// Takes the folder's lock. A book's lock, if one is needed, is always taken first.
    pub(crate) fn lock(&self) -> Result<Locked<'_>> {
        let path = self.path().ok_or_else(|| {
            Error::new(Reason::NoStateFolder, "there is no home folder to keep state in")
                .with_hint("set OTMAC_STATE_DIR")
        })?;
        let name = path.join("lock");
        let take = || {
            if !self.disk.exists(&name) {
                self.disk.create_folder(path)?;
            }
            let file = self.disk.open(&name, Access::Any)?;
            file.lock(Access::Write)?;
            let locked = Locked { folder: self, path, _lock: file };
            locked.settle().map(|()| locked)
        };
        // Another folder would not know which keys are spent, so no hint suggests one.
        take().at("use the state folder", path).map_err(|error| {
            error.with_hint("make that folder writable, or free some space on its disk")
        })
    }
}

impl fmt::Debug for StateFolder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StateFolder").field(&self.path).finish()
    }
}

/// A state folder whose lock is held.
pub(crate) struct Locked<'a> {
    pub(crate) folder: &'a StateFolder,
    path: &'a Path,
    _lock: Box<dyn Handle>,
}

impl Locked<'_> {
    /// Makes every name in the folder durable, unless that is known to be so.
    fn settle(&self) -> io::Result<()> {
        let disk = &self.folder.disk;
        if disk.exists(&self.path.join(PENDING)) && disk.is_exclusion_prepared(self.path) {
            return Ok(());
        }
        self.without_pending(|| {
            disk.prepare_exclusion(self.path, MAGIC)?;
            disk.sync_folder(self.path)
        })
    }

    /// Runs `change`, which must leave every name durable if it succeeds.
    fn without_pending(&self, change: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        let (disk, pending) = (&self.folder.disk, self.path.join(PENDING));
        match disk.remove(&pending) {
            Err(e) if e.kind() != io::ErrorKind::NotFound => return Err(e),
            _ => change()?,
        }
        let _only_slower = disk.open(&pending, Access::Any);
        Ok(())
    }

    /// Runs `change`, which syncs the names that it changes. An earlier one may have failed to.
    fn change_names(&self, change: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        self.settle()?;
        self.without_pending(change)
    }

    /// Durably stores a small record, with a checksum that ties it to its name.
    pub(crate) fn store(&self, name: &str, body: &[u8]) -> Result<()> {
        let mut bytes = [MAGIC, body, &[0; checksum::LEN]].concat();
        checksum::seal_in_place(name.as_bytes(), &mut bytes);
        self.replace(name, &bytes)
    }

    /// Durably replaces a file, whole or not at all.
    pub(crate) fn replace(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.replace_with(name, |file| file.write_at(0, bytes))
    }

    pub(crate) fn remove(&self, name: &str) -> Result<()> {
        let (disk, path) = (&self.folder.disk, self.path.join(name));
        let remove = || {
            let stored = disk.follow(self.path, name);
            disk.remove(&path)?;
            if stored != path {
                // This needs no sync: if a power cut brings the file back, no link leads to it.
                disk.remove(&stored)?;
            }
            disk.sync_folder(self.path)
        };
        self.change_names(remove).at("remove the state file", &path)
    }

    /// As [`Self::replace`], with `fill` writing the new file.
    pub(crate) fn replace_with(
        &self,
        name: &str,
        fill: impl FnOnce(&dyn Handle) -> io::Result<()>,
    ) -> Result<()> {
        let (disk, path) = (&self.folder.disk, self.path.join(name));
        let write = || {
            let stored = disk.follow(self.path, name);
            let pending = stored.with_file_name(PENDING);
            let _left_by_a_crash = disk.remove(&pending);
            let file = disk.open(&pending, Access::New)?;
            fill(&*file)?;
            file.sync()?;
            drop(file);
            disk.rename_over(&pending, &stored)?;
            if stored == path {
                disk.exclude_from_backups(self.path, name);
            }
            disk.sync_folder(folder_of(&stored))
        };
        self.change_names(write).at("write the state file", &path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The simulated disk has no links, so it cannot show this for a file that is behind one.
    #[test]
    fn a_change_that_fails_leaves_no_sign_that_the_names_are_durable() {
        let root = tempfile::tempdir().unwrap();
        let (folder, pending) = (StateFolder::at(root.path()), root.path().join(PENDING));
        folder.lock().unwrap().store("name", b"old").unwrap();
        assert!(pending.exists() && folder.disk.is_exclusion_prepared(root.path()));
        let is_linked = root.path().join("name").is_symlink();
        let failed = folder.lock().unwrap().replace_with("name", |_| Err(io::Error::other("")));
        assert!(failed.is_err() && pending.exists() != is_linked && is_linked == cfg!(unix));
        folder.lock().unwrap();
        assert!(pending.exists());
    }
}
