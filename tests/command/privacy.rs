//! Books that other users could reach, and keys in a crash.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Command;

use otmac::book::{Book, NoticeKind, StateFolder};

use crate::channel::end::wait_for;
use crate::sandbox::{OTMAC, Sandbox};

const NOBODY: u32 = 65534;

/// A sandbox that anyone may enter, with a `copy` of the command, and whether this is root.
fn open_site() -> (Sandbox, bool) {
    let site = Sandbox::new();
    fs::copy(OTMAC, site.path("copy")).unwrap();
    site.run("chmod 777 . ..; chmod 755 copy");
    let is_root = site.path("").metadata().unwrap().uid() == 0;
    (site, is_root)
}

fn as_plain_user(site: &Sandbox, is_root: bool, script: &str) -> Command {
    let mut command = site.command("bash");
    command.args(["-c", script]).env("OTMAC_STATE_DIR", site.path("plain-state"));
    if is_root {
        command.uid(NOBODY).gid(NOBODY);
    }
    command
}

#[test]
fn the_library_makes_a_book_private_and_says_so_once() {
    let site = Sandbox::new();
    site.run("otmac keygen s --tags 99; echo text > other; chmod 644 other");
    let open = |name| Book::open_in(site.path(name), &StateFolder::at(site.path("../state")));
    let mode = |name| site.path(name).metadata().unwrap().mode() & 0o777;
    let record = open("s").unwrap().tag_message("", b"", |notice| panic!("{notice}")).unwrap();
    for exposed in [0o640, 0o604, 0o620, 0o602, 0o444] {
        fs::set_permissions(site.path("s"), Permissions::from_mode(exposed)).unwrap();
        let (book, mut told) = (open("s").unwrap(), Vec::new());
        assert_eq!(mode("s"), exposed & 0o700);
        for _ in 0..2 {
            match exposed & 0o044 {
                0 => drop(book.tag_message("", b"", |notice| told.push(notice.kind()))),
                _ => drop(book.verify_message("", b"", &record, |notice| told.push(notice.kind()))),
            }
        }
        assert_eq!(told, [NoticeKind::Exposed]);
        assert!(open("s").unwrap().take_exposure().is_none());
    }
    assert!(open("other").is_err());
    assert_eq!(mode("other"), 0o644);
}

#[test]
fn a_book_that_stays_open_to_others_is_refused_if_they_can_reach_it() {
    // Only root can set up the files of two users.
    let (site, true) = open_site() else { return };
    site.run("otmac keygen s --tags 9");
    for (setup, is_refused) in [
        ("chmod 644 d/e/s", true),
        ("chmod 642 d/e/s; chgrp 65534 d/e/s", true),
        ("chmod 640 d/e/s; chown 1:65534 d/e/s", true),
        ("chmod 640 d/e/s; chgrp 65534 d/e/s", false),
        ("chmod 644 d/e/s; chown 65534 d; chmod 700 d", false),
        ("chmod 644 d/e/s; chown 65534 d; chmod 710 d", true),
        ("chmod 644 d/e/s; chgrp 65534 d; chmod 750 d", false),
        ("chmod 644 d/e/s; chown 65534 d; chmod 700 d; ln d/e/s second", true),
        ("chmod 644 d/e/s; chown 65534 d; chmod 700 d; mv d/e/s out; ln -s ../../out d/e/s", true),
    ] {
        site.run(&format!("rm -rf d; umask 22; mkdir -p d/e; cp s d/e; {setup}"));
        let output = as_plain_user(&site, true, "./copy status d/e/s").output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        let expected = (Some(if is_refused { 2 } else { 0 }), is_refused);
        assert_eq!(
            (output.status.code(), said.contains("other users")),
            expected,
            "{setup}: {said}"
        );
    }
    let left = site.run("chgrp 65534 s; chmod 664 s; otmac status s > /dev/null; ls -l s");
    assert!(left.starts_with("-rw-rw----"), "root's grant stays: {left}");
}

#[test]
#[cfg(target_os = "linux")]
fn a_crash_leaves_no_core_dump() {
    let (site, is_root) = open_site();
    let script = "./copy keygen a b --tags 99; ulimit -c $(ulimit -Hc)
                  exec ./copy listen --book b 127.0.0.1:0 2> log";
    let mut command = as_plain_user(&site, is_root, script);
    let mut child = command.stdout(std::process::Stdio::null()).spawn().unwrap();
    wait_for(|| fs::read_to_string(site.path("log")).ok().filter(|log| log.contains("listening")));
    // Linux gives these files to root if no handler of dumps may have the process either.
    let owner = fs::metadata(format!("/proc/{}/status", child.id())).unwrap().uid();
    site.run(&format!("kill -ABRT {}", child.id()));
    let status = child.wait().unwrap();
    assert_eq!((status.signal(), status.core_dumped(), owner), (Some(6), false, 0));

    let script = "./copy tag --book a --name n <(echo 1) -o t &&
                  echo 1 | ./copy verify --book b --tag t --name n /dev/stdin";
    let output = as_plain_user(&site, is_root, script).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
