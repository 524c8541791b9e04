//! Key material: its forms, and that it is used once.

use base64ct::{Base64, Encoding as _};
use otmac::SchemeId;
use otmac::book::{Book, Encoding, Error, ErrorKind, Material};
use otmac::format::{Options, Side};

use crate::site::*;

fn import(text: &[u8], encoding: Encoding) -> Result<Vec<u8>, Error> {
    let site = Site::new();
    let book = Material::from_reader(text, encoding).and_then(|material| {
        Book::import(site.path("book"), Side::A, Options::default(), material, &site.folder())
    });
    assert!(
        book.is_ok() || std::fs::read_dir(site.path("")).unwrap().next().is_none(),
        "a failure left a file"
    );
    book.map(|book| bytes_of(&book))
}

fn base64(bytes: &[u8]) -> String {
    Base64::encode(bytes, &mut vec![0; 2 * bytes.len() + 4]).unwrap().to_owned()
}

fn container(keys: impl Iterator<Item = (usize, String)>) -> String {
    let keys: Vec<_> = keys.map(|(id, key)| format!(r#"{{"key_ID": "{id:08x}-aaaa-0000-0000-abcdef", "key": "{key}", "key_extension": null}}"#)).collect();
    format!("{{\"keys\": [\n{}\n], \"more\": {{\"key\": [1]}}}}\n", keys.join(",\n"))
}

/// The same text as Windows and mail programs save it.
fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(unit).collect()
    };
    let forms = [
        text.replace('\n', "\r\n"),
        format!("\u{feff}{text}"),
        text.replace('\n', " \t\n\n"),
        text.trim_end().into(),
    ];
    forms
        .map(String::into_bytes)
        .into_iter()
        .chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)])
        .collect()
}

#[test]
fn every_form_gives_the_same_book() {
    let bytes = random(1, 9001);
    let expected = import(&bytes, Encoding::Raw).unwrap();
    let lines = |len, encode: fn(&[u8]) -> String| {
        bytes.chunks(len).map(|key| encode(key) + "\n").collect::<String>()
    };
    for (text, encoding) in [
        (lines(32, base16ct::lower::encode_string), Encoding::Hex),
        (lines(9001, base16ct::upper::encode_string), Encoding::Hex),
        (lines(32, base64), Encoding::Base64),
        (lines(57, base64), Encoding::Base64),
        (lines(9001, base64), Encoding::Base64),
    ] {
        as_saved(&text)
            .iter()
            .for_each(|saved| assert!(import(saved, encoding).unwrap() == expected));
    }

    let keys = |len| bytes.chunks(len).map(base64).enumerate();
    let plain = container(keys(32));
    let shouted = plain
        .replace("keys", "Keys")
        .replacen("aaaa", "AAAA", 9)
        .replace('/', r"\/")
        .replace('+', r"\u002B");
    let reference = import(plain.as_bytes(), Encoding::Etsi014).unwrap();
    let slots = FIRST_SLOT..expected.len();
    assert!(reference[slots.clone()] == expected[slots.clone()]);
    assert!(
        import(container(keys(3)).as_bytes(), Encoding::Etsi014).unwrap()[slots.clone()]
            == expected[slots]
    );
    for text in [
        shouted,
        container(keys(32).rev()),
        container(keys(32).skip(7)) + &container(keys(32).take(7)),
    ] {
        as_saved(&text)
            .iter()
            .for_each(|saved| assert!(import(saved, Encoding::Etsi014).unwrap() == reference));
    }
}

