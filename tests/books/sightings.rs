//! Books that meet their own tags under keys that they take for unspent, and `skip_past`.

use std::fs;

use otmac::book::{Book, Error, ErrorKind::*, Reason, Remedy};
use otmac::files::{self, Destination, Existing, TagOptions};
use otmac::format::Options;

use crate::site::*;

/// Tags a file (key 0), a stream (key 1) and a tree (keys 2 to 5) in `data`.
fn tag_three_ways(site: &Site, book: &Book) {
    tag_path(&[book], &site.write("data/file", "m"));
    let mut options = TagOptions::default();
    options.attach = true;
    options.output = Some(site.path("data/stream"));
    files::tag_paths(&[book], &[site.path("data/file")], &options, &|_| {}, |_, _| {}).unwrap();
    ["x", "y", "z"].iter().for_each(|name| drop(site.write(&format!("data/tree/{name}"), "m")));
    let tagged = tag_each(&[book], &[site.path("data/tree")], &Default::default(), &|_| {});
    assert_eq!(tagged.unwrap().remove(0).unwrap().last_keys, [5]);
}

/// The data, and a new backup of the solo book or of side a that tagged it.
fn tagged_data(solo: bool) -> (Site, Vec<u8>) {
    let (site, a, _b) = pair(99);
    let book = if solo { site.solo("solo", Options::default(), 99) } else { a };
    let backup = bytes_of(&book);
    tag_three_ways(&site, &book);
    (site, backup)
}

/// A backup on a new machine, which was told that none of its keys is spent.
fn misled(backup: &[u8]) -> (Site, Book) {
    let site = Site::new();
    let book = site.receive("book", backup).unwrap();
    book.skip_to(0).unwrap();
    (site, book)
}

fn way_on(solo: bool) -> &'static str {
    if solo { "skip past" } else { "the watermark in the peer's status" }
}

/// Files do not show a pair book's sessions, so they prove only the least key to skip to.
fn proved(error: Error) -> u64 {
    assert_eq!(error.reason(), Reason::NeedsWatermark);
    let Remedy::SkipPastWatermark { least, .. } = error.remedy() else { panic!("{error:?}") };
    *least
}

#[test]
fn each_kind_of_tag_moves_a_book_past_its_last_key() {
    for solo in [true, false] {
        let (site, backup) = tagged_data(solo);
        for (path, next) in [
            ("data/file", 1),
            ("data/file.otmac", 1),
            ("data/stream", 2),
            ("data/tree", 6),
            ("data/tree.otmac", 6),
            ("data", 6),
        ] {
            let elsewhere = Site::new();
            let book = elsewhere.receive("book", &backup).unwrap();
            let skipped = files::skip_past(&book, &[site.path(path)], &|_| {});
            if solo {
                let skipped = skipped.unwrap();
                assert!(skipped.doubts.is_empty() && skipped.next_key == next, "{path}");
            } else {
                assert_eq!(proved(skipped.unwrap_err()), next, "{path}");
                assert_eq!(tag(&book), Err(NoHistory));
                assert_fails(book.skip_to(next - 1), Usage, "never goes back");
                book.skip_to(next).unwrap();
            }
            assert_eq!(tag(&book).unwrap().key, next, "{path}");
        }
    }
}

