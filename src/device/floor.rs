//! The newest of the peer's keys that a device has acted on.

use super::book::Book;
use super::durable::Durable;
use super::error::{Error, Result};
use super::flash::Flash;
use super::verify::Verified;
use crate::format::Id;
use crate::format::counter::{Owner, Purpose};

/// A floor against rollback and replay, in two erase units of NOR flash.
pub struct Floor<F> {
    /// One more than the newest key, or 0 if there is none yet.
    end: Durable<F>,
    book: Id,
}

impl<F: Flash> Floor<F> {
    fn at<S>(flash: F, start: u32, book: &Book<S>) -> Result<Self> {
        let owner = Owner::new(Purpose::Floor, &book.header.to_bytes());
        Ok(Self { end: Durable::at(flash, start, owner)?, book: book.id() })
    }

    /// Makes the floor of a book that is new to this device, in the two erase units from `start` on.
    ///
    /// **Do this once, when the book is installed, and never at boot**: a floor that is made again
    /// lets every old message in again.
    ///
    /// # Errors
    ///
    /// [`Error::CounterExists`] unless both units begin blank; or if the flash fails.
    pub fn set_up<S>(flash: F, start: u32, book: &Book<S>) -> Result<Self> {
        let mut floor = Self::at(flash, start, book)?;
        floor.end.set_up(0).map(|()| floor)
    }

    /// Opens the floor that [`Self::set_up`] made. It writes nothing.
    ///
    /// # Errors
    ///
    /// If it is blank, damaged or another book's.
    pub fn open<S>(flash: F, start: u32, book: &Book<S>) -> Result<Self> {
        let mut floor = Self::at(flash, start, book)?;
        floor.end.value().map(|_| floor)
    }

    /// The newest key that it was raised to, for a verification's `after`.
    ///
    /// # Errors
    ///
    /// As for [`Self::open`].
    pub fn after(&mut self) -> Result<Option<u64>> {
        self.end.value().map(|end| end.checked_sub(1))
    }

    /// As [`Self::after`], but it lets in the newest key itself: that of the image which is installed.
    ///
    /// # Errors
    ///
    /// As for [`Self::open`].
    pub fn boot_after(&mut self) -> Result<Option<u64>> {
        self.end.value().map(|end| end.checked_sub(2))
    }

    /// Moves it up to a message that has verified. Act on the message only after this has succeeded,
    /// which it does at most once for each key.
    ///
    /// # Errors
    ///
    /// [`Error::NotAfter`] if it is there or higher already; or as for [`Self::open`], or if the
    /// flash fails.
    pub fn raise(&mut self, verified: &Verified) -> Result<()> {
        self.reach(verified, verified.key())
    }

    /// Moves it up to the image that runs, unless it is there already. Call it at each boot, once
    /// the boot loader will no longer revert that image.
    ///
    /// # Errors
    ///
    /// As for [`Self::raise`], but [`Error::NotAfter`] only if it is higher.
    pub fn confirm(&mut self, verified: &Verified) -> Result<()> {
        self.reach(verified, verified.key() + 1)
    }

    fn reach(&mut self, verified: &Verified, highest_end: u64) -> Result<()> {
        if verified.book != self.book {
            return Err(Error::OtherCounter);
        }
        let new = verified.key() + 1;
        self.end.raise(|end| if end > highest_end { Err(Error::NotAfter) } else { Ok(new) })
    }

    /// As [`Counter::convert`](super::Counter::convert).
    ///
    /// # Errors
    ///
    /// As for [`Self::open`], or if the flash fails.
    pub fn convert(&mut self) -> Result<()> {
        self.end.convert()
    }
}
