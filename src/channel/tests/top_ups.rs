//! Top-ups: checked before use, used once, and never on the disk.

use std::collections::HashSet;

use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::link::*;
use crate::book::tests::world::to_the_last_step;
use crate::book::{Book, Encoding, Material};
use crate::channel::{Fetched, Options, Received, Session, TopUp, TopUps};
use crate::error::{Reason, Result};
use crate::format::link::Part;
use crate::format::{self, Side};
use crate::sys::simulated::Fault;

pub(super) fn material(seed: u64, keys: usize) -> Vec<u8> {
    let mut bytes = vec![0; 64 + 48 * keys];
    Xoshiro256PlusPlus::seed_from_u64(!seed).fill_bytes(&mut bytes);
    bytes
}

fn with(top_ups: TopUps) -> Options {
    Options { top_ups, ..Options::default() }
}

/// What each end hears of a top-up with its own bytes.
fn top_up([a, b]: &mut [Session; 2], bytes: [&[u8]; 2]) -> [Result<(), Reason>; 2] {
    assert_eq!(reason(a.top_up(bytes[0])), Reason::Pending);
    assert_eq!(carry(a, b).unwrap(), [Received::Offer(Vec::new())]);
    let theirs = b.top_up(bytes[1]);
    assert_eq!(carry(b, a).unwrap(), [Received::Answer]);
    [a.top_up(bytes[0]), theirs].map(|outcome| outcome.map_err(|error| error.reason()))
}

/// Passes a message, and returns its key's number.
fn pass(from: &mut Session, to: &mut Session) -> Result<u64> {
    from.send(b"word")?;
    let record = take(from);
    assert_eq!(give(to, &record)?, [message("word")]);
    Ok(u64::from_le_bytes(*record.first_chunk().unwrap()))
}

#[test]
fn their_keys_come_first_and_then_the_books_again() {
    for (scheme, max_size, recycle) in
        [("poly189", None, false), ("short128", None, true), ("pairwise127", Some(100), false)]
    {
        let pair = Pair::with(
            0,
            30,
            format::Options { scheme: scheme.parse().unwrap(), max_size, recycle },
        );
        let mut ends = pair.establish(&with(TopUps::First));
        let bytes = &material(1, 99)[..TopUp::len_for(&pair.a, 7) as usize + 5];
        assert_eq!(top_up(&mut ends, [bytes; 2]), [Ok(()); 2]);
        let [a, b] = &mut ends;
        assert_eq!([a.counts().top_up_keys_left, b.counts().top_up_keys_left], [[3, 4], [4, 3]]);
        pair.without_a_write(|| {
            (0..3).for_each(|at| assert_eq!(pass(a, b).unwrap(), (1 << 63) + at));
            (0..4).for_each(|at| assert_eq!(pass(b, a).unwrap(), (1 << 63) + at));
        });
        assert_eq!([pass(a, b).unwrap(), pass(b, a).unwrap()], [3, 2]);
        drop(ends);
        assert_eq!(pair.b.status().unwrap().watermark, 4);
    }
}

#[test]
fn each_key_is_its_own_stretch_of_the_material() {
    let tags = |changed: Option<usize>| {
        let mut bytes = material(1, 6);
        changed.inspect(|&at| bytes[at] ^= 1);
        let mut ends = Pair::new(30).establish(&with(TopUps::First));
        assert_eq!(top_up(&mut ends, [&bytes; 2]), [Ok(()); 2]);
        Vec::from_iter(
            [0, 0, 0, 1, 1, 1]
                .map(|end| ends[end].send(b"").map(|()| take(&mut ends[end])).unwrap()),
        )
    };
    let usual = tags(None);
    for at in (0..64 + 6 * 48).step_by(8) {
        let differing = Vec::from_iter(
            (0..).zip(tags(Some(at))).filter(|(key, tag)| *tag != usual[*key]).map(|it| it.0),
        );
        assert_eq!(differing, Vec::from_iter(at.checked_sub(64).map(|at| at / 48)), "{at}");
    }
}

