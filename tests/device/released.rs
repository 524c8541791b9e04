//! A device reads what releases wrote.

use otmac::device::{Book, Counter, Floor};

use super::flash::{Flash, UNIT};
use super::judges::{Case, Outcome::*};
use super::site::Site;

fn released(name: &str) -> Vec<u8> {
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

#[test]
fn the_counter_and_floor_of_0_2_open() {
    let flashed = released("0.2/b.book");
    let mut book = Book::open(&flashed[..]).unwrap();
    let flash: Flash = Flash::holding(released("0.2/b.flash"));
    let mut counter = Counter::open(flash.clone(), 0, &book).unwrap();
    assert_eq!(book.tag(&mut counter, b"n", b"m").unwrap().key, 3);
    assert_eq!(Floor::open(flash, 2 * UNIT as u32, &book).unwrap().after(), Ok(Some(0)));
}
