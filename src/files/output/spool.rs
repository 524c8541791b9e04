//! A private file in which content waits for its verdict.

use std::io::{self, Write};
use std::sync::Arc;

use super::destination::Destination;
use super::file::Output;
use crate::error::{At, Error, Remedy, Result};
use crate::sys::disk::{Access, Disk, Handle, folder_of};
use crate::sys::read::PIECE;
use crate::sys::standard::{finish_output, is_standard, standard_file};
use crate::sys::temporary::{OUTPUT, Temporary};

/// How the name of a spool begins once its content is verified, and may become the only copy.
/// People are told to rescue such a file, so nothing else may ever bear this name.
const KEPT: &str = "otmac-stream-";

/// Dropping a spool removes it.
pub(crate) struct Spool<'a> {
    disk: &'a Arc<dyn Disk>,
    file: Box<dyn Handle>,
    len: u64,
    /// `None` if it needs no name.
    name: Option<Temporary>,
    to: &'a Destination,
}

impl<'a> Spool<'a> {
    /// A spool for a file lies beside it, so that delivery is a rename.
    pub(crate) fn new(
        disk: &'a Arc<dyn Disk>,
        to: &'a Destination,
        may_be_kept: bool,
    ) -> Result<Self> {
        let temporary = std::env::temp_dir();
        let folder = if is_standard(&to.path) { &temporary } else { folder_of(&to.path) };
        let (file, name) = Temporary::create(disk, folder, OUTPUT, Access::New)
            .at("make a temporary file in", folder)?;
        let name = Some(name).filter(|_| may_be_kept || !is_standard(&to.path));
        Ok(Self { disk, file, len: 0, name, to })
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = self.file.write_at(self.len, bytes);
        self.len += bytes.len() as u64;
        written.map_err(|e| Error::io("hold the stream in a temporary file", e))
    }

    /// Makes the content, which must be verified, survive a crash or an interrupt as [`KEPT`].
    pub(crate) fn keep(&mut self) -> Result<()> {
        let Some(name) = &mut self.name else { return Ok(()) };
        // The content is synced first, or a crash could leave only a part of it under the new name.
        self.file.sync().at("sync", name.path())?;
        name.make_precious(KEPT).at("rename", name.path())
    }

    /// Leaves the file where it is, and says so in `error`.
    pub(crate) fn kept(self, error: Error) -> Error {
        match self.name.and_then(Temporary::leave) {
            Some(path) => error.after_effect(Remedy::Rescue(path)),
            None => error.after_effect(Remedy::Rescue(self.to.path.clone())),
        }
    }

    pub(crate) fn deliver(self, keep_on_failure: bool) -> Result<()> {
        let delivered = match self.name.as_ref().filter(|_| !is_standard(&self.to.path)) {
            Some(name) => self.rename(name),
            None => self.copy_out().map_err(|e| Error::io("write to standard output", e)),
        };
        delivered.map_err(|error| if keep_on_failure { self.kept(error) } else { error })
    }

    fn copy_out(&self) -> io::Result<()> {
        let mut out = standard_file(io::stdout())?;
        let mut buffer = vec![0; PIECE];
        for offset in (0..self.len).step_by(PIECE) {
            let piece = &mut buffer[..(self.len - offset).min(PIECE as u64) as usize];
            self.file.read_at(offset, piece)?;
            out.write_all(piece)?;
        }
        finish_output(out)
    }

    /// The file gets the permissions that any other output would have, once it has its name.
    fn rename(&self, name: &Temporary) -> Result<()> {
        let Destination { path, replace } = self.to;
        let permissions = Output::create(self.disk, path, *replace)?.permissions();
        name.publish(&*self.file, path, *replace).at("write", path)?;
        permissions.into_iter().for_each(|permissions| self.file.set_permissions(permissions));
        Ok(())
    }
}
