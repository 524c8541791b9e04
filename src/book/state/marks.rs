//! The state folder's list of keys that were accepted once and for all.
//!
//! It has a byte for each key, so a look-up costs the same however long the history is, and a torn
//! write can touch no key but those being marked.

use std::ops::Range;

use super::folder::{Locked, MAGIC};
use crate::book::handle::Book;
use crate::book::store::file::File;
use crate::error::Result;
use crate::format::Side;
use crate::format::words::unpack;
use crate::sys::disk::Access;

/// Where key 0's byte is: after the magic and a count.
const START: u64 = MAGIC.len() as u64 + 8;

const STEP: u64 = 1 << 16;

pub(crate) struct Marks {
    file: Option<File>,
    /// Keys from here on are not marked.
    end: u64,
    count: u64,
}

fn name(book: &Book) -> String {
    format!("{}.{}.accepted", book.id(), book.side())
}

impl Marks {
    pub(crate) fn open(book: &Book, access: Access) -> Result<Self> {
        let file =
            if book.side() == Side::Solo { None } else { book.folder.open(&name(book), access)? };
        let Some(file) = file else { return Ok(Self { file, end: 0, count: 0 }) };
        let mut start = [0; START as usize];
        file.read_at(0, &mut start)?;
        let count = start.strip_prefix(MAGIC).and_then(unpack).ok_or_else(|| file.malformed());
        let ([count], end) = (count?, file.len()?.saturating_sub(START));
        Ok(Self { file: Some(file), end, count })
    }

    /// One more than the highest key that is marked.
    pub(crate) fn end(&self) -> u64 {
        self.end
    }

    /// The book's own count when it last accepted here. It is only a hint that a copy is old.
    pub(crate) fn count(&self) -> u64 {
        self.count
    }

    /// The runs of marked keys among `keys`, in order.
    pub(crate) fn runs_in(&self, keys: Range<u64>) -> Result<Vec<Range<u64>>> {
        let (mut runs, end) = (Vec::new(), keys.end.min(self.end));
        let Some(file) = &self.file else { return Ok(runs) };
        for mut key in (keys.start..end).step_by(STEP as usize) {
            let mut marks = vec![0; STEP.min(end - key) as usize];
            file.read_at(START + key, &mut marks)?;
            for run in marks.chunk_by(|a, b| (*a == 0) == (*b == 0)) {
                runs.extend((run[0] != 0).then_some(key..key + run.len() as u64));
                key += run.len() as u64;
            }
        }
        Ok(runs)
    }

    /// Writes the list anew, before a wipe relies on it. A mark whose sync failed can be read, but
    /// no later sync need write it; and if a crash lost it, a half-wiped slot would be damage.
    pub(crate) fn make_durable(book: &Book, folder: &Locked<'_>) -> Result<()> {
        let Self { file: Some(old), end, .. } = Self::open(book, Access::Read)? else {
            return Ok(());
        };
        // The old file is closed before the rename, since Windows may not replace one that is open.
        folder.replace_with(&name(book), move |new| {
            new.set_len(START + end)?;
            for offset in (0..START + end).step_by(STEP as usize) {
                let mut piece = vec![0; STEP.min(START + end - offset) as usize];
                old.handle.read_at(offset, &mut piece)?;
                if piece.iter().any(|&byte| byte != 0) {
                    new.write_at(offset, &piece)?;
                }
            }
            Ok(())
        })
    }

    /// Durably marks `keys`, which bring the book's count to `count`.
    pub(crate) fn mark(
        book: &Book,
        folder: &Locked<'_>,
        keys: &[Range<u64>],
        count: u64,
    ) -> Result<()> {
        let file = loop {
            match Self::open(book, Access::Write)?.file {
                Some(opened) => break opened,
                None => folder.replace(&name(book), &[&MAGIC[..], &[0; 8]].concat())?,
            }
        };
        for keys in keys {
            file.write_at(START + keys.start, &vec![0xff; (keys.end - keys.start) as usize])?;
        }
        file.write_at(MAGIC.len() as u64, &count.to_le_bytes())?;
        file.sync()
    }
}
