//! Which of a device's keys are spent. A key is spent, in both copies, before it leaves this file.

use core::ops::Range;

use super::book::Book;
use super::durable::Durable;
use super::error::{Error, Result};
use super::flash::Flash;
use crate::format::Side;
use crate::format::counter::{Owner, Purpose};

/// A device's record of the keys that it has spent, in two erase units of NOR flash.
///
/// Its book must be one of a pair, and nothing else may tag with that book or a copy of it.
pub struct Counter<F> {
    next: Durable<F>,
    /// Keys that are spent and have not tagged. They are lost with this value.
    reserved: Range<u64>,
}

fn owner<S>(book: &Book<S>) -> Result<Owner> {
    if book.side() == Side::Solo {
        return Err(Error::NeedsPair);
    }
    Ok(Owner::new(Purpose::NextKey, &book.header.to_bytes()))
}

impl<F: Flash> Counter<F> {
    /// Makes the counter of a book that is new to this device, in the two erase units from `start` on.
    ///
    /// **Do this once, when the book is installed, and never at boot**: a counter that is made again
    /// after an erase hands out its keys again. It begins at the book's own next key.
    ///
    /// # Errors
    ///
    /// [`Error::CounterExists`] unless both units begin blank; or if the book is solo or the flash fails.
    pub fn set_up<S>(flash: F, start: u32, book: &Book<S>) -> Result<Self> {
        let mut next = Durable::at(flash, start, owner(book)?)?;
        next.set_up(book.state.next).map(|()| Self { next, reserved: 0..0 })
    }

    /// Opens the counter that [`Self::set_up`] made. It writes nothing.
    ///
    /// # Errors
    ///
    /// If it is blank, damaged or another book's. A counter that is lost means a new book.
    pub fn open<S>(flash: F, start: u32, book: &Book<S>) -> Result<Self> {
        let mut next = Durable::at(flash, start, owner(book)?)?;
        next.value().map(|_| Self { next, reserved: 0..0 })
    }

    /// Turns a counter of version 1, which erases both units at each change, into a log. On a log it
    /// writes nothing, unless a copy needs repair.
    ///
    /// **Call this only when every image that may boot can read a log.**
    ///
    /// # Errors
    ///
    /// As for [`Self::open`], or if the flash fails. The value is kept, so call it again.
    pub fn convert(&mut self) -> Result<()> {
        self.next.convert()
    }

    fn check_owner<S>(&self, book: &Book<S>) -> Result<()> {
        (owner(book)? == self.next.owner).then_some(()).ok_or(Error::OtherCounter)
    }

    /// How many more tags it can make.
    ///
    /// # Errors
    ///
    /// As for [`Self::open`].
    pub fn keys_left<S>(&mut self, book: &Book<S>) -> Result<u64> {
        self.check_owner(book)?;
        let unspent = book.keys().saturating_sub(self.next.value()?.max(book.state.next));
        Ok(unspent + (self.reserved.end - self.reserved.start))
    }

    /// Unless keys are still in hand, spends `keys` of them at once, or as many as are left. Tags
    /// then write nothing until those are used, which spares the flash; a reset loses the rest.
    ///
    /// # Errors
    ///
    /// As for [`Self::open`]; or if there is no key, or the flash fails.
    pub fn reserve<S>(&mut self, book: &Book<S>, keys: u32) -> Result<()> {
        self.check_owner(book)?;
        if keys == 0 || !self.reserved.is_empty() {
            return Ok(());
        }
        let mut spent = 0..0;
        self.next.raise(|next| {
            let first = next.max(book.state.next);
            spent = first..book.keys().min(first.saturating_add(keys.into()));
            if spent.is_empty() { Err(Error::NoKeysLeft) } else { Ok(spent.end) }
        })?;
        self.reserved = spent;
        Ok(())
    }

    /// The number of a key that is spent, and that no other call returns.
    pub(super) fn spend<S>(&mut self, book: &Book<S>) -> Result<u64> {
        self.reserve(book, 1)?;
        self.reserved.next().ok_or(Error::NoKeysLeft)
    }
}
