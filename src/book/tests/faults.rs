//! Each operation, with each fault, at each of its steps.

use super::world::{World, material, to_the_last_step};
use crate::book::lend::{Whose, lend_one};
use crate::book::state::binding::known_layout;
use crate::book::state::sighting;
use crate::book::store::ledger::Ledger;
use crate::book::{Book, ErrorKind, Reason};
use crate::error::Result;
use crate::format::Side;
use crate::format::state::State;
use crate::sys::disk::Access;
use crate::sys::simulated::Fault::{self, *};

const BOOKS: [(&str, Side); 3] = [("a", Side::A), ("b", Side::B), ("solo", Side::Solo)];

/// Three books. Tags 0 and 1 are a's, and b has accepted tag 0; b has never tagged.
fn prepared(seed: u64) -> World {
    let mut world = World::new(seed);
    BOOKS.into_iter().for_each(|(path, side)| world.import(path, side).unwrap());
    ["a", "a", "solo"].into_iter().for_each(|path| world.tag(path).unwrap());
    world.accept("b", 0).unwrap();
    world
}

/// Interrupts `operation` at every step, and then checks that all the books go on working.
fn at_every_step(operation: impl Fn(&mut World) -> Result<()>, after: impl Fn(&mut World)) {
    for (fault, seed) in [Error, Kill].into_iter().chain([PowerCut; 14]).zip(0..) {
        to_the_last_step(|steps| {
            let mut world = prepared(1000 * steps as u64 + seed);
            let old = BOOKS.map(|(path, _)| world.disk.machine().read(path));
            let reached = world.interrupted(fault, steps, &operation);
            after(&mut world);
            exercise(&mut world);
            BOOKS
                .into_iter()
                .zip(old)
                .for_each(|((path, _), bytes)| world.disk.machine().restore(path, bytes));
            exercise(&mut world);
            reached
        });
    }
}

fn exercise(world: &mut World) {
    for (path, _) in BOOKS {
        world.check(path);
        world.tag(path).unwrap();
    }
    let _perhaps_used = world.accept("b", 1);
}

#[test]
fn tag() {
    for (path, _) in BOOKS {
        at_every_step(|world| world.tag(path), |_| {});
    }
}

#[test]
fn skip() {
    for (path, _) in BOOKS {
        at_every_step(|world| world.skip(path), |_| {});
    }
}

#[test]
fn verify_once() {
    at_every_step(|world| world.accept("b", 1), |_| {});
    at_every_step(|world| world.tag("b").and_then(|()| world.accept("a", 3)), |_| {});
}

#[test]
fn refill_is_all_or_nothing() {
    let whole = |world: &mut World, path: &str| {
        let book = world.open(path).unwrap();
        let status = book.status().unwrap();
        assert_eq!(status.keys, status.batches.len() as u64 * status.batches[0].keys.end);
        (status.keys - 5..status.keys)
            .for_each(|key| drop(lend_one(&book, Whose::PEERS, key).unwrap()));
        book
    };
    at_every_step(
        |world| world.refill("a"),
        |world| {
            whole(world, "a");
            world.refill("a").unwrap();
        },
    );
    let generate = |world: &mut World| {
        let book = whole(world, "solo");
        book.add_generated(book.status()?.batches[0].keys.end, drop).map(drop)
    };
    at_every_step(generate, |world| generate(world).unwrap());
}

#[test]
fn a_new_book_is_whole_or_absent() {
    let usable = |world: &mut World| {
        for path in ["new", "peer"] {
            if world.folder.disk.exists(path.as_ref()) {
                world.tag(path).unwrap();
                world.check(path);
            }
        }
    };
    at_every_step(
        |world| Book::generate_solo("new", world.options, 3, &world.folder).map(drop),
        usable,
    );
    at_every_step(
        |world| Book::generate_pair("new", "peer", world.options, 3, &world.folder).map(drop),
        usable,
    );
    at_every_step(|world| world.import("new", Side::A), usable);
}