#[test]
fn bytes_that_differ_anywhere_are_declined_and_the_session_goes_on() {
    let pair = Pair::new(999);
    let mut ends = pair.establish(&with(TopUps::First));
    // The last byte is in no key.
    for (seed, at) in (0..).zip([0, 15, 16, 40, 64, 100, 255, 256]) {
        let own = [&material(seed, 4)[..], &[9]].concat();
        let mut theirs = own.clone();
        theirs[at] ^= 1;
        assert_eq!(top_up(&mut ends, [&own, &theirs]), [Err(Reason::MaterialDiffers); 2], "{at}");
    }
    let own = material(50, 5);
    assert_eq!(top_up(&mut ends, [&own, &own[..300]]), [Err(Reason::MaterialDiffers); 2]);
    assert_eq!(
        top_up(&mut ends, [&material(51, 4), &[7; 256]]),
        [Err(Reason::Declined), Err(Reason::NotRandom)]
    );
    assert!(ends.iter().all(|end| end.counts().top_up_keys_left == [0; 2]));
    let [a, b] = &mut ends;
    assert!(pass(a, b).unwrap() < 999 && pass(b, a).unwrap() < 999);
}

#[test]
fn the_initiator_tags_with_nothing_that_is_unanswered() {
    let [mut a, mut b] = Pair::new(30).establish(&with(TopUps::First));
    let bytes = material(1, 8);
    for _ in 0..2 {
        assert_eq!(reason(a.top_up(&bytes)), Reason::Pending);
        assert_eq!(reason(b.top_up(&bytes)), Reason::Pending);
    }
    assert_eq!(reason(a.top_up(&material(2, 8))), Reason::BadRequest);
    assert_eq!(carry(&mut a, &mut b).unwrap().len(), 1);
    b.top_up(&bytes).unwrap();
    assert!(pass(&mut a, &mut b).unwrap() < 30);
}

#[test]
fn data_can_be_kept_off_the_book_and_an_end_still_has_keys() {
    let pair = Pair::new(30);
    let mut ends = pair.establish(&with(TopUps::Only));
    assert_eq!(reason(ends[0].send(b"")), Reason::NoKeysLeft);
    for seed in 0..3 {
        assert_eq!(top_up(&mut ends, [&material(seed, 20); 2]), [Ok(()); 2]);
        let [a, b] = &mut ends;
        while pass(a, b).is_ok() && pass(b, a).is_ok() {}
        assert_eq!(a.counts().top_up_keys_left, [TopUps::HELD_BACK; 2]);
    }
    // An end that has ended keeps its peer in keys.
    let [a, b] = &mut ends;
    a.end().and_then(|()| carry(a, b)).unwrap();
    assert_eq!(top_up(&mut ends, [&material(9, 8); 2]), [Ok(()); 2]);
    let [a, b] = &mut ends;
    pass(b, a).unwrap();
    assert!(!agreed(b.finish()).unwrap());
    carry(b, a)
        .and_then(|_| a.finish())
        .and_then(|()| carry(a, b))
        .and_then(|_| b.finish())
        .unwrap();
    assert_eq!([next_key(&pair.a), next_key(&pair.b)], [3, 2]);
}

#[test]
fn both_ends_must_opt_in() {
    use TopUps::*;
    let pair = Pair::new(99);
    for (own, theirs) in [(First, Off), (Off, First), (Only, Off), (Off, Only)] {
        let (mut a, mut b) = (dial(&pair.a, &with(own)), answer(&pair.b, &with(theirs)));
        let shaken = shake(&mut a, &mut b, FLIGHTS);
        if own == Only || theirs == Only {
            assert_eq!(reason(shaken), Reason::Misplaced);
        } else {
            let refusals = pair.without_a_write(|| {
                [a, b].map(|mut end| (reason(end.top_up(&material(1, 4))), end))
            });
            assert!(refusals.iter().all(|(reason, _)| *reason == Reason::BadRequest));
        }
    }
}

/// Its offer or answer would never be heard of, so the call would wait for ever.
#[test]
fn there_is_no_top_up_once_both_ends_have_ended() {
    let [mut a, mut b] = Pair::new(30).establish(&with(TopUps::First));
    a.end().and(b.end()).unwrap();
    assert_eq!(reason(a.top_up(&material(1, 4))), Reason::Pending);
    carry(&mut a, &mut b).and(carry(&mut b, &mut a)).unwrap();
    for end in [&mut a, &mut b] {
        assert_eq!(reason(end.top_up(&material(1, 4))), Reason::BadRequest);
    }
}

