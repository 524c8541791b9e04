//! Each limit, from both sides.

use std::io::empty;

use otmac::SchemeId;
use otmac::book::{Book, ErrorKind};
use otmac::files::TagOptions;
use otmac::format::Options;

use crate::site::*;

/// Tags a folder of so many empty files, and returns the notes.
fn tag_tree(site: &Site, books: &[&Book], files: usize) -> Result<Vec<String>, ErrorKind> {
    (0..files).for_each(|name| drop(site.write(&format!("tree/{name}"), "")));
    let (tagged, notes) =
        noting(|observer| tag_each(books, &[site.path("tree")], &TagOptions::default(), observer));
    tagged.map_err(|e| e.kind())?.remove(0).unwrap();
    Ok(notes)
}

const MAX_NAME: usize = 4096;

#[test]
fn a_name_that_is_too_long_costs_no_key() {
    let (_site, a, b) = pair(1);
    let error = a.tag_message([b'n'; MAX_NAME + 1], empty(), drop).unwrap_err();
    assert!(error.to_string().contains("a name has at most"));
    let record = a.tag_message([b'n'; MAX_NAME], empty(), drop).unwrap();
    assert_eq!(b.verify_message([b'n'; MAX_NAME], empty(), &record, drop).unwrap().key, 0);
}

#[test]
fn a_book_that_is_short_of_keys_costs_the_others_none() {
    let site = Site::new();
    let (large, small) =
        (site.solo("large", Options::default(), 99), site.solo("small", Options::default(), 2));
    assert_eq!(tag_tree(&site, &[&large, &small], 2), Err(ErrorKind::Exhausted));
    assert_eq!(large.status().unwrap().next_key, 0);
}

#[test]
fn the_warning_counts_runs_of_the_same_size() {
    for (tags, warnings) in [(33, 0), (32, 1)] {
        let site = Site::new();
        assert_eq!(
            tag_tree(&site, &[&site.solo("book", Options::default(), tags)], 2).unwrap().len(),
            warnings
        );
    }
}

#[test]
fn a_skip_may_stay_where_the_book_is() {
    let (_site, a, _b) = pair(2);
    tag(&a).unwrap();
    a.skip_to(1).unwrap();
    assert_eq!(tag(&a).unwrap().key, 1);
}

#[test]
fn a_size_limit_holds_for_a_file_that_is_read_in_ranges() {
    let (site, mut options) = (Site::new(), Options::default());
    (options.scheme, options.max_size) = (SchemeId::Poly189, Some(5 << 20));
    let (book, path, content) =
        (site.solo("book", options, 99), site.path("file"), random(1, (5 << 20) + 1));
    std::fs::write(&path, &content[1..]).unwrap();
    let output = tag_path(&[&book], &path);
    let record = std::fs::read_to_string(output).unwrap().parse().unwrap();
    assert!(book.verify_message("file", &content[1..], &record, drop).is_ok());
    std::fs::write(&path, &content).unwrap();
    assert_fails(verify_path(&book, &path), ErrorKind::NotAuthentic, "size limit");
}

#[test]
fn a_file_that_is_too_long_costs_no_key() {
    for (scheme, most, words) in [
        (SchemeId::Poly189, 9, "the content is over"),
        (SchemeId::Pairwise127, 8, "content and name together"),
    ] {
        let (site, mut options) = (Site::new(), Options::default());
        (options.scheme, options.max_size) = (scheme, Some(9));
        let (book, path) = (site.solo("book", options, 9), site.write("n", vec![0; most + 1]));
        let tagged = tag_each(&[&book], &[&path], &TagOptions::default(), &|_| {});
        assert_fails(tagged.unwrap().remove(0), ErrorKind::Usage, words);
        tag_path(&[&book], &site.write("n", vec![0; most]));
        assert_eq!(verify_path(&book, &path).unwrap(), 0);
    }
}

/// A group has 1092 slots of one direction, and those of the other follow it.
#[test]
fn a_run_may_begin_in_one_group_and_end_in_the_next() {
    let (_site, a, b) = pair(1100);
    a.skip_to(1090).unwrap();
    let records = a.tag_messages(&[("n", "m"); 4], drop).unwrap();
    let keys = Vec::from_iter(records.iter().map(|record| verify(&b, record).unwrap()));
    assert_eq!(keys, [1090, 1091, 1092, 1093]);
}

#[test]
fn a_book_that_has_no_key_left_says_whether_it_is_an_old_copy() {
    let (site, a, _b) = pair(1);
    let old = site.receive("old", &bytes_of(&a)).unwrap();
    tag(&a).unwrap();
    let said = [a, old].map(|book| book.tag_message("n", "m", drop).unwrap_err().to_string());
    assert_eq!(said.map(|said| said.contains("an old copy")), [false, true]);
}
