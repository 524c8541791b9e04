//! An output being written.

use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use crate::error::{At, Error, Result};
use crate::sys::disk::{Access, Disk, Handle, folder_of};
use crate::sys::standard::{finish_output, is_standard, standard_file};
use crate::sys::temporary::{OUTPUT, Temporary};
use crate::sys::waiting::Waiting;

enum Target {
    Standard(Waiting<File>),
    File(Box<dyn Handle>, Temporary),
}

/// If it is a file and is dropped unfinished, nothing is left.
pub(crate) struct Output<'a> {
    target: Target,
    path: &'a Path,
    replace: bool,
    len: u64,
}

impl<'a> Output<'a> {
    pub(crate) fn create(disk: &Arc<dyn Disk>, path: &'a Path, replace: bool) -> Result<Self> {
        let target = if is_standard(path) {
            Target::Standard(standard_file(io::stdout()).at("write", path)?)
        } else {
            let (file, name) = Temporary::create(disk, folder_of(path), OUTPUT, Access::NewShared)
                .at("write", path)?;
            // A file that was private stays so when it is replaced, and none gains a permission.
            #[cfg(unix)]
            if let Ok(old) = path.metadata()
                && let Some(new) = file.permissions()
            {
                use std::os::unix::fs::PermissionsExt;
                file.set_permissions(Permissions::from_mode(old.permissions().mode() & new.mode()));
            }
            Target::File(file, name)
        };
        Ok(Self { target, path, replace, len: 0 })
    }

    pub(crate) fn permissions(&self) -> Option<Permissions> {
        if let Target::File(file, _) = &self.target { file.permissions() } else { None }
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let offset = self.len;
        self.len += bytes.len() as u64;
        match &mut self.target {
            Target::Standard(out) => {
                out.write_all(bytes).map_err(|e| Error::io("write to standard output", e))
            }
            Target::File(file, _) => file.write_at(offset, bytes).at("write", self.path),
        }
    }

    /// Makes the output durable, under its name.
    pub(crate) fn finish(self) -> Result<()> {
        match self.target {
            Target::Standard(out) => {
                finish_output(out).map_err(|e| Error::io("write to standard output", e))
            }
            Target::File(file, name) => {
                name.publish(&*file, self.path, self.replace).at("write", self.path)
            }
        }
    }

    /// As [`Self::finish`], but a file's name is not durable until the caller syncs its folder.
    pub(crate) fn finish_content(self) -> Result<()> {
        let Target::File(file, name) = &self.target else { return self.finish() };
        file.sync_all().and_then(|()| name.rename(self.path, self.replace)).at("write", self.path)
    }
}
