//! Watermarks, and ends that were restored. A twin of a pair is that pair as it was at the start.

use std::sync::Arc;

use super::link::*;
use crate::book::Book;
use crate::book::tests::world::material;
use crate::channel::{Options, Session};
use crate::error::{Error, Reason, Remedy, Result};
use crate::format::link::PREAMBLE_LEN;
use crate::format::{self, Side};
use crate::sys::simulated::Fault;

/// Where the watermark is in a responder's first flight, and in a hello's record.
const IN_CHALLENGE: usize = PREAMBLE_LEN + 16;
const IN_HELLO: usize = 8 + 5 + 24;

fn watermark(book: &Book) -> u64 {
    book.status().unwrap().watermark
}

fn ends(initiator: &Arc<Book>, responder: &Arc<Book>) -> [Session; 2] {
    let options = Options::default();
    [Session::connect(initiator.clone(), &options), Session::accept(responder.clone(), &options)]
        .map(Result::unwrap)
}

fn call(initiator: &Arc<Book>, responder: &Arc<Book>) -> Result<()> {
    let [mut a, mut b] = ends(initiator, responder);
    shake(&mut a, &mut b, FLIGHTS)
}

/// A pair whose watermarks are 4 at side a and 5 at side b, and its twin.
fn used(keys: u64, options: format::Options) -> [Pair; 2] {
    let [pair, twin] = [(); 2].map(|()| Pair::with(0, keys, options));
    let [mut a, mut b] = pair.establish(&Options::default());
    (0..3).for_each(|_| a.send(b"").and(b.send(b"")).unwrap());
    shake(&mut a, &mut b, 2).unwrap();
    assert_eq!([watermark(&pair.a), watermark(&pair.b)], [4, 5]);
    [pair, twin]
}

fn with_watermark(mut flight: Vec<u8>, at: usize, watermark: u64) -> Vec<u8> {
    flight[at..at + 8].copy_from_slice(&watermark.to_le_bytes());
    flight
}

fn hinted_key(error: &Error) -> u64 {
    let Remedy::SkipTo { key, .. } = error.remedy() else { panic!("{error:?}") };
    *key
}

#[test]
fn a_watermark_counts_what_a_session_verified_or_a_call_accepted() {
    let pair = Pair::new(40);
    pair.a.skip_to(6).unwrap();
    let record = pair.a.tag_message("n", "m", drop).unwrap();
    pair.b.verify_message("n", "m", &record, drop).unwrap();
    assert_eq!(watermark(&pair.b), 0);
    pair.b.accept_message("n", "m", &record).unwrap();
    assert_eq!(watermark(&pair.b), 7);

    let [mut a, mut b] = pair.establish(&Options::default());
    a.send(b"").and_then(|()| carry(&mut a, &mut b)).unwrap();
    a.send(b"").unwrap();
    let mut forged = take(&mut a);
    *forged.last_mut().unwrap() ^= 1;
    assert_eq!(reason(give(&mut b, &forged)), Reason::Mismatch);
    assert_eq!([watermark(&pair.a), watermark(&pair.b)], [1, 10]);
}

#[test]
fn a_watermark_is_durable_before_reply_and_ready_and_at_an_orderly_end() {
    for seed in 0..16 {
        let mut pair = Pair::with(seed, 40, Default::default());
        pair.a.skip_to(3).and(pair.b.skip_to(7)).unwrap();
        let [mut a, mut b] = pair.begin(&Options::default());
        let mut after_a_power_cut = || {
            pair.world.disk.machine().recover(Fault::PowerCut, &mut pair.world.rng);
            ["a", "b"].map(|side| watermark(&pair.reopen(side)))
        };
        shake(&mut a, &mut b, 3).unwrap();
        assert!(!b.output().is_empty() && after_a_power_cut() == [0, 4]);
        carry(&mut b, &mut a).unwrap();
        assert!(!a.output().is_empty() && after_a_power_cut() == [8, 4]);
        a.send(b"").and_then(|()| carry(&mut a, &mut b)).unwrap();
        drop(b);
        assert_eq!(after_a_power_cut(), [8, 6]);
    }
}

