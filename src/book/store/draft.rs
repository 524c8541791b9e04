//! A temporary file of keys, which is wiped unless it becomes a book.

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

use crate::Secret;
use crate::error::{At, Error, Reason, Result};
use crate::format::Escaped;
use crate::sys::disk::{Access, Disk, Exposure, Handle, folder_of};
use crate::sys::standard::is_standard;
use crate::sys::temporary::{KEYS, Temporary};

/// The most that is copied or wiped at a time.
const STEP: u64 = 1 << 20;

pub(crate) fn taken(path: &Path) -> Error {
    Error::new(
        Reason::BadOutput,
        format_args!("{} is taken, and keys never replace a file", Escaped::path(path)),
    )
    .with_hint("choose another name")
}

/// Dropping a draft that was not published wipes and removes it.
pub(crate) struct Draft<'a> {
    disk: &'a Arc<dyn Disk>,
    file: Box<dyn Handle>,
    temporary: Temporary,
    target: &'a Path,
    offered: Cell<bool>,
}

impl<'a> Draft<'a> {
    /// A draft of a new file of `len` bytes, which is one of `copies` that are being made.
    pub(crate) fn for_new(
        disk: &'a Arc<dyn Disk>,
        target: &'a Path,
        len: u64,
        copies: u64,
    ) -> Result<Self> {
        if is_standard(target) {
            return Err(Error::new(
                Reason::BadOutput,
                "keys go to a private file, which cannot be `-`",
            )
            .with_hint("give a file name"));
        }
        if disk.exists(target) {
            return Err(taken(target));
        }
        Self::beside(disk, target, len * copies, len)
    }

    /// Refuses at once if `room` bytes will not fit, or if `target` may not grow to `len`.
    pub(crate) fn beside(
        disk: &'a Arc<dyn Disk>,
        target: &'a Path,
        room: u64,
        len: u64,
    ) -> Result<Self> {
        disk.sweep(folder_of(target), KEYS);
        let shown = Escaped::path(target);
        if let Some(free) = disk.free_space(folder_of(target)).filter(|&free| free < room) {
            return Err(Error::new(
                Reason::NoRoom,
                format_args!("{shown} needs {room} bytes, and its disk has {free} free"),
            )
            .with_hint("ask for fewer keys, or free some space"));
        }
        if let Some(limit) = disk.max_file_len().filter(|&limit| limit < len) {
            return Err(Error::new(
                Reason::NoRoom,
                format_args!(
                    "{shown} needs {len} bytes, and this process may write files of {limit}"
                ),
            )
            .with_hint("ask for fewer keys, or raise `ulimit -f`"));
        }
        let (file, temporary) =
            Temporary::create(disk, folder_of(target), KEYS, Access::New).at("create", target)?;
        if file.make_private(temporary.path()).at("create", target)? == Exposure::Lasting {
            let cause = format!("other users could read {shown}, since its disk ignores modes");
            return Err(Error::new(Reason::Exposed, cause)
                .with_hint("choose another disk, or mount this one for you alone"));
        }
        Ok(Self { disk, file, temporary, target, offered: Cell::new(false) })
    }

    pub(crate) fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.file.write_at(offset, bytes).at("write", self.target)
    }

    pub(crate) fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.file.read_at(offset, bytes).at("write", self.target)
    }

    /// Passes the whole draft to `write`, with offsets.
    pub(crate) fn copy(&self, mut write: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        let len = self.file.len().at("write", self.target)?;
        let mut buffer = Secret::zeroed(len.min(STEP) as usize);
        (0..len).step_by(STEP as usize).try_for_each(|offset| {
            let piece = &mut buffer.0[..STEP.min(len - offset) as usize];
            self.read_at(offset, piece)?;
            write(offset, piece)
        })
    }

    pub(crate) fn sync(&self) -> Result<()> {
        self.file.sync().at("write", self.target)
    }

    /// Gives a synced draft its real name, durably, unless that name is taken.
    pub(crate) fn publish(&self) -> Result<()> {
        self.offered.set(true);
        self.temporary.rename(self.target, false).at("create", self.target)?;
        self.disk
            .sync_folder(folder_of(self.target))
            .at("create", self.target)
            .inspect_err(|_| self.withdraw())
    }

    /// Undoes [`Self::publish`].
    pub(crate) fn withdraw(&self) {
        let _already_failing = self.disk.remove(self.target);
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        // A rename that failed may still have happened, so only a draft that has no other name is wiped.
        if !self.offered.get() {
            let _best_effort = self
                .copy(|offset, piece| self.write_at(offset, &vec![0; piece.len()]))
                .and_then(|()| self.sync());
        }
    }
}
