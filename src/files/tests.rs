//! Tag files and delivered streams, with a fault at each step of writing them.
//!
//! Inputs are read from a real folder, and outputs go to the same paths on the simulated disk.

use std::fs;

use crate::book::lend::{Whose, lend_one};
use crate::book::tests::world::{World, to_the_last_step};
use crate::files::{self, Destination, TagOptions, VerifyOptions};
use crate::format::{Record, Side};
use crate::sys::simulated::Fault::{self, *};

fn faults() -> impl Iterator<Item = (Fault, u64)> {
    [Error, Kill].into_iter().chain([PowerCut; 6]).zip(0..)
}

fn pair(seed: u64) -> World {
    let mut world = World::new(seed);
    world.import("a", Side::A).and_then(|()| world.import("b", Side::B)).unwrap();
    world
}

/// One output is synced by itself, and several together.
#[test]
fn a_tag_file_is_whole_or_absent_and_lasts_once_it_is_reported() {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["x", "y", "z"].map(|name| folder.path().join(name));
    paths.iter().for_each(|path| fs::write(path, "m").unwrap());
    for ((fault, seed), count) in faults().flat_map(|fault| [(fault, 1), (fault, 3)]) {
        to_the_last_step(|steps| {
            let mut world = pair(100 * steps as u64 + seed);
            let book = world.open("a").unwrap();
            let mut reported = 0;
            let reached = world.interrupted(fault, steps, |_| {
                files::tag_paths(
                    &[&book],
                    &paths[..count],
                    &TagOptions::default(),
                    &|_| {},
                    |_, tagged| {
                        reported += usize::from(tagged.is_ok());
                    },
                )
            });
            let mut outputs = world.disk.machine().list(folder.path());
            outputs.retain(|(name, _)| name.ends_with(".otmac"));
            assert!(outputs.len() >= reported && (reached || reported == count));
            for (name, bytes) in outputs {
                let record: Record = str::from_utf8(&bytes).unwrap().parse().unwrap();
                world.open("b").unwrap().verify_message(&name[..1], "m", &record, drop).unwrap();
                assert!(record.key < book.status().unwrap().next_key);
            }
            reached
        });
    }
}

#[test]
fn a_stream_whose_key_is_used_up_is_never_lost() {
    let folder = tempfile::tempdir().unwrap();
    let [file, stream, out] = ["file", "stream", "out"].map(|name| folder.path().join(name));
    fs::write(&file, "content").unwrap();
    let attach = TagOptions { attach: true, output: Some(stream.clone()), ..TagOptions::default() };
    let once = VerifyOptions { once: true, ..VerifyOptions::default() };
    for (fault, seed) in faults() {
        to_the_last_step(|steps| {
            let mut world = pair(100 * steps as u64 + seed);
            let _from_the_last_case = fs::remove_file(&stream);
            files::tag_paths(&[&world.open("a").unwrap()], &[&file], &attach, &|_| {}, |_, _| {})
                .unwrap();
            fs::write(&stream, world.disk.machine().read(stream.to_str().unwrap())).unwrap();

            let book = world.open("b").unwrap();
            let mut delivered = false;
            let reached = world.interrupted(fault, steps, |_| {
                files::extract_path(
                    &[&book],
                    &stream,
                    Destination::new(&out, false)?,
                    &once,
                    &|_| {},
                )?;
                delivered = true;
                Ok(())
            });
            let mut copies = world.disk.machine().list(folder.path());
            copies.retain(|(name, _)| name == "out" || name.starts_with("otmac-stream-"));
            assert!(copies.iter().all(|(_, bytes)| bytes == b"content"));
            assert!(lend_one(&book, Whose::PEERS, 0).is_ok() || !copies.is_empty());
            assert!(!delivered || copies.iter().any(|(name, _)| name == "out"));
            assert!(reached || delivered);
            reached
        });
    }
}
