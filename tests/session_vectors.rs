//! Sessions against the Python reference.

#![cfg(feature = "std")]

use std::path::Path;
use std::sync::Arc;

use otmac::book::{Book, Encoding, Material, StateFolder};
use otmac::channel::{self, Received, Session};
use otmac::format::{Options, Side};
use serde_json::Value;

fn bytes(value: &Value) -> Vec<u8> {
    base16ct::lower::decode_vec(value.as_str().unwrap()).unwrap()
}

fn side(value: &Value) -> Side {
    Side::from_name(value.as_str().unwrap()).unwrap()
}

fn cases() -> Vec<Value> {
    let vectors: Value = serde_json::from_str(include_str!("../vectors/sessions.json")).unwrap();
    let cases = vectors["cases"].as_array().unwrap().clone();
    assert!(cases.len() >= 8);
    cases
}

fn begin(case: &Value, own: Side, dir: &Path) -> Session {
    let mut options = Options::default();
    options.scheme = case["scheme"].as_str().unwrap().parse().unwrap();
    options.max_size = case["max_size"].as_u64();
    options.recycle = case["recycle"] == true;
    std::fs::write(dir.join("material"), bytes(&case["material"])).unwrap();
    let material = Material::from_file(dir.join("material"), Encoding::Raw).unwrap();
    let folder = StateFolder::at(dir.join("state"));
    let book = Book::import(dir.join("book"), own, options, material, &folder).unwrap();

    let initiates = own == side(&case["initiator"]);
    let first_key = &case[if initiates { "hello_key" } else { "reply_key" }];
    book.skip_to(first_key.as_u64().unwrap()).unwrap();
    let mut options = channel::Options::default();
    options.name = bytes(&case["name"]);
    options.provisional = true;
    let begin = if initiates { Session::connect } else { Session::accept };
    begin(Arc::new(book), &options).unwrap()
}

/// What is handed over, as the call that sent it and its data.
fn hear(session: &mut Session, wire: &[u8], piece_len: usize) -> Vec<(&'static str, Vec<u8>)> {
    let mut heard = Vec::new();
    for mut piece in wire.chunks(piece_len) {
        while let Some(received) = session.feed(&mut piece).unwrap() {
            heard.push(match received {
                Received::Message(data) => ("message", data),
                Received::Provisional(part) => ("provisional", part.unverified_bytes().to_vec()),
                Received::Confirm => ("confirm", Vec::new()),
                Received::End => ("finish", Vec::new()),
                other => panic!("{other:?}"),
            });
        }
        assert!(piece.is_empty());
    }
    heard
}

/// Plays one end against the reference's bytes, so that no second `Session` is involved.
fn play(case: &Value, own: Side, piece_len: usize) {
    let dir = tempfile::tempdir().unwrap();
    let mut session = begin(case, own, dir.path());
    let mut is_closing = [false; 2];
    for (at, step) in case["steps"].as_array().unwrap().iter().enumerate() {
        let place = format!("{} at side {own}, step {at}", case["scheme"]);
        let call = step["call"].as_str().unwrap();
        let data = bytes(&step["data"]);
        let wire = bytes(&step["wire"]);
        let is_own = side(&step["side"]) == own;
        let is_repeat = is_closing[usize::from(is_own)];
        is_closing[usize::from(is_own)] = matches!(call, "confirm" | "finish") && !is_repeat;
        if !is_own {
            let is_news = call != "handshake" && !is_repeat;
            let expected = Vec::from_iter(is_news.then_some((call, data)));
            assert_eq!(hear(&mut session, &wire, piece_len), expected, "{place}");
            continue;
        }
        match call {
            "handshake" => {}
            "message" => session.send(&data).unwrap(),
            "provisional" => session.send_provisional(&data).unwrap(),
            "confirm" => assert_eq!(session.confirm().unwrap(), is_repeat, "{place}"),
            "finish" => assert_eq!(session.finish().unwrap(), is_repeat, "{place}"),
            other => panic!("{other}"),
        }
        assert_eq!(session.output(), wire, "{place}");
        session.consume_output(wire.len());
    }
    session.close_input().unwrap();
}

#[test]
fn each_end_sends_and_accepts_the_reference_bytes() {
    for case in cases() {
        for own in [Side::A, Side::B] {
            for piece_len in [1, usize::MAX] {
                play(&case, own, piece_len);
            }
        }
    }
}
