//! What a state folder remembers of a book, and what that forbids.

use super::folder::Locked;
use crate::book::handle::Book;
use crate::book::refusal;
use crate::book::store::ledger::Ledger;
use crate::error::Result;
use crate::format::{Options, Side};
use crate::sys::disk::Access;

/// One folder's knowledge of all the books that share an id.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct History {
    /// The options that keys were first spent or accepted under, and whether as a solo book. Any other way of
    /// cutting the same material would reuse its bytes.
    fixed: Option<(Options, bool)>,
    /// For each side, whether it was made or has tagged here.
    present: [bool; 3],
    /// For each side, the key below which all are spent, if that is known.
    spent: [Option<u64>; 3],
}

fn name(book: &Book) -> String {
    format!("{}.history", book.id())
}

/// The key that would tag next: the later of the book's view and the folder's.
pub(crate) fn next_key(book: &Book) -> Result<u64> {
    let own = Ledger::lock(book, Access::Read)?.state.next;
    Ok(own.max(History::load(book)?.spent(book.side()).unwrap_or(0)))
}

impl History {
    pub(crate) fn load(book: &Book) -> Result<Self> {
        Ok(book.folder.load(&name(book), Self::from_bytes)?.unwrap_or_default())
    }

    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = match self.fixed {
            None => vec![0; 11],
            Some((options, solo)) => [&[1 + u8::from(solo)][..], &options.to_bytes()].concat(),
        };
        for (present, spent) in self.present.into_iter().zip(self.spent) {
            bytes.push(u8::from(present) + 2 * u8::from(spent.is_some()));
            bytes.extend(spent.unwrap_or(0).to_le_bytes());
        }
        bytes
    }

    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (&[kind, options @ ..], sides) = bytes.split_first_chunk::<11>()?;
        let sides: [[u8; 9]; 3] = sides.as_chunks().0.try_into().ok()?;
        let history = Self {
            fixed: if kind == 0 { None } else { Some((Options::from_bytes(options)?, kind == 2)) },
            present: sides.map(|side| side[0] & 1 != 0),
            spent: sides
                .map(|[flags, key @ ..]| (flags & 2 != 0).then_some(u64::from_le_bytes(key))),
        };
        Some(history).filter(|history| history.to_bytes() == bytes)
    }

    pub(crate) fn spent(&self, side: Side) -> Option<u64> {
        self.spent[side as usize]
    }

    /// Refuses a book that cuts its material differently from one that has tagged.
    pub(crate) fn check_options(&self, book: &Book) -> Result<()> {
        match self.fixed {
            Some((options, solo))
                if (options, solo) != (book.options(), book.side() == Side::Solo) =>
            {
                Err(refusal::other_options(options, solo))
            }
            _ => Ok(()),
        }
    }

    /// The key below which everything that any side has spent here lies.
    pub(crate) fn highest_spent(&self) -> u64 {
        self.spent.into_iter().flatten().max().unwrap_or(0)
    }

    /// A tag that is accepted shows that the import was typed as the peer's was, so it can no
    /// longer be redone another way.
    pub(crate) fn record_accepting(&self, book: &Book, folder: &Locked<'_>) -> Result<()> {
        self.check_options(book)?;
        let mut fixed = Self { fixed: Some((book.options(), false)), ..self.clone() };
        fixed.present[book.side() as usize] = true;
        if fixed == *self { Ok(()) } else { folder.store(&name(book), &fixed.to_bytes()) }
    }

    /// Durably records that the book's keys below `next` are spent.
    pub(crate) fn record_spent(
        mut self,
        book: &Book,
        next: u64,
        folder: &Locked<'_>,
    ) -> Result<()> {
        if next > 0 {
            self.fixed = Some((book.options(), book.side() == Side::Solo));
        }
        self.present[book.side() as usize] = true;
        self.spent[book.side() as usize] = Some(next);
        folder.store(&name(book), &self.to_bytes())
    }

    /// Refuses a new book whose material has tagged or accepted here in another way.
    pub(crate) fn check_new(&self, book: &Book) -> Result<()> {
        self.check_options(book)?;
        if self.fixed.is_some() && !self.present[book.side() as usize] {
            return Err(refusal::peers_side(book.side()));
        }
        Ok(())
    }

    /// Records a book that is being made. Keys that were spent stay spent.
    pub(crate) fn record_new(mut self, book: &Book, folder: &Locked<'_>) -> Result<()> {
        let side = book.side();
        self.present[side as usize] = true;
        // A pair book may be about to leave for another folder, so this one claims to know its
        // history only once it has tagged here.
        if side == Side::Solo {
            self.spent[side as usize].get_or_insert(0);
        }
        folder.store(&name(book), &self.to_bytes())
    }
}