/// Each byte of a label can become a string, and a message is held for as long as its reader stalls.
#[test]
fn what_a_peer_sends_takes_little_more_memory_than_its_length() {
    let [mut a, mut b] = Pair::new(30).establish(&with(TopUps::First));
    a.send(&vec![0; (1 << 20) + 13]).unwrap();
    let heard = take(&mut a).chunks(99_999).flat_map(|it| give(&mut b, it).unwrap()).last();
    let Some(Received::Message(bytes)) = heard else { panic!() };
    assert_eq!(bytes.capacity(), bytes.len());
    a.run(|machine, out| machine.put(Part::Offer, &vec![0; (1 << 20) + 1], out)).unwrap();
    assert_eq!(reason(carry(&mut a, &mut b).map(drop)), Reason::Oversized);
}

fn reply(keys: &[(&str, &[u8])]) -> Vec<u8> {
    use base64ct::{Base64, Encoding};
    let key = |(id, key): &(&str, &[u8])| {
        let digits = &mut vec![0; 2 * key.len()];
        serde_json::json!({ "key_ID": id, "key": Base64::encode(key, digits).unwrap() })
    };
    serde_json::json!({ "keys": Vec::from_iter(keys.iter().map(key)) }).to_string().into()
}

fn fetched(keys: &[(&str, &[u8])]) -> Fetched {
    let mut fetched = Fetched::default();
    fetched.add(&reply(keys)).map(|_| fetched).unwrap()
}

/// An import sorts a manager's keys and a top-up does not, so they may begin with different ids.
#[test]
fn the_keys_of_a_books_batches_make_no_top_up() {
    let world = Pair::new(30).world;
    let [one, two, three, four] = [1, 2, 3, 4].map(|seed| material(seed, 4));
    let replies = [[("1", &one[..]), ("2", &two)], [("3", &three), ("Four", &four)]];
    let replies = replies.map(|keys| reply(&keys));
    let [first, second] =
        replies.each_ref().map(|json| Material::from_reader(&json[..], Encoding::Etsi014).unwrap());
    let book = Book::import("c", Side::A, Default::default(), first, &world.folder).unwrap();
    book.add_batch(2, second, drop).unwrap();
    let repeats: [&[(&str, &[u8])]; 3] =
        [&[("2", &two)], &[("FOUR", &four)], &[("new", &material(5, 4)), ("newer", &one)]];
    let reasons = repeats.map(|repeat| {
        book.resume_top_ups().unwrap();
        TopUp::from_fetched(&book, fetched(repeat)).err().map(|error| error.reason())
    });
    assert_eq!(reasons, [Some(Reason::TopUpsStopped); 3]);
}

#[test]
fn a_top_up_makes_no_book_and_no_batch_of_any_book() {
    let (pair, [one, two]) = (Pair::new(30), [1, 2].map(|seed| material(seed, 4)));
    TopUp::from_fetched(&pair.a, fetched(&[("B", &one), ("A", &two)])).unwrap();
    let (folder, json) = (&pair.world.folder, reply(&[("a", &two)]));
    let other = Book::generate_solo("other", Default::default(), 9, folder).unwrap();
    for (bytes, encoding) in [(&one, Encoding::Raw), (&json, Encoding::Etsi014)] {
        let again = || Material::from_reader(&bytes[..], encoding).unwrap();
        let book = Book::import("c", Side::A, Default::default(), again(), folder).map(drop);
        let batch = other.add_batch(2, again(), drop).map(drop);
        assert_eq!([book, batch].map(reason), [Reason::MaterialUsed; 2]);
    }
}

