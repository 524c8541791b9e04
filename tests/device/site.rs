//! A host with a book of two batches, made from seeded material, and the peer's book.

use std::fs;
use std::path::PathBuf;

use otmac::SchemeId;
use otmac::book::{Book, Encoding, Material, StateFolder};
use otmac::files::{self, TagOptions};
use otmac::format::{Options, Side};
use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub const NAME: &str = "image é𝄞";
pub const LIMIT: u64 = 150;

pub fn random(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Xoshiro256PlusPlus::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

pub fn options(scheme: &str, recycle: bool, max_size: Option<u64>) -> Options {
    let mut options = Options::default();
    (options.scheme, options.recycle) = (scheme.parse().unwrap(), recycle);
    options.max_size = max_size;
    options
}

pub fn pairwise() -> Options {
    options("pairwise127", false, Some(LIMIT))
}

/// Every scheme with every option that it can have.
pub fn all_options() -> Vec<Options> {
    let shorts = (64..=128).step_by(8).map(|bits| format!("short{bits}"));
    let mut all = vec![pairwise()];
    for scheme in shorts.chain(["poly189".into()]) {
        for recycle in [false, true] {
            all.extend([None, Some(LIMIT)].map(|limit| options(&scheme, recycle, limit)));
        }
    }
    all
}

/// One of each way in which a key is stored.
pub fn layouts() -> [Options; 5] {
    [
        Options::default(),
        options("poly189", true, Some(LIMIT)),
        options("short64", false, None),
        options("short128", true, None),
        pairwise(),
    ]
}

/// What one direction's keys take; see `docs/formats.md`.
fn share(options: Options, keys: usize) -> usize {
    match (options.scheme, options.recycle) {
        (SchemeId::Pairwise127, _) => keys * 16 * ((LIMIT as usize + 52).div_ceil(15) + 1),
        (SchemeId::Poly189, false) => keys * 48,
        (SchemeId::Poly189, true) => 24 + keys * 24,
        (_, false) => keys * 72,
        (scheme, true) => 72 + keys * scheme.tag_len(),
    }
}

pub struct Site {
    folder: tempfile::TempDir,
    pub host: Book,
    pub peer: Book,
}

impl Site {
    /// `side` is the host's, and each batch has `keys` keys.
    pub fn new(seed: u64, side: Side, options: Options, keys: usize) -> Self {
        // These tests make hundreds of books, and none needs a sync to reach a disk.
        let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        let len = 16 + share(options, keys) * if side == Side::Solo { 1 } else { 2 };
        // Content has small seeds, and must not be the material.
        let batches = [1000, 1001].map(|apart| random(2 * seed + apart, len));
        let import = |name: &str, side| {
            let raw =
                |batch: usize| Material::from_reader(&batches[batch][..], Encoding::Raw).unwrap();
            let state = StateFolder::at(folder.path().join(format!("{name}-state")));
            let book = Book::import(folder.path().join(name), side, options, raw(0), &state);
            book.and_then(|book| book.add_batch(2, raw(1), drop).map(|_| book)).unwrap()
        };
        let (host, peer) = (import("host", side), import("peer", side.peer()));
        Self { folder, host, peer }
    }

    pub fn pair(keys: usize) -> Self {
        Self::new(0, Side::A, Options::default(), keys)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> PathBuf {
        fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    /// The peer's book, as it would be written to flash now.
    pub fn flashed(&self) -> Vec<u8> {
        fs::read(self.peer.path()).unwrap()
    }

    /// A tag file, or with `attach` a stream, for the peers of `books`.
    pub fn tag_for(&self, books: &[&Book], content: &[u8], attach: bool) -> Vec<u8> {
        let mut options = TagOptions::default();
        (options.attach, options.output) = (attach, Some(self.path("output")));
        options.name = Some(NAME.into());
        let paths = [self.write("input", content)];
        files::tag_paths(books, &paths, &options, &|_| {}, |_, _| {}).unwrap();
        let output = fs::read(self.path("output")).unwrap();
        fs::remove_file(self.path("output")).unwrap();
        output
    }

    pub fn tag(&self, content: &[u8], attach: bool) -> Vec<u8> {
        self.tag_for(&[&self.host], content, attach)
    }
}
