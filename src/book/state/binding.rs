//! Binding each batch to one place in one book, so that its bytes never get two key numbers.
//!
//! Two files make a binding. One gives the material's book and batch number, which stops it from
//! going elsewhere. The other gives that batch's layout, which stops a restored copy of the book from
//! putting other material there, or the same material at another length.

use super::folder::{Locked, StateFolder};
use super::history::History;
use crate::book::handle::Book;
use crate::book::layout::Layout;
use crate::book::material::key_ids;
use crate::book::refusal;
use crate::error::Result;
use crate::format::Id;
use crate::format::words::{pack, unpack};

/// The place of material that is barred. No batch has this number.
const BARRED: u64 = 0;

/// The state file with the key IDs of every spent batch that was withdrawn.
const KEY_IDS: &str = "withdrawn";

pub(crate) fn check_apart(packed: &[u8], key_ids: &[String]) -> Result<()> {
    key_ids::shared(packed, key_ids).map_or(Ok(()), |id| Err(refusal::withdrawn(Some(id))))
}

impl StateFolder {
    fn withdrawn_key_ids(&self) -> Result<Vec<u8>> {
        Ok(self.load_up_to(KEY_IDS, 1 << 30, |packed| Some(packed.to_vec()))?.unwrap_or_default())
    }

    /// Whether material with this id is, or ever was, in a book here.
    pub(crate) fn knows_material(&self, id: Id) -> bool {
        self.path().is_some_and(|folder| self.disk.exists(&folder.join(place_name(id))))
    }

    pub(crate) fn check_not_withdrawn(&self, key_ids: &[String]) -> Result<()> {
        if key_ids.is_empty() { Ok(()) } else { check_apart(&self.withdrawn_key_ids()?, key_ids) }
    }
}

fn place_name(id: Id) -> String {
    format!("{id}.place")
}

fn layout_name(book: &Book, number: u64) -> String {
    format!("{}.{number}.batch", book.id())
}

/// What the state folder has bound to the book's batch `number`.
pub(crate) fn known_layout(book: &Book, number: u64) -> Result<Option<Layout>> {
    book.folder.load(&layout_name(book, number), |bytes| {
        let (id, numbers) = bytes.split_first_chunk()?;
        let [first_key, material_len, key_ids] = unpack(numbers)?;
        Some(Layout { number, id: Id(*id), first_key, material_len, key_ids })
    })
}

impl Locked<'_> {
    /// The book and batch number that this material is bound to.
    fn place(&self, id: Id) -> Result<Option<(Id, u64)>> {
        self.folder.load(&place_name(id), |bytes| {
            let (book, number) = bytes.split_first_chunk()?;
            Some((Id(*book), unpack::<1>(number)?[0]))
        })
    }

    fn store_place(&self, id: Id, book: Id, number: u64) -> Result<()> {
        self.store(&place_name(id), &[&book.0[..], &number.to_le_bytes()].concat())
    }

    /// Refuses material that is bound to anything but one of these batches of `book`, and says
    /// whether it is bound at all.
    pub(crate) fn check_place(&self, book: &Book, id: Id, numbers: &[u64]) -> Result<bool> {
        match self.place(id)? {
            None => Ok(false),
            Some((_, BARRED)) => Err(refusal::withdrawn(None)),
            Some((owner, number)) if owner == book.id() && numbers.contains(&number) => Ok(true),
            Some((owner, number)) => Err(refusal::placed_elsewhere(owner, number)),
        }
    }

    /// Writes both files, unless either says something else.
    pub(crate) fn bind(&self, book: &Book, layout: &Layout) -> Result<()> {
        if !self.reserve(book, layout)? {
            let numbers = pack([layout.first_key, layout.material_len, layout.key_ids]);
            self.store(
                &layout_name(book, layout.number),
                &[&layout.id.0[..], numbers.as_flattened()].concat(),
            )?;
        }
        Ok(())
    }

    /// Writes only the first file, and says whether the second has this layout already. A refill does
    /// this before it writes to the book, so that if it fails, other material can still be that batch.
    pub(crate) fn reserve(&self, book: &Book, layout: &Layout) -> Result<bool> {
        let placed = self.check_place(book, layout.id, &[layout.number])?;
        let known = known_layout(book, layout.number)?;
        // The same material may be cut again, as after a truncated copy, until a key of it is spent.
        if let Some(known) = known.filter(|known| known != layout)
            && (known.id != layout.id || History::load(book)?.highest_spent() > known.first_key)
        {
            return Err(refusal::other_material(&known));
        }
        if !placed {
            self.store_place(layout.id, book.id(), layout.number)?;
        }
        Ok(known == Some(*layout))
    }

    /// Refuses this material from now on, in every book.
    pub(crate) fn bar(&self, id: Id) -> Result<()> {
        self.store_place(id, Id([0; 16]), BARRED)
    }

    /// Refuses these packed key IDs from now on, in every book.
    pub(crate) fn bar_key_ids(&self, packed: &[u8]) -> Result<()> {
        self.store(KEY_IDS, &[&self.folder.withdrawn_key_ids()?, packed].concat())
    }

    /// Undoes [`Self::bind`]. Material that is barred stays so.
    pub(crate) fn unbind(&self, book: &Book, layout: &Layout) -> Result<()> {
        if self.place(layout.id)? == Some((book.id(), layout.number)) {
            self.remove(&place_name(layout.id))?;
        }
        if known_layout(book, layout.number)? == Some(*layout) {
            self.remove(&layout_name(book, layout.number))?;
        }
        Ok(())
    }
}
