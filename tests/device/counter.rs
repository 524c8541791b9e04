//! What a counter and a floor refuse.

use std::fs;

use otmac::device::{Book, Counter, Error, Floor};
use otmac::format::{Options, Side};

use super::flash::{Flash, UNIT};
use super::judges::Case;
use super::site::*;

/// The length of one copy; see `docs/formats.md`.
const COPY: usize = 78;

fn tag(book: &mut Book<&[u8]>, counter: &mut Counter<Flash>) -> Result<u64, Error> {
    book.tag(counter, b"n", b"m").map(|tagged| tagged.key)
}

#[test]
fn a_counter_is_set_up_once_and_never_by_itself() {
    let (flashed, flash) = (Site::pair(2).flashed(), Flash::blank());
    let mut book = Book::open(&flashed[..]).unwrap();
    assert_eq!(Counter::open(flash.clone(), 0, &book).err(), Some(Error::CounterBlank));
    assert_eq!(Floor::open(flash.clone(), 0, &book).err(), Some(Error::CounterBlank));
    let mut counter = Counter::set_up(flash.clone(), 0, &book).unwrap();
    assert_eq!(tag(&mut book, &mut counter), Ok(0));
    for start in [0, UNIT as u32] {
        assert_eq!(Counter::set_up(flash.clone(), start, &book).err(), Some(Error::CounterExists));
        assert_eq!(Floor::set_up(flash.clone(), start, &book).err(), Some(Error::CounterExists));
    }
    flash.chip().bytes[..UNIT].fill(0xff);
    assert_eq!(Counter::set_up(flash.clone(), 0, &book).err(), Some(Error::CounterExists));
    flash.chip().bytes.fill(0xff);
    assert_eq!(tag(&mut book, &mut counter), Err(Error::CounterBlank));
    for start in [1, 3 * UNIT as u32, u32::MAX - 127] {
        assert_eq!(Counter::set_up(flash.clone(), start, &book).err(), Some(Error::BadPlace));
    }
}

#[test]
fn any_bit_may_fail_in_one_copy_and_not_in_both() {
    let (flashed, flash) = (Site::pair(2).flashed(), Flash::blank());
    let mut book = Book::open(&flashed[..]).unwrap();
    let mut counter = Counter::set_up(flash.clone(), 0, &book).unwrap();
    tag(&mut book, &mut counter).unwrap();
    for bit in 0..8 * COPY {
        let cases = [(&[0][..], Ok(1)), (&[UNIT], Ok(1)), (&[0, UNIT], Err(Error::CounterDamaged))];
        for (units, expected) in cases {
            let flash = flash.fork();
            units.iter().for_each(|unit| flash.chip().bytes[unit + bit / 8] ^= 1 << (bit % 8));
            let counter = Counter::open(flash, 0, &book);
            assert_eq!(counter.and_then(|mut counter| tag(&mut book, &mut counter)), expected);
        }
    }
}

#[test]
fn a_unit_that_is_worn_gives_no_tag_and_one_that_is_unreadable_is_mended() {
    let flashed = Site::pair(2).flashed();
    let mut book = Book::open(&flashed[..]).unwrap();
    for unit in [0, 1] {
        let flash = Flash::blank();
        let mut counter = Counter::set_up(flash.clone(), 0, &book).unwrap();
        flash.chip().unreadable = Some(unit);
        assert_eq!(Counter::set_up(flash.clone(), 0, &book).err(), Some(Error::Flash));
        assert_eq!(tag(&mut book, &mut counter), Ok(0));
        flash.chip().worn = Some(unit);
        assert_eq!([(); 2].map(|()| tag(&mut book, &mut counter)), [Err(Error::Flash); 2]);
    }
}

#[test]
fn a_counter_is_bound_to_its_purpose_and_the_whole_header() {
    let (site, flash) = (Site::pair(2), Flash::blank());
    let flashed = site.flashed();
    let book = Book::open(&flashed[..]).unwrap();
    let mut counter = Counter::set_up(flash.clone(), 0, &book).unwrap();
    counter.reserve(&book, 2).unwrap();
    assert_eq!(Floor::open(flash.clone(), 0, &book).err(), Some(Error::OtherCounter));
    for other in [
        fs::read(site.host.path()).unwrap(),
        Site::new(0, Side::A, options("poly189", true, None), 2).flashed(),
        Site::new(1, Side::A, Options::default(), 2).flashed(),
    ] {
        let mut other = Book::open(&other[..]).unwrap();
        assert_eq!(Counter::open(flash.clone(), 0, &other).err(), Some(Error::OtherCounter));
        assert_eq!(tag(&mut other, &mut counter), Err(Error::OtherCounter));
    }
    let solo = Site::new(0, Side::Solo, Options::default(), 1).flashed();
    let solo = Book::open(&solo[..]).unwrap();
    assert_eq!(Counter::set_up(Flash::blank(), 0, &solo).err(), Some(Error::NeedsPair));
}

#[test]
fn a_floor_takes_only_its_own_books_messages() {
    let (flashed, other) = (Site::pair(1).flashed(), Site::new(1, Side::A, Options::default(), 1));
    let mut floor = Floor::set_up(Flash::blank(), 0, &Book::open(&flashed[..]).unwrap()).unwrap();
    let verified = Case::new(&other.tag(b"m", false), false, b"m").verified(&other.flashed()[..]);
    assert_eq!(floor.raise(&verified.unwrap()), Err(Error::OtherCounter));
    assert_eq!(floor.after(), Ok(None));
}

#[test]
fn keys_run_from_the_books_next_to_its_last() {
    let site = Site::pair(2);
    let before = site.flashed();
    let older = Counter::set_up(Flash::blank(), 0, &Book::open(&before[..]).unwrap()).unwrap();
    site.peer.skip_to(2).unwrap();
    let flashed = site.flashed();
    let mut book = Book::open(&flashed[..]).unwrap();
    for mut counter in [Counter::set_up(Flash::blank(), 0, &book).unwrap(), older] {
        assert_eq!(counter.keys_left(&book), Ok(2));
        let keys = [(); 3].map(|()| tag(&mut book, &mut counter));
        assert_eq!(keys, [Ok(2), Ok(3), Err(Error::NoKeysLeft)]);
        assert_eq!(counter.keys_left(&book), Ok(0));
    }
}

#[test]
fn reserved_keys_cost_no_erase_and_are_lost_at_a_reset() {
    let (flashed, flash) = (Site::pair(3).flashed(), Flash::blank());
    let mut book = Book::open(&flashed[..]).unwrap();
    let mut counter = Counter::set_up(flash.clone(), 0, &book).unwrap();
    counter.reserve(&book, 0).unwrap();
    for key in 0..2 {
        counter.reserve(&book, 4).unwrap();
        assert_eq!(tag(&mut book, &mut counter), Ok(key));
    }
    assert_eq!((counter.keys_left(&book), flash.fork().chip().erases), (Ok(4), 4));
    let mut counter = Counter::open(flash, 0, &book).unwrap();
    counter.reserve(&book, u32::MAX).unwrap();
    let keys = [(); 3].map(|()| tag(&mut book, &mut counter));
    assert_eq!(keys, [Ok(4), Ok(5), Err(Error::NoKeysLeft)]);
}
