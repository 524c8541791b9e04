//! A book in mapped memory or behind a callback.

use core::ffi::c_int;

use otmac::device::{self, Error, Flash, Sizes, Storage};
use zeroize::Zeroizing;

use crate::code::{MISUSE, Result, code};
use crate::context::{BOOK, Context};
use crate::flash::{Driver, Place};
use crate::header::fits;
use crate::pointer::bytes;

#[cfg(not(feature = "poly189-only"))]
pub(crate) type Source = Location;
#[cfg(feature = "poly189-only")]
pub(crate) type Source = device::Poly189Only<Location>;

pub(crate) type Book = device::Book<Source>;

/// `otmac_device_book`. It holds only where the book is. Each use opens a [`Book`] of its own, since
/// a verifier keeps one borrowed between calls.
pub(crate) type Handle = Context<Location, BOOK>;

fits!(Handle, "BOOK_BYTES");

#[derive(Clone, Copy)]
pub(crate) enum Location {
    Mapped(&'static [u8]),
    InFlash(Driver, u32),
}

impl Location {
    pub(crate) fn open(self) -> core::result::Result<Book, Error> {
        #[cfg(feature = "poly189-only")]
        return Book::open(device::Poly189Only(self));
        #[cfg(not(feature = "poly189-only"))]
        Book::open(self)
    }
}

/// The longest unit of reading.
const BLOCK: u32 = 64;

/// Some drivers need their buffers aligned.
#[repr(align(16))]
struct Block(Zeroizing<[u8; BLOCK as usize]>);

impl Storage for Location {
    fn size(&self) -> u64 {
        match self {
            Self::Mapped(bytes) => bytes.size(),
            Self::InFlash(flash, start) => flash.sizes().capacity.saturating_sub(*start).into(),
        }
    }

    fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> core::result::Result<(), Error> {
        let (flash, start) = match self {
            Self::Mapped(mapped) => return mapped.read_at(offset, bytes),
            Self::InFlash(flash, start) => (flash, *start),
        };
        let Block(block) = &mut Block(Zeroizing::new([0; BLOCK as usize]));
        let Sizes { read: unit, capacity, .. } = flash.sizes();
        if !(1..=BLOCK).contains(&unit) || !capacity.is_multiple_of(unit) {
            return Err(Error::BadPlace);
        }
        // Nothing past `size` is asked for, so no unit passes the capacity.
        let mut at = start + offset as u32;
        let mut bytes = bytes.iter_mut();
        while bytes.len() > 0 {
            let skipped = at % unit;
            let len =
                (skipped + bytes.len() as u32).next_multiple_of(unit).min(BLOCK / unit * unit);
            let units = block.get_mut(..len as usize).ok_or(Error::BadPlace)?;
            flash.fetch(at - skipped, units)?;
            units.iter().skip(skipped as usize).zip(&mut bytes).for_each(|(from, to)| *to = *from);
            at += len - skipped;
        }
        Ok(())
    }
}

/// Lends the book to one call at a time, so that a callback cannot tag in the middle of a tag.
pub(crate) fn with_book(handle: Option<&Handle>, body: impl FnOnce(&mut Book) -> Result) -> Result {
    handle.ok_or(MISUSE)?.with(|location| match &mut location.open() {
        Ok(book) => body(book),
        Err(error) => Err((*error).into()),
    })
}

unsafe fn open(handle: Option<&Handle>, location: Result<Location>) -> c_int {
    // SAFETY: the header forbids opening a book that is in a call.
    code(|| unsafe {
        handle.ok_or(MISUSE)?.begin(|room| {
            location?.open()?;
            Ok(room.write(location?))
        })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otmac_device_open(
    book: Option<&Handle>,
    start: *const u8,
    len: usize,
) -> c_int {
    // SAFETY: the header has the bytes outlast the book and its verifiers.
    unsafe { open(book, bytes(start, len).map(Location::Mapped)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otmac_device_open_in_flash(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
) -> c_int {
    // SAFETY: the header has the flash's context outlast the book and its verifiers.
    unsafe { open(book, Place::readable(place).map(|(flash, at)| Location::InFlash(flash, at))) }
}
