//! Every byte of a small book or state file changed, and every length that it can be cut to.

use std::fs;

use otmac::book::ErrorKind;
use otmac::format::{Options, Record, Side};

use crate::site::*;

fn damaged(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let changed = (0..bytes.len()).map(|at| {
        let mut copy = bytes.to_vec();
        copy[at] ^= 1 << (at % 8);
        copy
    });
    changed.chain((0..bytes.len()).map(|len| bytes[..len].to_vec()))
}

#[test]
fn a_damaged_book_gives_no_false_verdict_and_no_used_key() {
    for recycle in [false, true] {
        let (site, mut options) = (Site::new(), Options::default());
        options.recycle = recycle;
        let [a, b] = [Side::A, Side::B]
            .map(|side| site.import(side.name(), side, options, &random(1, 16 + 192)).unwrap());
        let (used, fresh) = (tag(&b).unwrap(), tag(&b).unwrap());
        tag(&a).unwrap();
        accept(&a, &used).unwrap();
        let (whole, mut named) = (bytes_of(&a), 0);
        for bytes in damaged(&whole) {
            // This folder knows nothing, so the book has to stand alone.
            let elsewhere = Site::new();
            let book = match elsewhere.receive("a", &bytes) {
                Ok(book) => book,
                Err(error) => {
                    assert_eq!(error.kind(), ErrorKind::Damaged);
                    named += 1;
                    continue;
                }
            };
            assert!(matches!(
                verify(&book, &used),
                Err(ErrorKind::AlreadyUsed | ErrorKind::Damaged)
            ));
            assert!(matches!(verify(&book, &fresh), Ok(1) | Err(ErrorKind::Damaged)));
            assert!(book.verify_message("n", &b"x"[..], &fresh, drop).is_err());
            assert!(book.skip_to(0).is_err());
            book.skip_to(1).unwrap();
            match tag(&book) {
                Ok(record) => assert_eq!(verify(&b, &record), Ok(1)),
                Err(kind) => assert_eq!(kind, ErrorKind::Damaged),
            }
        }
        assert_eq!(
            named,
            whole.len() + 47 + 48,
            "each cut, and each byte of the header and batch head"
        );
    }
}

#[test]
fn a_damaged_history_stops_tagging() {
    let (site, a, _b) = pair(3);
    let old = bytes_of(&a);
    tag(&a).unwrap();
    site.receive("a", &old).unwrap();
    let path = site.path("state").join(format!("{}.history", a.id()));
    for bytes in damaged(&fs::read(&path).unwrap()) {
        fs::write(&path, bytes).unwrap();
        assert_eq!(tag(&a), Err(ErrorKind::Damaged));
    }
}

/// A folder that knows nothing leaves the verdict to the slot.
#[test]
fn only_a_cleanly_wiped_slot_of_a_pair_counts_as_used() {
    let (site, a, b) = pair(1);
    let record = tag(&a).unwrap();
    accept(&b, &record).unwrap();
    let (wiped, slot) = (bytes_of(&b), FIRST_SLOT..FIRST_SLOT + 60);
    assert_eq!(wiped[slot.clone()], [&[0; 48][..], b"used", &[0; 8]].concat());
    let elsewhere = Site::new();
    let verdict =
        |bytes: &[u8], record: &Record| verify(&elsewhere.receive("book", bytes).unwrap(), record);
    assert_eq!(verdict(&wiped, &record), Err(ErrorKind::AlreadyUsed));
    for places in [&[0][..], &[0, 1], &[48], &[59]] {
        let mut bytes = wiped.clone();
        places.iter().for_each(|at| bytes[FIRST_SLOT + at] ^= 1);
        assert_eq!(verdict(&bytes, &record), Err(ErrorKind::Damaged));
    }

    let solo = site.import("solo", Side::Solo, Options::default(), &random(1, 64)).unwrap();
    let (record, mut bytes) = (tag(&solo).unwrap(), bytes_of(&solo));
    bytes[slot.clone()].copy_from_slice(&wiped[slot]);
    assert_eq!(verdict(&bytes, &record), Err(ErrorKind::Damaged));
}

#[test]
fn the_newer_copy_of_the_state_counts_in_either_place() {
    let (_site, a, _b) = pair(3);
    let old = bytes_of(&a);
    tag(&a).unwrap();
    let (new, elsewhere) = (bytes_of(&a), Site::new());
    for copy in [47..119, 119..191] {
        let mut bytes = new.clone();
        bytes[copy.clone()].copy_from_slice(&old[copy]);
        assert_eq!(elsewhere.receive("a", &bytes).unwrap().status().unwrap().next_key, 1);
    }
}