#[test]
fn a_forged_key_number_neither_moves_nor_stops_a_book() {
    let (site, backup) = tagged_data(true);
    let forge = |from: &str, to: &str, key: &str| {
        let text = fs::read_to_string(site.path(from)).unwrap();
        site.write(to, text.replacen(key, " solo 70 ", 1))
    };
    site.write("forged/file", "m");
    forge("data/file.otmac", "forged/file.otmac", " solo 0 ");
    forge("data/tree.otmac", "forged/tree.otmac", " solo 2 ");
    let mut stream = fs::read(site.path("data/stream")).unwrap();
    stream[17 + "file".len() + 17] = 70;
    site.write("forged/stream", stream);

    let elsewhere = Site::new();
    let book = elsewhere.receive("book", &backup).unwrap();
    assert_fails(files::skip_past(&book, &[site.path("forged")], &|_| {}), NotAuthentic, "key 7");
    assert_fails(files::skip_past(&book, &[site.path("data/tree/x")], &|_| {}), Usage, "none of");
    let both = [site.path("forged"), site.path("data")];
    assert_fails(files::skip_past(&book, &both, &|_| {}), NotAuthentic, "if it was genuine");
    assert_eq!(tag(&book), Err(NoHistory));
    book.skip_to(0).unwrap();
    let skipped = files::skip_past(&book, &both, &|_| {}).unwrap();
    assert_eq!((skipped.next_key, skipped.doubts.len()), (6, 3));

    assert_fails(verify_path(&book, &site.path("forged/file")), NotAuthentic, "does not match");
    let mut force = TagOptions::default();
    force.existing = Existing::Replace;
    let (tagged, notes) =
        noting(|observer| tag_each(&[&book], &[site.path("forged/file")], &force, observer));
    assert_eq!(tagged.unwrap().remove(0).unwrap().keys, [6]);
    assert!(notes.concat().contains("names key 70"));
}

#[test]
fn verifying_its_own_later_tag_warns_and_stops_a_book() {
    for solo in [true, false] {
        let (site, backup) = tagged_data(solo);
        for (path, last_key) in [("data/file", 0), ("data/stream", 1), ("data/tree", 5)] {
            let (elsewhere, book) = misled(&backup);
            let verify = |observer: files::Observer<'_>| match path {
                "data/stream" => {
                    let to = Destination::new(elsewhere.path("out"), true).unwrap();
                    files::extract_path(
                        &[&book],
                        site.path(path),
                        to,
                        &Default::default(),
                        observer,
                    )
                }
                _ => files::verify_path(&[&book], site.path(path), &Default::default(), observer),
            };
            let (verdict, notes) = noting(verify);
            // A pair book's own tag is evidence, but never passes.
            assert_eq!(verdict.ok().map(|verified| verified.last_key), solo.then_some(last_key));
            assert_eq!(elsewhere.path("out").exists(), solo && path == "data/stream");
            assert!(notes.concat().contains(&format!("has used key {last_key};")), "{notes:?}");

            assert_fails(book.tag_message("n", &b"m"[..], drop), NoHistory, way_on(solo));
            let status = book.status().unwrap();
            assert!(status.needs_skip && status.sighted == Some(last_key));
            assert_fails(book.skip_to(last_key), Usage, "never goes back");
            book.skip_to(last_key + 1).unwrap();
            assert!(noting(verify).1.is_empty());
            assert_eq!(tag(&book).unwrap().key, last_key + 1);
        }
    }
}

#[test]
fn a_record_is_a_sighting_too() {
    let (site, a, _b) = pair(9);
    for (book, verdict) in
        [(site.solo("solo", Options::default(), 9), Ok(0)), (a, Err(NotAuthentic))]
    {
        let (_elsewhere, copy) = misled(&bytes_of(&book));
        let record = tag(&book).unwrap();
        assert!(copy.verify_message("n", &b"forged"[..], &record, drop).is_err());
        assert!(!copy.status().unwrap().needs_skip);
        assert_eq!((verify(&copy, &record), tag(&copy)), (verdict, Err(NoHistory)));
    }
}

#[test]
fn tagging_over_its_own_later_tag_spends_and_replaces_nothing() {
    for solo in [true, false] {
        let (site, backup) = tagged_data(solo);
        let manifest = fs::read(site.path("data/tree.otmac")).unwrap();
        for existing in [Existing::Replace, Existing::Keep, Existing::Refuse] {
            for path in ["data/file", "data/tree"] {
                let (elsewhere, book) = misled(&backup);
                let mut options = TagOptions::default();
                options.existing = existing;
                let paths = [elsewhere.write("new", "m"), site.path(path)];
                assert_fails(
                    tag_each(&[&book], &paths, &options, &|_| {}),
                    NoHistory,
                    way_on(solo),
                );
                assert_eq!(book.status().unwrap().next_key, 0);
            }
        }
        assert_eq!(fs::read(site.path("data/tree.otmac")).unwrap(), manifest);
    }
}

