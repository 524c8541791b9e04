//! A host and a device give the same outcome for the same bytes.

use otmac::device::{Book, Error, Poly189Only};
use otmac::format::{Options, Side};
use otmac::{Poly1305, SchemeId, hazmat};

use super::judges::{Case, Outcome::*, spoilt};
use super::site::*;

/// Calls `check` with a tag file and a stream, for each layout, solo and pair. One has a key of
/// the first batch, and the other of the second.
fn each_layout(check: impl Fn(&Site, Case<'_>, u64)) {
    let content = random(9, 40);
    for (seed, options) in (0..).zip(layouts()) {
        for side in [Side::Solo, Side::A] {
            let site = Site::new(seed, side, options, 1);
            for (key, is_stream) in (0..).zip([side == Side::A, side != Side::A]) {
                check(&site, Case::new(&site.tag(&content, is_stream), is_stream, &content), key);
            }
        }
    }
}

#[test]
fn for_every_scheme_option_side_batch_and_floor() {
    for (seed, options) in (0..).zip(all_options()) {
        for side in [Side::Solo, Side::A, Side::B] {
            let site = Site::new(seed, side, options, 2);
            let book = site.flashed();
            let full = LIMIT as usize - if options == pairwise() { NAME.len() } else { 0 };
            for (key, len) in (0..).zip([0, full, full, 1 + seed as usize]) {
                let (content, is_stream) = (random(key, len), key % 2 == 1);
                let tags = site.tag(&content, is_stream);
                let case = Case::new(&tags, is_stream, &content);
                let agreed = |case: Case<'_>| case.agreed(&site, &book);
                assert_eq!(agreed(Case { after: key.checked_sub(1), ..case }), Authentic(key));
                assert_eq!(agreed(Case { after: Some(key), ..case }), Against);
                assert_eq!(agreed(Case { after: Some(u64::MAX), ..case }), Against);
                assert_eq!(agreed(Case { name: "image", ..case }), Against);
                let longer = [if is_stream { &tags[..] } else { &content }, b"x"].concat();
                let longer = if is_stream {
                    Case { tags: &longer, ..case }
                } else {
                    Case { content: &longer, ..case }
                };
                assert_eq!(agreed(longer), Against);
            }
        }
    }
}

#[test]
fn a_program_for_poly189_verifies_its_books_and_refuses_the_others() {
    each_layout(|site, case, key| {
        let book = site.flashed();
        if site.host.options().scheme != SchemeId::Poly189 {
            assert_eq!(Book::open(Poly189Only(&book[..])).err(), Some(Error::OtherScheme));
            return;
        }
        assert_eq!(case.on_device(Poly189Only(&book[..])), Authentic(key));
        for tags in spoilt(case.tags) {
            let case = Case { tags: &tags, ..case };
            assert_eq!(case.verified(Poly189Only(&book[..])), case.verified(&book[..]));
        }
    });
    assert!(!Error::OtherScheme.is_verdict());
}

/// The checksum is public, so it does not vouch for the fields.
#[test]
fn on_an_impossible_header_with_a_right_checksum() {
    let site = Site::pair(1);
    let (flashed, tags) = (site.flashed(), site.tag(b"m", false));
    // The magic, version, scheme, flags, a limit with no flag, the side and the origin.
    for (at, byte) in [(0, b'O'), (10, 2), (27, 0), (27, 56), (28, 4), (29, 1), (37, 3), (38, 2)] {
        let mut book = flashed.clone();
        book[at] = byte;
        let key = hazmat::tag_key::<Poly1305>(b"otmac checksum, format version 1").unwrap();
        let checksum = key.tag(&book[..39]);
        book[39..47].copy_from_slice(&checksum.as_bytes()[..8]);
        assert_eq!(Case::new(&tags, false, b"m").agreed(&site, &book), Damage);
        let expected = Error::Damaged(otmac::device::Damage::Header);
        assert_eq!(Book::open(&book[..]).err(), Some(expected), "{at}");
    }
}

#[test]
fn in_pieces_of_any_size() {
    each_layout(|site, case, key| {
        let book = site.flashed();
        for piece in 1..=case.tags.len() {
            assert_eq!(Case { piece, ..case }.on_device(&book[..]), Authentic(key));
        }
    });
}

#[test]
fn on_long_content_and_books_of_several_groups() {
    let site = Site::pair(1200);
    let content = random(1, 200_000);
    for key in [1091, 1092, 1199, 1200, 2399] {
        site.host.skip_to(key).unwrap();
        let tags = site.tag(&content, true);
        let case = Case { piece: key as usize * 30, ..Case::new(&tags, true, &content) };
        assert_eq!(case.agreed(&site, &site.flashed()), Authentic(key));
    }
}

#[test]
fn when_any_byte_of_the_input_is_changed_or_cut() {
    each_layout(|site, case, key| {
        let book = site.flashed();
        for tags in spoilt(case.tags) {
            let outcome = Case { tags: &tags, ..case }.agreed(site, &book);
            // A tag file can be written in several ways, and a stream in only one.
            assert!(outcome == Against || !case.is_stream && outcome == Authentic(key));
        }
        for content in spoilt(case.content).filter(|_| !case.is_stream) {
            assert_eq!(Case { content: &content, ..case }.agreed(site, &book), Against);
        }
    });
}

#[test]
fn when_any_byte_of_the_book_is_changed_or_cut() {
    each_layout(|site, case, key| {
        let outcomes: Vec<_> =
            spoilt(&site.flashed()).map(|book| case.agreed(site, &book)).collect();
        assert!(outcomes.iter().all(|outcome| [Damage, Authentic(key)].contains(outcome)));
        assert!(outcomes.contains(&Damage) && outcomes.contains(&Authentic(key)));
    });
}

#[test]
fn for_several_receivers() {
    let sites: Vec<_> = (0..).zip(layouts()).map(|(n, o)| Site::new(n, Side::A, o, 1)).collect();
    let books: Vec<_> = sites[1..].iter().map(|site| &site.host).collect();
    for (key, is_stream) in [(0, false), (1, true)] {
        let tags = sites[0].tag_for(&books, b"content", is_stream);
        let case = Case::new(&tags, is_stream, b"content");
        assert_eq!(case.agreed(&sites[0], &sites[0].flashed()), Against);
        for site in &sites[1..] {
            let book = site.flashed();
            assert_eq!(case.agreed(site, &book), Authentic(key));
            for tags in spoilt(&tags) {
                let outcome = Case { tags: &tags, ..case }.agreed(site, &book);
                assert!([Against, Authentic(key)].contains(&outcome));
            }
        }
    }
}

/// A device cannot remember the other receivers' ids. Its own tag does not cover their records.
#[test]
fn only_a_host_refuses_a_repeated_record_of_another_book() {
    let (own, other) = (Site::pair(1), Site::new(1, Side::A, Options::default(), 1));
    let books = [&own.host, &other.host];
    let text = String::from_utf8(own.tag_for(&books, b"m", false)).unwrap();
    let stream = own.tag_for(&books, b"m", true);
    let (header, rest) = stream.split_at(17 + NAME.len() + 2 * 26);
    for (repeated, is_own) in [(0, true), (1, false)] {
        let text = format!("{text}{}\n", text.lines().nth(repeated).unwrap());
        let receiver = &header[17 + NAME.len() + 26 * repeated..][..26];
        let mut stream = [header, receiver, rest, &rest[1 + 24 * repeated..][..24]].concat();
        stream[13] = 3;
        for (key, tags) in [(0, text.as_bytes()), (1, &stream)] {
            let case = Case::new(tags, key == 1, b"m");
            assert_eq!(case.on_host(&own, &own.flashed()), Against);
            let expected = if is_own { Against } else { Authentic(key) };
            assert_eq!(case.on_device(&own.flashed()[..]), expected);
        }
    }
}

/// Both check the floor before the key. Only a device checks the name then too.
#[test]
fn a_device_refuses_a_misnamed_tag_before_it_meets_damage() {
    let site = Site::pair(1);
    let tags = site.tag(b"m", false);
    let case = Case::new(&tags, false, b"m");
    let mut book = site.flashed();
    book[47 + 2 * 72 + 48] ^= 1;
    assert_eq!(Case { content: b"forged", ..case }.agreed(&site, &book), Damage);
    assert_eq!(Case { after: Some(0), ..case }.agreed(&site, &book), Against);
    let case = Case { name: "other", ..case };
    assert_eq!((case.on_host(&site, &book), case.on_device(&book[..])), (Damage, Against));
}

#[test]
fn on_keys_that_a_host_has_accepted() {
    for options in layouts() {
        let site = Site::new(0, Side::A, options, 2);
        let records = [(); 4].map(|()| site.host.tag_message(NAME, &b"m"[..], drop).unwrap());
        for key in [0, 2] {
            site.peer.accept_message(NAME, &b"m"[..], &records[key]).unwrap();
        }
        for (record, expected) in records.iter().zip([Against, Authentic(1), Against, Authentic(3)])
        {
            let line = record.to_string();
            let case = Case::new(line.as_bytes(), false, b"m");
            assert_eq!(case.agreed(&site, &site.flashed()), expected);
            if expected == Against {
                assert_eq!(case.verified(&site.flashed()[..]), Err(Error::AlreadyUsed));
            }
        }
    }
}

#[test]
fn on_a_key_that_was_accepted_and_not_yet_wiped() {
    let site = Site::pair(1);
    let (mut book, tags) = (site.flashed(), site.tag(b"m", false));
    // The first state says that the keys in [0, 1) are being accepted, and the second is torn.
    book[47 + 6 * 8] = 1;
    book[47 + 72] ^= 1;
    let key = hazmat::tag_key::<Poly1305>(b"otmac checksum, format version 1").unwrap();
    let checksum = key.tag(&book[..47 + 64]);
    book[47 + 64..][..8].copy_from_slice(&checksum.as_bytes()[..8]);
    assert_eq!(Case::new(&tags, false, b"m").agreed(&site, &book), Against);
}

#[test]
fn on_a_tag_that_is_reflected() {
    let site = Site::pair(1);
    let book = site.flashed();
    let tags = site.tag_for(&[&site.peer], b"m", false);
    assert_eq!(Case::new(&tags, false, b"m").agreed(&site, &book), Against);
}

#[test]
fn on_tag_files_as_people_save_them() {
    let site = Site::pair(1);
    let book = site.flashed();
    let clean = String::from_utf8(site.tag(b"m", false)).unwrap();
    let line = clean.trim_end();
    let spaced = line.replacen(' ', " \t\u{a0}", 3);
    for text in [line.into(), format!("{line}\r\n"), format!("\r\n \n {spaced} \r\r")] {
        for text in [format!("\u{feff}{text}"), text] {
            let utf16 =
                |unit: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(unit));
            for tags in [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
                let case = Case::new(&tags, false, b"m");
                assert_eq!(case.on_host(&site, &book), Authentic(0));
                assert!(case.verified(&book[..]).unwrap_err().to_string().contains("UTF-16"));
                for tags in spoilt(&tags) {
                    let outcome = Case { tags: &tags, ..case }.on_host(&site, &book);
                    assert!([Against, Authentic(0)].contains(&outcome));
                }
            }
            let case = Case::new(text.as_bytes(), false, b"m");
            assert_eq!(case.agreed(&site, &book), Authentic(0));
            for tags in spoilt(case.tags) {
                let outcome = Case { tags: &tags, ..case }.agreed(&site, &book);
                assert!([Against, Authentic(0)].contains(&outcome));
            }
        }
    }
}

