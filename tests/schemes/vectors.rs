//! Answers that were computed elsewhere.

use std::io::Write;
use std::path::Path;

use otmac::{Error, SchemeId, VerifyKey, hazmat};
use serde_json::Value;

use super::{assert_tag, reference};

fn cases(list: &str) -> Vec<Value> {
    let all: Value = serde_json::from_str(include_str!("../../vectors/schemes.json")).unwrap();
    let cases = all[list].as_array().unwrap().clone();
    assert!(!cases.is_empty());
    cases
}

fn text<'a>(case: &'a Value, field: &str) -> &'a str {
    case[field].as_str().unwrap()
}

fn bytes(case: &Value, field: &str) -> Vec<u8> {
    base16ct::mixed::decode_vec(text(case, field)).unwrap()
}

fn scheme(case: &Value) -> SchemeId {
    text(case, "scheme").parse().unwrap()
}

fn length(case: &Value) -> usize {
    case["length"].as_u64().unwrap() as usize
}

#[test]
fn generated_tags() {
    let cases = cases("tags");
    assert!(SchemeId::all().all(|id| cases.iter().any(|case| scheme(case) == id)));
    for case in &cases {
        let message: Vec<_> =
            bytes(case, "pattern").into_iter().cycle().take(length(case)).collect();
        assert_tag(scheme(case), &bytes(case, "key"), &message, &bytes(case, "tag"));
    }
}

#[test]
fn generated_refusals() {
    for case in &cases("refusals") {
        let (id, key) = (scheme(case), bytes(case, "key"));
        let tagged = hazmat::tag_key_for(id, &key).and_then(|key| key.tag(&vec![0; length(case)]));
        let error = tagged.unwrap_err();
        match (text(case, "error"), error) {
            ("length", Error::KeyLength { .. }) | ("range", Error::KeyRange) => {
                assert_eq!(VerifyKey::for_scheme(id, &key).unwrap_err(), error);
            }
            ("too-long", Error::TooLong) => {}
            _ => panic!("{error:?} for {case}"),
        }
    }
}

#[test]
fn generated_bounds() {
    for case in &cases("bounds") {
        let bound = scheme(case).bound(text(case, "max_len").parse().unwrap());
        assert_eq!(bound.to_string(), text(case, "bound"), "{case}");
    }
}

#[test]
fn known_answers() {
    let message = b"The quick brown fox jumps over the lazy dog";
    for (name, key_len, tag) in [
        ("poly189", 48, "263ec42b1ed15969e32ad9aed0143210cadaf66bcc05930f"),
        ("pairwise127", 64, "9dba395401440dc4bae8813e169a194b"),
        ("short64", 72, "bc17df9f0ae6cd5d"),
        ("poly1305", 32, "d041293ee24e6d61310181cb3de7a234"),
    ] {
        let (scheme, tag) = (name.parse().unwrap(), base16ct::mixed::decode_vec(tag).unwrap());
        let key: Vec<u8> = (0..=255).rev().take(key_len).collect();
        assert_tag(scheme, &key, message, &tag);
        assert_eq!(reference::tag(scheme, &key, message), tag);
    }
}

#[test]
fn public_poly1305_vectors() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/poly1305-vectors");
    if !folder.exists() {
        let missing = format!("{} is missing", folder.display());
        assert!(std::env::var_os("OTMAC_REQUIRE_SHARED").is_none(), "{missing}");
        // The harness would capture `eprintln!`, and hide it on success.
        writeln!(std::io::stderr(), "poly1305 vectors skipped: {missing}").unwrap();
        return;
    }
    let file = std::fs::read_to_string(folder.join("poly1305_tests.txt")).unwrap();
    let values = |prefix: &str| -> Vec<Vec<u8>> {
        let decode = |value: &str| match value.strip_prefix('"') {
            Some(quoted) => quoted.strip_suffix('"').unwrap().into(),
            None => base16ct::mixed::decode_vec(value).unwrap(),
        };
        file.lines().filter_map(|line| Some(decode(line.strip_prefix(prefix)?.trim()))).collect()
    };
    let (keys, inputs, tags) = (values("Key ="), values("Input ="), values("MAC ="));
    assert_eq!([keys.len(), inputs.len(), tags.len()], [28; 3]);
    for ((key, input), tag) in keys.iter().zip(&inputs).zip(&tags) {
        assert_tag(SchemeId::Poly1305, key, input, tag);
    }
}