#[test]
fn bad_material_is_named_and_never_echoed() {
    let good = random(1, 400);
    let with = |at: usize, bytes: &[u8]| [&good[..at], bytes, &good[at + bytes.len()..]].concat();
    let (digits, key) = (base16ct::lower::encode_string(&good), base64(&good));
    let too_large = (0..48).map(|at| if at % 2 == 0 { 0xff } else { good[at] }).collect::<Vec<_>>();
    for (text, encoding, cause) in [
        (good[..111].to_vec(), Encoding::Raw, "too few"),
        (Vec::new(), Encoding::Hex, "too few"),
        (with(0, &[7; 16]), Encoding::Raw, "not random"),
        (with(384, &good[368..384]), Encoding::Raw, "not random"),
        (with(16, &too_large), Encoding::Raw, "not below the prime"),
        (digits.clone().into(), Encoding::Raw, "is text"),
        (as_saved(&digits).remove(4), Encoding::Raw, "is text"),
        ("café ".repeat(100).into(), Encoding::Raw, "is text"),
        (
            base16ct::lower::encode_string(digits.as_bytes()).into(),
            Encoding::Hex,
            "decodes to text",
        ),
        (base64(key.as_bytes()).into(), Encoding::Base64, "decodes to text"),
        (
            container([(1, base64(digits.as_bytes()))].into_iter()).into(),
            Encoding::Etsi014,
            "decodes to text",
        ),
        (digits[1..].into(), Encoding::Hex, "odd number"),
        (digits.clone().into(), Encoding::Base64, "is hex"),
        (
            good.chunks(8)
                .map(|key| base16ct::lower::encode_string(key) + "\n")
                .collect::<String>()
                .into(),
            Encoding::Base64,
            "is hex",
        ),
        (key.clone().into(), Encoding::Hex, "does not belong"),
        (key[1..].into(), Encoding::Base64, "multiple of 4"),
        (
            container([(1, key.clone()), (1, key.clone())].into_iter()).into(),
            Encoding::Etsi014,
            "repeated",
        ),
        (format!(r#"{{"keys": "{key}"}}"#).into(), Encoding::Etsi014, "`keys` array"),
        (format!(r#"{{"keys": ["{key}"]}}"#).into(), Encoding::Etsi014, "`key_ID`"),
        (
            format!(r#"{{"keys": [{{"key_ID": "1", "key": "{key}", "Key": "{key}"}}]}}"#).into(),
            Encoding::Etsi014,
            "one `key`",
        ),
        (format!(r#"{{"keys": [{{"key": "{key}"#).into(), Encoding::Etsi014, "cut short"),
        ("[".repeat(33).into(), Encoding::Etsi014, "nested"),
        (vec![b' '; (64 << 20) + 1], Encoding::Etsi014, "limit"),
    ] {
        let error = import(&text, encoding).unwrap_err();
        let message = format!("{error:?}");
        assert!(
            error.kind() == ErrorKind::Material
                && message.contains(cause)
                && error.hint().is_some(),
            "{message}"
        );
        assert!(!message.contains(&digits[40..48]) && !message.contains(&key[40..48]));
    }
}

#[test]
fn keys_are_dealt_across_groups_and_batches() {
    let (site, mut options) = (Site::new(), Options::default());
    (options.scheme, options.max_size) = (SchemeId::Pairwise127, Some(20_000));
    let [a, b] = [Side::A, Side::B]
        .map(|side| site.import(side.name(), side, options, &random(1, 310_000)).unwrap());
    for book in [&a, &b] {
        book.add_batch(2, raw(&random(2, 180_000)), drop).unwrap();
    }
    assert_eq!(a.status().unwrap().batches, b.status().unwrap().batches);
    assert_eq!(a.status().unwrap().keys, 7 + 4);
    for key in 0..10 {
        assert_eq!(
            (accept(&b, &tag(&a).unwrap()), accept(&a, &tag(&b).unwrap())),
            (Ok(key), Ok(key))
        );
    }
    assert_eq!(a.tag_message("n", &[0; 20_000][..], drop).unwrap_err().kind(), ErrorKind::Usage);
    let record = b.tag_message("n", &[0; 19_999][..], drop).unwrap();
    assert!(a.verify_message("n", &[0; 19_999][..], &record, drop).is_ok());
    assert_eq!(
        a.verify_message("n", std::io::repeat(0), &record, drop).unwrap_err().kind(),
        ErrorKind::NotAuthentic
    );
}

#[test]
fn material_is_used_once() {
    let (site, plain, bytes) = (Site::new(), Options::default(), random(1, 1000));
    let mut recycling = plain;
    recycling.recycle = true;
    let refused =
        |outcome: Result<(), Error>| assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Material);

    let mistyped = [
        site.import("wrong", Side::A, recycling, &bytes).unwrap(),
        site.import("solo", Side::Solo, plain, &bytes).unwrap(),
    ];
    let book = site.import("a", Side::A, plain, &bytes).unwrap();
    assert_eq!(tag(&book).unwrap().key, 0);
    mistyped.iter().for_each(|book| assert_eq!(tag(book), Err(ErrorKind::Material)));
    for (side, options) in [(Side::A, recycling), (Side::B, plain), (Side::Solo, plain)] {
        refused(site.import("new", side, options, &bytes).map(drop));
    }
    assert_eq!(tag(&site.import("again", Side::A, plain, &bytes).unwrap()).unwrap().key, 1);

    let (second, before) = (random(2, 1000), bytes_of(&book));
    refused(book.add_batch(2, raw(&bytes), drop).map(drop));
    refused(book.add_batch(3, raw(&second), drop).map(drop));
    refused(book.add_batch(1, raw(&second), drop).map(drop));
    refused(book.add_batch(2, raw(&[&second[..992], &[0; 16]].concat()), drop).map(drop));
    assert_eq!(bytes_of(&book), before);
    book.add_batch(2, raw(&second), drop).unwrap();
    refused(site.import("other", Side::A, plain, &second).map(drop));

    let elsewhere = Site::new();
    let moved = elsewhere.receive("a", &bytes_of(&book)).unwrap();
    refused(moved.add_batch(3, raw(&second), drop).map(drop));
    let etsi = |ids: [usize; 2], seed| {
        container(ids.into_iter().map(|id| (id, base64(&random(seed + id as u64, 64)))))
    };
    let refill = |number, text: String| {
        moved
            .add_batch(number, Material::from_reader(text.as_bytes(), Encoding::Etsi014)?, drop)
            .map(drop)
    };
    refill(3, etsi([1, 2], 10)).unwrap();
    refused(refill(4, etsi([0, 2], 20).replace("aaaa", "AAAA")));
    refill(4, etsi([0, 3], 20)).unwrap();
}

#[test]
fn a_spent_etsi_batch_comes_back_only_with_the_same_key_ids() {
    let site = Site::new();
    let book = site.import("book", Side::Solo, Options::default(), &random(1, 64)).unwrap();
    let (backup, key) = (bytes_of(&book), base64(&random(2, 112)));
    let refill = |id| {
        let text = container([(id, key.clone())].into_iter());
        book.add_batch(2, Material::from_reader(text.as_bytes(), Encoding::Etsi014)?, drop)
            .map(drop)
    };
    refill(1).unwrap();
    assert_eq!([(); 2].map(|()| tag(&book).unwrap().key), [0, 1]);
    site.receive("book", &backup).unwrap();
    assert_fails(refill(2), ErrorKind::Material, "was other material");
    refill(1).unwrap();
    book.add_generated(1, drop).unwrap();
    assert_eq!([(); 2].map(|()| tag(&book).unwrap().key), [2, 3]);
    let another = container([(1, base64(&random(3, 112)))].into_iter());
    let another = Material::from_reader(another.as_bytes(), Encoding::Etsi014).unwrap();
    assert_fails(book.add_batch(4, another, drop), ErrorKind::Material, "key_ID");
}
