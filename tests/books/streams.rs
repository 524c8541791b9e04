//! Streams that carry their tags, delivered to a file.

use std::fs;

use otmac::book::{Book, Error, ErrorKind::*};
use otmac::files::{self, Destination, Event, Observer, TagOptions, VerifyOptions};
use otmac::format::Options;

use crate::site::*;

fn attach(site: &Site, books: &[&Book], content: &[u8]) -> Vec<u8> {
    let mut options = TagOptions::default();
    (options.attach, options.output) = (true, Some(site.path("stream")));
    files::tag_paths(books, &[site.write("n", content)], &options, &|_| {}, |_, _| {}).unwrap();
    fs::read(site.path("stream")).unwrap()
}

/// Delivers to `out/copy`, and returns what arrived.
fn extract(
    site: &Site,
    book: &Book,
    options: &VerifyOptions,
    observer: Observer<'_>,
) -> Result<Vec<u8>, Error> {
    fs::create_dir_all(site.path("out")).unwrap();
    let to = Destination::new(site.path("out/copy"), true)?;
    files::extract_path(&[book], site.path("stream"), to, options, observer)?;
    Ok(fs::read(site.path("out/copy")).unwrap())
}

/// The content of each file in `out`.
fn left_behind(site: &Site) -> Vec<Vec<u8>> {
    let entries = fs::read_dir(site.path("out")).unwrap();
    entries.map(|entry| fs::read(entry.unwrap().path()).unwrap()).collect()
}

#[test]
fn each_receiver_finds_its_own_tag() {
    let (site, mut short) = (Site::new(), Options::default());
    short.scheme = "short64".parse().unwrap();
    let books = [site.solo("1", short, 9), site.solo("2", Options::default(), 9)];
    let content = random(1, 140_000);
    attach(&site, &books.each_ref(), &content);
    for book in &books {
        assert!(extract(&site, book, &Default::default(), &|_| {}).unwrap() == content);
    }
}

#[test]
fn a_stream_that_was_cut_or_changed_delivers_nothing() {
    let (site, a, b) = pair(9);
    let whole = attach(&site, &[&a], b"");
    for at in 0..whole.len() {
        site.write("stream", &whole[..at]);
        assert_fails(extract(&site, &b, &once(), &|_| {}), NotAuthentic, "cut short");
        site.write("stream", [&whole[..at], &[whole[at] ^ 1], &whole[at + 1..]].concat());
        assert_fails(extract(&site, &b, &once(), &|_| {}), NotAuthentic, "");
    }
    assert!(left_behind(&site).is_empty());
    site.write("stream", whole);
    extract(&site, &b, &once(), &|_| {}).unwrap();
    assert_fails(extract(&site, &b, &once(), &|_| {}), AlreadyUsed, "");
}

#[test]
fn a_header_that_cannot_be_read_says_why() {
    let (site, a, b) = pair(9);
    let whole = attach(&site, &[&a], b"m");
    for (at, bytes, words) in [
        (0, &b"O"[..], "not written by"),
        (12, &[2], "a newer otmac"),
        (15, &4096u16.to_le_bytes(), "cut short"),
        (15, &4097u16.to_le_bytes(), "past the limits"),
    ] {
        site.write("stream", [&whole[..at], bytes, &whole[at + bytes.len()..]].concat());
        assert_fails(extract(&site, &b, &once(), &|_| {}), NotAuthentic, words);
    }
}

#[test]
fn the_content_is_kept_only_if_its_key_may_be_lost() {
    let (site, a, b) = pair(9);
    let record = tag(&a).unwrap();
    attach(&site, &[&a], b"m");
    let while_reading = |act: &(dyn Fn() + Sync)| {
        extract(&site, &b, &once(), &|event| {
            if matches!(event, Event::BytesRead(1..)) {
                act();
            }
        })
    };

    // The acceptance fails before it writes.
    let lock = site.path("state/lock");
    fs::remove_file(&lock).and_then(|()| fs::create_dir(&lock)).unwrap();
    assert_fails(while_reading(&|| ()), Io, "state folder");
    fs::remove_dir(&lock).unwrap();
    assert!(left_behind(&site).is_empty() && accept(&b, &record).is_ok());

    // The book cannot say whether the key was marked.
    let away = site.path("away");
    assert_fails(while_reading(&|| fs::rename(b.path(), &away).unwrap()), Io, "it is kept in");
    fs::rename(&away, b.path()).unwrap();
    assert_eq!(left_behind(&site), [b"m"]);

    // Another verifier wins, and delivers.
    let rival = || drop(extract(&site, &b, &once(), &|_| {}).unwrap());
    assert_fails(while_reading(&rival), AlreadyUsed, "");
    assert_eq!(left_behind(&site), [b"m", b"m"]);
}
