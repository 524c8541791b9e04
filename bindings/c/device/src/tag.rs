//! The counter, and tagging through it.

use core::ffi::{c_int, c_void};
use core::fmt::Write;
use core::ptr;

use otmac::device::{Counter, Error, Tagged};

use crate::book::{Book, Handle, with_book};
use crate::code::{MISUSE, Result, STOPPED, code};
use crate::flash::{Driver, Place};
use crate::header::defined;
use crate::pointer::{Out, Text, bytes};
use crate::stack::{TAGGING, apart, scrub};

/// `otmac_device_next`
type Next = unsafe extern "C" fn(*mut c_void, *mut *const u8, *mut usize) -> c_int;

fn with_counter(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
    body: impl FnOnce(&mut Book, &mut Counter<Driver>) -> Result,
) -> Result {
    let (flash, start) = Place::writable(place)?;
    with_book(book, |book| {
        let mut counter = Counter::open(flash, start, book)?;
        body(book, &mut counter)
    })
}

#[unsafe(no_mangle)]
extern "C" fn otmac_device_counter_set_up(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
) -> c_int {
    code(|| {
        let (flash, start) = Place::writable(place)?;
        with_book(book, |book| Ok(Counter::set_up(flash, start, book).map(drop)?))
    })
}

#[unsafe(no_mangle)]
extern "C" fn otmac_device_counter_convert(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
) -> c_int {
    code(|| with_counter(book, place, |_, counter| Ok(counter.convert()?)))
}

#[unsafe(no_mangle)]
extern "C" fn otmac_device_keys_left(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
    keys: Out<'_, u64>,
) -> c_int {
    code(|| {
        let keys = keys.ok_or(MISUSE)?.write(0);
        with_counter(book, place, |book, counter| Ok(counter.keys_left(book).map(|n| *keys = n)?))
    })
}

/// Checks the name and the room for the line before `tag` can spend a key.
unsafe fn tag_into(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
    (name, name_len): (*const u8, usize),
    (line, size): (*mut u8, usize),
    tag: impl for<'name> FnOnce(&mut Book, &mut Counter<Driver>, &'name [u8]) -> Result<Tagged<'name>>,
) -> c_int {
    code(|| {
        // SAFETY: the caller gives so many bytes of each, which do not overlap.
        let (mut line, name) = unsafe { (Text::new(line, size)?, bytes(name, name_len)?) };
        let for_name = size.checked_sub(defined!("LINE_FIXED_BYTES") as usize);
        for_name.filter(|room| room / 4 >= name_len).ok_or(Error::BufferTooSmall)?;
        with_counter(book, place, |book, counter| {
            let tagged = apart(|| tag(book, counter, name));
            scrub::<TAGGING>();
            write!(line, "{}", tagged?).map_err(|_| Error::BufferTooSmall.into())
        })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otmac_device_tag(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
    name: *const u8,
    name_len: usize,
    content: *const u8,
    len: usize,
    line: *mut u8,
    size: usize,
) -> c_int {
    // SAFETY: the caller gives so many bytes of each, and `line` overlaps no other.
    unsafe {
        tag_into(book, place, (name, name_len), (line, size), |book, counter, name| {
            Ok(book.tag(counter, name, bytes(content, len)?)?)
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otmac_device_tag_pieces(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
    name: *const u8,
    name_len: usize,
    next: Option<Next>,
    context: *mut c_void,
    line: *mut u8,
    size: usize,
) -> c_int {
    // SAFETY: as in `otmac_device_tag`. `next` gets its own context, and gives so many bytes.
    unsafe {
        tag_into(book, place, (name, name_len), (line, size), |book, counter, name| {
            let next = next.ok_or(MISUSE)?;
            let mut tagger = book.tagger(counter, name)?;
            loop {
                // A callback that sets neither is refused, and not taken to have ended.
                let (mut piece, mut len) = (ptr::null(), usize::MAX);
                match (next(context, &mut piece, &mut len), len) {
                    (0, 0) => return Ok(tagger.finish()?),
                    (0, _) => tagger.update(bytes(piece, len)?),
                    _ => return Err(STOPPED),
                }
            }
        })
    }
}
