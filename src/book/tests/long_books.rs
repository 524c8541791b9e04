//! Books with many batches, whose index and table of ids may be stale, damaged or absent.

use base64ct::{Base64, Encoding as _};
use rand_core::{Rng, SeedableRng};

use super::world::World;
use crate::book::lend::{Whose, lend_one};
use crate::book::{Book, Encoding, Material, Reason};
use crate::error::Result;
use crate::format::Side;

/// One to three ETSI keys from `seed`, each worth a tag. The first has the ID `first_id`.
fn container(seed: u64, first_id: u64) -> String {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1000 + seed);
    let keys = Vec::from_iter((0..1 + seed % 3).map(|at| {
        let mut key = [0; 112];
        rng.fill_bytes(&mut key);
        let digits = Base64::encode(&key, &mut [0; 152]).unwrap().to_owned();
        serde_json::json!({ "key_ID": format!("{first_id}-{at}"), "key": digits })
    }));
    serde_json::json!({ "keys": keys }).to_string()
}

fn add(book: &Book, number: u64, seed: u64, first_id: u64) -> Result<()> {
    let text = container(seed, first_id);
    book.add_batch(number, Material::from_reader(text.as_bytes(), Encoding::Etsi014)?, drop)
        .map(drop)
}

fn long_pair(batches: u64) -> (World, [Book; 2]) {
    let mut world = World::new(0);
    let books = [("a", Side::A), ("b", Side::B)].map(|(path, side)| {
        world.import(path, side).unwrap();
        let book = world.open(path).unwrap();
        (2..=batches).for_each(|number| add(&book, number, number, number).unwrap());
        book
    });
    (world, books)
}

fn state_file(book: &Book, ending: &str) -> String {
    format!("/state/{}.{}.{ending}", book.id(), book.side())
}

#[test]
fn a_call_reads_little_more_of_a_long_book() {
    let reads = |batches: u64| {
        let (world, [a, b]) = long_pair(batches);
        a.skip_to(batches).unwrap();
        world.open("b").unwrap();
        let before = world.disk.machine().reads;
        b.accept_message("n", "m", &a.tag_message("n", "m", drop).unwrap()).unwrap();
        add(&a, batches + 1, 9999, 9999).unwrap();
        world.disk.machine().reads - before
    };
    let [short, long] = [20, 1000].map(reads);
    assert!(long < short + 40, "{short} and {long}");
}

#[test]
fn every_key_is_found_whatever_has_become_of_the_index() {
    let (mut world, [a, b]) = long_pair(20);
    let keys = a.status().unwrap().keys as usize;
    world.tag_all("a", keys).unwrap();
    world.check("b");
    let path = state_file(&b, "index");
    let whole = world.disk.machine().read(&path);
    for at in (0..whole.len()).step_by(7) {
        let mut changed = whole.clone();
        changed[at] ^= 1;
        for bytes in [changed, whole[..at].to_vec()] {
            world.disk.machine().restore(&path, bytes);
            world.check("b");
        }
    }
    world.folder.path = None;
    world.check("b");
    let homeless = world.open("b").unwrap();
    let before = world.disk.machine().reads;
    lend_one(&homeless, Whose::PEERS, 15).unwrap();
    assert!(world.disk.machine().reads - before < 10, "the open book holds no index");
}

#[test]
fn damage_to_a_head_is_found_by_the_calls_that_rely_on_it() {
    let (mut world, [a, b]) = long_pair(20);
    let batches = a.status().unwrap().batches;
    world.tag_all("a", batches[19].keys.end as usize).unwrap();
    world.open("b").unwrap();
    let whole = world.disk.machine().read("b");
    for batch in &batches[1..] {
        let mut bytes = whole.clone();
        let head = whole.windows(16).position(|window| window == batch.id.0).unwrap();
        bytes[head + 16] ^= 1;
        world.disk.machine().restore("b", bytes);
        let record = &world.released[batch.keys.start as usize];
        let verdict = b.verify_message(&record.name, &record.name, record, drop);
        assert_eq!(verdict.unwrap_err().reason(), Reason::BookDamaged);
        assert_eq!(b.status().unwrap_err().reason(), Reason::BookDamaged);
    }
}

#[test]
fn an_old_key_id_is_refused_whatever_has_become_of_the_table() {
    let (world, [a, _]) = long_pair(80);
    let refuses_all = || {
        for old in 2..=80 {
            assert_eq!(add(&a, 81, 500 + old, old).unwrap_err().reason(), Reason::MaterialUsed);
        }
    };
    refuses_all();
    let path = state_file(&a, "ids");
    let whole = world.disk.machine().read(&path);
    for at in (0..whole.len()).step_by(256) {
        let mut zeroed = whole.clone();
        zeroed[at..at + 256].fill(0);
        for bytes in [zeroed, whole[..at].to_vec()] {
            world.disk.machine().restore(&path, bytes);
            refuses_all();
        }
    }
    add(&a, 81, 81, 81).unwrap();
}

#[test]
fn a_copy_with_a_replaced_batch_builds_no_table() {
    let (world, [a, _]) = long_pair(6);
    let old = world.disk.machine().read("a");
    world.disk.machine().restore("old", old);
    let wrong = a.status().unwrap().batches[1].fingerprint;
    let right = container(5000, 0);
    a.replace_batch(
        2,
        wrong,
        Material::from_reader(right.as_bytes(), Encoding::Etsi014).unwrap(),
        drop,
    )
    .unwrap();
    (3..=6).for_each(|number| add(&a, number, number, number).unwrap());
    world.disk.machine().restore(&state_file(&a, "ids"), Vec::new());
    add(&world.open("old").unwrap(), 7, 7, 7).unwrap();
    add(&a, 7, 7, 7).unwrap();
    assert_eq!(add(&a, 8, 8, 0).unwrap_err().reason(), Reason::MaterialUsed);
}

#[test]
fn a_refill_keeps_a_table_that_is_whole_and_renews_one_that_is_lost() {
    let (world, [a, _]) = long_pair(6);
    let path = state_file(&a, "ids");
    assert!(world.folder.disk.exists(path.as_ref()));
    world.disk.machine().restore(&path, Vec::new());
    add(&a, 7, 7, 7).unwrap();
    assert!(!world.disk.machine().read(&path).is_empty());
    assert_eq!(add(&a, 8, 8, 2).unwrap_err().reason(), Reason::MaterialUsed);
}
