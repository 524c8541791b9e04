//! Content to be read: a file, a pipe or standard input.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::Path;

use crate::error::{At, Error, Reason, Result};
use crate::format::Escaped;
use crate::sys::read;
use crate::sys::standard::{is_standard, open_input};
use crate::sys::waiting::Waiting;

pub(crate) struct Input<'a> {
    pub(crate) file: Waiting<File>,
    pub(crate) path: &'a Path,
    /// Only a regular file has it.
    metadata: Option<Metadata>,
    /// Standard input may have been read in part already.
    pub(crate) start: u64,
}

impl<'a> Input<'a> {
    pub(crate) fn open(path: &'a Path) -> Result<Self> {
        let directory = || {
            Error::new(Reason::BadInput, format_args!("{} is a directory", Escaped::path(path)))
                .with_hint("name a file")
        };
        let file = match open_input(path) {
            Err(e) if is_standard(path) => return Err(Error::io("read standard input", e)),
            Err(_) if cfg!(windows) && path.is_dir() => return Err(directory()),
            file => file.at("read", path)?,
        };
        let start =
            if is_standard(path) { io::Seek::stream_position(&mut &file).unwrap_or(0) } else { 0 };
        let metadata = read::metadata(&file).at("read", path)?;
        if metadata.as_ref().is_some_and(Metadata::is_dir) {
            return Err(directory());
        }
        Ok(Self { file, path, metadata: metadata.filter(Metadata::is_file), start })
    }

    /// Opens what a walk found to be a regular file. If it has since become a link or a FIFO, this
    /// neither follows it nor waits.
    pub(crate) fn open_entry(path: &'a Path) -> Result<Self> {
        let mut options = File::options();
        #[cfg(unix)]
        {
            use rustix::fs::OFlags;
            std::os::unix::fs::OpenOptionsExt::custom_flags(
                &mut options,
                (OFlags::NOFOLLOW | OFlags::NONBLOCK).bits() as i32,
            );
        }
        let file = options.read(true).open(path).at("read", path)?;
        let metadata = read::metadata(&file).at("read", path)?.filter(Metadata::is_file);
        if metadata.is_some() {
            Ok(Self { file: Waiting(file), path, metadata, start: 0 })
        } else {
            Err(changed(path))
        }
    }

    /// How much there is to read, if this is a regular file.
    pub(crate) fn len(&self) -> Option<u64> {
        self.metadata.as_ref().map(|metadata| metadata.len().saturating_sub(self.start))
    }

    /// What was read from a file that changed meanwhile may never have been its content.
    pub(crate) fn check_unchanged(&self) -> Result<()> {
        let stamp = |metadata: &Metadata| {
            // A writer can put the time of modification back, but not this one.
            #[cfg(unix)]
            let changed = (
                std::os::unix::fs::MetadataExt::ctime(metadata),
                std::os::unix::fs::MetadataExt::ctime_nsec(metadata),
            );
            #[cfg(not(unix))]
            let changed = metadata.modified().ok();
            (metadata.len(), changed)
        };
        if let Some(before) = &self.metadata
            && stamp(&self.file.metadata().at("read", self.path)?) != stamp(before)
        {
            return Err(changed(self.path));
        }
        Ok(())
    }
}

fn changed(path: &Path) -> Error {
    Error::new(
        Reason::ChangedWhileRead,
        format_args!("{} changed while it was being read", Escaped::path(path)),
    )
    .with_hint("try again once nothing is writing to it")
}

/// `None` if the file cannot be read, as when it is another user's, or is locked on Windows.
pub(crate) fn begins_with(path: &Path, magic: &[u8]) -> Option<bool> {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(magic.len() as u64).read_to_end(&mut start)).ok()?;
    Some(start == magic)
}
