//! A place for one result.

use std::path::PathBuf;
use std::sync::Arc;

use super::file::Output;
use super::guard::Guard;
use crate::error::Result;
use crate::sys::disk::Disk;
use crate::sys::file_system::FileSystem;

/// A place for a result, checked before the work that makes the result begins.
#[derive(Debug)]
pub struct Destination {
    pub(crate) path: PathBuf,
    pub(crate) replace: bool,
}

impl Destination {
    /// A file, or standard output if `path` is `-`. A file that exists is refused unless `replace`.
    ///
    /// # Errors
    ///
    /// If `path` may not be replaced, is a book, is not a regular file, or cannot be written.
    pub fn new(path: impl Into<PathBuf>, replace: bool) -> Result<Self> {
        let path = path.into();
        Guard::new(&[], []).check(&path, replace)?;
        Ok(Self { path, replace })
    }

    /// Writes the result, whole or not at all, with two syncs.
    ///
    /// # Errors
    ///
    /// If it cannot be written, or if a file that is not to be replaced has appeared.
    pub fn write(self, bytes: &[u8]) -> Result<()> {
        let disk: Arc<dyn Disk> = Arc::new(FileSystem);
        let mut output = Output::create(&disk, &self.path, self.replace)?;
        output.write(bytes)?;
        output.finish()
    }
}
