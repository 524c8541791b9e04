//! An open book or state file, whose errors say which file it is.

use std::io;
use std::path::{Path, PathBuf};

use crate::book::refusal::{Damage, damaged};
use crate::error::{At, Error, Reason, Result};
use crate::format::Escaped;
use crate::sys::disk::{Access, Disk, Handle};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Holds {
    Book,
    State,
}

pub(crate) struct File {
    pub(crate) handle: Box<dyn Handle>,
    pub(crate) holds: Holds,
    /// For messages.
    pub(crate) path: PathBuf,
}

impl File {
    /// Opens the book at `location`, which users know as `path`, and waits for its lock.
    pub(crate) fn lock(
        disk: &dyn Disk,
        location: &Path,
        path: &Path,
        access: Access,
    ) -> Result<Self> {
        let verb = if access == Access::Read { "open the book" } else { "write to the book" };
        let handle = disk.open(location, access).at(verb, path)?;
        handle.lock(access).at("lock the book", path)?;
        Ok(Self { handle, holds: Holds::Book, path: path.to_owned() })
    }

    fn named<Out>(&self, verb: &str, outcome: io::Result<Out>) -> Result<Out> {
        let noun = if self.holds == Holds::Book { "book" } else { "state file" };
        outcome.or_else(|error| Err(error).at(&format!("{verb} the {noun}"), &self.path))
    }

    /// The error for a file that is shorter than it says, or a state file that fails its checksum.
    pub(crate) fn malformed(&self) -> Error {
        if self.holds == Holds::Book {
            return damaged(&self.path, Damage::Truncated);
        }
        let path = Escaped::path(&self.path);
        let cause = format!("the state file {path} is damaged, or is from a newer otmac");
        Error::new(Reason::StateDamaged, cause).with_hint(
            "moving it away forgets the history that it held; then treat the book as restored from a backup",
        )
    }

    pub(crate) fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        match self.handle.read_at(offset, bytes) {
            Err(e) if e.kind() == io::ErrorKind::UnexpectedEof => Err(self.malformed()),
            read => self.named("read", read),
        }
    }

    pub(crate) fn len(&self) -> Result<u64> {
        self.named("read", self.handle.len())
    }

    pub(crate) fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.named("write to", self.handle.write_at(offset, bytes))
    }

    pub(crate) fn set_len(&self, len: u64) -> Result<()> {
        self.named("write to", self.handle.set_len(len))
    }

    pub(crate) fn sync(&self) -> Result<()> {
        self.named("write to", self.handle.sync())
    }
}
