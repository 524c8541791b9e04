//! Key material that repeats itself is refused, in every form.

use std::io::Read;

use base64ct::{Base64, Encoding as _};
use otmac::book::{Book, Encoding, Error, ErrorKind, Material};
use otmac::format::{Options, Side};

use crate::site::*;

/// The distance between the windows that the search for loops remembers.
const STRIDE: usize = 64 << 10;

fn import(text: impl Read + Send, encoding: Encoding) -> Result<(), Error> {
    let site = Site::new();
    let book = Material::from_reader(text, encoding).and_then(|material| {
        Book::import(site.path("book"), Side::A, Options::default(), material, &site.folder())
    });
    assert_eq!(std::fs::read_dir(site.path("")).unwrap().next().is_some(), book.is_ok());
    book.map(drop)
}

#[track_caller]
fn assert_repeats(bytes: &[u8]) {
    assert_fails(import(bytes, Encoding::Raw), ErrorKind::Material, "not random");
}

fn base64(bytes: &[u8]) -> String {
    Base64::encode(bytes, &mut vec![0; 2 * bytes.len() + 4]).unwrap().to_owned()
}

/// The pieces as lines of hex, as lines of base64, and as ETSI keys.
fn texts(pieces: &[&[u8]]) -> [(String, Encoding); 3] {
    let keys = Vec::from_iter(
        pieces
            .iter()
            .enumerate()
            .map(|(id, piece)| format!(r#"{{"key_ID": "{id:08}", "key": "{}"}}"#, base64(piece))),
    );
    [
        (
            Vec::from_iter(pieces.iter().copied().map(base16ct::lower::encode_string)).join("\n"),
            Encoding::Hex,
        ),
        (Vec::from_iter(pieces.iter().map(|piece| base64(piece))).join("\r\n"), Encoding::Base64),
        (format!(r#"{{"keys": [{}]}}"#, keys.join(",")), Encoding::Etsi014),
    ]
}

#[test]
fn a_restart_is_refused_at_any_offset() {
    let rest = random(2, STRIDE + 200);
    for len in (16..50).chain([1023, 4800, 4801, 3 * STRIDE + 1]).chain(STRIDE - 2..STRIDE + 3) {
        let start = random(1, len);
        assert_repeats(&start.repeat(2));
        assert_repeats(&[&start, &start[..16], &rest].concat());
    }
}

#[test]
fn a_loop_that_has_run_twice_is_refused_wherever_it_begins() {
    let periods = [16, 17, 333, 4801, 3 * STRIDE + 5].into_iter().chain(STRIDE + 14..STRIDE + 19);
    for period in periods {
        for entry in [1, 1001, STRIDE, STRIDE + 1, 5 * STRIDE + 7] {
            assert_repeats(&[random(1, entry), random(2, period).repeat(2)].concat());
        }
    }
    for period in 1..16 {
        let turns = random(2, period).repeat(17);
        assert_repeats(&[&random(1, 1001), &turns[..period + 16]].concat());
    }
}

#[test]
fn an_end_that_was_seen_before_is_refused() {
    let bytes = random(1, 5 * STRIDE + 77);
    for from in [1, STRIDE - 1, STRIDE, STRIDE + 1, 3 * STRIDE, 3 * STRIDE + 1] {
        assert_repeats(&[&bytes, &bytes[from..][..STRIDE + 15]].concat());
    }
    for len in STRIDE * 2..STRIDE * 2 + 40 {
        assert_repeats(&[&bytes[..len], &bytes[len - STRIDE - 16..][..16]].concat());
    }
}

#[test]
fn a_long_loop_is_refused_without_reading_to_its_end() {
    let bytes = [random(1, STRIDE + 9), random(2, 50_001).repeat(40)].concat();
    let mut unread = &bytes[..];
    assert_fails(import(unread.by_ref(), Encoding::Raw), ErrorKind::Material, "starts again");
    assert!(unread.len() > bytes.len() / 2);
}

#[test]
fn text_that_restarts_or_loops_is_refused_however_it_is_wrapped() {
    for entry in [0, 101] {
        let bytes = [random(1, entry), random(2, 4801).repeat(2)].concat();
        for (text, encoding) in texts(&Vec::from_iter(bytes.chunks(57))) {
            assert_fails(import(text.as_bytes(), encoding), ErrorKind::Material, "starts again");
        }
    }
}

#[test]
fn equal_lines_and_keys_are_refused_and_never_echoed() {
    for (len, count) in [(16, 4100), (17, 100), (32, 33), (5000, 9)] {
        let bytes = random(1, len * count);
        for (from, to) in [(1, 2), (0, count - 1), (3, count - 2), (count / 2, count - 1)] {
            let mut pieces = Vec::from_iter(bytes.chunks(len));
            pieces[to] = pieces[from];
            for (text, encoding) in texts(&pieces) {
                let error = import(text.as_bytes(), encoding).unwrap_err();
                let said = format!("{error:?}");
                assert!(error.kind() == ErrorKind::Material && said.contains("not random"));
                assert!(!said.contains(&base16ct::lower::encode_string(&pieces[to][..4])));
                assert!(!said.contains(&base64(&pieces[to][..6])));
            }
        }
    }
}

#[test]
fn a_last_line_that_begins_like_another_is_refused_without_a_line_end() {
    let bytes = random(1, 400);
    let last = [&bytes[100..116], &random(2, 16)].concat();
    for (text, encoding) in texts(&[&bytes[..100], &bytes[100..200], &bytes[200..], &last]) {
        assert_fails(import(text.as_bytes(), encoding), ErrorKind::Material, "two of its");
    }
}

#[test]
fn lines_are_compared_as_bytes() {
    let lines = Vec::from_iter(random(1, 320).chunks(32).map(base16ct::lower::encode_string));
    let respelled = format!(" {} \t{}", lines[2][..6].to_uppercase(), &lines[2][6..]);
    let text = format!("{}\r{respelled}\n\n{}\n", lines[..7].join("\r"), lines[7..].join("\n"));
    assert_fails(import(text.as_bytes(), Encoding::Hex), ErrorKind::Material, "two of its lines");
}

#[test]
fn agreement_in_fewer_than_16_bytes_is_taken() {
    let bytes = random(1, 3 * STRIDE);
    for differing in 0..16 {
        let mut near = bytes[..16].to_vec();
        near[differing] ^= 0x80;
        let short = &bytes[900..915];
        let pieces = [&bytes[..400], short, &near, &bytes[400..800], short, &bytes[1000..1100]];
        for (text, encoding) in texts(&pieces) {
            import(text.as_bytes(), encoding).unwrap();
        }
    }
    for len in [STRIDE + 15, STRIDE + 16, STRIDE + 17, 2 * STRIDE + 16, 3 * STRIDE] {
        import(&bytes[..len], Encoding::Raw).unwrap();
    }
}

#[test]
fn a_refill_that_repeats_leaves_the_book_as_it_was() {
    let (_site, book, _) = pair(2);
    let before = bytes_of(&book);
    let bytes = [random(1, 77), random(2, 100_001).repeat(2)].concat();
    assert_fails(book.add_batch(2, raw(&bytes), drop), ErrorKind::Material, "starts again");
    assert!(bytes_of(&book) == before);
}
