//! The real disk.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

use super::backups;
use super::disk::{Access, Disk, Handle};
use super::read::read_exact_at;
use super::rename::{self, is_unsupported};

/// Takes the result of std's sync. On macOS that is `F_FULLFSYNC`, which network shares, ZFS and some
/// external disks refuse in one of several ways. Any other failure may have lost data, and stands.
#[cfg_attr(not(unix), allow(unused_variables))]
pub(crate) fn or_plain_sync(file: &File, synced: io::Result<()>) -> io::Result<()> {
    #[cfg(unix)]
    if let Err(error) = &synced {
        use rustix::io::Errno;
        if is_unsupported(error)
            || matches!(Errno::from_io_error(error), Some(Errno::NOTTY | Errno::INVAL))
        {
            return Ok(rustix::fs::fsync(file)?);
        }
    }
    synced
}

pub(crate) struct FileSystem;

impl Disk for FileSystem {
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn Handle>> {
        if !matches!(access, Access::New | Access::NewShared)
            && let Ok(found) = fs::metadata(path)
        {
            // Opening a FIFO would wait for ever.
            if !found.is_file() {
                return Err(io::Error::new(
                    io::ErrorKind::InvalidInput,
                    "it is not a regular file",
                ));
            }
            // A book that was made read-only is not meant to tag, even for root.
            if access == Access::Write && found.permissions().readonly() {
                return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
            }
        }
        let mut options = OpenOptions::new();
        options
            .read(true)
            .write(access != Access::Read)
            .create_new(matches!(access, Access::New | Access::NewShared))
            .create(access == Access::Any);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(
            &mut options,
            if access == Access::NewShared { 0o666 } else { 0o600 },
        );
        let file = OpenFile(match access {
            #[cfg(windows)]
            Access::New => super::owner::create_file(path)?,
            _ => options.open(path)?,
        });
        if access == Access::New {
            // The lock shows `sweep` that the file is alive. It comes before the first write.
            file.lock(access)?;
        }
        Ok(Box::new(file))
    }

    fn sweep(&self, folder: &Path, prefix: &str) {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let written = || entry.metadata().is_ok_and(|found| found.is_file() && found.len() > 0);
            let unlocked =
                || File::open(entry.path()).is_ok_and(|file| file.try_lock_shared().is_ok());
            if entry.file_name().as_encoded_bytes().starts_with(prefix.as_bytes())
                && written()
                && unlocked()
            {
                let _best_effort = fs::remove_file(entry.path());
            }
        }
    }

    fn prepare_exclusion(&self, folder: &Path, magic: &[u8]) -> io::Result<()> {
        backups::prepare(folder, magic, |inner| self.sync_folder(inner))
    }

    fn is_exclusion_prepared(&self, folder: &Path) -> bool {
        backups::is_prepared(folder)
    }

    fn exclude_from_backups(&self, folder: &Path, name: &str) {
        backups::exclude(folder, vec![name.into()], |inner| self.sync_folder(inner));
    }

    fn follow(&self, folder: &Path, name: &str) -> PathBuf {
        backups::follow(folder, name)
    }

    fn fix(&self, path: &Path) -> PathBuf {
        std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
    }

    fn exists(&self, path: &Path) -> bool {
        path.symlink_metadata().is_ok()
    }

    fn rename_new(&self, from: &Path, to: &Path) -> io::Result<()> {
        rename::to_new(from, to)
    }

    fn rename_over(&self, from: &Path, to: &Path) -> io::Result<()> {
        rename::over(from, to)
    }

    fn create_folder(&self, folder: &Path) -> io::Result<()> {
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(fs::DirBuilder::new().recursive(true), 0o700)
            .create(folder)?;
        #[cfg(windows)]
        super::owner::create_folders(folder)?;
        folder.canonicalize()?.ancestors().try_for_each(|parent| match self.sync_folder(parent) {
            // A folder that is closed to us is not one that we made.
            Err(e)
                if matches!(
                    e.kind(),
                    io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem
                ) =>
            {
                Ok(())
            }
            synced => synced,
        })
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        // Only Unix can open a folder as a file; some of its file systems then refuse the sync.
        if cfg!(not(unix)) {
            return Ok(());
        }
        let folder = File::open(folder)?;
        match or_plain_sync(&folder, folder.sync_all()) {
            Err(e) if e.kind() == io::ErrorKind::InvalidInput || is_unsupported(&e) => Ok(()),
            synced => synced,
        }
    }

    #[cfg(unix)]
    fn free_space(&self, folder: &Path) -> Option<u64> {
        let stats = rustix::fs::statvfs(folder).ok().filter(|stats| stats.f_blocks > 0)?;
        Some(stats.f_bavail.saturating_mul(stats.f_frsize))
    }

    #[cfg(unix)]
    fn max_file_len(&self) -> Option<u64> {
        rustix::process::getrlimit(rustix::process::Resource::Fsize).current
    }

    #[cfg(not(unix))]
    fn free_space(&self, _: &Path) -> Option<u64> {
        None
    }
}

struct OpenFile(File);

impl Handle for OpenFile {
    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        read_exact_at(&self.0, offset, bytes)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        use io::{Seek, Write};
        // The system would refuse this too, but with a signal that ends the program.
        if FileSystem.max_file_len().is_some_and(|most| offset + bytes.len() as u64 > most) {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        (&self.0).seek(io::SeekFrom::Start(offset))?;
        (&self.0).write_all(bytes)
    }

    fn len(&self) -> io::Result<u64> {
        Ok(self.0.metadata()?.len())
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.0.set_len(len)
    }

    fn sync(&self) -> io::Result<()> {
        or_plain_sync(&self.0, self.0.sync_data())
    }

    fn sync_all(&self) -> io::Result<()> {
        or_plain_sync(&self.0, self.0.sync_all())
    }

    fn permissions(&self) -> Option<fs::Permissions> {
        self.0.metadata().ok().map(|metadata| metadata.permissions())
    }

    fn set_permissions(&self, permissions: fs::Permissions) {
        let _private_is_safe = self.0.set_permissions(permissions);
    }

    #[cfg(unix)]
    fn make_private(&self, path: &Path) -> io::Result<super::disk::Exposure> {
        super::privacy::make_private(&self.0, path)
    }

    fn lock(&self, access: Access) -> io::Result<()> {
        loop {
            match if access == Access::Read { self.0.lock_shared() } else { self.0.lock() } {
                Err(e) if e.kind() == io::ErrorKind::Interrupted => {}
                locked => return locked,
            }
        }
    }
}

/// A process that another thread is just starting shares this file until it runs its program, and
/// would keep the lock until then.
impl Drop for OpenFile {
    fn drop(&mut self) {
        let _released_on_close_anyway = self.0.unlock();
    }
}

#[cfg(all(test, unix))]
mod tests {
    use rustix::io::Errno;

    use super::*;

    #[test]
    fn only_a_sync_that_is_unsupported_is_tried_another_way() {
        let file = tempfile::tempfile().unwrap();
        for refusal in [Errno::NOTSUP, Errno::NOTTY, Errno::INVAL] {
            assert!(or_plain_sync(&file, Err(refusal.into())).is_ok());
        }
        for failure in [Errno::IO, Errno::NOSPC, Errno::DQUOT] {
            assert!(or_plain_sync(&file, Err(failure.into())).is_err());
        }
        // What no sync can reach still fails.
        let (pipe, _writer) = io::pipe().unwrap();
        let pipe = File::from(std::os::fd::OwnedFd::from(pipe));
        assert!(or_plain_sync(&pipe, Err(Errno::INVAL.into())).is_err());
    }
}