#[test]
fn one_repeat_stops_a_books_top_ups_until_they_are_resumed() {
    let pair = Pair::new(30);
    let [first, second, batch] = [1, 2, 3].map(|seed| material(seed, 4));
    pair.a.add_batch(2, Material::from_reader(&batch[..], Encoding::Raw).unwrap(), drop).unwrap();
    let make =
        |keys: &[(&str, &[u8])]| TopUp::from_fetched(&pair.reopen("a"), fetched(keys)).map(drop);
    make(&[("one", &first)]).and(make(&[("two", &second)])).unwrap();
    let repeats: [&[(&str, &[u8])]; 4] = [
        &[("new", &material(4, 4)[..37]), ("newer", &first)],
        &[("new", &second)],
        &[("new", &material(5, 4)), ("TWO", &material(6, 4))],
        &[("new", &batch)],
    ];
    for (seed, repeat) in (10..).zip(repeats) {
        assert_eq!(reason(make(repeat)), Reason::TopUpsStopped, "{seed}");
        assert_eq!(reason(TopUp::new(&pair.a, &material(seed, 4))), Reason::TopUpsStopped);
        assert_eq!(reason(pair.a.check_can_top_up()), Reason::TopUpsStopped);
        pair.a.resume_top_ups().unwrap();
        TopUp::new(&pair.a, &material(seed, 4)).unwrap();
    }
    let as_batch = Material::from_reader(&second[..], Encoding::Raw).unwrap();
    assert_eq!(reason(pair.a.add_batch(3, as_batch, drop)), Reason::MaterialUsed);
    assert_eq!(
        reason(make(&[("x", &material(20, 4)), ("X", &material(21, 4))])),
        Reason::BadMaterial
    );
    assert_eq!(
        reason(make(&[("x", &material(20, 4)), ("y", &material(20, 4))])),
        Reason::NotRandom
    );
}

#[test]
fn the_record_keeps_the_earliest_and_the_latest_ids_and_no_more() {
    let pair = Pair::new(30);
    let add = |seed, ids: std::ops::Range<u32>| {
        let (bytes, ids) = (material(seed, 4), Vec::from_iter(ids.map(|id| id.to_string())));
        let id = format::Id(*bytes.first_chunk().unwrap());
        let outcome = crate::book::state::top_ups::add(&pair.a, id, &bytes, &ids);
        pair.a.resume_top_ups().unwrap();
        outcome.is_ok()
    };
    assert!(add(0, 0..200_000));
    assert!(!add(1, 65_535..65_536) && !add(2, 134_465..134_466) && add(3, 65_536..134_465));
}

/// The source hands out the same bytes again afterwards, as a manager that restarts may.
#[test]
fn whatever_step_the_power_fails_at_no_material_is_used_twice() {
    for fault in [Fault::Error, Fault::Kill, Fault::PowerCut] {
        to_the_last_step(|steps| {
            let mut pair = Pair::with(steps as u64, 99, Default::default());
            let (bytes, mut uses) = (material(1, 4), HashSet::new());
            let mut attempt = |[a, b]: &mut [Session; 2]| {
                let is_offered = agreed(a.top_up(&bytes)).is_ok();
                assert!(!is_offered || uses.insert("the check key"));
                let is_taken = carry(a, b).and_then(|_| b.top_up(&bytes)).is_ok();
                assert!(!is_taken || uses.insert("the keys"));
            };
            let mut ends = pair.establish(&with(TopUps::First));
            let reached = pair.world.interrupted(fault, steps, |_| {
                attempt(&mut ends);
                Ok(())
            });
            drop(ends);
            [&pair.a, &pair.b].into_iter().for_each(|book| book.resume_top_ups().unwrap());
            attempt(&mut pair.establish(&with(TopUps::First)));
            reached
        });
    }
}

#[test]
fn the_record_cuts_nothing_until_it_is_full() {
    let (book, bytes) = (Pair::new(1).a, material(0, 4));
    let id = format::Id(*bytes.first_chunk().unwrap());
    crate::book::state::top_ups::add(&book, id, &bytes, &vec![String::new(); 66_000]).unwrap();
}

#[test]
fn the_books_of_one_folder_share_no_material() {
    let (pair, [one, two, three]) = (Pair::new(1), [1, 2, 3].map(|seed| material(seed, 4)));
    let import = |path, bytes: &[u8]| {
        let material = Material::from_reader(bytes, Encoding::Raw).unwrap();
        Book::import(path, Side::Solo, Default::default(), material, &pair.world.folder).map(drop)
    };
    TopUp::new(&pair.a, &one).and(TopUp::new(&pair.b, &two)).unwrap();
    assert_eq!([import("c", &one), import("d", &two)].map(reason), [Reason::MaterialUsed; 2]);
    let other = Book::generate_solo("f", Default::default(), 1, &pair.world.folder).unwrap();
    other.add_batch(2, Material::from_reader(&three[..], Encoding::Raw).unwrap(), drop).unwrap();
    assert_eq!(reason(TopUp::new(&pair.a, &three)), Reason::TopUpsStopped);
}