#[test]
fn a_line_that_does_not_fit_is_no_verdict() {
    let site = Site::pair(1);
    let (flashed, tags) = (site.flashed(), site.tag(b"m", false));
    let mut book = Book::open(&flashed[..]).unwrap();
    for len in 0..=tags.len() {
        let mut line = vec![0; len];
        let mut file = book.tag_file(NAME.as_bytes(), &mut line);
        file.update(&tags);
        assert_eq!(
            file.finish(None).err(),
            (len < tags.len() - 1).then_some(Error::BufferTooSmall)
        );
    }
    assert!(!Error::BufferTooSmall.is_verdict());
}

#[test]
fn a_verifier_that_is_handed_out_gives_the_same_verdicts() {
    let site = Site::pair(1);
    let (flashed, tags) = (site.flashed(), site.tag(b"m", false));
    let mut book = Book::open(&flashed[..]).unwrap();
    let mut line = [0; 160];
    for (content, after, expected) in [
        (b"m", None, Ok(0)),
        (b"n", None, Err(Error::Mismatch)),
        (b"m", Some(0), Err(Error::NotAfter)),
    ] {
        let mut file = book.tag_file(NAME.as_bytes(), &mut line);
        file.update(&tags);
        let verdict = file.finish(after).and_then(|mut verifier| {
            verifier.update(content);
            verifier.finish()
        });
        assert_eq!(verdict.map(|verified| verified.key()), expected);
    }
}

