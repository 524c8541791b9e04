//! A device reads what releases wrote.

use otmac::device::{Book, Counter, Floor};

use super::flash::{Flash, Nor, UNIT};
use super::judges::{Case, Outcome::*};
use super::site::Site;

pub fn released(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/released/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn books_and_tags_of_0_1_get_the_hosts_outcome() {
    let site = Site::pair(1);
    let read = |name: &str| released(&format!("0.1/{name}"));
    for (book, tags, name, expected) in [
        ("solo.book", "letter.otmac", "letter", Authentic(0)),
        ("pair-b.book", "letter.otmac", "letter", Authentic(0)),
        ("exact.book", "letter.otmac", "letter", Authentic(0)),
        ("link-b.book", "message.otmac", "message", Authentic(1)),
        ("solo.book", "stream", "letter", Authentic(5)),
        ("link-b.book", "letter.otmac", "letter", Against),
        ("pair-a.book", "letter.otmac", "letter", Against),
        ("solo.book", "tree.otmac", "letter", Against),
    ] {
        let (bytes, content) = (read(tags), read(name));
        let case = Case { name, ..Case::new(&bytes, tags == "stream", &content) };
        assert_eq!(case.agreed(&site, &read(book)), expected, "{book} {tags}");
    }
}

/// Version 1 stays version 1 until it is converted, so that an older image can still read it.
#[test]
fn stored_counters_and_floors_open_and_keep_their_version() {
    let flashed = released("0.2/b.book");
    let mut book = Book::open(&flashed[..]).unwrap();
    for (stored, version) in [("0.2/b.flash", 1), ("0.3/b.flash", 2)] {
        let flash = Flash::holding(released(stored));
        let driver = || <Nor>::new(flash.clone());
        let mut counter = Counter::open(driver(), 0, &book).unwrap();
        assert_eq!(book.tag(&mut counter, b"n", b"m").unwrap().key, 3);
        assert_eq!(Floor::open(driver(), 2 * UNIT as u32, &book).unwrap().after(), Ok(Some(0)));
        assert_eq!([0, 1].map(|unit| flash.chip().unit(unit)[13]), [version; 2]);
        counter.convert().unwrap();
        let erases = flash.chip().erases;
        counter.convert().unwrap();
        assert_eq!((flash.chip().erases, erases), (erases, if version == 1 { 4 } else { 2 }));
        assert_eq!(book.tag(&mut counter, b"n", b"m").unwrap().key, 4);
        assert_eq!(flash.chip().erases, erases);
    }
}
