//! Manifests of version 2, against `docs/formats.md` and against a forger.

use std::collections::HashMap;
use std::fs;
use std::io::{Seek, Write};

use otmac::book::{Book, ErrorKind::*};
use otmac::files::{self, Event, Existing, TagOptions, VerifyOptions};
use otmac::format::{Options, Side};
use otmac::{Poly189, hazmat};

use crate::site::*;

fn tag_tree(site: &Site, book: &Book, update: bool, exclude: &[&str]) -> String {
    let mut options = TagOptions::default();
    (options.update, options.existing) = (update, Existing::Replace);
    options.exclude = exclude.iter().map(|&pattern| pattern.into()).collect();
    files::tag_paths(&[book], &[site.path("tree")], &options, &|_| {}, |_, _| {}).unwrap();
    fs::read_to_string(site.path("tree.otmac")).unwrap()
}

/// A sender that follows the page, and shares only the scheme with the library.
struct Sender(Vec<u8>);

impl Sender {
    fn new(site: &Site) -> (Self, Book) {
        let material = random(1, 16 + 48 * 40);
        let book = site.import("book", Side::Solo, Options::default(), &material).unwrap();
        (Self(material), book)
    }

    fn tag(&self, key: u64, kind: u8, name: &str, content: &[u8]) -> otmac::Tag {
        let frame = [
            &b"otmac\x01"[..],
            &self.0[..16],
            &[1],
            &[0; 9 + 1],
            &key.to_le_bytes(),
            &[kind],
            name.as_bytes(),
            content,
            &(name.len() as u16).to_le_bytes(),
            &(content.len() as u64).to_le_bytes(),
        ];
        let key = hazmat::tag_key::<Poly189>(&self.0[16 + 48 * key as usize..][..48]).unwrap();
        key.tag(&frame.concat()).to_string().parse().unwrap()
    }

    /// Every file holds `m`.
    fn manifest(&self, version: u8, key: u64, patterns: &[&str], files: &[(u64, &str)]) -> String {
        let sized = |text: &str| [&(text.len() as u16).to_le_bytes(), text.as_bytes()].concat();
        let (mut list, mut lines) = (Vec::from_iter((version == 2).then_some(3)), String::new());
        for pattern in patterns {
            list.extend([&[4][..], &sized(pattern)].concat());
            lines += &format!("exclude \"{pattern}\"\n");
        }
        for &(key, name) in files {
            let tag = self.tag(key, 1, name, b"m");
            list.extend(
                [&[1][..], &key.to_le_bytes(), &[24], tag.as_bytes(), &sized(name)].concat(),
            );
            lines += &format!("file {key} {tag} \"{name}\"\n");
        }
        let id = base16ct::lower::encode_string(&self.0[..16]);
        let tag = self.tag(key, 3, "tree", &list);
        format!("otmac{version} tree {id} solo {key} {tag} \"tree\"\n{lines}")
    }
}

#[test]
fn version_2_is_written_only_for_a_pattern_or_a_kept_entry() {
    let site = Site::new();
    let (sender, book) = Sender::new(&site);
    let tag = |update, exclude: &[&str]| tag_tree(&site, &book, update, exclude);
    site.write("tree/y", "other");
    tag(false, &[]);
    site.write("tree/y", "m");
    assert_eq!(tag(true, &[]), sender.manifest(1, 2, &[], &[(3, "y")]));
    site.write("tree/x", "m");
    assert_eq!(tag(true, &[]), sender.manifest(2, 4, &[], &[(5, "x"), (3, "y")]));
    assert_eq!(tag(false, &["x", "*.o"]), sender.manifest(2, 6, &["x", "*.o"], &[(7, "y")]));
    assert_eq!(tag(false, &[]), sender.manifest(1, 8, &[], &[(9, "x"), (10, "y")]));
}

#[test]
fn an_authentic_list_must_keep_the_rules_for_keys() {
    let site = Site::new();
    let (sender, book) = Sender::new(&site);
    book.skip_to(20).unwrap();
    ["tree/x", "tree/y"].iter().for_each(|name| drop(site.write(name, "m")));
    for (version, [x, y], good) in [
        (1, [6, 7], true),
        (2, [6, 7], false),
        (2, [4, 0], true),
        (2, [6, 2], true),
        (2, [2, 6], true),
        (1, [2, 6], false),
        (2, [2, 2], false),
        (2, [6, 6], false),
        (2, [5, 6], false),
        (2, [7, 6], false),
        (2, [2, 7], false),
    ] {
        site.write("tree.otmac", sender.manifest(version, 5, &[], &[(x, "x"), (y, "y")]));
        let verdict = verify_path(&book, &site.path("tree")).map_err(|e| e.kind());
        assert_eq!(verdict, if good { Ok(5) } else { Err(NotAuthentic) }, "{version} {x} {y}");
    }
}

/// A tree, its first manifest, and the one that an update made of that.
fn updated() -> (Site, Book, String, String) {
    let site = Site::new();
    let (_, book) = Sender::new(&site);
    ["tree/b", "tree/c", "tree/x.o"].iter().for_each(|name| drop(site.write(name, "m")));
    let old = tag_tree(&site, &book, false, &["*.o"]);
    site.write("tree/c", "changed");
    site.write("tree/a", "m");
    let new = tag_tree(&site, &book, true, &["!y.o"]);
    (site, book, old, new)
}

