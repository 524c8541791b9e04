//! Reads that are short, interrupted, refused or shared among threads.

use std::fs;
use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use otmac::book::{Book, Encoding, ErrorKind::*, Material};
use otmac::files::{self, Event, MacOptions, VerifyOptions};
use otmac::format::{Options, Side};
use otmac::{SchemeId, hazmat};

use crate::site::*;

/// Gives a few bytes at a time, and is interrupted before each.
struct Halting<'a>(&'a [u8], bool);

impl Read for Halting<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        assert!(!bytes.is_empty(), "an empty read says nothing, and may wait");
        self.1 ^= true;
        if self.1 {
            Err(io::ErrorKind::Interrupted.into())
        } else {
            (&mut self.0).take(61).read(bytes)
        }
    }
}

#[test]
fn short_and_interrupted_reads_lose_nothing() {
    let (site, bytes) = (Site::new(), random(1, 140_000));
    let material = Material::from_reader(Halting(&bytes[..2000], false), Encoding::Raw).unwrap();
    let a = Book::import(site.path("a"), Side::A, Options::default(), material, &site.folder());
    let b = site.import("b", Side::B, Options::default(), &bytes[..2000]).unwrap();
    let record = a.unwrap().tag_message("n", Halting(&bytes, false), drop).unwrap();
    b.verify_message("n", &bytes[..], &record, drop).unwrap();
}

/// The start of this file is never mapped, so reading it fails.
#[cfg(target_os = "linux")]
#[test]
fn a_read_that_fails_is_neither_damage_nor_a_verdict() {
    let ((site, _a, b), unreadable) = (pair(9), "/proc/self/mem");
    assert_fails(Book::open_in(unreadable, &site.folder()), Io, "cannot read");
    let (to, mut options) = (files::Destination::new(site.path("out"), false).unwrap(), once());
    assert_fails(files::extract_path(&[&b], unreadable, to, &options, &|_| {}), Io, "cannot read");
    options.tag_file = Some(unreadable.into());
    assert_fails(
        files::verify_path(&[&b], site.write("file", "m"), &options, &|_| {}),
        Io,
        "cannot read",
    );
}

#[test]
fn a_file_that_cannot_be_opened_is_not_taken_to_be_absent() {
    let ((site, a, b), mut options) = (pair(9), VerifyOptions::default());
    options.tag_file = Some(site.path("state"));
    assert_fails(
        files::verify_path(&[&b], site.write("file", "m"), &options, &|_| {}),
        Usage,
        "directory",
    );
    fs::create_dir(site.path(&format!("state/{}.b.accepted", b.id()))).unwrap();
    assert_eq!(verify(&b, &tag(&a).unwrap()), Err(Io));

    let mut permissions = a.path().metadata().unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(a.path(), permissions).unwrap();
    assert_fails(a.tag_message("n", io::empty(), drop), Io, "cannot write to the book");
}

/// Runs `work`, and checks that it read a megabyte at a time.
fn in_ranges<Out>(work: impl FnOnce(files::Observer<'_>) -> Out) -> Out {
    let most = AtomicU64::new(0);
    let out = work(&|event| {
        if let Event::BytesRead(len) = event {
            most.fetch_max(len, Relaxed);
        }
    });
    assert_eq!(most.into_inner(), 1 << 20);
    out
}

#[test]
fn a_large_file_is_hashed_in_ranges_to_the_same_tag() {
    let ((site, a, _b), content) = (pair(9), random(1, (4 << 20) + 99));
    let (path, mut options) = (site.write("file", &content), MacOptions::default());
    let tagged = in_ranges(|observer| tag_each(&[&a], &[&path], &Default::default(), observer));
    tagged.unwrap().remove(0).unwrap();

    options.scheme = SchemeId::Poly1305;
    options.state_folder = site.folder();
    let key = site.write("key", &content[..32]);
    let tag = in_ranges(|observer| files::mac_path(&key, &path, &options, observer)).unwrap();
    assert_eq!(Ok(tag), hazmat::tag_key_for(options.scheme, &content[..32]).unwrap().tag(&content));
}