/// The next key is read after the watermark has arrived, so no other session makes an end look stale.
#[test]
fn handshakes_that_overlap_other_sessions_raise_no_alarm() {
    let pair = Pair::new(200);
    for flights in 0..FLIGHTS - 1 {
        let [mut a, mut b] = ends(&pair.a, &pair.b);
        shake(&mut a, &mut b, flights).unwrap();
        call(&pair.a, &pair.b).and(call(&pair.b, &pair.a)).unwrap();
        shake(&mut a, &mut b, FLIGHTS + 1).unwrap();
        assert!(a.is_established() && b.is_established());
    }
}

#[test]
fn a_restored_initiator_spends_nothing_and_changes_nothing() {
    let [pair, twin] = used(99, Default::default());
    for next in [0, 4] {
        twin.a.skip_to(next).unwrap();
        let [mut a, mut b] = ends(&twin.a, &pair.reopen("b"));
        let error = twin.without_a_change(|| shake(&mut a, &mut b, 2)).unwrap_err();
        assert_eq!(error.reason(), Reason::PeerAhead);
        assert!(error.hint().unwrap().contains("the peer's status"));
        assert!(a.has_failed() && a.output().is_empty());
        let status = twin.a.status().unwrap();
        assert_eq!((status.next_key, status.needs_skip), (next, false));
    }
    twin.a.skip_to(5).and_then(|()| call(&twin.a, &pair.b)).unwrap();
}

#[test]
fn a_restored_responder_sends_no_reply_and_tags_nowhere_until_it_has_skipped() {
    for (keys, hinted) in [(104, 54), (20_000, 5004)] {
        let [pair, twin] = used(keys, Default::default());
        twin.b.skip_to(3).unwrap();
        let [mut a, mut b] = ends(&pair.a, &twin.b);
        let error = shake(&mut a, &mut b, 3).unwrap_err();
        assert_eq!((error.reason(), hinted_key(&error)), (Reason::Overtaken, hinted));
        assert!(b.has_failed() && b.output().is_empty());

        for book in [twin.b.clone(), twin.reopen("b")] {
            assert_eq!(reason(book.tag_message("n", "m", drop)), Reason::Overtaken);
            assert_eq!(reason(call(&pair.a, &book)), Reason::Overtaken);
            // Not even a peer that was restored too gets a hello.
            assert_eq!(reason(call(&book, &twin.a)), Reason::Overtaken);
            assert!(book.skip_to(3).is_err());
            let status = book.status().unwrap();
            assert_eq!((status.next_key, status.sighted), (3, Some(3)));
        }
        twin.b.skip_to(hinted).and_then(|()| call(&pair.a, &twin.b)).unwrap();
    }
}

#[test]
fn a_restored_responder_that_recycles_is_told_to_leave_its_batch() {
    let [pair, twin] = used(20_000, format::Options { recycle: true, ..Default::default() });
    for book in [&pair.a, &twin.b] {
        book.add_batch(2, material(Side::A, 2), drop).unwrap();
    }
    let error = call(&pair.a, &twin.b).unwrap_err();
    assert_eq!(hinted_key(&error), 20_000);
    assert!(error.hint().unwrap().contains("exposes its whole batch"));
    twin.b.skip_to(20_000).and_then(|()| call(&pair.a, &twin.b)).unwrap();
}

#[test]
fn a_forged_watermark_in_a_challenge_only_stops_that_session() {
    // Side b's is 5, and side a's next key is 10.
    for forged in [0, 4, 6, 10, 11, u64::MAX] {
        let [pair, _] = used(99, Default::default());
        let [mut a, mut b] = ends(&pair.a, &pair.b);
        carry(&mut a, &mut b).unwrap();
        let challenge = with_watermark(take(&mut b), IN_CHALLENGE, forged);
        if forged > 10 {
            assert_eq!(
                reason(pair.without_a_change(|| give(&mut a, &challenge))),
                Reason::PeerAhead
            );
        } else {
            give(&mut a, &challenge).unwrap();
            assert_eq!(reason(pair.without_a_write(|| carry(&mut a, &mut b))), Reason::Mismatch);
        }
        call(&pair.a, &pair.b).unwrap();
    }
}

