//! Adding batches, and the advice that leads there.

use std::fs;

use otmac::SchemeId;
use otmac::book::{Book, ErrorKind::*};
use otmac::format::{Options, Side};

use crate::site::*;

/// The batch is over a megabyte, so it is copied in several steps.
#[test]
fn a_solo_book_takes_generated_keys_and_a_pair_does_not() {
    let (site, a, _b) = pair(1);
    assert_fails(a.add_generated(1, drop), Usage, "the peer");
    let book = site.solo("solo", Options::default(), 1);
    book.add_generated(18_000, drop).unwrap();
    book.skip_to(18_000).unwrap();
    assert_eq!(verify(&book, &tag(&book).unwrap()), Ok(18_000));
}

#[test]
fn a_refill_drops_what_an_unfinished_one_left() {
    let site = Site::new();
    let whole = bytes_of(&site.solo("book", Options::default(), 1));
    let book = site.receive("book", &[&whole[..], &[7; 999]].concat()).unwrap();
    book.add_generated(1, drop).unwrap();
    assert_eq!(fs::metadata(book.path()).unwrap().len() as usize, whole.len() + 48 + 60);
}

#[test]
fn a_batch_out_of_turn_says_which_way() {
    let (_site, a, _b) = pair(1);
    assert_fails(a.add_batch(1, raw(&random(1, 112)), drop), Material, "lists the batches");
    assert_fails(a.add_batch(3, raw(&random(1, 112)), drop), Material, "missing batches first");
}

#[test]
fn a_spent_book_says_how_to_refill_it() {
    let ((site, a, _b), mut pairwise) = (pair(1), Options::default());
    (pairwise.scheme, pairwise.max_size) = (SchemeId::Pairwise127, Some(9));
    let imported = site.import("imported", Side::Solo, Options::default(), &random(1, 64)).unwrap();
    let books: [(Book, &str); 4] = [
        (a, "at both ends"),
        (imported, "add new material"),
        (site.solo("solo", Options::default(), 1), "100000 generated"),
        (site.solo("pairwise", pairwise, 1), "20 generated"),
    ];
    for (book, words) in books {
        tag(&book).unwrap();
        assert_fails(book.tag_message("n", &b"m"[..], drop), Exhausted, words);
        if !words.contains("generated") {
            assert_fails(book.tag_message("n", &b"m"[..], drop), Exhausted, "as batch 2");
        }
    }
}

#[test]
fn a_damaged_hash_key_spoils_only_its_own_batch() {
    let (site, mut options) = (Site::new(), Options::default());
    options.recycle = true;
    let book = site.solo("book", options, 1);
    let hash_key = bytes_of(&book).len() + 48;
    book.add_generated(1, drop).unwrap();
    let mut bytes = bytes_of(&book);
    bytes[hash_key] ^= 1;
    site.receive("book", &bytes).unwrap();
    assert_eq!(verify(&book, &tag(&book).unwrap()), Ok(0));
    assert_fails(book.tag_message("n", &b"m"[..], drop), Damaged, "the hash key of batch 2");
}
