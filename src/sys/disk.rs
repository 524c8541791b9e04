//! The few things that otmac asks of storage. Every write goes through them, so that tests can
//! cut the power at each one.

use std::io;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
    /// Make a file that only its owner can read; fail if the name is taken.
    New,
    /// As [`Access::New`], with the permissions that any new file gets.
    NewShared,
    /// Write, making such a file if there is none.
    Any,
}

/// Whether other users could read or write a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(unix), allow(dead_code))]
pub(crate) enum Exposure {
    None,
    /// It had this mode, and is now private.
    Ended {
        mode: u32,
    },
    /// They still can.
    Lasting,
}

/// Names in folders. No change is durable until its folder is synced.
pub(crate) trait Disk: Send + Sync {
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn Handle>>;
    /// A path that names the same file after the working directory has changed.
    fn fix(&self, path: &Path) -> PathBuf {
        path.to_owned()
    }
    fn exists(&self, path: &Path) -> bool;
    /// Fails if `to` exists.
    fn rename_new(&self, from: &Path, to: &Path) -> io::Result<()>;
    fn rename_over(&self, from: &Path, to: &Path) -> io::Result<()>;
    fn remove(&self, path: &Path) -> io::Result<()>;
    /// Makes a private folder and any missing parents, durably.
    fn create_folder(&self, folder: &Path) -> io::Result<()>;
    fn sync_folder(&self, folder: &Path) -> io::Result<()>;
    /// Removes the files with this prefix that were made as [`Access::New`] by a process now gone.
    fn sweep(&self, _folder: &Path, _prefix: &str) {}
    /// Readies `folder` for [`Self::exclude_from_backups`], and syncs the files that are excluded.
    /// The first call also excludes those that begin with `magic`. Sync `folder` afterwards.
    fn prepare_exclusion(&self, _folder: &Path, _magic: &[u8]) -> io::Result<()> {
        Ok(())
    }
    /// Whether [`Self::prepare_exclusion`] would do nothing but sync.
    fn is_exclusion_prepared(&self, _folder: &Path) -> bool {
        true
    }
    /// Asks backup programs to leave one file out, which may move it. Sync `folder` afterwards.
    fn exclude_from_backups(&self, _folder: &Path, _name: &str) {}
    /// Where a file is, given that it may have been excluded.
    fn follow(&self, folder: &Path, name: &str) -> PathBuf {
        folder.join(name)
    }
    /// Bytes that this user can still write in `folder`, if that is known.
    fn free_space(&self, folder: &Path) -> Option<u64>;
    /// The longest file that this process may write, if there is a limit.
    fn max_file_len(&self) -> Option<u64> {
        None
    }
}

/// An open file. No write is durable until it is synced; a crash may tear one, but leaves the
/// bytes outside it alone.
pub(crate) trait Handle: Send {
    /// Fills `bytes`, or fails.
    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()>;
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn len(&self) -> io::Result<u64>;
    fn set_len(&self, len: u64) -> io::Result<()>;
    fn sync(&self) -> io::Result<()>;
    /// Syncs its permissions too.
    fn sync_all(&self) -> io::Result<()> {
        self.sync()
    }
    /// Its permissions, if it has any.
    fn permissions(&self) -> Option<std::fs::Permissions> {
        None
    }
    /// A file that keeps its permissions is only more private than it need be, so this cannot fail.
    fn set_permissions(&self, _: std::fs::Permissions) {}
    /// Shuts other users out of the file, which is at `path`, if it can.
    fn make_private(&self, _path: &Path) -> io::Result<Exposure> {
        Ok(Exposure::None)
    }
    /// Waits for a lock, shared for [`Access::Read`] and exclusive otherwise. Closing releases it.
    fn lock(&self, access: Access) -> io::Result<()>;
}

/// The folder that holds `path`.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