/// Interrupts `operation` with `fault` at each step, and then again with a power cut at each step.
fn twice(fault: Fault, seeds: u64, operation: impl Fn(&mut World, usize) -> Result<()>) {
    for seed in 0..seeds {
        to_the_last_step(|first| {
            let mut reached = false;
            to_the_last_step(|second| {
                let mut world = prepared((first * 200 + second) as u64 * seeds + seed);
                world.tag("a").unwrap();
                reached = world.interrupted(fault, first, |world| operation(world, 1));
                let reached_again =
                    world.interrupted(PowerCut, second, |world| operation(world, 3));
                exercise(&mut world);
                reached_again
            });
            reached
        });
    }
}

/// The second writer builds on what the first left in the cache, and then the power fails.
#[test]
fn a_kill_and_then_a_power_cut() {
    twice(Kill, 4, |world, _| world.tag("a"));
    twice(Kill, 2, |world, record| world.accept("b", record));
}

/// It is about to rely on that state. Which copy holds it, and so its sequence, does not matter; nor
/// does the record of a wipe, which [`what_a_call_has_promised_outlasts_a_power_cut`] covers.
#[test]
fn a_writer_first_makes_durable_the_state_that_it_finds() {
    for seed in 0..4 {
        to_the_last_step(|steps| {
            let mut world = prepared(seed);
            let book = world.open("a").unwrap();
            let reached = world.interrupted(Kill, steps, |world| world.tag("a"));
            let found = Ledger::lock(&book, Access::Write).unwrap().state;
            world.disk.machine().recover(PowerCut, &mut world.rng);
            let kept = Ledger::lock(&book, Access::Read).unwrap().state;
            assert_eq!(State { sequence: found.sequence, wiped: found.wiped, ..kept }, found);
            reached
        });
    }
}

/// Whether any part of the slot at `offset` in `before` is still in the book.
fn holds_key(world: &World, path: &str, before: &[u8], offset: usize) -> bool {
    let after = world.disk.machine().read(path);
    before[offset..][..48].chunks(8).any(|part| after.windows(8).any(|window| window == part))
}

/// One call is interrupted, the next succeeds on what that left, and at once the power fails. The book
/// alone, either copy of its state, and the folder alone must each remember it, and its key must be gone.
#[test]
fn what_a_call_has_promised_outlasts_a_power_cut() {
    type Call = fn(&mut World, usize) -> Result<()>;
    // The folder has no marks of a's yet, so its first acceptance makes a file there.
    let calls: [(&str, Call); 3] = [
        ("solo", |world, _| world.tag("solo")),
        ("a", |world, _| world.tag("a")),
        ("a", |world, record| world.accept("a", record)),
    ];
    let faults = [Error, Kill, PowerCut].into_iter().cycle().zip(0..18);
    for ((fault, seed), (which, (path, call))) in
        faults.flat_map(|fault| calls.into_iter().enumerate().map(move |call| (fault, call)))
    {
        to_the_last_step(|steps| {
            // An even seed recycles nothing, so the slots follow the batch's head.
            let mut world = prepared(2 * (100 * steps as u64 + seed));
            world.tag_all("b", 2).unwrap();
            let old = world.disk.machine().read(path);
            let reached = world.interrupted(fault, steps, |world| call(world, 3));
            call(&mut world, 4).unwrap();
            let progress = |world: &World| {
                let status = world.open(path)?.status()?;
                Ok::<_, crate::book::Error>((status.next_key, status.left_to_verify))
            };
            let promised = progress(&world).unwrap();
            world.disk.machine().recover(PowerCut, &mut world.rng);
            let slot = if which == 1 { promised.0 as usize - 1 } else { 12 + 1 };
            assert_eq!(holds_key(&world, path, &old, 47 + 144 + 48 + slot * 60), path == "solo");

            let new = world.disk.machine().read(path);
            let folder = world.folder.path.replace("/elsewhere".into());
            let survivors = [47, 47 + 72].into_iter().filter(|&copy| {
                let mut bytes = new.clone();
                bytes[copy] ^= 1;
                world.disk.machine().restore(path, bytes);
                match progress(&world) {
                    Ok(found) => assert_eq!(found, promised),
                    Err(error) => assert_eq!(error.kind(), ErrorKind::Damaged),
                }
                progress(&world).is_ok()
            });
            // In a pair book, the cut may itself have torn the copy that records the wipe.
            assert!(survivors.count() >= if path == "solo" { 2 } else { 1 });
            world.folder.path = folder;
            world.disk.machine().restore(path, old);
            assert_eq!(progress(&world).unwrap(), promised);
            exercise(&mut world);
            reached
        });
    }
}

