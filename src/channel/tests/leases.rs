//! What sessions spend and wipe, also when the power fails.

use std::collections::HashSet;

use super::link::*;
use crate::book::lend::{Whose, lend_one};
use crate::book::tests::world::to_the_last_step;
use crate::channel::{Options, Session};
use crate::error::{Reason, Result};
use crate::sys::simulated::Fault::*;

/// Goes through two leases at each end. Every key that reaches the wire must be new.
fn talk(pair: &Pair, seen: &mut [HashSet<u64>; 2]) -> Result<()> {
    let options = Options::default();
    let mut ends =
        [Session::connect(pair.a.clone(), &options)?, Session::accept(pair.b.clone(), &options)?];
    for turn in 0..28 {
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
    carry(&mut a, &mut b).unwrap();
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
    assert_eq!((b.counts().records_checked, pair.b.hellos_tried()), (3001, 1));
    assert_eq!(pair.b.status().unwrap().left_to_verify, 4000 - 1 - 2048);
}

#[test]
fn reserved_keys_cost_no_more_syncs() {
    let pair = Pair::new(100);
    let [mut a, _b] = pair.establish(&Options::default());
    assert_eq!([50, 500, 500].map(|keys| a.reserve(keys).unwrap()), [50, 98, 98]);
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
