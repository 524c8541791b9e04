//! What a session refuses, and what it goes on after.

use std::sync::Arc;

use super::link::*;
use crate::book::tests::world::material;
use crate::channel::{Options, Received, Session};
use crate::error::{Reason, Result};
use crate::format::{self, Side};
use crate::sys::simulated::Fault;

fn reason<T: std::fmt::Debug>(outcome: Result<T>) -> Reason {
    outcome.unwrap_err().reason()
}

fn limited(max_size: u64) -> Pair {
    Pair::with(0, 99, format::Options { max_size: Some(max_size), ..Default::default() })
}

#[test]
fn a_book_that_cannot_shake_hands_spends_nothing() {
    let mut pair = limited(53);
    pair.world.import("solo", Side::Solo).unwrap();
    let solo = Arc::new(pair.world.open("solo").unwrap());
    let long_name = Options { name: vec![0; 256], ..Options::default() };
    assert_eq!(reason(Session::connect(solo.clone(), &Options::default())), Reason::BadRequest);
    assert_eq!(reason(Session::connect(pair.a.clone(), &Options::default())), Reason::TooLong);
    assert_eq!(reason(Session::accept(pair.b.clone(), &long_name)), Reason::PastLimit);
    assert_eq!([next_key(&solo), next_key(&pair.a)], [0, 0]);
    limited(54).establish(&Options::default());
    Pair::new(9).establish(&Options { name: vec![0; 255], ..Options::default() });
}

#[test]
fn a_stranger_costs_nothing_and_a_held_hello_one_key_once() {
    let pair = Pair::new(40);
    let named = Options { name: b"other".to_vec(), ..Options::default() };
    let [hello, misnamed] =
        [Options::default(), named].map(|options| take(&mut pair.begin(&options)[0]));
    let answer = |bytes: &[u8]| {
        let mut session = Session::accept(pair.b.clone(), &Options::default()).unwrap();
        (give(&mut session, bytes).map_err(|error| error.reason()), session.output().is_empty())
    };
    // Any write would now fail, and would be noticed.
    pair.world.disk.machine().planned = Some((Fault::Error, 0));
    for at in 0..hello.len() {
        let changed = [&hello[..at], &[hello[at] ^ 1], &hello[at + 1..]].concat();
        assert!(answer(&changed).1 && answer(&hello[..at]).1);
    }
    assert_eq!(answer(&misnamed), (Err(Reason::OtherName), true));
    assert_eq!(answer(&[b'G'; 99]), (Err(Reason::NotASession), true));
    assert!(pair.world.disk.machine().planned.take().is_some());

    assert_eq!(answer(&hello), (Ok(Vec::new()), false));
    assert_eq!(answer(&hello), (Err(Reason::AlreadyUsed), true));
    assert_eq!(next_key(&pair.b), 1);
}

#[test]
fn the_responder_does_nothing_before_ready() {
    let pair = Pair::new(40);
    let [mut a, mut b] = pair.begin(&Options::default());
    carry(&mut a, &mut b).unwrap();
    for outcome in [b.send(b""), b.end(), b.reserve(9).map(drop)] {
        assert_eq!(reason(outcome), Reason::BadRequest);
    }
    carry(&mut b, &mut a).and_then(|_| a.send(b"early")).unwrap();
    let after_ready = &records(&take(&mut a), 24)[1];
    assert_eq!((reason(give(&mut b, after_ready)), next_key(&pair.b)), (Reason::Misplaced, 1));
}

#[test]
fn a_refill_lets_the_same_call_go_on_at_each_stage() {
    for spent in 0..=3 {
        let pair = Pair::new(3);
        pair.a.skip_to(spent.min(2)).and(pair.b.skip_to(spent)).unwrap();
        let [mut a, mut b] = pair.begin(&Options::default());
        let mut refills = Vec::new();
        let mut refill = |error: crate::error::Error, book: &crate::book::Book| {
            book.add_batch(2, material(Side::A, 2), drop).unwrap();
            refills.push(error.reason());
        };
        let mut received = Vec::new();
        for _ in 0..4 {
            for to_b in [true, false] {
                let (from, to, books) = if to_b {
                    (&mut a, &mut b, [&pair.a, &pair.b])
                } else {
                    (&mut b, &mut a, [&pair.b, &pair.a])
                };
                while let Some(Err(error)) = from.is_established().then(|| from.send(b"m")) {
                    refill(error, books[0]);
                }
                let bytes = take(from);
                let mut input = &bytes[..];
                while let Some(outcome) = to.feed(&mut input).transpose() {
                    outcome.map_or_else(|error| refill(error, books[1]), |got| received.push(got));
                }
            }
        }
        assert_eq!(received, vec![message("m"); 6]);
        assert_eq!(refills, [Reason::NoKeysLeft, Reason::MissingBatch]);
    }
}

#[test]
fn each_end_sees_how_many_batches_the_other_has() {
    let pair = Pair::new(20);
    let added = pair.b.add_batch(2, material(Side::A, 2), drop).unwrap().batch;
    let [ours, theirs] = pair.establish(&Options::default()).map(|end| end.peer_batches().unwrap());
    assert_eq!(
        [(ours.count, ours.last), (theirs.count, theirs.last)],
        [(2, added.id), (1, pair.a.id())]
    );
}

