//! Inputs and outputs that lead nowhere, and a process that cannot start a thread.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};

use crate::sandbox::{OTMAC, Sandbox};

/// A pair `a` and `b`, a file `f`, a `stream` of it from `a`, and a bare `key`.
fn site() -> Sandbox {
    let site = Sandbox::new();
    site.run(
        "otmac keygen a b --tags 99; echo content > f; otmac tag --book a --attach f > stream
         head -c 32 /dev/urandom > key",
    );
    site
}

/// The script must end in exit 2, give this cause, and leave both books as they were.
fn assert_refused(site: &Sandbox, script: &str, cause: &str) {
    let books = || ["a", "b"].map(|book| fs::read(site.path(book)).unwrap());
    let before = books();
    let output = site.bash(script);
    let said = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{script}\n{said}");
    assert!(said.contains(cause), "{script}\n{said}");
    assert!(books() == before, "{script} used a key");
}

const WRITERS: [&str; 7] = [
    "otmac verify --book b --extract --once stream",
    "otmac tag --book a -o - f",
    "otmac tag --book a --attach f",
    "otmac mac --scheme poly1305 --key-file key f",
    "otmac material a --tags 1 -o more",
    "otmac completions bash",
    "otmac man",
];

const READERS: [&str; 4] = [
    "otmac tag --book a -",
    "otmac tag --book a -o - /dev/stdin",
    "otmac tag --book a --attach -",
    "otmac mac --hazmat --scheme poly1305 --key-file key",
];

#[test]
fn a_standard_output_that_leads_nowhere_costs_no_key() {
    let site = site();
    site.run("mkfifo pipe");
    for command in WRITERS {
        assert_refused(&site, &format!("{command} >&-"), "standard output: it is closed");
        assert_refused(&site, &format!("{command} 1< /dev/null"), "open only for reading");
        let unread = format!("exec 3<> pipe 4> pipe 3<&-; {command} >&4");
        assert_refused(&site, &unread, "Broken pipe");
    }
    assert!(!site.path("more").exists());
    assert_eq!(site.run(WRITERS[0]), "content\n");
}

#[test]
fn a_closed_standard_input_is_not_empty_content() {
    let site = site();
    let others = ["otmac verify --book b --extract -", "otmac import c --side a --from -"];
    for command in READERS.into_iter().chain(others) {
        assert_refused(&site, &format!("{command} <&-"), "it is closed");
        assert_refused(&site, &format!("{command} 0> /dev/null"), "open only for writing");
    }
}

#[test]
fn a_session_needs_both_streams() {
    let site = site();
    let peer = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let connect = format!("otmac connect --book a --timeout 1 {}", peer.local_addr().unwrap());
    // The address is taken, so a listener that went on would fail for that, and not wait.
    let listen = format!("otmac listen --book b {}", peer.local_addr().unwrap());
    for command in [connect, listen] {
        assert_refused(&site, &format!("{command} <&-"), "standard input: it is closed");
        assert_refused(&site, &format!("{command} >&-"), "standard output: it is closed");
    }
}

/// Python's `subprocess.DEVNULL` is `<>`, which is also what Rust puts in place of a closed stream.
#[test]
fn the_null_device_works_however_it_is_opened() {
    for streams in ["< /dev/null > /dev/null", "0<> /dev/null 1<> /dev/null"] {
        let site = site();
        for command in WRITERS.into_iter().chain(READERS) {
            site.run(&format!("{command} {streams}"));
        }
    }
}

#[test]
fn a_stream_that_carries_no_product_may_be_closed() {
    site().run(
        "otmac tag --book a f <&- >&-; otmac verify --book b --once f <&- >&-
         otmac verify --book b --extract --once stream -o copy <&- >&-; cmp f copy",
    );
}

#[test]
fn a_pipe_or_device_gets_no_tag_file_beside_it() {
    let site = site();
    site.run("mkfifo pipe; ln -s /dev/null null; ln -s /dev/fd fd");
    for path in ["pipe", "null", "<(echo 1)", "/dev/fd/3 3< f", "fd/0 < f"] {
        let script = format!("otmac tag --book a {path}");
        assert_refused(&site, &script, "no tag file beside it\nhint: name the output (-o)");
    }
    site.run(
        "cat f | otmac tag --book a /dev/stdin -o tag; otmac verify --book b --tag tag /dev/stdin < f
         cp f stdin; cp f 0; otmac tag --book a stdin 0; test -f stdin.otmac -a -f 0.otmac",
    );
}

#[test]
fn an_output_that_cannot_be_made_costs_no_key() {
    let site = site();
    site.run("mkdir folder");
    for output in ["gone/x", "gone/", "gone/.", "gone/..", "f/x", "folder", &"n".repeat(256)] {
        for command in ["otmac tag --book a f", WRITERS[0]] {
            assert_refused(&site, &format!("{command} --force -o {output}"), output);
        }
    }
}

#[test]
fn another_users_file_in_a_sticky_folder_costs_no_key() {
    const NOBODY: u32 = 65534;
    let site = Sandbox::new();
    // Only root can set up the files of two users.
    if site.path("").metadata().unwrap().uid() != 0 {
        return;
    }
    fs::copy(OTMAC, site.path("copy")).unwrap();
    site.run("chmod 1777 . ..; echo 1 > f; touch theirs; chmod a+r f theirs");
    let script =
        "./copy keygen s --tags 99 && cp s before && ./copy tag --book s f -o theirs --force
                  test $? = 2 && cmp s before";
    let output =
        site.command("bash").args(["-c", script]).uid(NOBODY).gid(NOBODY).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && said.contains("is another user's"), "{said}");
}

#[test]
fn a_signal_ends_a_process_that_cannot_start_a_thread() {
    let site = site();
    site.run("mkfifo pipe");
    let mut command = site.otmac("mac --scheme poly1305 --key-file pipe f");
    let mut child = command.env("RUST_MIN_STACK", (usize::MAX / 2).to_string()).spawn().unwrap();
    // The pipe opens once the command is under way. If the signal is lost, its end stops the command.
    site.run(&format!("exec 3> pipe; kill -TERM {}", child.id()));
    assert_eq!(child.wait().unwrap().signal(), Some(15));
}
