//! Trees against their manifests.

use std::fs;
use std::sync::Mutex;

use otmac::book::{Book, Error, ErrorKind::*};
use otmac::files::{self, Event};
use otmac::format::{Options, Side};
use otmac::{Poly189, hazmat};

use crate::site::*;

/// The verdict on `tree`, and each difference. `planned` runs between the walk and the reading.
fn compare(site: &Site, book: &Book, planned: impl Fn() + Sync) -> (Result<u64, Error>, String) {
    let (root, lines) = (site.path("tree"), Mutex::new(Vec::new()));
    let verdict = files::verify_path(&[book], &root, &Default::default(), &|event| match event {
        Event::FilesPlanned(_) => planned(),
        Event::Differs { path, difference, .. } => {
            let name = path.strip_prefix(&root).unwrap().display();
            lines.lock().unwrap().push(format!("{name} {difference}"));
        }
        _ => {}
    });
    (verdict.map(|verified| verified.key), lines.into_inner().unwrap().join(", "))
}

fn tagged_tree(names: &[&str]) -> (Site, Book, Book) {
    let (site, a, b) = pair(99);
    names.iter().for_each(|name| drop(site.write(&format!("tree/{name}"), "m")));
    tag_path(&[&a], &site.path("tree"));
    (site, a, b)
}

#[test]
fn each_difference_is_named_in_order() {
    let (site, _a, b) = tagged_tree(&["b", "c", "d", "e", "f"]);
    assert_eq!(verify_path(&b, &site.path("tree")).unwrap(), 0);
    for name in ["tree/a", "tree/b", "tree/cc", "tree/g"] {
        site.write(name, "x");
    }
    ["tree/d", "tree/e"].iter().for_each(|name| fs::remove_file(site.path(name)).unwrap());
    let (verdict, lines) = compare(&site, &b, || ());
    assert_fails(verdict, NotAuthentic, "1 changed, 2 missing and 3 new");
    assert_eq!(lines, "a NEW, b CHANGED, cc NEW, d MISSING, e MISSING, g NEW");
}

#[cfg(unix)]
#[test]
fn a_link_cannot_stand_for_a_file_that_holds_its_target() {
    let (site, a, b) = tagged_tree(&["file"]);
    fs::remove_file(site.path("tree/file")).unwrap();
    std::os::unix::fs::symlink("m", site.path("tree/file")).unwrap();
    assert_eq!(compare(&site, &b, || ()).1, "file CHANGED");
    fs::remove_file(site.path("tree.otmac")).unwrap();
    tag_path(&[&a], &site.path("tree"));
    assert_eq!(verify_path(&b, &site.path("tree")).unwrap(), 2);
}

#[test]
fn a_file_that_cannot_be_read_leaves_no_verdict() {
    let (site, _a, b) = tagged_tree(&["file"]);
    let (verdict, _) = compare(&site, &b, || fs::remove_file(site.path("tree/file")).unwrap());
    assert_fails(verdict, Io, "1 of its files or folders could not be read");
}

/// A folder is listed after its parent, so one that goes in between cannot be listed, even by root.
#[cfg(unix)]
#[test]
fn nothing_is_called_missing_from_a_folder_that_cannot_be_listed() {
    let (site, _a, b) = tagged_tree(&["one/x", "two/x", "one-more", "two-more", "zone/x"]);
    fs::remove_dir_all(site.path("tree/zone")).unwrap();
    for name in ["one", "two"] {
        fs::remove_file(site.path(&format!("tree/{name}-more"))).unwrap();
        fs::remove_file(site.path(&format!("tree/{name}/x"))).unwrap();
        fs::hard_link(b.path(), site.path(&format!("tree/{name}/book"))).unwrap();
    }
    let (missing, removed) = (Mutex::new(Vec::new()), std::sync::OnceLock::new());
    let verdict =
        files::verify_path(&[&b], site.path("tree"), &Default::default(), &|event| match event {
            // The first note is that a link to the book is left out, in whichever folder came first.
            Event::Notice(note) => {
                removed.get_or_init(|| {
                    let [seen, other] = if note.message().contains("one/book") {
                        ["one", "two"]
                    } else {
                        ["two", "one"]
                    };
                    fs::remove_dir_all(site.path("tree").join(other)).unwrap();
                    seen
                });
            }
            Event::Differs { path, .. } => missing.lock().unwrap().push(path.to_owned()),
            _ => {}
        });
    assert_fails(verdict, NotAuthentic, "0 changed, 4 missing and 0 new");
    let seen = site.path("tree").join(removed.get().unwrap()).join("x");
    assert!(missing.into_inner().unwrap().contains(&seen));
}