#[test]
fn content_that_fails_to_arrive_is_not_verified() {
    let site = Site::pair(1);
    let (flashed, tags) = (site.flashed(), site.tag(b"m", false));
    let mut book = Book::open(&flashed[..]).unwrap();
    let mut line = [0; 160];
    let mut file = book.tag_file(NAME.as_bytes(), &mut line);
    file.update(&tags);
    let verdict = file.verify(None, |verifier| {
        verifier.update(b"m");
        Err(Error::Flash)
    });
    assert_eq!(verdict, Err(Error::Flash));
}

#[test]
fn a_wrong_length_of_a_stream_only_fails() {
    let site = Site::pair(1);
    let (flashed, tags) = (site.flashed(), site.tag(b"content", true));
    let mut book = Book::open(&flashed[..]).unwrap();
    for len in (0..2 * tags.len() as u64).chain([1 << 32, u64::MAX]) {
        for piece in [1, 7, tags.len()] {
            match (Case { piece, ..Case::new(&tags, true, b"content") }).stream(&mut book, len) {
                Ok(_) => assert_eq!(len, tags.len() as u64),
                Err(error) => assert!(error.is_verdict() && len != tags.len() as u64),
            }
        }
    }
}

#[test]
fn a_stream_that_stops_in_another_receivers_tag_is_cut() {
    let (own, other) = (Site::pair(1), Site::new(1, Side::A, Options::default(), 1));
    let (flashed, tags) = (own.flashed(), own.tag_for(&[&own.host, &other.host], b"m", true));
    let mut book = Book::open(&flashed[..]).unwrap();
    for len in 0..tags.len() {
        let outcome = Case::new(&tags[..len], true, b"m").stream(&mut book, tags.len() as u64);
        assert!(matches!(outcome, Err(Error::Malformed(_))));
    }
}

#[test]
fn on_a_files_record_that_claims_to_be_a_trees() {
    let site = Site::pair(1);
    let line = String::from_utf8(site.tag(b"m", false)).unwrap().replacen("file", "tree", 1);
    assert_eq!(Case::new(line.as_bytes(), false, b"m").agreed(&site, &site.flashed()), Against);
}