#[test]
fn a_limit_is_harmless_to_its_sender_and_fatal_from_the_peer() {
    let pair = Pair::new(40);
    let mut a =
        Session::connect(pair.a.clone(), &Options { max_message: 4, ..with_rounds() }).unwrap();
    let mut b =
        Session::accept(pair.b.clone(), &Options { max_message: 3, ..Options::default() }).unwrap();
    carry(&mut a, &mut b).and(carry(&mut b, &mut a)).unwrap();
    assert_eq!(reason(a.send(b"12345")), Reason::PastLimit);
    a.send(b"123").unwrap();
    assert_eq!(carry(&mut a, &mut b).unwrap(), [message("123")]);
    a.send(b"1234").unwrap();
    // The head alone is enough, so no memory is taken for the rest.
    assert_eq!(reason(give(&mut b, &take(&mut a)[..13])), Reason::Oversized);
    for outcome in [b.send(b""), b.end(), give(&mut b, &[]).map(drop)] {
        assert_eq!(reason(outcome), Reason::Oversized);
    }
    assert!(b.has_failed() && b.output().is_empty());
}

#[test]
fn output_does_not_queue_without_limit() {
    let [mut a, _b] =
        Pair::new(200).establish(&Options { max_message: 1000, ..Options::default() });
    assert_eq!(reason((0..99).try_for_each(|_| a.send(&[0; 1000]))), Reason::Backlog);
    take(&mut a);
    a.send(b"").unwrap();
}

#[test]
fn a_record_is_sealed_before_it_passes_the_size_limit() {
    let [mut a, mut b] = limited(100).establish(&with_rounds());
    assert_eq!((a.max_message(), reason(a.send_provisional(&[0; 66]))), (70, Reason::PastLimit));
    [&[1; 65][..], &[2; 30], &[3; 30], &[4; 1]]
        .iter()
        .for_each(|part| a.send_provisional(part).unwrap());
    a.send(&[5; 70]).unwrap();
    let bytes = take(&mut a);
    assert_eq!(
        Vec::from_iter(records(&bytes, 24).iter().map(|record| record.len() - 32)),
        [75, 75, 11, 75]
    );
    // One byte at a time, to show that splits do not matter.
    let received = Vec::from_iter(bytes.chunks(1).flat_map(|byte| give(&mut b, byte).unwrap()));
    assert_eq!((received.len(), &received[4]), (5, &Received::Message(vec![5; 70])));
}

#[test]
fn a_provisional_part_is_fatal_unless_it_was_opted_in() {
    let [mut a, mut b] = Pair::new(40).establish(&Options::default());
    a.send_provisional(b"p").unwrap();
    assert_eq!(reason(carry(&mut a, &mut b)), Reason::Misplaced);
}

#[test]
fn a_round_of_a_thousand_parts_takes_four_tags() {
    let [mut a, mut b] = Pair::new(40).establish(&with_rounds());
    let sent = |a: &Session, b: &Session| a.counts().records_sent + b.counts().records_sent;
    let before = sent(&a, &b);
    for _ in 0..500 {
        a.send_provisional(b"parity?").and(b.send_provisional(b"1")).unwrap();
        assert_eq!(
            [carry(&mut a, &mut b), carry(&mut b, &mut a)].map(|got| got.unwrap().len()),
            [1, 1]
        );
    }
    assert!(!a.confirm().unwrap());
    assert_eq!(reason(a.send(b"")), Reason::BadRequest);
    assert_eq!(carry(&mut a, &mut b).unwrap(), [Received::Confirm]);
    assert!(!b.confirm().unwrap());
    carry(&mut b, &mut a).unwrap();
    assert!(a.confirm().unwrap() && !b.confirm().unwrap());
    carry(&mut a, &mut b).unwrap();
    assert!(b.confirm().unwrap());
    assert_eq!(sent(&a, &b) - before, 4);
}

#[test]
fn a_confirmation_and_an_end_fail_each_other_at_both_ends() {
    let [mut a, mut b] = Pair::new(40).establish(&Options::default());
    a.confirm().and_then(|_| carry(&mut a, &mut b)).unwrap();
    assert_eq!(reason(b.end()), Reason::Misplaced);
    assert_eq!(reason(carry(&mut b, &mut a)), Reason::Misplaced);
    assert_eq!(reason(a.confirm()), Reason::Misplaced);
}

#[test]
fn an_end_agrees_only_when_its_caller_has_finished() {
    let [mut a, mut b] = Pair::new(40).establish(&Options::default());
    a.end().and(b.end()).unwrap();
    assert_eq!(carry(&mut a, &mut b).unwrap(), [Received::End]);
    carry(&mut b, &mut a).unwrap();
    assert!(!a.finish().unwrap() && b.output().is_empty());
    carry(&mut a, &mut b).unwrap();
    assert!(b.finish().unwrap());
    // The last record is lost.
    assert_eq!(reason(a.close_input()), Reason::Cut);
}

#[test]
fn no_part_of_the_next_round_comes_before_a_confirmation_is_reported() {
    let [mut a, mut b] = Pair::new(40).establish(&with_rounds());
    a.confirm().and_then(|_| carry(&mut a, &mut b)).and_then(|_| b.confirm()).unwrap();
    let forged = [&30u64.to_le_bytes()[..], &[5, 6, 0, 0, 0], b"forged"].concat();
    let bytes = [take(&mut b), forged.clone()].concat();
    let mut input = &bytes[..];
    let mut feed = |a: &mut Session| a.feed(&mut input).unwrap();
    assert_eq!([(); 3].map(|()| feed(&mut a)), [Some(Received::Confirm), None, None]);
    assert!(a.confirm().unwrap());
    assert!(matches!(feed(&mut a), Some(Received::Provisional(_))));
}
