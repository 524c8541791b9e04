//! What a session refuses, and what it goes on after.

use std::sync::Arc;

use super::link::*;
use crate::book::tests::world::material;
use crate::channel::{Options, Received, Session};
use crate::error::{NoticeKind, Reason};
use crate::format::link::{HELLO_LEN, PREAMBLE_LEN, Part};
use crate::format::{self, Side};

fn limited(max_size: u64) -> Pair {
    Pair::with(0, 99, format::Options { max_size: Some(max_size), ..Default::default() })
}

#[test]
fn a_book_that_cannot_shake_hands_spends_nothing() {
    let mut pair = limited(94);
    pair.world.import("solo", Side::Solo).unwrap();
    let solo = Arc::new(pair.world.open("solo").unwrap());
    let long_name = Options { name: vec![0; 256], ..Options::default() };
    assert_eq!(reason(Session::connect(solo.clone(), &Options::default())), Reason::BadRequest);
    assert_eq!(reason(Session::connect(pair.a.clone(), &Options::default())), Reason::TooLong);
    assert_eq!(reason(Session::accept(pair.b.clone(), &long_name)), Reason::PastLimit);
    assert_eq!([next_key(&solo), next_key(&pair.a)], [0, 0]);
    limited(95).establish(&Options::default());
    Pair::new(9).establish(&Options { name: vec![0; 255], ..Options::default() });
}

#[test]
fn a_stranger_costs_nothing_and_a_held_hello_one_key_once() {
    let pair = Pair::new(40);
    let named = Options { name: b"other".to_vec(), ..Options::default() };
    let [call, misnamed] = [Options::default(), named].map(|options| {
        let [mut a, mut b] = pair.begin(&options);
        let preamble = a.output().to_vec();
        shake(&mut a, &mut b, 2).unwrap();
        [preamble, take(&mut a)].concat()
    });
    // The outcome, and how many tagged records it sent.
    let meet = |bytes: &[u8]| {
        let mut session = answer(&pair.b, &Options::default());
        let outcome = give(&mut session, bytes).map_err(|error| error.reason());
        (outcome, session.counts().records_sent, session.output().len())
    };
    const CHALLENGE: usize = PREAMBLE_LEN + 24;
    pair.without_a_write(|| {
        for at in 0..call.len() {
            let changed = [&call[..at], &[call[at] ^ 1], &call[at + 1..]].concat();
            for (_, records, sent) in [meet(&changed), meet(&call[..at])] {
                assert_eq!((records, sent), (0, if at < PREAMBLE_LEN { 0 } else { CHALLENGE }));
            }
        }
        assert_eq!(meet(&misnamed), (Err(Reason::OtherName), 0, CHALLENGE));
        assert_eq!(meet(&[b'G'; 99]), (Err(Reason::NotASession), 0, 0));
    });

    // Even a responder whose random bytes repeat takes it only once.
    let (preamble, hello) = call.split_at(PREAMBLE_LEN);
    let mut second = answer(&pair.b, &Options::default());
    give(&mut second, preamble).unwrap();
    assert!(matches!(meet(&call), (Ok(_), 1, _)));
    assert_eq!(reason(give(&mut second, hello)), Reason::AlreadyUsed);
    assert_eq!(second.output().len(), CHALLENGE);
    assert_eq!(meet(&call), (Err(Reason::Mismatch), 0, CHALLENGE));
    assert_eq!(next_key(&pair.b), 1);
}

#[test]
fn a_flood_of_preambles_is_answered_from_memory() {
    let pair = Pair::new(40);
    let reads = |calls| {
        let (before, began) = (pair.world.disk.machine().reads, std::time::Instant::now());
        for _ in 0..calls {
            let [mut a, mut b] = pair.begin(&Options::default());
            shake(&mut a, &mut b, 1).unwrap();
        }
        (pair.world.disk.machine().reads - before, began.elapsed().as_secs())
    };
    pair.b.accept_message("n", "m", &pair.a.tag_message("n", "m", drop).unwrap()).unwrap();
    let ((one, _), (flood, seconds)) = (reads(1), reads(100));
    assert!(one > 0 && flood <= one * (seconds + 1), "{one} {flood}");
}

