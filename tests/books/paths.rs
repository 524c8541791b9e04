//! Verifying files by their paths, one or several at a time.

use std::fs;
use std::ops::ControlFlow::{Break, Continue};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use otmac::book::{Book, Error, ErrorKind::*};
use otmac::files::{self, Event, MacOptions, VerifyOptions};
use otmac::format::Options;

use crate::site::*;

fn verify_each(book: &Book, paths: &[PathBuf]) -> Vec<Result<u64, Error>> {
    let mut results = Vec::new();
    let all = files::verify_paths(&[book], paths, &Default::default(), &|_| {}, |_, result| {
        results.push(result.clone().map(|verified| verified.key));
        Continue(())
    });
    assert_eq!(all.is_ok(), results.iter().all(Result::is_ok));
    results
}

#[test]
fn a_file_passes_with_its_own_content_and_name_only() {
    let (site, a, b) = pair(9);
    let (path, twin) = (site.write("file", "m"), site.write("twin", "m"));
    fs::copy(tag_path(&[&a], &path), site.path("twin.otmac")).unwrap();
    assert_eq!(verify_path(&b, &path).unwrap(), 0);
    assert_eq!(
        verify_path(&b, &twin).unwrap_err().remedy(),
        &otmac::book::Remedy::ExpectName(b"file".into())
    );
    assert_fails(verify_path(&a, &path), NotAuthentic, "side a made this tag");
    assert_fails(verify_path(&pair(1).2, &path), NotAuthentic, "the tag is for book");
    site.write("file", "x");
    assert_fails(verify_path(&b, &path), NotAuthentic, "does not match");
}

#[test]
fn after_fails_that_key_and_earlier_ones() {
    let (site, a, b) = pair(9);
    a.skip_to(5).unwrap();
    let (path, mut options) = (site.write("file", "m"), VerifyOptions::default());
    tag_path(&[&a], &path);
    for (after, passes) in [(4, true), (5, false), (6, false)] {
        options.after = Some(after);
        assert_eq!(files::verify_path(&[&b], &path, &options, &|_| {}).is_ok(), passes);
    }
}

#[test]
fn once_is_refused_for_a_solo_book_before_anything_is_read() {
    let site = Site::new();
    let book = site.solo("book", Options::default(), 9);
    assert_fails(
        files::verify_path(&[&book], site.path("absent"), &once(), &|_| {}),
        Usage,
        "solo",
    );
}

#[test]
fn a_tag_file_or_a_name_applies_to_one_path() {
    let (site, a, b) = pair(9);
    let path = site.write("file", "m");
    let [mut tagged, mut named] = [(); 2].map(|()| VerifyOptions::default());
    (tagged.tag_file, named.name) = (Some(tag_path(&[&a], &path)), Some(b"file".to_vec()));
    for options in [&tagged, &named] {
        let count = |paths| {
            let mut count = 0;
            let each = |_: &_, _: &_| {
                count += 1;
                Continue(())
            };
            files::verify_paths(&[&b], paths, options, &|_| {}, each).map(|()| count)
        };
        let paths = [&path, &path];
        assert_eq!(count(&paths[..1]).unwrap(), 1);
        assert_fails(count(&paths), Usage, "one path");
    }
}

/// Small files are read ahead of the caller, but large ones and those under `once` never are.
#[test]
fn only_small_files_are_verified_before_they_are_asked_for() {
    const SMALL: u64 = 1 << 20;
    for (len, options, ahead) in [
        (SMALL, Default::default(), true),
        (SMALL + 1, Default::default(), false),
        (1, once(), false),
    ] {
        let (site, a, b) = pair(9);
        let paths = [site.write("first", "m"), site.write("second", vec![0; len as usize])];
        // The second fails, but only after it was opened.
        let tags = fs::read(tag_path(&[&a], &paths[0])).unwrap();
        site.write("second.otmac", tags);
        let opened = AtomicU64::new(0);
        let count = |event: Event<'_>| {
            opened.fetch_add(matches!(event, Event::BytesPlanned(_)).into(), Relaxed);
        };
        let paths = if options.once { [&paths[1], &paths[0]] } else { [&paths[0], &paths[1]] };
        files::verify_paths(&[&b], &paths, &options, &count, |_, _| Break(())).unwrap_err();
        assert_eq!(opened.into_inner(), 1 + u64::from(ahead));
    }
}

