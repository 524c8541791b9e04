//! Limits that are too costly to reach on a real disk, and costs that must not grow.

use super::world::World;
use crate::book::key::{absorb_all, check_fits};
use crate::book::lend::{Whose, lend_one};
use crate::book::store::ledger::Ledger;
use crate::book::{Book, Reason};
use crate::format::MAX_NAME;
use crate::format::Side;
use crate::format::frame::Kind;
use crate::sys::disk::Access;
use crate::sys::simulated::Fault;

#[test]
fn a_run_holds_a_gibibyte_of_keys() {
    let mut world = World::new(1);
    world.options.scheme = "short64".parse().unwrap();
    world.import("pads", Side::Solo).unwrap();
    let book = world.open("pads").unwrap();
    assert_eq!(
        [0, 1].map(|more| crate::book::key::check_holdable(&book, (1 << 27) + more).is_ok()),
        [true, false]
    );
}

#[test]
fn a_book_has_a_hundred_thousand_batches() {
    let mut world = World::new(0);
    world.import("a", Side::A).unwrap();
    let book = world.open("a").unwrap();
    let mut ledger = Ledger::lock(&book, Access::Read).unwrap();
    for (batches, next) in [(99_999, Some(100_000)), (100_000, None)] {
        ledger.state.batches = batches;
        assert_eq!(ledger.check_turn(None).ok(), next);
    }
}

/// Together they are far below the limit of 10^9 keys, and their product is above it.
#[test]
fn a_refill_adds_its_keys_and_needs_room_for_them_twice() {
    let world = World::new(0);
    let book = Book::generate_solo("book", world.options, 32_000, &world.folder).unwrap();
    for (free, fits) in [(2 * 32_000 * 60 - 1, false), (2 * 32_000 * 60, true)] {
        world.disk.machine().free_space = Some(free);
        assert_eq!(book.add_generated(32_000, drop).is_ok(), fits);
    }
}

#[test]
fn a_tag_takes_no_more_steps_after_an_acceptance() {
    let mut world = World::new(0);
    world.import("a", Side::A).and_then(|()| world.import("b", Side::B)).unwrap();
    world.tag("a").and_then(|()| world.tag("b")).unwrap();
    let steps = |world: &mut World| {
        world.disk.machine().planned = Some((Fault::Error, usize::MAX));
        world.tag("b").unwrap();
        world.disk.machine().planned.take().map(|(_, left)| usize::MAX - left)
    };
    let before = steps(&mut world);
    world.accept("b", 0).unwrap();
    assert_eq!(steps(&mut world), before);
}

#[test]
fn a_refill_past_the_limit_of_keys_writes_no_key() {
    let world = World::new(0);
    let book = Book::generate_solo("book", world.options, 10, &world.folder).unwrap();
    // With no room at all, a count that is allowed fails only at the next check.
    world.disk.machine().free_space = Some(0);
    for (tags, words) in [(999_999_991, "at most 1000000000 keys"), (999_999_990, "0 free")] {
        assert!(book.add_generated(tags, drop).unwrap_err().to_string().contains(words));
        assert!(book.write_material("new", tags).unwrap_err().to_string().contains(words));
    }
}

#[test]
fn a_refill_may_take_a_book_to_the_longest_file() {
    let world = World::new(0);
    let book = Book::generate_solo("book", world.options, 1, &world.folder).unwrap();
    let len = world.disk.machine().read("book").len() as u64;
    for (limit, fits) in [(len + 599, false), (len + 48 + 600, true)] {
        world.disk.machine().max_file_len = Some(limit);
        assert_eq!(book.add_generated(10, drop).is_ok(), fits);
    }
}

#[test]
fn content_past_the_size_limit_is_blamed_and_not_read() {
    let mut world = World::new(0);
    world.options.max_size = Some(9);
    world.import("a", Side::A).unwrap();
    let book = world.open("a").unwrap();
    assert_eq!(check_fits(&book, &[0; MAX_NAME], 10).unwrap_err().reason(), Reason::TooLong);
    let mut frames = [lend_one(&book, Whose::PEERS, 0).unwrap().frame(&book, Kind::File, b"n")];
    assert_eq!([9, 1].map(|len| absorb_all(&mut frames, &vec![0; len])), [true, false]);
}

#[test]
fn a_key_that_is_not_there_is_refused_by_its_number() {
    let mut world = World::new(0);
    world.import("a", Side::A).and_then(|()| world.tag("a")).unwrap();
    let book = world.open("a").unwrap();
    let refusal = |whose, key| lend_one(&book, whose, key).err().unwrap();
    assert_eq!(refusal(Whose::Own, 0).reason(), Reason::Unproven);
    assert!(refusal(Whose::PEERS, 777).to_string().contains("key 777 is beyond"));
}
