//! Files that a release wrote must open, whole, in every later one. They are never regenerated.

#![cfg(all(unix, feature = "std"))]

use std::fs;
use std::path::{Path, PathBuf};

use otmac::book::{Book, Encoding, ErrorKind, Material, StateFolder};
use otmac::files::{self, Destination, VerifyOptions};
use otmac::format::{Record, Side};

fn copy(from: &Path, to: &Path) {
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            fs::create_dir(&target).unwrap();
            copy(&entry.path(), &target);
        } else {
            fs::write(target, fs::read(entry.path()).unwrap()).unwrap();
        }
    }
}

/// A scratch copy of one release's files.
struct Release(tempfile::TempDir);

impl Release {
    fn new(version: &str) -> Self {
        let release = Self(tempfile::tempdir().unwrap());
        copy(
            &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(version),
            release.0.path(),
        );
        // An archive cannot be relied on to hold a link.
        if release.path("tree").exists() {
            std::os::unix::fs::symlink("one", release.path("tree/link")).unwrap();
        }
        release
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn book(&self, name: &str) -> Book {
        Book::open_in(self.path(name), &StateFolder::at(self.path("state"))).unwrap()
    }

    fn verify(&self, book: &str, name: &str) -> Result<u64, ErrorKind> {
        let verified = files::verify_path(
            &[&self.book(book)],
            self.path(name),
            &VerifyOptions::default(),
            &|_| {},
        );
        verified.map(|verified| verified.key).map_err(|e| e.kind())
    }
}

#[test]
fn tags_of_0_1_verify() {
    let release = Release::new("0.1");
    for (book, name, key) in [
        ("solo.book", "letter", 0),
        ("solo.book", "tree", 1),
        ("pair-b.book", "letter", 0),
        ("exact.book", "letter", 0),
        ("link-b.book", "message", 1),
    ] {
        assert_eq!(release.verify(book, name), Ok(key), "{book} {name}");
    }
    let to = Destination::new(release.path("out"), false).unwrap();
    files::extract_path(
        &[&release.book("solo.book")],
        release.path("stream"),
        to,
        &VerifyOptions::default(),
        &|_| {},
    )
    .unwrap();
    assert_eq!(fs::read(release.path("out")).unwrap(), fs::read(release.path("letter")).unwrap());
}

#[test]
fn books_and_state_of_0_1_remember_what_was_used() {
    let release = Release::new("0.1");
    let next = |name| release.book(name).tag_message("n", &b"m"[..], drop).unwrap().key;
    assert_eq!(
        [
            "solo.book",
            "solo-backup.book",
            "pair-a.book",
            "pair-b.book",
            "exact.book",
            "link-a.book"
        ]
        .map(next),
        [6, 7, 1, 0, 1, 2]
    );
    for book in ["link-b.book", "link-b-backup.book"] {
        assert_eq!(release.verify(book, "letter"), Err(ErrorKind::AlreadyUsed));
    }
    let link = release.book("link-a.book");
    assert_eq!(link.status().unwrap().batches.len(), 2);
    let used = |name, encoding| Material::from_file(release.path(name), encoding).unwrap();
    assert_eq!(
        link.add_batch(3, used("batch-1.json", Encoding::Etsi014), drop).unwrap_err().kind(),
        ErrorKind::Material
    );
    let again = Book::import(
        release.path("new"),
        Side::Solo,
        Default::default(),
        used("batch-2.hex", Encoding::Hex),
        link.state_folder(),
    );
    assert_eq!(again.unwrap_err().kind(), ErrorKind::Material);
}

#[test]
fn a_compact_record_of_0_2_verifies() {
    let release = Release::new("0.2");
    let bytes = fs::read(release.path("note.record")).unwrap();
    let record = Record::from_bytes(&bytes).unwrap();
    let content = fs::read(release.path("note")).unwrap();
    assert_eq!(
        release.book("b.book").verify_message("note", &content[..], &record, drop).unwrap().key,
        0
    );
    assert_eq!(record.to_bytes(), bytes);
}

#[test]
fn a_plain_manifest_is_still_that_of_0_1() {
    let release = Release::new("0.1");
    let [book, manifest] = ["solo.book", "tree.otmac"].map(|name| release.path(name));
    let (book, expected) = (fs::read(book).unwrap(), fs::read(&manifest).unwrap());
    // The book's id and keys, as `docs/formats.md` places them, make it again with nothing spent.
    let keys = book[47 + 2 * 72 + 48..].chunks(60).flat_map(|slot| &slot[..48]);
    let material = Vec::from_iter(book[11..27].iter().chain(keys).copied());
    let material = Material::from_reader(&material[..], Encoding::Raw).unwrap();
    let state = StateFolder::at(release.path("new-state"));
    let book = Book::import(release.path("new"), Side::Solo, Default::default(), material, &state);
    let book = book.unwrap();
    book.skip_to(1).unwrap();
    fs::remove_file(&manifest).unwrap();
    files::tag_paths(&[&book], &[release.path("tree")], &Default::default(), &|_| {}, |_, _| {})
        .unwrap();
    assert_eq!(fs::read(manifest).unwrap(), expected);
}

#[test]
fn an_updated_manifest_of_0_2_verifies_and_takes_another_update() {
    let release = Release::new("0.2/updated");
    assert_eq!(release.verify("solo.book", "tree"), Ok(4));
    fs::write(release.path("tree/kept.tmp"), "no pattern leaves this out").unwrap();
    assert_eq!(release.verify("solo.book", "tree"), Err(ErrorKind::NotAuthentic));
    let mut options = files::TagOptions::default();
    options.update = true;
    let book = release.book("solo.book");
    files::tag_paths(&[&book], &[release.path("tree")], &options, &|_| {}, |_, _| {}).unwrap();
    assert_eq!(release.verify("solo.book", "tree"), Ok(6));
}

#[test]
fn written_material_of_0_3_gives_the_same_batch_and_must_be_whole() {
    let release = Release::new("0.3");
    let (book, whole) = (release.book("b.book"), fs::read(release.path("material")).unwrap());
    let refill = |bytes| book.add_batch(2, Material::from_reader(bytes, Encoding::Raw)?, drop);
    assert_eq!(refill(&whole[..whole.len() - 1]).unwrap_err().kind(), ErrorKind::Material);
    let fingerprint = "2ba6 c29c 25f9 f6ab 9d1b e672 c835 af54 78c5 7f9f".parse().unwrap();
    assert_eq!(refill(&whole[..]).unwrap().batch.fingerprint, fingerprint);
    assert_eq!(release.verify("b.book", "note"), Ok(2));
}
