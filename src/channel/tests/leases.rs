//! What sessions spend and wipe, also when the power fails.

use std::collections::HashSet;

use super::link::*;
use crate::book::lend::{Whose, lend_one};
use crate::book::spend::Demand;
use crate::book::tests::world::{material, to_the_last_step};
use crate::channel::keys::{FRESH, Lease, PeerKeys};
use crate::channel::{Options, Session};
use crate::error::{NoticeKind, Reason, Result};
use crate::format::Side;
use crate::sys::simulated::Fault::*;

/// Goes through two leases at each end. Every key that reaches the wire must be new.
fn talk(pair: &Pair, seen: &mut [HashSet<u64>; 2]) -> Result<()> {
    let options = Options::default();
    let mut ends =
        [Session::connect(pair.a.clone(), &options)?, Session::accept(pair.b.clone(), &options)?];
    for turn in 0..30 {
        let from = turn % 2;
        if ends[from].is_established() {
            ends[from].send(b"m")?;
        }
        let bytes = take(&mut ends[from]);
        for record in records(&bytes, 24).iter().filter(|record| !record.starts_with(b"otmac")) {
            assert!(
                seen[from].insert(u64::from_le_bytes(*record.first_chunk().unwrap())),
                "a key tagged twice"
            );
        }
        give(&mut ends[1 - from], &bytes)?;
    }
    Ok(())
}

#[test]
fn no_fault_at_any_step_lets_a_key_tag_twice_or_a_hello_in_twice() {
    for (fault, seed) in [Error, Kill, PowerCut, PowerCut, PowerCut].into_iter().zip(0..) {
        to_the_last_step(|steps| {
            let mut pair = Pair::with(200 * seed + steps as u64, 70, Default::default());
            let backups = ["a", "b"].map(|path| pair.world.disk.machine().read(path));
            let mut seen = Default::default();
            pair.world.disk.machine().planned = Some((fault, steps));
            let outcome = talk(&pair, &mut seen);
            let reached = pair.world.disk.machine().planned.is_none();
            pair.world.disk.machine().recover(fault, &mut pair.world.rng);
            assert!(reached || outcome.is_ok());
            // A reply shows that hello 0 was accepted.
            assert!(seen[1].is_empty() || lend_one(&pair.b, Whose::PEERS, 0).is_err());
            // It, and a ready, show that the sender's watermark was durable.
            for (side, has_answered) in [("a", seen[0].len() > 1), ("b", !seen[1].is_empty())] {
                assert!(!has_answered || pair.reopen(side).status().unwrap().watermark > 0);
            }

            talk(&pair, &mut seen).unwrap();
            ["a", "b"]
                .into_iter()
                .zip(backups)
                .for_each(|(path, bytes)| pair.world.disk.machine().restore(path, bytes));
            talk(&pair, &mut seen).unwrap();
            reached
        });
    }
}

#[test]
fn a_session_wastes_at_most_eight_keys_and_an_eighth() {
    let pair = Pair::new(4000);
    let [mut a, mut b] = pair.begin(&Options::default());
    shake(&mut a, &mut b, 3).unwrap();
    assert_eq!([next_key(&pair.a), next_key(&pair.b)], [1, 1]);
    carry(&mut b, &mut a).unwrap();
    let mut leases = HashSet::new();
    for _ in 0..3000 {
        a.send(b"").unwrap();
        carry(&mut a, &mut b).unwrap();
        let counts = a.counts();
        assert!(counts.keys_spent - counts.records_sent <= 8 + counts.records_sent / 8);
        leases.insert(counts.keys_spent);
    }
    assert!(leases.len() < 40);
    assert_eq!([next_key(&pair.a), next_key(&pair.b)], [a.counts().keys_spent, 1]);
    assert_eq!((b.counts().records_checked, pair.b.tags_checked()), (3001, 3002));
    assert_eq!(pair.b.status().unwrap().left_to_verify, 4000 - 1 - 2048);
}

#[test]
fn reserved_keys_cost_no_more_syncs() {
    let pair = Pair::new(100);
    let [mut a, _b] = pair.establish(&Options::default());
    pair.world.disk.machine().syncs = 0;
    assert_eq!([50, 500, 500].map(|keys| a.reserve(keys).unwrap()), [50, 98, 98]);
    assert_eq!(pair.world.disk.machine().syncs, 2 * 4);
    pair.world.disk.machine().planned = Some((Error, 0));
    (0..98).for_each(|_| a.send(b"").unwrap());
}

#[test]
fn the_last_key_can_be_used_unless_it_is_to_be_kept() {
    for (keep, sent) in [(0, 10), (3, 7)] {
        let pair = Pair::new(12);
        let [mut a, _b] = pair.establish(&Options { keep, ..Options::default() });
        (0..sent).for_each(|_| a.send(b"").unwrap());
        assert_eq!(a.send(b"").unwrap_err().reason(), Reason::NoKeysLeft);
        assert_eq!((a.has_failed(), pair.a.status().unwrap().left_to_tag), (false, keep));
    }
}