#[test]
fn a_peer_of_another_version_is_told_who_must_upgrade() {
    let pair = Pair::new(40);
    for (version, hint) in [(1, "the peer must upgrade"), (3, "upgrade otmac at this end")] {
        for (mut end, peer) in pair.begin(&Options::default()).into_iter().zip([Side::B, Side::A]) {
            let mut preamble = format::link::preamble(pair.a.id(), peer);
            preamble[13] = version;
            let error = pair.without_a_write(|| give(&mut end, &preamble)).unwrap_err();
            assert!(error.reason() == Reason::NotASession && error.hint().unwrap().contains(hint));
        }
    }
}

#[test]
fn a_hub_takes_the_book_from_the_preamble_and_the_name_from_the_hello() {
    let pairs = [0, 2, 4].map(|seed| Pair::with(seed, 99, Default::default()));
    let books = [pairs[0].b.clone(), pairs[1].b.clone()];
    let served =
        Options { name: b"web".to_vec(), other_names: vec![b"db".to_vec()], ..Options::default() };
    let call = |pair: &Pair, name: &str, streams, served: &Options| {
        let options = Options { name: name.into(), streams, ..Options::default() };
        let mut caller = Session::connect(pair.a.clone(), &options).unwrap();
        let mut hub = Session::accept_any(&books, served).unwrap();
        shake(&mut caller, &mut hub, FLIGHTS).map_err(|error| error.reason())?;
        hub.send(b"m").unwrap();
        assert_eq!(carry(&mut hub, &mut caller).unwrap(), [message("m")]);
        let (book, terms) = hub.terms().unwrap();
        assert_eq!((book.id(), terms.name, terms.streams), (pair.b.id(), name.into(), streams));
        Ok(())
    };
    for pair in &pairs[..2] {
        assert_eq!(call(pair, "mail", false, &served), Err(Reason::OtherName));
        assert_eq!(call(pair, "db", true, &served), Err(Reason::Misplaced));
        assert_eq!(next_key(&pair.b), 0);
        for (name, streams) in [("web", false), ("db", false), ("db", true)] {
            call(pair, name, streams, &Options { streams: true, ..served.clone() }).unwrap();
        }
    }
    assert!(call(&pairs[2], "web", false, &served).is_err());
    assert_eq!(next_key(&pairs[2].a), 0);
    for books in [&[][..], &[pairs[0].a.clone(), pairs[0].b.clone()]] {
        assert_eq!(reason(Session::accept_any(books, &served)), Reason::BadRequest);
    }
}

#[test]
fn one_count_has_every_tag_that_any_call_checked() {
    let pair = Pair::new(99);
    let record = pair.a.tag_message("n", "m", drop).unwrap();
    pair.b.verify_message("n", "forged", &record, drop).unwrap_err();
    pair.b.verify_message("n", "m", &record, drop).unwrap();
    pair.b.accept_message("n", "m", &record).unwrap();
    assert_eq!([pair.a.tags_checked(), pair.b.tags_checked()], [0, 3]);

    let [mut a, mut b] = pair.begin(&Options::default());
    shake(&mut a, &mut b, 2).unwrap();
    let mut hello = take(&mut a);
    *hello.last_mut().unwrap() ^= 1;
    assert_eq!((reason(give(&mut b, &hello)), pair.b.tags_checked()), (Reason::Mismatch, 4));
    for sessions in 1..=2 {
        let [mut a, mut b] = pair.establish(&Options::default());
        a.send(b"").and_then(|()| carry(&mut a, &mut b)).unwrap();
        assert_eq!([pair.a.tags_checked(), pair.b.tags_checked()], [sessions, 4 + 3 * sessions]);
    }
}

