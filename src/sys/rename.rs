//! Renaming a file. On Windows, which cannot sync a folder, the rename itself is made durable.

use std::path::Path;
use std::{fs, io};

/// Whether the file system lacks the operation. On macOS, std has no kind for `ENOTSUP`.
pub(super) fn is_unsupported(error: &io::Error) -> bool {
    #[cfg(unix)]
    if rustix::io::Errno::from_io_error(error) == Some(rustix::io::Errno::NOTSUP) {
        return true;
    }
    error.kind() == io::ErrorKind::Unsupported
}

/// Fails if `to` exists, or if the file system has neither an exclusive rename nor hard links.
#[cfg(not(windows))]
pub(super) fn to_new(from: &Path, to: &Path) -> io::Result<()> {
    let mut temporary = tempfile::TempPath::try_from_path(from)?;
    temporary.disable_cleanup(true);
    temporary.persist_noclobber(to).map_err(|failed| failed.error)
}

#[cfg(not(windows))]
pub(super) fn over(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)
}

/// The spelling that begins with `\\?\`, which alone may have 260 characters or more.
#[cfg(windows)]
fn verbatim(path: &Path) -> io::Result<std::path::PathBuf> {
    use std::path::{Component, PathBuf, Prefix};
    let path = std::path::absolute(path)?;
    let mut parts = path.components();
    let Some(Component::Prefix(prefix)) = parts.next() else { return Ok(path) };
    let mut spelt = PathBuf::from(match prefix.kind() {
        Prefix::Disk(letter) => format!(r"\\?\{}:", char::from(letter)).into(),
        Prefix::UNC(server, share) => {
            [r"\\?\UNC".as_ref(), server, share].join(std::ffi::OsStr::new(r"\"))
        }
        _ => return Ok(path),
    });
    spelt.extend(parts);
    Ok(spelt)
}

#[cfg(windows)]
pub(super) fn to_new(from: &Path, to: &Path) -> io::Result<()> {
    atomicwrites::move_atomic(&verbatim(from)?, &verbatim(to)?)
}

/// Only std's rename can replace a file that is open. It is not written through, so the file is flushed.
#[cfg(windows)]
pub(super) fn over(from: &Path, to: &Path) -> io::Result<()> {
    let file = fs::File::options().write(true).open(from)?;
    fs::rename(from, to).and_then(|()| file.sync_all())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_path_is_renamed_and_only_replaced_if_asked() {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join("d".repeat(200)).join("e".repeat(200));
        fs::create_dir_all(&folder).unwrap();
        let [from, to] = ["from", "to"].map(|name| folder.join(name));
        fs::write(&from, "old").and_then(|()| to_new(&from, &to)).unwrap();
        fs::write(&from, "new").unwrap();
        assert_eq!(to_new(&from, &to).unwrap_err().kind(), io::ErrorKind::AlreadyExists);
        over(&from, &to).unwrap();
        assert_eq!((from.exists(), fs::read_to_string(&to).unwrap()), (false, "new".to_owned()));
    }
}
