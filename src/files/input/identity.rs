//! What makes two paths one file.

use std::fs::File;
use std::io;
use std::path::Path;

use crate::book::Book;
use crate::sys::read;
use crate::sys::standard::{is_standard, standard_file};

/// A volume's number, and a file's on it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FileId(u64, u64);

#[cfg(unix)]
impl FileId {
    fn new(metadata: io::Result<std::fs::Metadata>) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        metadata.ok().map(|metadata| Self(metadata.dev(), metadata.ino()))
    }

    fn of_open(file: &File) -> Option<Self> {
        Self::new(file.metadata())
    }

    fn of_path(path: &Path, follow: bool) -> Option<Self> {
        Self::new(if follow { path.metadata() } else { path.symlink_metadata() })
    }
}

#[cfg(windows)]
impl FileId {
    fn of_open(file: &File) -> Option<Self> {
        read::metadata(file).ok()??;
        let found = winapi_util::file::information(file).ok()?;
        Some(Self(found.volume_serial_number(), found.file_index()))
    }

    /// It asks for no access, so that a file which cannot be read has an id too.
    fn of_path(path: &Path, follow: bool) -> Option<Self> {
        use std::os::windows::fs::OpenOptionsExt;
        const FOLDERS_TOO: u32 = 0x0200_0000;
        const LINK_ITSELF: u32 = 0x0020_0000;
        let flags = FOLDERS_TOO | if follow { 0 } else { LINK_ITSELF };
        Self::of_open(&File::options().access_mode(0).custom_flags(flags).open(path).ok()?)
    }
}

impl FileId {
    /// Follows links. `-` is standard input.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        if is_standard(path) {
            return Self::of_open(&standard_file(io::stdin()).ok()?.0);
        }
        Self::of_path(path, true)
    }

    /// The file that standard output is redirected to, if it is.
    pub(crate) fn of_standard_output() -> Option<Self> {
        let out = standard_file(io::stdout()).ok()?;
        read::metadata(&out).ok()?.filter(|found| found.is_file()).and(Self::of_open(&out))
    }

    /// Whether a folder lists `entry` under this file's number. That is a hint, and no more.
    #[cfg_attr(not(unix), allow(unused_variables))]
    pub(crate) fn is_listed_as(&self, entry: &walkdir::DirEntry) -> bool {
        #[cfg(unix)]
        return walkdir::DirEntryExt::ino(entry) == self.1;
        #[cfg(not(unix))]
        false
    }

    /// Does not follow links. The inode number that the folder lists is of no use here: it is not
    /// the file's own at a mount point or a Btrfs subvolume, and need not be on overlayfs or FUSE.
    pub(crate) fn of_entry(path: &Path) -> Option<Self> {
        Self::of_path(path, false)
    }
}

/// The books and their state folders. They change as keys are spent, and the proofs need a message
/// to be independent of its key, so they are never content.
pub(crate) fn in_use(books: &[&Book]) -> Vec<(FileId, &'static str)> {
    let paths = books.iter().flat_map(|book| {
        [(Some(&*book.location), "a book in use"), (book.state_folder().path(), "the state folder")]
    });
    paths.filter_map(|(path, what)| Some((FileId::of(path?)?, what))).collect()
}
