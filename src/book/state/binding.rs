//! Tying each batch to one place in one book, so that its bytes never get two key numbers.

use super::folder::{Locked, StateFolder};
use crate::book::cut::Cut;
use crate::book::handle::Book;
use crate::book::material::key_ids;
use crate::error::{Error, Reason, Result};
use crate::format::words::{pack, unpack};
use crate::format::{Escaped, Id};

/// The place of material that is barred. No batch has this number.
const BARRED: u64 = 0;

/// The state file with the key IDs of every spent batch that was withdrawn.
const KEY_IDS: &str = "withdrawn";

pub(crate) fn withdrawn(what: impl std::fmt::Display) -> Error {
    Error::new(
        Reason::MaterialUsed,
        format_args!("{what} belongs to a wrong batch that has spent keys here"),
    )
    .with_hint("it can never be used again; replace that batch at both ends with new material")
}

pub(crate) fn check_apart(packed: &[u8], key_ids: &[String]) -> Result<()> {
    key_ids::shared(packed, key_ids)
        .map_or(Ok(()), |id| Err(withdrawn(format_args!("key_ID {}", Escaped::new(id)))))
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

impl Book {
    fn cut_name(&self, number: u64) -> String {
        format!("{}.{number}.batch", self.id())
    }

    /// What the state folder has tied to this book's batch `number`.
    pub(crate) fn known_cut(&self, number: u64) -> Result<Option<Cut>> {
        self.folder.load(&self.cut_name(number), |bytes| {
            let (id, numbers) = bytes.split_first_chunk()?;
            let [first_key, material_len, key_ids] = unpack(numbers)?;
            Some(Cut { number, id: Id(*id), first_key, material_len, key_ids })
        })
    }
}

impl Locked<'_> {
    /// The book and batch number that this material is tied to.
    fn place(&self, id: Id) -> Result<Option<(Id, u64)>> {
        self.folder.load(&place_name(id), |bytes| {
            let (book, number) = bytes.split_first_chunk()?;
            Some((Id(*book), unpack::<1>(number)?[0]))
        })
    }

    fn store_place(&self, id: Id, book: Id, number: u64) -> Result<()> {
        self.store(&place_name(id), &[&book.0[..], &number.to_le_bytes()].concat())
    }

    /// Refuses material that is tied to anything but one of these batches of `book`, and says
    /// whether it is tied at all.
    pub(crate) fn check_place(&self, book: &Book, id: Id, numbers: &[u64]) -> Result<bool> {
        match self.place(id)? {
            None => Ok(false),
            Some((_, BARRED)) => Err(withdrawn("this material")),
            Some((owner, number)) if owner == book.id() && numbers.contains(&number) => Ok(true),
            Some((owner, number)) => Err(Error::new(
                Reason::MaterialUsed,
                format_args!("this material is already batch {number} of book {owner}"),
            )),
        }
    }

    /// Ties a batch's id to its place in a book, both ways, unless either is tied elsewhere.
    pub(crate) fn bind(&self, book: &Book, cut: &Cut) -> Result<()> {
        if !self.reserve(book, cut)? {
            let numbers = pack([cut.first_key, cut.material_len, cut.key_ids]);
            self.store(
                &book.cut_name(cut.number),
                &[&cut.id.0[..], numbers.as_flattened()].concat(),
            )?;
        }
        Ok(())
    }

    /// Ties only the id to the place, and says whether the place is tied to this cut already. If
    /// the refill then fails, the place stays open, even for generated material that is lost.
    pub(crate) fn reserve(&self, book: &Book, cut: &Cut) -> Result<bool> {
        let placed = self.check_place(book, cut.id, &[cut.number])?;
        let known = book.known_cut(cut.number)?;
        // The same material may be cut again, as after a truncated copy, until a key of it is spent.
        if let Some(known) = known.filter(|known| known != cut)
            && (known.id != cut.id || book.history()?.highest_spent() > known.first_key)
        {
            return Err(known.other_material());
        }
        if !placed {
            self.store_place(cut.id, book.id(), cut.number)?;
        }
        Ok(known == Some(*cut))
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
    pub(crate) fn unbind(&self, book: &Book, cut: &Cut) -> Result<()> {
        if self.place(cut.id)? == Some((book.id(), cut.number)) {
            self.remove(&place_name(cut.id))?;
        }
        if book.known_cut(cut.number)? == Some(*cut) {
            self.remove(&book.cut_name(cut.number))?;
        }
        Ok(())
    }
}
