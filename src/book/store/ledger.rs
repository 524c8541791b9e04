//! A book's file while it is locked: reading its state, and changing that durably.

use std::io;
use std::path::Path;

use crate::book::handle::Book;
use crate::book::state::folder::StateFolder;
use crate::book::state::index::Index;
use crate::error::{At, Error, Reason, Result};
use crate::format::batch::{Batch, Head, Start};
use crate::format::header::{HEADER_LEN, Header};
use crate::format::state::{STATE_LEN, State};
use crate::format::{Escaped, Side};
use crate::sys::disk::{Access, Exposure, Handle};

/// Dropping the ledger releases the lock.
pub(crate) struct Ledger<'a> {
    pub(crate) book: &'a Book,
    file: Box<dyn Handle>,
    pub(crate) state: State,
    /// The copy of the state that does not count, and is written next.
    stale_copy: u64,
    /// Its last batch, whose head has just been checked.
    pub(crate) last: Batch,
    pub(crate) index: Index,
}

fn read_at(file: &dyn Handle, path: &Path, offset: u64, bytes: &mut [u8]) -> Result<()> {
    match file.read_at(offset, bytes) {
        Err(e) if e.kind() == io::ErrorKind::UnexpectedEof => {
            Err(Error::damaged(path, "it is truncated, or is some other file"))
        }
        read => read.at("read the book", path),
    }
}

fn read_header(file: &dyn Handle, path: &Path) -> Result<Header> {
    let mut bytes = [0; HEADER_LEN];
    read_at(file, path, 0, &mut bytes)?;
    Header::from_bytes(&bytes).map_err(|what| Error::damaged(path, what))
}

/// The state that counts, and which copy does not hold it.
fn read_state(file: &dyn Handle, book: &Book) -> Result<(State, u64)> {
    let mut copies = [[0; STATE_LEN]; 2];
    read_at(file, &book.path, HEADER_LEN as u64, copies.as_flattened_mut())?;
    State::current(&copies, &book.header.to_bytes())
        .ok_or_else(|| Error::damaged(&book.path, "both copies of its state fail their checksums"))
}

impl Book {
    /// Opens a book with the user's [`StateFolder`]. It costs a few small reads.
    ///
    /// On Unix it takes away other users' permission to read or write the file, and
    /// [`Self::take_exposure`] then says so. A group that root has given its own file to keeps it.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, or its header, state or last batch is damaged. Other damage is
    /// found by the first call that relies on that part. Also if other users can reach the file, and
    /// cannot be shut out.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_in(path, &StateFolder::default())
    }

    /// As [`Self::open`], with another state folder.
    ///
    /// # Errors
    ///
    /// As for [`Self::open`].
    pub fn open_in(path: impl AsRef<Path>, folder: &StateFolder) -> Result<Self> {
        let path = path.as_ref();
        folder.check_fixed()?;
        let file = folder.disk.open(path, Access::Read).at("open the book", path)?;
        file.lock(Access::Read).at("lock the book", path)?;
        let mut book = Self::new(path, read_header(&*file, path)?, folder);
        drop(file);
        // This comes last, so that only a book is changed, and no later failure hides the warning.
        let exposure = Ledger::lock(&book, Access::Read)?.file.make_private(&book.location);
        match exposure.at("read the book", path)? {
            Exposure::None => {}
            Exposure::Ended { mode } => book.exposed_mode = Some(mode),
            Exposure::Lasting => {
                let path = Escaped::path(path);
                let cause = format!(
                    "other users can read or write {path}, and so forge, \
                     and its permissions cannot be changed from here"
                );
                return Err(Error::new(Reason::Exposed, cause).with_hint(
                    "have its owner make it private, or mount its disk for you alone; \
                     replace it if anyone may have copied it",
                ));
            }
        }
        Ok(book)
    }
}

impl<'a> Ledger<'a> {
    /// Locks the book and checks its header, state and last batch. Readers share the lock.
    pub(crate) fn lock(book: &'a Book, access: Access) -> Result<Self> {
        let path = &*book.path;
        let verb = if access == Access::Read { "read the book" } else { "write to the book" };
        let file = book.disk().open(&book.location, access).at(verb, path)?;
        file.lock(access).at("lock the book", path)?;
        if read_header(&*file, path)? != book.header {
            return Err(Error::new(
                Reason::BookReplaced,
                format_args!("{} is no longer the book that was opened", Escaped::path(path)),
            )
            .with_hint("open it again"));
        }
        let (state, stale_copy) = read_state(&*file, book)?;
        if file.len().at("read the book", path)? < state.end {
            return Err(Error::damaged(path, "it is truncated"));
        }
        let last =
            Start::FIRST.with(Head { id: book.id(), keys: 0, material_len: 0, key_ids_len: 0 });
        let index = Index::open(book, state.batches);
        let mut ledger = Self { book, file, state, stale_copy, last, index };
        ledger.find_last_batch()?;
        if access != Access::Read {
            // A writer that was killed may have left its copy unsynced. The other copy is then the
            // only durable one, and is about to be overwritten.
            ledger.sync()?;
        }
        Ok(ledger)
    }

    /// The state that the next reader will find, which after a failed commit may be either one.
    pub(crate) fn stored_state(&self) -> Result<State> {
        Ok(read_state(&*self.file, self.book)?.0)
    }

    /// Keys in each direction, spent or not.
    pub(crate) fn keys(&self) -> u64 {
        self.last.keys().end
    }

    /// A solo book is backed up when it is new, so even one that looks unused may have tagged since.
    pub(crate) fn may_have_tagged(&self) -> bool {
        self.book.side() == Side::Solo || self.state.next > 0
    }

    /// Keys that can still tag.
    pub(crate) fn left(&self) -> u64 {
        self.keys().saturating_sub(self.state.next)
    }

    pub(crate) fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        read_at(&*self.file, &self.book.path, offset, bytes)
    }

    pub(crate) fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.file.write_at(offset, bytes).at("write to the book", &self.book.path)
    }

    /// Drops whatever lies past the last batch.
    pub(crate) fn trim(&self) -> Result<()> {
        self.file.set_len(self.state.end).at("write to the book", &self.book.path)
    }

    pub(crate) fn sync(&self) -> Result<()> {
        self.file.sync().at("write to the book", &self.book.path)
    }

    fn write_stale_copy(&mut self) -> Result<()> {
        self.state.sequence += 1;
        let offset = HEADER_LEN as u64 + self.stale_copy * STATE_LEN as u64;
        self.write_at(offset, &self.state.to_bytes(self.book.header))?;
        self.stale_copy ^= 1;
        self.sync()
    }

    /// Makes `self.state` durable in both copies, and does the wipes that it calls for.
    ///
    /// The first copy announces the wipes before any begins, so an interrupted wipe is not taken
    /// for damage, and the next commit finishes it. The second copy records that they are done.
    pub(crate) fn commit(&mut self) -> Result<()> {
        self.write_stale_copy()?;
        let side = self.book.header.side;
        let spent = self.state.wiped..self.state.next.min(self.keys());
        if side != Side::Solo && !(spent.is_empty() && self.state.accepting.is_empty()) {
            self.wipe(side, spent.clone())?;
            self.wipe(side.peer(), self.state.accepting.clone())?;
            self.sync()?;
            (self.state.wiped, self.state.accepting) = (spent.end, 0..0);
        }
        self.write_stale_copy()
    }
}