#[test]
fn the_receiver_wipes_what_it_verified_and_no_key_in_between() {
    for fails in [false, true] {
        let pair = Pair::new(40);
        let [mut a, mut b] = pair.establish(&Options::default());
        let file = pair.a.tag_message("n", "m", drop).unwrap();
        (0..10).for_each(|_| a.send(b"").unwrap());
        assert_eq!(carry(&mut a, &mut b).unwrap().len(), 10);
        let kept = fails.then(|| (b.close_input().unwrap_err(), b));
        let used =
            Vec::from_iter((0..14).filter(|&key| lend_one(&pair.b, Whose::PEERS, key).is_err()));
        assert_eq!(used, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12]);
        pair.b.accept_message("n", "m", &file).unwrap();
        drop(kept);
    }
}

/// Side a drops the batch while it holds a lease of it, the peer's keys of it, or a record half read.
#[test]
fn a_live_session_stops_using_a_batch_that_was_dropped() {
    let pair = Pair::new(2);
    let [wrong, _] = [&pair.a, &pair.b].map(|book| {
        book.add_batch(2, material(Side::A, 2), drop).unwrap();
        book.add_batch(3, material(Side::A, 3), drop).unwrap();
        book.add_batch(4, material(Side::A, 4), drop).unwrap();
        book.status().unwrap().batches[1].fingerprint
    });
    let [[mut sending, _], [mut ahead, mut to_ahead], [mut halfway, mut to_halfway]] =
        [(); 3].map(|()| pair.establish(&Options::default()));
    sending.send(b"").and_then(|()| sending.reserve(2)).unwrap();
    to_ahead.send(b"").and_then(|()| carry(&mut to_ahead, &mut ahead)).unwrap();
    to_ahead.send(b"").and(to_halfway.send(b"")).unwrap();
    let record = take(&mut to_halfway);
    assert_eq!(give(&mut halfway, &record[..8]).unwrap(), []);
    take(&mut sending);

    pair.a.replace_batch(2, wrong, material(Side::A, 5), drop).unwrap();
    pair.a.add_batch(3, material(Side::A, 6), drop).unwrap();
    std::thread::sleep(FRESH);
    assert_eq!(reason(sending.send(b"")), Reason::BookReplaced);
    assert!(sending.has_failed() && sending.output().is_empty());
    assert_eq!(reason(carry(&mut to_ahead, &mut ahead)), Reason::Mismatch);
    assert_eq!(reason(give(&mut halfway, &record[8..])), Reason::BookReplaced);
}

#[test]
fn a_pause_within_a_record_or_between_two_is_harmless() {
    let [mut a, mut b] = Pair::new(40).establish(&Options::default());
    a.send(b"one").unwrap();
    let record = take(&mut a);
    give(&mut b, &record[..8]).unwrap();
    let mut lease = Lease::default();
    let slow_visit = lease.renewal(Some(Demand::exactly(1)))(&Pair::new(1).a).unwrap();
    std::thread::sleep(FRESH);
    lease.renew(slow_visit, 0);
    assert!(lease.is_fresh());
    a.send(b"two").unwrap();
    let rest = [&record[8..], a.output()].concat();
    assert_eq!(give(&mut b, &rest).unwrap(), [message("one"), message("two")]);
}

#[test]
fn a_lease_grows_to_four_mebibytes() {
    let pair = Pair::new(1);
    assert_eq!([0, 80, 1 << 40].map(|used| Lease::allowance(&pair.a, used)), [9, 19, 87_381]);
}

#[test]
fn the_peers_keys_are_read_as_fast_as_they_verify_and_are_marked_once() {
    let (pair, mut keys) = (Pair::new(99), PeerKeys::default());
    for (number, ahead) in [(0, 1), (1, 17), (5, 17)] {
        let read = keys.reading(number)(&pair.b).unwrap();
        assert_eq!(read.len(), ahead);
        keys.hold(read);
        keys.has_verified(number);
    }
    let due = [false, true, true].map(|is_over| keys.due(is_over));
    assert_eq!(due, [None, Some(vec![0..2, 5..6]), None]);
    (6..6 + 1024).for_each(|number| keys.has_verified(number));
    assert!(keys.due(false).is_some());
}

#[test]
fn keys_that_could_not_be_wiped_give_a_notice() {
    let pair = Pair::new(99);
    let [_a, mut b] = pair.establish(&Options::default());
    pair.world.disk.machine().planned = Some((Error, 0));
    b.close_input().unwrap_err();
    assert!(b.take_notices().iter().any(|notice| notice.kind() == NoticeKind::Unwiped));
}