/// A folder that knows nothing shows that no wipe ran ahead of the state, however often it was cut short.
#[test]
fn the_book_alone_outlasts_two_faults() {
    for (fault, seed) in [Error, Kill, PowerCut].into_iter().cycle().zip(0..12) {
        to_the_last_step(|first| {
            let mut reached = false;
            to_the_last_step(|second| {
                let mut world = prepared((first * 200 + second) as u64 * 12 + seed);
                world.tag("a").unwrap();
                reached = world.interrupted(fault, first, |world| world.accept("b", 1));
                let reached_again = world.interrupted(PowerCut, second, |world| world.tag("b"));
                let (book, marks) = (world.open("b").unwrap(), world.folder.path.clone());
                let is_announced = Ledger::lock(&book, Access::Read).unwrap().state.accepted == 2;
                // A wipe that only the marks announce is the folder's to explain.
                world.folder.path = if is_announced { Some("/elsewhere".into()) } else { marks };
                world.check("b");
                reached_again
            });
            reached
        });
    }
}

/// The failed sync was to mend the one copy, and the next writer overwrites the other.
#[test]
fn a_damaged_copy_and_a_failed_step_and_then_a_power_cut() {
    for (copy, seed) in [47, 47 + 72].into_iter().cycle().zip(0..6) {
        to_the_last_step(|first| {
            let mut reached = false;
            to_the_last_step(|second| {
                let mut world = prepared((first * 200 + second) as u64 * 6 + seed);
                let mut bytes = world.disk.machine().read("solo");
                bytes[copy] ^= 1;
                world.disk.machine().restore("solo", bytes);
                reached = world.interrupted(Error, first, |world| world.tag("solo"));
                let reached_again = world.interrupted(PowerCut, second, |world| world.tag("solo"));
                world.tag("solo").unwrap();
                reached_again
            });
            reached
        });
    }
}

#[test]
fn a_tag_or_an_acceptance_takes_at_most_four_syncs() {
    let mut world = prepared(0);
    let mut syncs = |call: fn(&mut World) -> Result<()>| {
        world.disk.machine().syncs = 0;
        call(&mut world).unwrap();
        world.disk.machine().syncs
    };
    assert_eq!(syncs(|world| world.tag("solo")), 4);
    assert_eq!(syncs(|world| world.tag("b")), 4);
    assert_eq!(syncs(|world| world.tag_all("a", 5)), 4);
    assert_eq!(syncs(|world| world.accept("b", 1)), 3);
    assert_eq!(syncs(|world| world.accept_all("b", &[5, 6])), 3);
    assert_eq!(syncs(|world| world.accept_all("b", &[7, 9])), 4);
    assert_eq!(syncs(|world| world.skip("b")), 4);
}

/// What a failed sync did not write stays in the cache, until the power fails too.
#[test]
fn a_failed_step_and_then_a_power_cut() {
    twice(Error, 3, |world, _| world.tag("a"));
    twice(Error, 3, |world, record| world.accept("b", record));
}

/// Keys 1 and 3 are not neighbours, so only one of them can be announced in the state.
#[test]
fn many_messages() {
    at_every_step(
        |world| {
            world.tag_all("a", 3)?;
            world.accept_all("b", &[1, 4, 1, 5])
        },
        |_| {},
    );
}

