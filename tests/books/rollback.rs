//! Restored and copied books, `skip`, and accepting once.

use otmac::book::{Book, ErrorKind::*};
use otmac::format::{Options, Side};

use crate::site::*;

#[test]
fn a_restored_book_skips_ahead_and_wipes() {
    let (site, a, b) = pair(9);
    let (old_a, old_b) = (bytes_of(&a), bytes_of(&b));
    let first = tag(&a).unwrap();
    assert_eq!(accept(&b, &first), Ok(0));
    site.receive("a", &old_a).unwrap();
    site.receive("b", &old_b).unwrap();

    let status = a.status().unwrap();
    assert_eq!((status.next_key, status.behind, b.status().unwrap().left_to_verify), (1, 1, 8));
    assert_eq!(tag(&a).unwrap().key, 1);
    assert_eq!((verify(&b, &first), accept(&b, &first)), (Err(AlreadyUsed), Err(AlreadyUsed)));
    tag(&b).unwrap();
    for book in [&a, &b] {
        assert!(!holds(&bytes_of(book), &old_a[FIRST_SLOT..][..16]));
    }
}

#[test]
fn a_strange_folder_needs_a_skip_unless_the_book_is_an_unused_pair() {
    let (site, a, b) = pair(9);
    let solo =
        Book::generate_solo(site.path("solo"), Options::default(), 9, &site.folder()).unwrap();
    let (new_solo, kept) = (bytes_of(&solo), tag(&solo).unwrap());
    tag(&a).unwrap();

    let other = Site::new();
    let moved_b = other.receive("b", &bytes_of(&b)).unwrap();
    assert_eq!(tag(&moved_b).unwrap().key, 0);
    for book in [
        other.receive("a", &bytes_of(&a)),
        other.receive("solo", &new_solo),
        site.receive("b", &bytes_of(&moved_b)),
    ] {
        let book = book.unwrap();
        assert!(book.status().unwrap().needs_skip);
        assert_eq!(tag(&book), Err(NoHistory));
        book.skip_to(5).unwrap();
        assert_eq!(tag(&book).unwrap().key, 5);
        assert!(book.skip_to(5).is_err() && book.skip_to(10).is_err() && book.skip_to(9).is_ok());
        assert_eq!(tag(&book), Err(Exhausted));
    }
    assert_eq!(verify(&Book::open_in(other.path("solo"), &other.folder()).unwrap(), &kept), Ok(0));
}

#[test]
fn only_a_good_tag_is_used_up_and_in_any_order() {
    let (_site, a, b) = pair(3);
    let records = [(); 3].map(|()| tag(&a).unwrap());
    let before = bytes_of(&b);
    assert!(
        b.accept_message("n", &b"x"[..], &records[2]).is_err()
            && b.accept_message("x", &b"m"[..], &records[2]).is_err()
    );
    assert_eq!((verify(&b, &records[2]), bytes_of(&b)), (Ok(2), before));
    assert_eq!(
        [2, 0, 2, 1].map(|at| accept(&b, &records[at])),
        [Ok(2), Ok(0), Err(AlreadyUsed), Ok(1)]
    );
    assert_eq!(
        b.verify_message("n", &b"x"[..], &records[0], drop).unwrap_err().kind(),
        AlreadyUsed
    );
    assert_eq!(b.status().unwrap().left_to_verify, 0);
}

#[test]
fn a_tag_accepted_during_verification_is_not_accepted_again() {
    struct Racing<'a>(&'a Book, &'a otmac::format::Record);
    impl std::io::Read for Racing<'_> {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            assert_eq!(accept(self.0, self.1), Ok(0));
            Ok(0)
        }
    }
    let (_site, a, b) = pair(1);
    let record = tag(&a).unwrap();
    let content = std::io::Read::chain(&b"m"[..], Racing(&b, &record));
    assert_eq!(b.accept_message("n", content, &record).unwrap_err().kind(), AlreadyUsed);
}

#[test]
fn a_restored_book_takes_only_the_same_batch_again() {
    let site = Site::new();
    let [a, b] = [Side::A, Side::B]
        .map(|side| site.import(side.name(), side, Options::default(), &random(1, 112)).unwrap());
    let (old_a, old_b, second) = (bytes_of(&a), bytes_of(&b), random(2, 208));
    a.add_batch(2, raw(&second), drop).unwrap();
    let records = [(); 2].map(|()| tag(&a).unwrap());
    assert!(
        b.verify_message("n", &b"m"[..], &records[1], drop)
            .unwrap_err()
            .hint()
            .unwrap()
            .contains("refill")
    );
    b.add_batch(2, raw(&second), drop).unwrap();
    assert_eq!(accept(&b, &records[1]), Ok(1));

    for (name, old) in [("a", old_a), ("b", old_b)] {
        let book = site.receive(name, &old).unwrap();
        assert_eq!(book.add_batch(2, raw(&random(3, 208)), drop).unwrap_err().kind(), Material);
        book.add_batch(2, raw(&second), drop).unwrap();
    }
    assert_eq!((tag(&a).unwrap().key, verify(&b, &records[1])), (2, Err(AlreadyUsed)));
    let accepted_key: Vec<u8> = second[16..].iter().step_by(2).take(16).copied().collect();
    assert!(!holds(&bytes_of(&b), &accepted_key));
}

