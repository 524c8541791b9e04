//! A scratch copy of the released files, which the targets mutate.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use otmac::book::{Book, StateFolder};

pub const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/released/0.1");

static SCRATCH: LazyLock<PathBuf> = LazyLock::new(|| {
    let scratch = tempfile::tempdir().unwrap().keep();
    fs::create_dir(scratch.join("tree")).unwrap();
    fs::copy(released("tree/one"), scratch.join("tree/one")).unwrap();
    scratch
});

pub fn released(name: &str) -> PathBuf {
    Path::new(RELEASED).join(name)
}

pub fn scratch(name: &str) -> PathBuf {
    SCRATCH.join(name)
}

pub fn write(name: &str, bytes: &[u8]) -> PathBuf {
    fs::write(scratch(name), bytes).unwrap();
    scratch(name)
}

/// A state folder with no history.
pub fn new_folder() -> StateFolder {
    let _perhaps_absent = fs::remove_dir_all(scratch("state"));
    StateFolder::at(scratch("state"))
}

/// Opening a book may change its mode, so this opens a copy.
fn open_copy(name: &str) -> Book {
    let copy = scratch(&name.replace('/', "-"));
    if !copy.exists() {
        fs::copy(released(name), &copy).unwrap();
    }
    Book::open_in(copy, &StateFolder::at(scratch("none"))).unwrap()
}

/// The released solo book, which must only verify.
pub fn solo() -> Book {
    open_copy("solo.book")
}

/// The solo book of the released manifest of version 2, which must only verify.
pub fn updater() -> Book {
    open_copy("../0.2/updated/solo.book")
}

/// Mends the checksum that ends `bytes[range]`, so that a mutation reaches the code behind it.
pub fn reseal(context: &[u8], bytes: &mut [u8], range: std::ops::Range<usize>) {
    let Some((body, sum)) =
        bytes.get_mut(range).and_then(|sealed| sealed.split_last_chunk_mut::<8>())
    else {
        return;
    };
    let key =
        otmac::hazmat::tag_key::<otmac::Poly1305>(b"otmac checksum, format version 1").unwrap();
    sum.copy_from_slice(&key.tag(&[context, body].concat()).as_bytes()[..8]);
}

/// Mends the checksums of a book's header, first state and first batch head.
pub fn reseal_book(data: &[u8]) -> Vec<u8> {
    let mut bytes = data.to_vec();
    reseal(&[], &mut bytes, 0..47);
    if let Some(header) = bytes.get(..47).map(<[u8]>::to_vec) {
        reseal(&header, &mut bytes, 47..119);
        reseal(&[&header[11..27], &1u64.to_le_bytes()].concat(), &mut bytes, 191..239);
    }
    bytes
}

/// Every operation on a book. None may panic, pass a forgery, or use a key twice.
pub fn exercise(book: &Book) {
    let record = fs::read_to_string(released("message.otmac")).unwrap().parse().unwrap();
    assert!(book.accept_message("message", &b"forged"[..], &record).is_err());
    let content = fs::read(released("message")).unwrap();
    assert!(
        [(); 2].map(|()| book.accept_message("message", &content[..], &record).is_ok())
            != [true; 2]
    );
    let Ok(status) = book.status() else { return };
    let _perhaps_refused = book.skip_to(status.next_key);
    if let [Ok(first), Ok(second)] = [(); 2].map(|()| book.tag_message("name", &content[..], drop))
    {
        assert!(status.next_key <= first.key && first.key < second.key);
    }
}
