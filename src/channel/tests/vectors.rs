//! Sessions against the Python reference.

use std::sync::Arc;

use serde_json::Value;

use crate::book::tests::world::World;
use crate::book::{Book, Encoding, Material, Reason};
use crate::channel::machine::Stage;
use crate::channel::{self, Received, Session};
use crate::format::{Options, Side};

fn bytes(value: &Value) -> Vec<u8> {
    base16ct::lower::decode_vec(value.as_str().unwrap()).unwrap()
}

fn side(value: &Value) -> Side {
    Side::from_name(value.as_str().unwrap()).unwrap()
}

fn cases() -> Vec<Value> {
    let vectors: Value =
        serde_json::from_str(include_str!("../../../vectors/sessions.json")).unwrap();
    let cases = vectors["cases"].as_array().unwrap().clone();
    assert!(cases.len() >= 8);
    cases
}

/// One end, which has accepted the last key that the other has spent.
fn begin(case: &Value, own: Side) -> Session {
    let options = Options {
        scheme: case["scheme"].as_str().unwrap().parse().unwrap(),
        max_size: case["max_size"].as_u64(),
        recycle: case["recycle"] == true,
    };
    let (material, world) = (bytes(&case["material"]), World::new(0));
    let [book, peer] = [own, own.peer()].map(|side| {
        let material = Material::from_reader(&material[..], Encoding::Raw).unwrap();
        Book::import(side.name(), side, options, material, &world.folder).unwrap()
    });
    let initiates = |book: &Book| book.side() == side(&case["initiator"]);
    let first_key =
        |book| case[if initiates(book) { "hello_key" } else { "reply_key" }].as_u64().unwrap();
    book.skip_to(first_key(&book)).unwrap();
    if let Some(last) = first_key(&peer).checked_sub(1) {
        let record = peer.skip_to(last).and_then(|()| peer.tag_message("", "", drop)).unwrap();
        book.accept_message("", "", &record).unwrap();
    }
    let options = channel::Options {
        name: bytes(&case["name"]),
        streams: case["streams"] == true,
        provisional: true,
        top_ups: channel::TopUps::First,
        ..Default::default()
    };
    let stage = match initiates(&book) {
        true => Stage::SendPreamble(bytes(&case["nonce"]).try_into().unwrap()),
        false => Stage::AwaitPreamble(bytes(&case["random"]).try_into().unwrap()),
    };
    Session::new(&[Arc::new(book)], &options, stage).unwrap()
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
                Received::Offer(_) | Received::Answer => ("top_up", Vec::new()),
            });
        }
        assert!(piece.is_empty());
    }
    heard
}

/// Plays one end against the reference's bytes, so that no second `Session` is involved.
fn play(case: &Value, own: Side, piece_len: usize) {
    let mut session = begin(case, own);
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
            let is_news = call != "handshake" && !is_repeat && !wire.is_empty();
            let data = if call == "top_up" { Vec::new() } else { data };
            let expected = Vec::from_iter(is_news.then_some((call, data)));
            assert_eq!(hear(&mut session, &wire, piece_len), expected, "{place}");
            continue;
        }
        let outcome = match call {
            "handshake" => Ok(()),
            "message" => session.send(&data),
            "provisional" => session.send_provisional(&data),
            "confirm" => session.begin_confirm().and_then(|()| session.confirm()),
            "finish" => session.finish(),
            "top_up" => session.top_up(&data),
            other => panic!("{other}"),
        };
        let is_offer = call == "top_up" && own == side(&case["initiator"]) && !wire.is_empty();
        let pending = (is_closing[1] || is_offer).then_some(Reason::Pending);
        assert_eq!(outcome.err().map(|error| error.reason()), pending, "{place}");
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
