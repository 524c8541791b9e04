//! Keeping some of a folder's files out of backups.
//!
//! A `CACHEDIR.TAG` hides all that its folder will ever hold, so it goes in a hidden inner folder.
//! The files move there, and links take their places, so every release still reads them by one name.
//! No step changes what a name reads as. Where links cannot be made, the files stay and are backed up.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub(crate) const INNER: &str = ".no-backup";
const TAG_NAME: &str = "CACHEDIR.TAG";

/// The first line is fixed by the Cache Directory Tagging Specification.
const TAG: &str = "Signature: 8a477f597d28d172789f06886806bc55\n\
    # This is otmac's state folder. Do not delete it, back it up or restore it:\n\
    # it is what notices that a key book was restored.\n";

#[cfg(target_os = "macos")]
const TIME_MACHINE: &str = "com.apple.metadata:com_apple_backup_excludeItem";

fn is_tagged(folder: &Path) -> bool {
    begins_with(&folder.join(TAG_NAME), TAG.as_bytes())
}

pub(super) fn is_prepared(folder: &Path) -> bool {
    !is_tagged(folder) && (cfg!(not(unix)) || is_tagged(&folder.join(INNER)))
}

/// Makes the inner folder, if that is yet to be done, and moves in the files that begin with `magic`.
/// Only a failure to sync is reported, since the next writer tries again.
pub(super) fn prepare(
    folder: &Path,
    magic: &[u8],
    sync: impl Fn(&Path) -> io::Result<()>,
) -> io::Result<()> {
    let inner = folder.join(INNER);
    if is_tagged(folder) {
        #[cfg(target_os = "macos")]
        let _best_effort = rustix::fs::removexattr(folder, TIME_MACHINE);
        let _best_effort = fs::remove_file(folder.join(TAG_NAME));
    }
    if cfg!(unix) && !is_tagged(&inner) {
        #[cfg(unix)]
        let _may_exist = std::os::unix::fs::DirBuilderExt::mode(&mut fs::DirBuilder::new(), 0o700)
            .create(&inner);
        #[cfg(target_os = "macos")]
        exclude_from_time_machine(&inner);
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        let ours = entries.filter(|entry| begins_with(&entry.path(), magic));
        exclude(folder, Vec::from_iter(ours.map(|entry| entry.file_name())), &sync);
        let _best_effort = fs::write(inner.join(TAG_NAME), TAG);
    }
    if inner.is_dir() { sync(&inner) } else { Ok(()) }
}

/// Whether `path` is a regular file, and not a link, that begins with `start`.
fn begins_with(path: &Path, start: &[u8]) -> bool {
    let mut found = vec![0; start.len()];
    path.symlink_metadata().is_ok_and(|found| found.is_file())
        && fs::File::open(path).and_then(|mut file| file.read_exact(&mut found)).is_ok()
        && found == start
}

/// Moves regular files of `folder` in, as far as it can. Sync `folder` before one is next replaced.
pub(super) fn exclude(
    folder: &Path,
    mut names: Vec<OsString>,
    sync: impl Fn(&Path) -> io::Result<()>,
) {
    let inner = folder.join(INNER);
    names.retain(|name| {
        let _stale = fs::remove_file(inner.join(name));
        fs::hard_link(folder.join(name), inner.join(name)).is_ok()
    });
    // A link must not outlive a power cut that its target does not.
    if !names.is_empty() && sync(&inner).is_ok() {
        #[cfg(unix)]
        for name in names {
            let link = inner.join("link");
            let _left_by_a_crash = fs::remove_file(&link);
            let _best_effort = std::os::unix::fs::symlink(Path::new(INNER).join(&name), &link)
                .and_then(|()| fs::rename(link, folder.join(name)));
        }
    }
}

/// Where the file `name` of `folder` really is.
pub(super) fn follow(folder: &Path, name: &str) -> PathBuf {
    let (path, moved) = (folder.join(name), Path::new(INNER).join(name));
    if path.read_link().is_ok_and(|target| target == moved) { folder.join(moved) } else { path }
}

/// Sets the attribute that `tmutil addexclusion` sets: a binary property list of one string.
#[cfg(target_os = "macos")]
fn exclude_from_time_machine(folder: &Path) {
    // After the string come its offset, the widths of offsets and references, the number of
    // objects, the top object, and where the offsets begin.
    let counts = [1, 0, 28].map(u64::to_be_bytes);
    let list = [
        &b"bplist00\x5f\x10\x11com.apple.backupd\x08\0\0\0\0\0\0\x01\x01"[..],
        counts.as_flattened(),
    ];
    let _best_effort =
        rustix::fs::setxattr(folder, TIME_MACHINE, &list.concat(), rustix::fs::XattrFlags::empty());
}
