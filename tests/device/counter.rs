//! What a counter and a floor refuse.

use std::fs;

use otmac::device::{Book, Counter, Error, Floor, Sizes};
use otmac::format::{Options, Side};

use super::flash::{Flash, UNIT};
use super::judges::Case;
use super::site::*;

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
fn sizes_out_of_range_are_refused() {
    let flashed = Site::pair(1).flashed();
    let book = Book::open(&flashed[..]).unwrap();
    let wrong =
        [(0, 4, 128), (4, 0, 128), (4, 4, 0), (4, 4, 64), (3, 4, 96), (1, 32, 80), (512, 1, 512)];
    for (read, write, erase) in wrong {
        let flash = Flash::blank();
        flash.chip().sizes = Sizes { read, write, erase, capacity: 1 << 20 };
        assert_eq!(Counter::set_up(flash, 0, &book).err(), Some(Error::BadPlace));
    }
}

#[test]
fn two_thousand_tags_with_a_reset_before_each_take_16_erases() {
    let flashed = Site::pair(1000).flashed();
    let mut book = Book::open(&flashed[..]).unwrap();
    for erased in [0xff, 0] {
        let flash = Flash::shaped(8, 4096, erased);
        Counter::set_up(flash.clone(), 0, &book).unwrap();
        for key in 0..2000 {
            let mut counter = Counter::open(flash.clone(), 0, &book).unwrap();
            assert_eq!(tag(&mut book, &mut counter), Ok(key));
        }
        assert_eq!(flash.chip().erases, 16);
    }
}

/// A boot loader and its application may each bring a driver of their own.
#[test]
fn drivers_with_other_words_share_a_counter() {
    let flashed = Site::pair(150).flashed();
    let mut book = Book::open(&flashed[..]).unwrap();
    let flash = Flash::shaped(1, 1024, 0xff);
    Counter::set_up(flash.clone(), 0, &book).unwrap();
    for (key, dice) in (0..).zip(random(1, 300)) {
        flash.chip().sizes.read = 1 << (dice % 9);
        flash.chip().sizes.write = 1 << (dice / 9 % 9);
        let mut counter = Counter::open(flash.clone(), 0, &book).unwrap();
        assert_eq!(tag(&mut book, &mut counter), Ok(key));
    }
}

#[test]
fn any_bit_may_fail_in_one_copy_and_in_both_lowers_nothing() {
    let (flashed, flash) = (Site::pair(2).flashed(), Flash::blank());
    let mut book = Book::open(&flashed[..]).unwrap();
    let mut counter = Counter::set_up(flash.clone(), 0, &book).unwrap();
    (0..2).for_each(|key| assert_eq!(tag(&mut book, &mut counter), Ok(key)));
    for bit in 0..8 * UNIT {
        // Only the first entry no longer matters.
        let both = if (80..96).contains(&(bit / 8)) { Ok(2) } else { Err(Error::CounterDamaged) };
        for (units, expected) in [(&[0][..], Ok(2)), (&[1], Ok(2)), (&[0, 1], both)] {
            let flash = flash.fork();
            units.iter().for_each(|&unit| flash.chip().unit(unit)[bit / 8] ^= 1 << (bit % 8));
            let counter = Counter::open(flash, 0, &book);
            assert_eq!(counter.and_then(|mut counter| tag(&mut book, &mut counter)), expected);
        }
    }
    flash.chip().unit(0)[80..96].fill(0xff);
    flash.chip().unit(1)[80..96].fill(0xff);
    assert_eq!(tag(&mut book, &mut counter), Ok(2), "a faded entry does not end the log");
}

