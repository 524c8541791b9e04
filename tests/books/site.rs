//! One machine: a folder for books, and a state folder.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use otmac::book::{Book, Encoding, Error, ErrorKind, Material, StateFolder};
use otmac::files::{self, Event, Observer, TagOptions, VerifyOptions};
use otmac::format::{Options, Record, Side};
use rand_core::{Rng, SeedableRng};

/// Where a book's first slot begins; see `docs/formats.md`.
pub const FIRST_SLOT: usize = 47 + 2 * 72 + 48;

pub struct Site(tempfile::TempDir);

impl Site {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn folder(&self) -> StateFolder {
        StateFolder::at(self.path("state"))
    }

    pub fn import(
        &self,
        name: &str,
        side: Side,
        options: Options,
        bytes: &[u8],
    ) -> Result<Book, Error> {
        Book::import(self.path(name), side, options, raw(bytes), &self.folder())
    }

    pub fn solo(&self, name: &str, options: Options, tags: u64) -> Book {
        Book::generate_solo(self.path(name), options, tags, &self.folder()).unwrap()
    }

    /// Makes a file, and the folders above it.
    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        path
    }

    /// Puts a book's bytes here, as a copy or a restore does.
    pub fn receive(&self, name: &str, bytes: &[u8]) -> Result<Book, Error> {
        std::fs::write(self.path(name), bytes).unwrap();
        #[cfg(unix)]
        std::fs::set_permissions(
            self.path(name),
            std::os::unix::fs::PermissionsExt::from_mode(0o600),
        )
        .unwrap();
        Book::open_in(self.path(name), &self.folder())
    }
}

pub fn pair(tags: u64) -> (Site, Book, Book) {
    let site = Site::new();
    let (a, b) = Book::generate_pair(
        site.path("a"),
        site.path("b"),
        Options::default(),
        tags,
        &site.folder(),
    )
    .unwrap();
    (site, a, b)
}

pub fn random(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

pub fn raw(bytes: &[u8]) -> Material<'_> {
    Material::from_reader(bytes, Encoding::Raw).unwrap()
}

pub fn bytes_of(book: &Book) -> Vec<u8> {
    std::fs::read(book.path()).unwrap()
}

pub fn tag(book: &Book) -> Result<Record, ErrorKind> {
    book.tag_message("n", &b"m"[..], drop).map_err(|e| e.kind())
}

pub fn verify(book: &Book, record: &Record) -> Result<u64, ErrorKind> {
    book.verify_message("n", &b"m"[..], record, drop)
        .map(|verified| verified.key)
        .map_err(|e| e.kind())
}

pub fn accept(book: &Book, record: &Record) -> Result<u64, ErrorKind> {
    book.accept_message("n", &b"m"[..], record).map(|verified| verified.key).map_err(|e| e.kind())
}

pub fn holds(haystack: &[u8], needle: &[u8]) -> bool {
    haystack.windows(needle.len()).any(|window| window == needle)
}

/// Each path's result, or why the whole run failed.
pub fn tag_each(
    books: &[&Book],
    paths: &[impl AsRef<Path>],
    options: &TagOptions,
    observer: Observer<'_>,
) -> Result<Vec<Result<files::TaggedPath, Error>>, Error> {
    let mut each = Vec::new();
    let all = files::tag_paths(books, paths, options, observer, |_, one| each.push(one.clone()));
    if each.is_empty() { all.map(|()| each) } else { Ok(each) }
}

/// Returns the tag file.
pub fn tag_path(books: &[&Book], path: &Path) -> PathBuf {
    tag_each(books, &[path], &TagOptions::default(), &|_| {}).unwrap().remove(0).unwrap().output
}

pub fn verify_path(book: &Book, path: &Path) -> Result<u64, Error> {
    files::verify_path(&[book], path, &VerifyOptions::default(), &|_| {})
        .map(|verified| verified.key)
}

pub fn once() -> VerifyOptions {
    let mut options = VerifyOptions::default();
    options.once = true;
    options
}

/// What `work` returns, and the notes that it gives.
pub fn noting<Out>(work: impl FnOnce(Observer<'_>) -> Out) -> (Out, Vec<String>) {
    let notes = Mutex::new(Vec::new());
    let out = work(&|event| {
        if let Event::Notice(note) = event {
            notes.lock().unwrap().push(note.to_string());
        }
    });
    (out, notes.into_inner().unwrap())
}

#[track_caller]
pub fn assert_fails<Out: std::fmt::Debug>(
    result: Result<Out, Error>,
    kind: ErrorKind,
    words: &str,
) {
    let error = result.unwrap_err();
    let said = format!("{error}; {}", error.hint().unwrap_or(""));
    assert!(error.kind() == kind && said.contains(words), "{:?}: {said}", error.kind());
}