/// Whichever step fails, the error says "try again" exactly when trying again will work.
#[test]
fn a_failure_says_whether_it_took_effect() {
    let operations: [fn(&mut World) -> Result<()>; 2] = [
        |world| world.accept("b", 1),
        |world| world.open("a")?.add_batch(2, material(Side::A, 2), drop).map(drop),
    ];
    for operation in operations {
        let mut effects = Vec::new();
        for steps in 0.. {
            let mut world = prepared(0);
            world.disk.machine().planned = Some((Error, steps));
            let outcome = operation(&mut world);
            if world.disk.machine().planned.take().is_some() {
                break;
            }
            let Err(error) = outcome else { continue };
            let hint = error.hint().unwrap();
            assert_eq!(error.took_effect(), operation(&mut world).is_err(), "{error}: {hint}");
            assert!(!(error.took_effect() && hint.contains("try again")), "{hint}");
            assert!(!hint.contains("OTMAC_STATE_DIR") && !hint.contains("may be gone"), "{hint}");
            effects.push(error.took_effect());
        }
        assert!(effects.contains(&true) && effects.contains(&false));
    }
}

#[test]
fn a_refill_warns_exactly_when_the_folder_has_no_record_of_it() {
    let mut warnings = 0;
    to_the_last_step(|steps| {
        let world = prepared(0);
        let book = world.open("a").unwrap();
        world.disk.machine().planned = Some((Error, steps));
        let mut notices = Vec::new();
        let Ok(_) = book.add_batch(2, material(Side::A, 2), |notice| notices.push(notice)) else {
            return true;
        };
        assert!(known_layout(&book, 2).unwrap().is_some() || !notices.is_empty());
        assert!(world.disk.machine().planned.is_none() || notices.is_empty());
        warnings += notices.len();
        world.disk.machine().planned.is_none()
    });
    assert!(warnings > 0);
}

/// The wrong batch is the peer's next one, and has tagged. The batch after it has not.
#[test]
fn a_replacement_can_be_finished_and_never_lets_the_wrong_batch_back() {
    for (fault, seed) in [Error, Kill].into_iter().chain([PowerCut; 4]).zip(0..) {
        for steps in 0.. {
            let mut world = World::new(1000 * steps as u64 + seed);
            world.import("a", Side::A).unwrap();
            let book = world.open("a").unwrap();
            let wrong = book.add_batch(2, material(Side::A, 3), drop).unwrap().batch;
            book.add_batch(3, material(Side::A, 2), drop).unwrap();
            book.skip_to(wrong.keys.start).and_then(|()| world.tag("a")).unwrap();
            let backup = world.disk.machine().read("a");

            let replace = || book.replace_batch(2, wrong.fingerprint, material(Side::A, 2), drop);
            let reached = world.interrupted(fault, steps, |_| replace().map(drop));
            let ids =
                || Vec::from_iter(book.status().unwrap().batches.iter().map(|batch| batch.id));
            if ids().get(1).is_none_or(|&id| id == wrong.id) {
                replace().unwrap();
            }
            assert!(ids().len() == 2 && ids()[1] != wrong.id);
            world.tag("a").unwrap();
            let refused = book.add_batch(3, material(Side::A, 3), drop).unwrap_err();
            assert_eq!(refused.kind(), ErrorKind::Material);
            world.disk.machine().restore("a", backup);
            assert_eq!(world.tag("a").unwrap_err().kind(), ErrorKind::Material);
            if !reached {
                assert!(steps > 30);
                break;
            }
        }
    }
}

/// Neither the folder nor one copy of the state is needed to remember a released tag.
#[test]
fn each_copy_of_the_state_covers_a_released_tag() {
    for (copy, seed) in [0, 1].into_iter().flat_map(|copy| (0..8).map(move |seed| (copy, seed))) {
        let mut world = prepared(seed);
        world.interrupted(Fault::PowerCut, usize::MAX, |world| world.tag("solo"));
        let mut bytes = world.disk.machine().read("solo");
        bytes[47 + 72 * copy] ^= 1;
        world.disk.machine().restore("solo", bytes);
        world.folder.path = Some("/elsewhere".into());
        assert_eq!(world.open("solo").unwrap().status().unwrap().next_key, 2);
    }
}