#[test]
fn a_batch_cannot_be_renumbered_once_it_has_tagged() {
    let site = Site::new();
    let book = site.import("solo", Side::Solo, Options::default(), &random(1, 64)).unwrap();
    let (backup, second, third) = (bytes_of(&book), random(2, 112), random(3, 160));
    tag(&book).unwrap();
    // A truncated copy can be made good while none of it is spent.
    for len in [112, 64] {
        site.receive("solo", &backup).unwrap().add_batch(2, raw(&second[..len]), drop).unwrap();
    }
    book.add_batch(3, raw(&third), drop).unwrap();
    assert_eq!([(); 2].map(|()| tag(&book).unwrap().key), [1, 2]);
    let restored = site.receive("solo", &backup).unwrap();
    assert_eq!(restored.add_batch(2, raw(&second), drop).unwrap_err().kind(), Material);
}

#[test]
fn a_copy_cannot_skip_a_batch_that_was_spent_under_another_cut() {
    let (site, later) = (Site::new(), random(2, 128));
    let book = site.import("solo", Side::Solo, Options::default(), &random(1, 64)).unwrap();
    let backup = bytes_of(&book);
    book.add_batch(2, raw(&later[..64]), drop).unwrap();
    book.add_batch(3, raw(&later[64..]), drop).unwrap();
    let newer = bytes_of(&book);
    site.receive("solo", &backup).unwrap().add_batch(2, raw(&later), drop).unwrap();
    assert_eq!([(); 2].map(|()| tag(&book).unwrap().key), [0, 1]);
    assert_eq!(tag(&site.receive("solo", &newer).unwrap()), Err(Material));
}

#[test]
fn a_skip_teaches_the_folder_every_batch() {
    let (site, other, second) = (Site::new(), Site::new(), random(2, 112));
    let book = site.import("solo", Side::Solo, Options::default(), &random(1, 64)).unwrap();
    book.add_batch(2, raw(&second), drop).unwrap();
    other.receive("solo", &bytes_of(&book)).unwrap().skip_to(3).unwrap();
    assert_eq!(
        other.import("new", Side::Solo, Options::default(), &second).unwrap_err().kind(),
        Material
    );
}

#[test]
fn an_acceptance_settles_which_side_this_is() {
    let (there, here, bytes) = (Site::new(), Site::new(), random(1, 112));
    let record = tag(&there.import("a", Side::A, Options::default(), &bytes).unwrap()).unwrap();
    accept(&here.import("b", Side::B, Options::default(), &bytes).unwrap(), &record).unwrap();
    for side in [Side::A, Side::Solo] {
        assert_eq!(
            here.import("again", side, Options::default(), &bytes).unwrap_err().kind(),
            Material
        );
    }
}

#[test]
fn a_solo_book_cannot_accept_once() {
    let site = Site::new();
    let book = site.import("solo", Side::Solo, Options::default(), &random(1, 112)).unwrap();
    let record = tag(&book).unwrap();
    assert_eq!((accept(&book, &record), verify(&book, &record)), (Err(Usage), Ok(0)));
}

#[test]
fn a_skip_to_the_first_key_settles_nothing() {
    let (site, bytes) = (Site::new(), random(1, 112));
    site.import("solo", Side::Solo, Options::default(), &bytes).unwrap().skip_to(0).unwrap();
    site.import("a", Side::A, Options::default(), &bytes).unwrap();
}

#[test]
fn a_tag_teaches_the_folder_its_batch() {
    let ((_site, a, _b), other, second) = (pair(1), Site::new(), random(2, 112));
    a.add_batch(2, raw(&second), drop).unwrap();
    let moved = other.receive("a", &bytes_of(&a)).unwrap();
    assert_eq!([(); 2].map(|()| tag(&moved).unwrap().key), [0, 1]);
    assert_fails(other.import("new", Side::A, Options::default(), &second), Material, "batch 2");
}

#[test]
fn a_restored_book_says_that_it_skipped_and_wipes_just_what_was_accepted() {
    let (site, a, b) = pair(99);
    let (old, records) = (bytes_of(&b), [(); 7].map(|()| tag(&a).unwrap()));
    let accepted = [false, true, false, true, true, false, true];
    for (record, _) in records.iter().zip(accepted).filter(|(_, accepted)| *accepted) {
        accept(&b, record).unwrap();
    }
    tag(&b).unwrap();
    site.receive("b", &old).unwrap();
    let path = site.write("file", "m");
    let (_, notes) = noting(|observer| tag_each(&[&b], &[path], &Default::default(), observer));
    assert!(notes.concat().contains("skipped from key 0 to 1"));

    let elsewhere = Site::new();
    let moved = elsewhere.receive("b", &bytes_of(&b)).unwrap();
    assert_eq!(records.map(|record| verify(&moved, &record) == Err(AlreadyUsed)), accepted);
}