#[test]
fn nothing_succeeds_before_the_peer_has_agreed_and_asking_again_starts_no_round() {
    let [mut a, mut b] = Pair::new(40).establish(&Options::default());
    assert_eq!(reason(a.confirm()), Reason::BadRequest);
    assert!(a.output().is_empty());
    for _ in 0..3 {
        assert_eq!(reason(a.begin_confirm().and(a.confirm())), Reason::Pending);
    }
    assert_eq!(carry(&mut a, &mut b).unwrap(), [Received::Confirm]);
    assert_eq!(reason(b.begin_confirm().and(b.confirm())), Reason::Pending);
    carry(&mut b, &mut a).and(a.confirm()).and(carry(&mut a, &mut b)).unwrap();
    for _ in 0..3 {
        a.confirm().and(b.confirm()).unwrap();
        assert!(a.output().is_empty() && b.output().is_empty());
    }
    // That success does not cover what is said later, at either end.
    a.send(b"later").and_then(|()| carry(&mut a, &mut b)).unwrap();
    assert_eq!([a.confirm(), b.confirm()].map(reason), [Reason::BadRequest; 2]);

    assert_eq!([a.finish(), a.finish()].map(reason), [Reason::Pending; 2]);
    assert_eq!(carry(&mut a, &mut b).unwrap(), [Received::End]);
    assert_eq!(reason(b.finish()), Reason::Pending);
    carry(&mut b, &mut a).and(a.finish()).and(carry(&mut a, &mut b)).unwrap();
    a.finish().and(b.finish()).and(b.finish()).unwrap();
    assert!(a.output().is_empty() && b.output().is_empty());
}

#[test]
fn different_last_batches_give_a_notice_at_both_ends() {
    // Two state folders, since one would refuse a second batch 2.
    let pair = Pair { a: Pair::new(999).a, ..Pair::new(999) };
    let warned = || {
        let is_it = |notice: &crate::error::Notice| notice.kind() == NoticeKind::OtherBatches;
        pair.establish(&Options::default()).map(|end| end.take_notices().iter().any(is_it))
    };
    assert_eq!(warned(), [false; 2]);
    pair.b.add_batch(2, material(Side::A, 2), drop).unwrap();
    assert_eq!(warned(), [true; 2]);
    pair.a.add_batch(2, material(Side::A, 3), drop).unwrap();
    assert_eq!(warned(), [true; 2]);
}