#[test]
fn once_uses_up_the_keys_of_the_tree_and_no_other() {
    let (site, a, b) = tagged_tree(&["x", "y"]);
    let next = tag(&a).unwrap();
    files::verify_path(&[&b], site.path("tree"), &once(), &|_| {}).unwrap();
    assert_eq!((b.status().unwrap().left_to_verify, verify(&b, &next)), (96, Ok(3)));
    assert_fails(verify_path(&b, &site.path("tree")), AlreadyUsed, "");
}

/// The two directions take turns in the file, in groups of 1,092 keys.
#[test]
fn the_keys_of_a_tree_can_lie_in_two_groups() {
    let (site, a, b) = pair(1099);
    a.skip_to(1089).unwrap();
    ["tree/x", "tree/y", "tree/z"].iter().for_each(|name| drop(site.write(name, "m")));
    tag_path(&[&a], &site.path("tree"));
    assert_eq!(verify_path(&b, &site.path("tree")).unwrap(), 1089);
}

#[test]
fn a_list_that_was_changed_reports_nothing() {
    let (site, _a, b) = tagged_tree(&["x", "y"]);
    let manifest = fs::read_to_string(site.path("tree.otmac")).unwrap();
    site.write("tree.otmac", manifest.replace("\"y\"", "\"z\""));
    let (verdict, lines) = compare(&site, &b, || ());
    assert_fails(verdict, NotAuthentic, "does not match");
    assert_eq!(lines, "");
}

/// The sender here follows `docs/formats.md`, but for the order of its entries.
#[test]
fn an_authentic_list_must_be_in_order() {
    let (site, material) = (Site::new(), random(1, 16 + 48 * 9));
    let book = site.import("book", Side::Solo, Options::default(), &material).unwrap();
    fs::create_dir(site.path("tree")).unwrap();
    for (entries, words) in [
        ([(1u64, "x"), (2, "y")], "2 missing"),
        ([(1, "y"), (2, "x")], "out of order"),
        ([(1, "x"), (2, "x")], "out of order"),
        ([(1, "x"), (3, "y")], "out of order"),
        ([(0, "x"), (1, "y")], "out of order"),
    ] {
        let encode = |(key, name): (u64, &str)| {
            [&[1][..], &key.to_le_bytes(), &[1, 0xaa, 1, 0], name.as_bytes()].concat()
        };
        let list = entries.map(encode).concat();
        let header = [&b"otmac\x01"[..], &material[..16], &[1], &[0; 9 + 1 + 8], &[3]].concat();
        let frame = [&header[..], b"tree", &list, &[4, 0], &(list.len() as u64).to_le_bytes()];
        let tag = hazmat::tag_key::<Poly189>(&material[16..64]).unwrap().tag(&frame.concat());
        let lines = entries.map(|(key, name)| format!("file {key} aa \"{name}\"\n")).concat();
        site.write(
            "tree.otmac",
            format!("otmac1 tree {} solo 0 {tag} \"tree\"\n{lines}", book.id()),
        );
        assert_fails(verify_path(&book, &site.path("tree")), NotAuthentic, words);
    }
}

#[test]
fn a_verdict_that_allows_new_files_is_partial_and_allows_nothing_else() {
    let (site, _a, b) = tagged_tree(&["old"]);
    let mut options = files::VerifyOptions::default();
    options.allow_new = true;
    let verdict = || files::verify_path(&[&b], site.path("tree"), &options, &|_| {});
    site.write("tree/new", "m");
    assert!(verdict().unwrap().partial);
    site.write("tree/old", "x");
    assert_eq!(verdict().unwrap_err().kind(), NotAuthentic);
}