#[test]
fn a_manifest_can_prove_keys_that_an_old_backup_lacks() {
    let site = Site::new();
    let book = site.solo("book", Options::default(), 3);
    let backup = bytes_of(&book);
    book.add_generated(9, drop).unwrap();
    tag_three_ways(&site, &book);
    let (_elsewhere, copy) = misled(&backup);
    assert_eq!(files::skip_past(&copy, &[site.path("data")], &|_| {}).unwrap().next_key, 6);
    assert_eq!(tag(&copy), Err(Exhausted));
}

#[test]
fn only_an_authentic_tag_lets_a_strange_book_tag_again() {
    let site = Site::new();
    let book = site.solo("book", Options::default(), 9);
    tag_path(&[&book], &site.write("file", "m"));
    let elsewhere = Site::new();
    let copy = elsewhere.receive("book", &bytes_of(&book)).unwrap();
    assert_fails(files::skip_past(&copy, &[site.write("file", "x")], &|_| {}), Usage, "none of");
    assert_eq!(tag(&copy), Err(NoHistory));
    assert_eq!(files::skip_past(&copy, &[site.write("file", "m")], &|_| {}).unwrap().next_key, 1);
}

#[cfg(unix)]
#[test]
fn a_link_to_a_tag_counts() {
    let (site, backup) = tagged_data(true);
    let (elsewhere, book) = misled(&backup);
    fs::create_dir(elsewhere.path("links")).unwrap();
    std::os::unix::fs::symlink(site.path("data/stream"), elsewhere.path("links/stream")).unwrap();
    assert_eq!(files::skip_past(&book, &[elsewhere.path("links")], &|_| {}).unwrap().next_key, 2);
}

#[test]
fn the_entries_of_a_manifest_are_proof_once_its_own_key_is_wiped() {
    let (site, backup) = tagged_data(false);
    let tree = site.path("data/tree");
    let mut force = TagOptions::default();
    force.existing = Existing::Replace;
    let [(_x, verifying), (_y, tagging), (_z, skipping)] = [(); 3].map(|()| misled(&backup));
    [&verifying, &tagging, &skipping].into_iter().for_each(|book| book.skip_to(3).unwrap());
    assert_eq!(proved(files::skip_past(&skipping, &[&tree], &|_| {}).unwrap_err()), 6);
    site.write("data/tree/z", "changed");
    assert_fails(verify_path(&verifying, &tree), NotAuthentic, "side a made this tag");
    assert_eq!(verifying.status().unwrap().sighted, Some(4));
    assert_fails(tag_each(&[&tagging], &[&tree], &force, &|_| {}), NoHistory, "has used key 4");
}

#[test]
fn a_sighting_in_a_message_is_reported_and_outlives_the_open_book() {
    let site = Site::new();
    let book = site.solo("book", Options::default(), 9);
    let (elsewhere, copy) = misled(&bytes_of(&book));
    let mut notices = Vec::new();
    copy.verify_message("n", "m", &tag(&book).unwrap(), |notice| notices.push(notice.kind()))
        .unwrap();
    assert_eq!(notices, [otmac::book::NoticeKind::Overtaken]);
    assert_eq!(tag(&Book::open_in(copy.path(), &elsewhere.folder()).unwrap()), Err(NoHistory));
}

#[test]
fn a_sighting_among_messages_to_accept_outlives_the_open_book() {
    let (_site, a, _b) = pair(9);
    let (elsewhere, copy) = misled(&bytes_of(&a));
    let record = tag(&a).unwrap();
    assert!(copy.accept_messages([("n", "m", &record)])[0].is_err());
    assert_eq!(tag(&Book::open_in(copy.path(), &elsewhere.folder()).unwrap()), Err(NoHistory));
}