/// That hello is under a used key, which `SECURITY.md` admits. Nothing follows it, even if the forger
/// puts the true watermark back.
#[test]
fn a_lowered_watermark_gets_one_hello_from_a_restored_initiator_and_no_session() {
    for mended in [0, 5] {
        let [pair, twin] = used(99, Default::default());
        let [mut a, mut b] = ends(&twin.a, &pair.b);
        carry(&mut a, &mut b).unwrap();
        give(&mut a, &with_watermark(take(&mut b), IN_CHALLENGE, 0)).unwrap();
        let hello = with_watermark(take(&mut a), IN_HELLO - 8, mended);
        assert!(pair.without_a_write(|| give(&mut b, &hello)).is_err() && b.output().is_empty());
        assert_eq!(next_key(&twin.a), 1);
    }
}

#[test]
fn a_forged_watermark_in_a_hello_neither_stops_a_responder_nor_hides_a_restore() {
    let [pair, twin] = used(99, Default::default());
    for (victim, forged) in [(&pair, 50), (&pair, u64::MAX), (&twin, 0)] {
        let [mut a, mut b] = ends(&pair.a, &victim.b);
        shake(&mut a, &mut b, 2).unwrap();
        let hello = with_watermark(take(&mut a), IN_HELLO, forged);
        assert_eq!(reason(victim.without_a_write(|| give(&mut b, &hello))), Reason::Mismatch);
        assert!(b.output().is_empty() && !victim.b.status().unwrap().needs_skip);
    }
}

#[test]
fn a_restored_responder_does_not_take_a_recorded_session_again() {
    let replay = |begin: fn(&Arc<Book>) -> Session| {
        let [pair, twin] = [(); 2].map(|()| Pair::new(40));
        let mut a = Session::connect(pair.a.clone(), &Options::default()).unwrap();
        let (mut b, mut recording) = (begin(&pair.b), Vec::new());
        while !a.is_established() {
            recording.extend_from_slice(a.output());
            shake(&mut a, &mut b, 2).unwrap();
        }
        a.send(b"pay 10").unwrap();
        recording.extend(take(&mut a));
        let outcome = give(&mut begin(&twin.b), &recording).map_err(|error| error.reason());
        (outcome, next_key(&twin.b))
    };
    let fresh = |book: &Arc<Book>| Session::accept(book.clone(), &Options::default()).unwrap();
    assert_eq!(replay(fresh), (Err(Reason::Mismatch), 0));
    // The control: it is the random bytes that stop it.
    assert_eq!(replay(|book| answer(book, &Options::default())), (Ok(vec![message("pay 10")]), 1));
}

/// The recorded challenge has the watermark of its day, so it does not stop the initiator.
#[test]
fn a_restored_initiator_does_not_go_on_with_a_recorded_reply() {
    let replay = |begin: fn(&Arc<Book>) -> Session| {
        let [pair, twin] = [(); 2].map(|()| Pair::new(40));
        let mut b = Session::accept(pair.b.clone(), &Options::default()).unwrap();
        let (mut a, mut recording) = (begin(&pair.a), Vec::new());
        while !b.is_established() {
            carry(&mut a, &mut b).unwrap();
            recording.extend_from_slice(b.output());
            carry(&mut b, &mut a).unwrap();
        }
        let mut restored = begin(&twin.a);
        let outcome = give(&mut restored, &recording).and_then(|_| restored.send(b"pay 90"));
        (outcome.map_err(|error| error.reason()), restored.counts().records_sent)
    };
    let fresh = |book: &Arc<Book>| Session::connect(book.clone(), &Options::default()).unwrap();
    assert_eq!(replay(fresh), (Err(Reason::Mismatch), 1));
    // The control: without a fresh nonce, every later key would be used again.
    assert_eq!(replay(|book| dial(book, &Options::default())), (Ok(()), 3));
}

#[test]
fn a_watermark_is_written_only_when_it_has_risen() {
    use crate::book::state::watermark::{record, saw};
    let pair = Pair::new(9);
    saw(&pair.b, 3);
    record(&pair.b).and_then(|()| pair.without_a_write(|| record(&pair.b))).unwrap();
    assert_eq!(watermark(&pair.reopen("b")), 3);
}