#[test]
fn the_next_writer_finishes_a_wipe() {
    to_the_last_step(|steps| {
        let mut world = prepared(0);
        let before = world.disk.machine().read("a");
        let reached = world.interrupted(Kill, steps, |world| world.tag("a"));
        world.tag("a").unwrap();
        assert!(!holds_key(&world, "a", &before, 47 + 144 + 48 + 2 * 60));
        reached
    });
}

#[test]
fn the_next_acceptance_finishes_an_interrupted_one() {
    to_the_last_step(|steps| {
        let mut world = prepared(0);
        world.tag("a").unwrap();
        let key_1 = world.disk.machine().read("b")[47 + 144 + 48 + 60..][..48].to_vec();
        let reached = world.interrupted(Kill, steps, |world| world.accept("b", 1));
        let folder = world.folder.path.replace("/elsewhere".into());
        world.check("b");
        world.folder.path = folder;
        world.accept("b", 3).unwrap();
        // A folder that knows nothing shows what the book itself has recorded.
        world.folder.path = Some("/elsewhere".into());
        world.check("b");
        let book = world.open("b").unwrap();
        let kept = world.disk.machine().read("b").windows(8).any(|window| window == &key_1[40..]);
        assert!(
            book.status().unwrap().left_to_verify == 10
                || (!kept && lend_one(&book, Whose::PEERS, 1).is_err())
        );
        reached
    });
}

#[test]
fn a_replacement_overwrites_the_wrong_batch_and_says_when_it_got_only_that_far() {
    let mut was_overwritten = false;
    for steps in 0.. {
        let mut world = World::new(0);
        world.import("a", Side::A).unwrap();
        let (book, start) = (world.open("a").unwrap(), world.disk.machine().read("a").len());
        let wrong = book.add_batch(2, material(Side::A, 3), drop).unwrap().batch.fingerprint;
        let zeros = vec![0; world.disk.machine().read("a").len() - start];
        world.disk.machine().planned = Some((Error, steps));
        let outcome = book.replace_batch(2, wrong, material(Side::A, 2), drop);
        if world.disk.machine().planned.take().is_some() {
            break;
        }
        let Err(error) = outcome else { continue };
        let warns = error.hint().unwrap().contains("may be gone");
        assert!(warns || book.status().unwrap().batches.len() == 2, "{error}");
        assert!(!(warns && error.took_effect()), "{error}");
        was_overwritten |= world.disk.machine().read("a")[start..] == zeros;
    }
    assert!(was_overwritten);
}

#[test]
fn an_old_copy_that_catches_up_leaves_the_marks_as_they_were() {
    let mut world = prepared(0);
    let old = world.disk.machine().read("b");
    world.accept("b", 1).unwrap();
    world.disk.machine().restore("b", old);
    let marks = format!("/state/{}.b.accepted", world.open("b").unwrap().id());
    // The list is copied in steps of 64 KiB.
    let before = [world.disk.machine().read(&marks), vec![0; 70_000], vec![0xff]].concat();
    world.disk.machine().restore(&marks, before.clone());
    world.tag("b").unwrap();
    assert!(world.disk.machine().read(&marks) == before);
}

#[test]
fn a_sighting_outlasts_the_process_and_stops_no_other_book() {
    let mut world = prepared(0);
    sighting::record(&world.open("a").unwrap(), 5).unwrap();
    let sighted = BOOKS.map(|(path, _)| world.open(path).unwrap().status().unwrap().sighted);
    assert_eq!(sighted, [Some(5), None, None]);
    assert!(world.tag("a").is_err() && world.tag("b").is_ok());
}

#[test]
fn a_sighting_that_cannot_be_stored_still_stops_the_open_book() {
    let world = prepared(0);
    let book = world.open("a").unwrap();
    world.disk.machine().planned = Some((Error, 0));
    sighting::record(&book, 2).unwrap();
    assert_eq!(world.open("a").unwrap().status().unwrap().sighted, None);
    assert_eq!(book.tag_message("n", "m", drop).unwrap_err().reason(), Reason::Overtaken);
}
