//! An output being written.

use std::collections::BTreeSet;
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

    /// Closes the file, for [`finish_all`].
    pub(crate) fn close(self) -> Option<Temporary> {
        if let Target::File(_, name) = self.target { Some(name) } else { None }
    }
}

fn folders<'a>(outputs: impl Iterator<Item = &'a Path>) -> Vec<&'a Path> {
    Vec::from_iter(BTreeSet::from_iter(outputs.map(folder_of)))
}

/// Whether [`finish_all`] is cheaper than a sync for each of these outputs, and as safe.
pub(crate) fn can_finish_all(disk: &dyn Disk, outputs: &[&Path]) -> bool {
    outputs.len() > 1
        && folders(outputs.iter().copied()).into_iter().all(|folder| disk.can_sync_volume(folder))
}

/// Gives closed outputs their names, with two syncs of their file systems. The first is so that no
/// name comes before its content, and the second is for the names.
pub(crate) fn finish_all(
    disk: &dyn Disk,
    outputs: &[(Temporary, &Path)],
    replace: bool,
) -> Result<Vec<Result<()>>> {
    let folders = folders(outputs.iter().map(|&(_, path)| path));
    let Some(first) = folders.first() else { return Ok(Vec::new()) };
    let sync = || disk.sync_volumes(&folders).at("sync", first);
    sync()?;
    let renamed =
        outputs.iter().map(|(name, path)| name.rename(path, replace).at("write", path)).collect();
    sync().map(|()| renamed)
}
