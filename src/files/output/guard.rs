//! What can be known about an output before any key is spent on it.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::file::Output;
use crate::book::Book;
use crate::error::{At, Error, Reason, Result, Setting};
use crate::files::input::identity::FileId;
use crate::files::input::open::begins_with;
use crate::format::Escaped;
use crate::format::header::MAGIC;
use crate::sys::backups;
use crate::sys::disk::{Disk, folder_of};
use crate::sys::file_system::FileSystem;
use crate::sys::standard::{check_output, is_standard};

pub(crate) struct Guard {
    protected: HashSet<FileId>,
    state_folders: HashSet<FileId>,
    writable_folders: HashSet<PathBuf>,
}

impl Guard {
    /// No output may be one of `books` or `inputs`, or lie in a state folder.
    pub(crate) fn new<'a>(books: &[&'a Book], inputs: impl IntoIterator<Item = &'a Path>) -> Self {
        Self {
            protected: books
                .iter()
                .map(|book| &*book.location)
                .chain(inputs)
                .filter_map(FileId::of)
                .collect(),
            state_folders: books
                .iter()
                .filter_map(|book| book.state_folder().path())
                .flat_map(|folder| [FileId::of(folder), FileId::of(&folder.join(backups::INNER))])
                .flatten()
                .collect(),
            writable_folders: HashSet::new(),
        }
    }

    pub(crate) fn check(&mut self, path: &Path, replace: bool) -> Result<()> {
        let shown = Escaped::path(path);
        let refuse = |what: &str, hint: &str| {
            Err(Error::new(Reason::BadOutput, format_args!("{shown} {what}")).with_hint(hint))
        };
        if is_standard(path) {
            if FileId::of_standard_output().is_some_and(|id| self.protected.contains(&id)) {
                return Err(Error::new(Reason::BadOutput, "standard output is a book or an input")
                    .with_hint("redirect it elsewhere"));
            }
            return check_output().map_err(|e| {
                Error::io("write to standard output", e).with_hint("send it to a file or a pipe")
            });
        }
        // `x/` and `x/.` have the file name `x`, but can name only a folder.
        let ends_in_name = path.file_name().is_some_and(|name| {
            path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes())
        });
        // Windows may call such a name merely absent, and refuse it only when it is given to a file.
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if cfg!(windows) && (name.contains(':') || name.encode_utf16().count() > 255) {
            return Err(io::ErrorKind::InvalidFilename.into()).at("write", path).map_err(shorten);
        }
        match path.symlink_metadata() {
            Err(e) if e.kind() == io::ErrorKind::NotFound && ends_in_name => {}
            Err(e) => return Err(e).at("write", path).map_err(shorten),
            Ok(found) if !found.is_file() => {
                return refuse("is not a regular file", "name a file, or `-` for standard output");
            }
            Ok(_)
                if FileId::of(path).is_some_and(|id| self.protected.contains(&id))
                    || begins_with(path, MAGIC) != Some(false) =>
            {
                return refuse(
                    "is a book or an input, or cannot be read, and so is never replaced",
                    "choose another output",
                );
            }
            Ok(_) if !replace => {
                return Err(Error::new(
                    Reason::OutputExists,
                    format_args!("{shown} exists already"),
                ));
            }
            #[cfg(unix)]
            Ok(found) if is_held_by_owner(path, &found) => {
                return refuse(
                    "is another user's, in a folder where only its owner can replace it",
                    "choose another output",
                );
            }
            Ok(_) => {}
        }
        if !self.writable_folders.contains(folder_of(path)) {
            if FileId::of(folder_of(path)).is_some_and(|id| self.state_folders.contains(&id)) {
                return refuse("is in the state folder", "choose another output");
            }
            Output::create(&(Arc::new(FileSystem) as Arc<dyn Disk>), path, replace)
                .map_err(shorten)?;
            // Syncing a folder takes the right to read it.
            #[cfg(unix)]
            std::fs::File::open(folder_of(path)).at("open the folder of", path)?;
            self.writable_folders.insert(folder_of(path).to_owned());
        }
        Ok(())
    }
}

/// Gives the way out if a name is too long, as one that only just fits is with `.otmac` added.
fn shorten(error: Error) -> Error {
    match error.io_error().map(io::Error::kind) {
        Some(io::ErrorKind::InvalidFilename) => {
            error.change(Setting::Output, "give the output a shorter name or path")
        }
        _ => error,
    }
}

/// Whether a sticky folder, such as `/tmp`, keeps this user from replacing `file`.
#[cfg(unix)]
fn is_held_by_owner(path: &Path, file: &std::fs::Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    const STICKY: u32 = 0o1000;
    let user = rustix::process::geteuid().as_raw();
    ![0, file.uid()].contains(&user)
        && folder_of(path)
            .metadata()
            .is_ok_and(|folder| folder.mode() & STICKY != 0 && folder.uid() != user)
}
