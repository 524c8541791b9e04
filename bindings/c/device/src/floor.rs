//! The floor. C gets the lowest key that it lets in, where Rust has an `Option` of the one before.

use core::ffi::c_int;

use otmac::device::{Error, Floor, Verified};

use crate::book::{Handle, with_book};
use crate::code::{MISUSE, Result, code};
use crate::flash::{Driver, Place};
use crate::pointer::Out;
use crate::verify::Proof;

type Outcome<T = ()> = core::result::Result<T, Error>;

fn with_floor(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
    body: &mut dyn FnMut(&mut Floor<Driver>) -> Outcome,
) -> Result {
    let (flash, start) = Place::writable(place)?;
    with_book(book, |book| Ok(body(&mut Floor::open(flash, start, book)?)?))
}

fn read(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
    lowest: Out<'_, u64>,
    after: fn(&mut Floor<Driver>) -> Outcome<Option<u64>>,
) -> c_int {
    code(|| {
        let lowest = lowest.ok_or(MISUSE)?.write(u64::MAX);
        with_floor(book, place, &mut |floor| {
            after(floor).map(|after| *lowest = after.map_or(0, |key| key.saturating_add(1)))
        })
    })
}

fn lift(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
    proof: Option<&Proof>,
    how: fn(&mut Floor<Driver>, &Verified) -> Outcome,
) -> c_int {
    code(|| proof.ok_or(MISUSE)?.with(|proof| with_floor(book, place, &mut |it| how(it, proof))))
}

#[unsafe(no_mangle)]
extern "C" fn otmac_device_floor_set_up(book: Option<&Handle>, place: Option<&Place<'_>>) -> c_int {
    code(|| {
        let (flash, start) = Place::writable(place)?;
        with_book(book, |book| Ok(Floor::set_up(flash, start, book).map(drop)?))
    })
}

#[unsafe(no_mangle)]
extern "C" fn otmac_device_floor_convert(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
) -> c_int {
    code(|| with_floor(book, place, &mut Floor::convert))
}

#[unsafe(no_mangle)]
extern "C" fn otmac_device_floor_for_new(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
    lowest: Out<'_, u64>,
) -> c_int {
    read(book, place, lowest, Floor::after)
}

#[unsafe(no_mangle)]
extern "C" fn otmac_device_floor_for_boot(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
    lowest: Out<'_, u64>,
) -> c_int {
    read(book, place, lowest, Floor::boot_after)
}

#[unsafe(no_mangle)]
extern "C" fn otmac_device_floor_raise(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
    proof: Option<&Proof>,
) -> c_int {
    lift(book, place, proof, Floor::raise)
}

#[unsafe(no_mangle)]
extern "C" fn otmac_device_floor_confirm(
    book: Option<&Handle>,
    place: Option<&Place<'_>>,
    proof: Option<&Proof>,
) -> c_int {
    lift(book, place, proof, Floor::confirm)
}