/// Whether a manifest is accepted, whole or in part. One that is not must report nothing.
fn passes(site: &Site, book: &Book, manifest: &[u8]) -> bool {
    site.write("tree.otmac", manifest);
    let mut lenient = VerifyOptions::default();
    (lenient.only, lenient.allow_new) = (vec!["b".into()], true);
    let [whole, part] = [VerifyOptions::default(), lenient].map(|options| {
        let silent = |event: Event<'_>| assert!(!matches!(event, Event::Differs { .. }));
        files::verify_path(&[book], site.path("tree"), &options, &silent)
            .map(drop)
            .map_err(|e| e.kind())
    });
    assert!(whole == part && matches!(whole, Ok(()) | Err(NotAuthentic)), "{whole:?} {part:?}");
    whole.is_ok()
}

#[test]
fn no_change_of_one_byte_alters_what_a_manifest_says() {
    let (site, book, _, new) = updated();
    assert!(passes(&site, &book, new.as_bytes()));
    let words = |text: &[u8]| {
        let word =
            |word: &[u8]| if word[0] == b'"' { word.to_vec() } else { word.to_ascii_lowercase() };
        let apart = |byte: &u8| byte.is_ascii_whitespace() || *byte == 0x0b;
        Vec::from_iter(text.split(apart).filter(|word| !word.is_empty()).map(word))
    };
    let mut manifest = fs::File::create(site.path("tree.otmac")).unwrap();
    for at in 0..new.len() {
        let (before, after) = (&new.as_bytes()[..at], &new.as_bytes()[at + 1..]);
        let others = (0..=255).filter(|&byte| byte != new.as_bytes()[at]).map(|byte| vec![byte]);
        for middle in others.chain([vec![], vec![new.as_bytes()[at]; 2]]) {
            let changed = [before, &middle, after].concat();
            // Emptying the file each time would make some file systems flush it.
            manifest.rewind().and_then(|()| manifest.write_all(&changed)).unwrap();
            manifest.set_len(changed.len() as u64).unwrap();
            match verify_path(&book, &site.path("tree")) {
                Ok(_) => assert_eq!(words(&changed), words(new.as_bytes()), "{at} {middle:?}"),
                Err(error) => assert_eq!(error.kind(), NotAuthentic, "{at} {middle:?}: {error}"),
            }
        }
    }
}

#[test]
fn no_line_can_be_added_dropped_moved_or_taken_from_an_older_manifest() {
    let (site, book, old, new) = updated();
    let genuine = Vec::from_iter(new.lines());
    let pool = Vec::from_iter(old.lines().chain(new.lines()).chain(["exclude \"evil\""]));
    let mut forgeries = Vec::new();
    for at in 0..genuine.len() {
        let (before, after) = (&genuine[..at], &genuine[at + 1..]);
        forgeries.push([before, after].concat());
        for &line in &pool {
            forgeries.push([before, &[line], after].concat());
            forgeries.push([before, &[genuine[at], line], after].concat());
            forgeries.push([before, &[line, genuine[at]], after].concat());
        }
        for to in 0..genuine.len() {
            let mut moved = [before, after].concat();
            moved.insert(to, genuine[at]);
            forgeries.push(moved);
        }
    }
    for lines in forgeries {
        assert_eq!(
            passes(&site, &book, lines.join("\n").as_bytes()),
            lines == genuine,
            "{lines:#?}"
        );
    }
}

#[test]
fn neither_version_passes_for_the_other() {
    let (site, book, _, _) = updated();
    let first = tag_tree(&site, &book, false, &[]);
    assert!(!passes(&site, &book, first.replace("otmac1", "otmac2").as_bytes()));
    site.write("tree.otmac", first);
    site.write("tree/new", "m");
    let second = tag_tree(&site, &book, true, &[]);
    assert!(!passes(&site, &book, second.replace("otmac2", "otmac1").as_bytes()));
}

#[test]
fn no_key_ever_stands_on_two_different_lines() {
    let site = Site::new();
    let book = site.solo("book", Options::default(), 999);
    site.write("tree/0", "m");
    tag_tree(&site, &book, false, &[]);
    let mut lines = HashMap::new();
    for step in random(2, 3 * 40).chunks(3) {
        let path = site.write(&format!("tree/{}", step[0] % 8), [step[1] % 3]);
        if step[2] % 4 == 0 {
            fs::remove_file(path).unwrap();
        }
        for line in tag_tree(&site, &book, true, &[]).lines() {
            let at = if line.starts_with("otmac") { 4 } else { 1 };
            let key: u64 = line.split(' ').nth(at).unwrap().parse().unwrap();
            assert_eq!(lines.entry(key).or_insert_with(|| line.to_owned()), line);
        }
        verify_path(&book, &site.path("tree")).unwrap();
    }
    assert_eq!(lines.keys().max().unwrap() + 1, book.status().unwrap().next_key);
}