#[test]
fn a_unit_that_is_worn_gives_no_tag_and_one_that_is_unreadable_is_mended() {
    let flashed = Site::pair(2).flashed();
    let mut book = Book::open(&flashed[..]).unwrap();
    for unit in [0, 1] {
        let flash = Flash::blank();
        flash.chip().unreadable.push(unit * UNIT..unit * UNIT + 4);
        assert_eq!(Counter::set_up(flash.clone(), 0, &book).err(), Some(Error::Flash));
        flash.chip().unreadable.clear();
        let mut counter = Counter::set_up(flash.clone(), 0, &book).unwrap();
        flash.chip().unreadable.push(unit * UNIT + 80..unit * UNIT + 84);
        assert_eq!(tag(&mut book, &mut counter), Ok(0));
        assert!(flash.chip().unreadable.is_empty());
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
fn reserved_keys_cost_no_write_and_are_lost_at_a_reset() {
    let (flashed, flash) = (Site::pair(3).flashed(), Flash::blank());
    let mut book = Book::open(&flashed[..]).unwrap();
    let mut counter = Counter::set_up(flash.clone(), 0, &book).unwrap();
    counter.reserve(&book, 0).unwrap();
    for key in 0..2 {
        counter.reserve(&book, 4).unwrap();
        assert_eq!(tag(&mut book, &mut counter), Ok(key));
    }
    assert_eq!((counter.keys_left(&book), flash.fork().chip().writes), (Ok(4), 4));
    let mut counter = Counter::open(flash, 0, &book).unwrap();
    counter.reserve(&book, u32::MAX).unwrap();
    let keys = [(); 3].map(|()| tag(&mut book, &mut counter));
    assert_eq!(keys, [Ok(4), Ok(5), Err(Error::NoKeysLeft)]);
}

#[test]
fn only_units_that_are_erased_alike_are_blank() {
    let flashed = Site::pair(1).flashed();
    let book = Book::open(&flashed[..]).unwrap();
    let mut spotted = vec![0xff; 2 * UNIT];
    spotted[40] = 0;
    for bytes in [vec![0x5a; 2 * UNIT], spotted, [[0; UNIT], [0xff; UNIT]].concat()] {
        let counter = Counter::open(Flash::holding(bytes), 0, &book);
        assert_eq!(counter.err(), Some(Error::CounterDamaged));
    }
}

#[test]
fn a_counter_stays_within_its_two_units() {
    let flashed = Site::pair(1).flashed();
    let mut book = Book::open(&flashed[..]).unwrap();
    let short = Flash::holding(vec![0xff; 2 * UNIT - 1]);
    assert_eq!(Counter::set_up(short, 0, &book).err(), Some(Error::BadPlace));
    // The chip ends in the middle of a page.
    let mut counter = Counter::set_up(Flash::shaped(4, 384, 0xff), 0, &book).unwrap();
    assert_eq!(tag(&mut book, &mut counter), Ok(0));
}

#[test]
fn a_floor_that_is_confirmed_lets_in_the_running_image_and_no_older() {
    let site = Site::pair(2);
    let flashed = site.flashed();
    let mut floor = Floor::set_up(Flash::blank(), 0, &Book::open(&flashed[..]).unwrap()).unwrap();
    let images = [(); 3]
        .map(|()| Case::new(&site.tag(b"m", false), false, b"m").verified(&flashed[..]).unwrap());
    for (image, after) in images.iter().zip([None, Some(0), Some(1)]) {
        assert_eq!([floor.confirm(image), floor.confirm(image)], [Ok(()); 2]);
        assert_eq!(floor.boot_after(), Ok(after));
    }
    assert_eq!(floor.confirm(&images[1]), Err(Error::NotAfter));
}

#[test]
fn a_wiped_key_of_its_own_is_damage_and_no_replay() {
    let site = Site::pair(1);
    let before = site.flashed();
    site.peer.skip_to(1).unwrap();
    let flashed = [&before[..47 + 2 * 72], &site.flashed()[47 + 2 * 72..]].concat();
    let mut book = Book::open(&flashed[..]).unwrap();
    let mut counter = Counter::set_up(Flash::blank(), 0, &book).unwrap();
    assert!(matches!(tag(&mut book, &mut counter), Err(Error::Damaged(_))));
}
