//! Judging the files that a walk has found against the entries of an authentic list.
//!
//! The list's names are only compared with what was found. They are never opened, so they cannot
//! lead outside the tree.

use crate::book::Book;
use crate::book::key::{BookKey, Lent, OpenFrame};
use crate::error::Result;
use crate::files::event::Difference;
use crate::files::input::walk::Found;
use crate::format::manifest::Entry;

/// One name, which is listed or found or both.
pub(super) enum Item<'a> {
    Differs(&'a [u8], Difference),
    Check(&'a Entry, &'a Found, BookKey<Lent>),
}

/// Pairs the two sorted lists. What would be left out is still checked if the manifest lists it.
pub(super) fn pair<'a>(
    entries: &'a [Entry],
    keys: Vec<BookKey<Lent>>,
    found: &'a [Found],
) -> Vec<Item<'a>> {
    let mut items = Vec::with_capacity(entries.len());
    let mut found = found.iter().peekable();
    let new =
        |file: &'a Found| (!file.left_out).then_some(Item::Differs(&file.name, Difference::New));
    for (entry, key) in entries.iter().zip(keys) {
        items.extend(
            std::iter::from_fn(|| found.next_if(|file| file.name < entry.name)).filter_map(new),
        );
        items.push(match found.next_if(|file| file.name == entry.name) {
            None => Item::Differs(&entry.name, Difference::Missing),
            Some(file) if file.kind != Some(entry.kind) => {
                Item::Differs(&entry.name, Difference::Changed)
            }
            Some(file) => Item::Check(entry, file, key),
        });
    }
    items.extend(found.filter_map(new));
    items
}

impl<'a> Item<'a> {
    /// How the name differs, if it does. `read` gives a frame the content of a file or link.
    pub(super) fn judge(
        self,
        book: &Book,
        read: impl FnOnce(&Found, &mut [OpenFrame<'a, Lent>]) -> Result<()>,
    ) -> Result<Option<(&'a [u8], Difference)>> {
        match self {
            Self::Differs(name, difference) => Ok(Some((name, difference))),
            Self::Check(entry, file, key) => {
                let mut frame = key.frame(book, entry.kind, &entry.name);
                read(file, std::slice::from_mut(&mut frame))?;
                Ok(frame.check(&entry.tag).err().map(|_| (&entry.name[..], Difference::Changed)))
            }
        }
    }
}