#[test]
fn the_responder_does_nothing_before_ready() {
    let pair = Pair::new(40);
    let [mut a, mut b] = pair.begin(&Options::default());
    shake(&mut a, &mut b, 3).unwrap();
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
        for _ in 0..5 {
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
    shake(&mut a, &mut b, 4).unwrap();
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
    a.begin_confirm().unwrap();
    assert_eq!(reason(a.confirm()), Reason::Pending);
    assert_eq!(reason(a.send(b"")), Reason::BadRequest);
    assert_eq!(carry(&mut a, &mut b).unwrap(), [Received::Confirm]);
    assert_eq!(reason(b.begin_confirm().and(b.confirm())), Reason::Pending);
    carry(&mut b, &mut a).unwrap();
    a.confirm().unwrap();
    assert_eq!(reason(b.confirm()), Reason::Pending);
    carry(&mut a, &mut b).unwrap();
    b.confirm().unwrap();
    assert_eq!(sent(&a, &b) - before, 4);
}

#[test]
fn a_confirmation_and_an_end_fail_each_other_at_both_ends() {
    let [mut a, mut b] = Pair::new(40).establish(&Options::default());
    a.begin_confirm().and_then(|()| carry(&mut a, &mut b)).unwrap();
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
    assert!(reason(a.finish()) == Reason::Pending && b.output().is_empty());
    carry(&mut a, &mut b).unwrap();
    b.finish().unwrap();
    // The last record is lost.
    assert_eq!(reason(a.close_input()), Reason::Cut);
}

#[test]
fn no_part_of_the_next_round_comes_before_a_confirmation_is_reported() {
    let [mut a, mut b] = Pair::new(40).establish(&with_rounds());
    a.begin_confirm().and_then(|()| carry(&mut a, &mut b)).and(b.begin_confirm()).unwrap();
    assert_eq!(reason(b.confirm()), Reason::Pending);
    let forged = [&30u64.to_le_bytes()[..], &[5, 6, 0, 0, 0], b"forged"].concat();
    let bytes = [take(&mut b), forged.clone()].concat();
    let mut input = &bytes[..];
    let mut feed = |a: &mut Session| a.feed(&mut input).unwrap();
    assert_eq!([(); 3].map(|()| feed(&mut a)), [Some(Received::Confirm), None, None]);
    a.confirm().unwrap();
    assert!(matches!(feed(&mut a), Some(Received::Provisional(_))));
}

#[test]
fn a_part_that_is_out_of_turn_is_refused_at_its_head() {
    let refusal = |options: Options, is_confirming, part: Part, len| {
        let [mut a, mut b] = Pair::new(40).establish(&options);
        if is_confirming {
            a.begin_confirm().and_then(|()| carry(&mut a, &mut b)).unwrap();
        }
        reason(give(&mut b, &[&9u64.to_le_bytes()[..], &part.head(len)].concat()))
    };
    let refusals = [
        refusal(with_rounds(), false, Part::Agreed, 8),
        refusal(with_rounds(), false, Part::Seal, 0),
        refusal(with_rounds(), false, Part::Answer, 28),
        refusal(with_rounds(), true, Part::Message, 0),
        refusal(with_rounds(), true, Part::Offer, 28),
        refusal(Options::default(), false, Part::Offer, 28),
    ];
    assert_eq!(refusals, [Reason::Misplaced; 6]);
    assert_eq!(refusal(with_rounds(), false, Part::Offer, 27), Reason::Oversized);

    let [mut a, mut b] = Pair::new(40).begin(&Options::default());
    shake(&mut a, &mut b, 1).unwrap();
    let hello = [&[0; 8][..], &Part::Hello.head(HELLO_LEN as u32 + 256)].concat();
    assert_eq!(reason(give(&mut b, &hello)), Reason::Oversized);
}

#[test]
fn a_key_that_has_verified_is_not_lent_again() {
    let [mut a, mut b] = Pair::new(40).establish(&Options::default());
    let record = a.send(b"").map(|()| take(&mut a)).unwrap();
    give(&mut b, &record).unwrap();
    assert_eq!(reason(give(&mut b, &record[..8])), Reason::Misplaced);
}

#[test]
fn an_authentic_agreement_to_another_record_ends_no_round() {
    let [mut a, mut b] = Pair::new(40).establish(&Options::default());
    a.begin_confirm().and(b.begin_confirm()).unwrap();
    b.run(|machine, out| machine.put(Part::Agreed, &1u64.to_le_bytes(), out)).unwrap();
    assert_eq!(reason(carry(&mut b, &mut a)), Reason::Misplaced);
}

#[test]
fn an_end_is_no_round_to_confirm() {
    let [mut a, _b] = Pair::new(40).establish(&Options::default());
    assert_eq!(reason(a.end().and(a.confirm())), Reason::BadRequest);
}

#[test]
fn a_notice_replaces_the_last_of_its_kind() {
    // Both its hello and its ready leave the book low.
    let [a, _b] = Pair::new(5).establish(&Options::default());
    assert_eq!(a.take_notices().len(), 1);
}

#[test]
fn a_long_part_takes_memory_as_its_bytes_arrive() {
    let [_a, mut b] = Pair::new(40).establish(&Options::default());
    give(&mut b, &[&9u64.to_le_bytes()[..], &Part::Message.head(3 << 20)].concat()).unwrap();
    for (len, room) in [(2000, 1 << 20), (2000, 1 << 20), (2 << 20, 3 << 20)] {
        give(&mut b, &vec![0; len]).unwrap();
        assert_eq!(b.with(|machine| machine.receiving.bytes.capacity()).unwrap(), room);
    }
}