#[test]
fn a_tag_file_whose_file_is_gone_fails_among_several() {
    let (site, a, b) = pair(9);
    let [kept, gone, lookalike] = ["kept", "gone", "notes.otmac"].map(|name| site.write(name, "m"));
    let [kept_tag, gone_tag, _] = [&kept, &gone, &lookalike].map(|path| tag_path(&[&a], path));
    fs::remove_file(gone).unwrap();
    let paths = [kept, kept_tag, gone_tag.clone(), lookalike, site.path("absent.otmac")];
    let [kept, gone, lookalike, absent] = verify_each(&b, &paths).try_into().unwrap();
    assert_eq!((kept.unwrap(), lookalike.unwrap()), (0, 2));
    assert_fails(gone, NotAuthentic, "only its tag file is left");
    assert_fails(absent, Io, "cannot read");
    assert_fails(verify_each(&b, &[gone_tag]).remove(0), NotAuthentic, "there is no tag file");
}

#[cfg(unix)]
#[test]
fn a_device_is_read_only_if_it_is_asked_for_by_name() {
    let (site, a, b) = pair(9);
    let path = site.write("file", "");
    let (tags, mut options) = (tag_path(&[&a], &path), VerifyOptions::default());
    let link_to_device = |path| {
        fs::remove_file(path).unwrap();
        std::os::unix::fs::symlink("/dev/null", path).unwrap();
    };
    link_to_device(&path);
    assert_eq!(verify_each(&b, std::slice::from_ref(&path)).remove(0).unwrap(), 0);
    let several = [path.clone(), tags.clone()];
    assert_fails(verify_each(&b, &several).remove(0), NotAuthentic, "special file");
    link_to_device(&tags);
    assert_fails(verify_path(&b, &path), NotAuthentic, "not a regular file");
    options.tag_file = Some(tags);
    assert_fails(files::verify_path(&[&b], &path, &options, &|_| {}), NotAuthentic, "is empty");
}

#[test]
fn a_copy_or_the_peer_of_the_book_is_not_tagged() {
    let ((site, a, b), (_elsewhere, stranger, _)) = (pair(99), pair(99));
    for (name, book, is_ours) in
        [("copy", &a, true), ("peer", &b, true), ("other", &stranger, false)]
    {
        let file = site.write(&format!("in-{name}/{name}"), bytes_of(book));
        for path in [site.path(&format!("in-{name}")), file] {
            let tagged = files::tag_paths(&[&a], &[path], &Default::default(), &|_| {}, |_, _| {});
            let expected = is_ours.then_some(otmac::book::Reason::KeysAsContent);
            assert_eq!(tagged.err().map(|error| error.reason()), expected);
            assert_eq!(a.status().unwrap().next_key == 0, is_ours);
        }
    }
}

#[test]
fn a_bare_tag_passes_only_if_it_is_whole_and_right() {
    let (site, mut options) = (Site::new(), MacOptions::default());
    options.state_folder = site.folder();
    let (key, path) = (site.write("key", random(1, 48)), site.write("file", "m"));
    let tag = files::mac_path(&key, &path, &options, &|_| {}).unwrap().to_string();
    let verify =
        |tag: &str| files::verify_mac_path(&key, &path, &tag.parse().unwrap(), &options, &|_| {});
    verify(&tag).unwrap();
    assert_fails(verify(&tag[2..]), NotAuthentic, "48 hex digits");
    site.write("file", "x");
    assert_fails(verify(&tag), NotAuthentic, "does not match");
}

#[test]
fn a_bare_key_is_not_its_own_content_and_may_be_long() {
    let (site, mut options) = (Site::new(), MacOptions::default());
    options.scheme = otmac::SchemeId::Pairwise127;
    options.state_folder = site.folder();
    let (key, path) = (site.write("key", random(1, 16 * 401)), site.write("file", [7; 15 * 400]));
    files::mac_path(&key, &path, &options, &|_| {}).unwrap();
    assert_fails(files::mac_path(&key, &key, &options, &|_| {}), Usage, "the same input");
}