#[test]
fn a_supply_that_starts_again_twice_is_a_repeat_too() {
    let (book, mut bytes) = (Pair::new(1).a, material(0, 4));
    [50, 100].into_iter().for_each(|at| bytes[at..at + 16].copy_from_slice(&book.id().0));
    let id = format::Id(*bytes.first_chunk().unwrap());
    let outcome = crate::book::state::top_ups::add(&book, id, &bytes, &[]);
    assert_eq!(reason(outcome), Reason::TopUpsStopped);
}

#[test]
fn damage_to_the_state_folder_is_no_repeat() {
    let pair = Pair::new(1);
    pair.world.disk.machine().restore("/state/withdrawn", vec![1]);
    assert!(TopUp::from_fetched(&pair.a, fetched(&[("one", &material(1, 4))])).is_err());
    pair.a.check_can_top_up().unwrap();
}

#[test]
fn the_checksum_of_a_written_file_counts_for_no_key() {
    let book = Pair::new(1).a;
    let written = |len: usize| {
        let mut bytes = material(len as u64, 5)[..len].to_vec();
        let mut sum = crate::book::material::mark(bytes.first_chunk_mut().unwrap());
        sum.update(&bytes[16..]);
        bytes.extend(&sum.value().to_le_bytes()[..7]);
        TopUp::new(&book, &bytes)
    };
    assert!(written(64 + 4 * 48 - 1).unwrap_err().to_string().contains("263"));
    let top_up = written(64 + 5 * 48 - 1).unwrap();
    assert_eq!(top_up.keys(), 4);
    assert_eq!(format!("{top_up:?}"), format!("TopUp {{ id: {:?}, .. }}", top_up.id));
}

#[test]
fn one_end_may_get_all_the_keys() {
    let (book, mut stock) = (Pair::new(1).a, crate::book::top_up::Stock::default());
    stock.add(&book, &TopUp::new(&book, &material(1, 4)).unwrap(), 0, true);
    assert!(stock.spend(&book).is_none() && stock.peer.left == 4);
}

#[test]
fn only_an_initiator_that_has_not_agreed_to_the_end_offers() {
    let offer = |end: &mut Session| {
        let top_up = TopUp::new(&end.terms().unwrap().0, &material(1, 4));
        end.with(|machine| machine.hold(None, top_up)).unwrap();
        end.run(|machine, out| machine.offer(2, out))
    };
    let [mut a, mut b] = Pair::new(30).establish(&with(TopUps::First));
    assert_eq!(reason(offer(&mut b)), Reason::BadRequest);
    b.end().and_then(|()| carry(&mut b, &mut a)).unwrap();
    assert_eq!([a.finish(), offer(&mut a)].map(reason), [Reason::Pending, Reason::BadRequest]);
}

#[test]
fn an_offer_must_fit_in_a_message() {
    for (max_message, outcome) in [(27, Reason::PastLimit), (28, Reason::Pending)] {
        let [mut a, _b] = Pair::new(30).establish(&Options { max_message, ..with(TopUps::First) });
        assert_eq!(reason(a.top_up(&material(1, 4))), outcome);
    }
}

#[test]
fn other_material_does_not_displace_an_offer() {
    let [mut a, mut b] = Pair::new(30).establish(&with(TopUps::First));
    let bytes = material(1, 4);
    assert_eq!(reason(a.top_up(&bytes)), Reason::Pending);
    assert_eq!(reason(a.top_up(&material(2, 4))), Reason::BadRequest);
    carry(&mut a, &mut b).and(b.top_up(&bytes)).and(carry(&mut b, &mut a)).unwrap();
    a.top_up(&bytes).unwrap();
}

#[test]
fn a_top_ups_keys_do_not_make_the_next_lease_larger() {
    let [only, _b] = Pair::new(30).establish(&with(TopUps::Only));
    assert_eq!(only.counts().keys_spent, 3);
    let mut ends = Pair::new(30).establish(&with(TopUps::First));
    assert_eq!(top_up(&mut ends, [&material(1, 20); 2]), [Ok(()); 2]);
    (0..10).for_each(|_| ends[0].send(b"").unwrap());
    assert_eq!(ends[0].with(|machine| machine.allowance()).unwrap(), 9);
}
