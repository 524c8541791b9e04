//! Standard streams that do not block, that are one socket, or that are files on a failing disk.

use std::fs;
use std::io::{Read, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use crate::channel::end::{End, with_books};
use crate::sandbox::Sandbox;

/// Long enough for the command to find its stream not ready. Less would only weaken a test.
const PAUSE: Duration = Duration::from_millis(150);

/// This test's end of a socket, and the command's, which does not block.
fn socket() -> (UnixStream, UnixStream) {
    let (ours, theirs) = UnixStream::pair().unwrap();
    ours.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    theirs.set_nonblocking(true).unwrap();
    (ours, theirs)
}

/// The exit code and all that is printed, if input comes late, and output is full at first.
fn run_slowly(site: &Sandbox, arguments: &str, input: &[u8]) -> (Option<i32>, Vec<u8>) {
    let ((mut feed, stdin), (mut drain, mut stdout)) = (socket(), socket());
    let filling: usize = std::iter::from_fn(|| stdout.write(&[0; 4096]).ok()).sum();
    let [stdin, stderr, stdout] = [stdin, stdout.try_clone().unwrap(), stdout].map(OwnedFd::from);
    let mut child =
        site.otmac(arguments).stdin(stdin).stdout(stdout).stderr(stderr).spawn().unwrap();
    std::thread::sleep(PAUSE);
    feed.write_all(input).unwrap();
    drop(feed);
    std::thread::sleep(PAUSE);
    let mut printed = Vec::new();
    drain.read_to_end(&mut printed).unwrap();
    (child.wait().unwrap().code(), printed.split_off(filling))
}

#[test]
fn streams_that_do_not_block_are_waited_for() {
    let site = with_books(99);
    let content = site.bash("head -c 1000000 /dev/urandom | tee f").stdout;
    let (code, tag) = run_slowly(&site, "tag --book a -", &content);
    assert_eq!(code, Some(0));
    let verdict = run_slowly(&site, "verify --book b --name= --tag - f", &tag);
    assert_eq!(verdict, (Some(0), b"f: OK\n".into()));

    let stream = site.bash("otmac tag --book a --attach f").stdout;
    let (code, extracted) = run_slowly(&site, "verify --book b --extract -", &stream);
    assert!(code == Some(0) && extracted.starts_with(&content));
    assert_eq!(run_slowly(&site, "import c --side a --from -", &content[..9600]).0, Some(0));
    assert_eq!(run_slowly(&site, "demo -", b"text").0, Some(0));
    for arguments in ["man", "--help", "--wrong", "status missing"] {
        let usual = site.bash(&format!("otmac {arguments} 2>&1"));
        assert!(
            run_slowly(&site, arguments, b"") == (usual.status.code(), usual.stdout),
            "{arguments}"
        );
    }
}

#[test]
fn one_socket_for_both_streams_gets_the_end_of_output() {
    let site = with_books(99);
    let answer = site.bash("head -c 1000000 /dev/urandom | tee f").stdout;
    let input = fs::File::open(site.path("f")).unwrap();
    let mut listener = End::reading(&site, "listen --book b 127.0.0.1:0", input);
    let (mut ours, theirs) = socket();
    let [stdin, stdout] = [theirs.try_clone().unwrap(), theirs].map(OwnedFd::from);
    let connect = format!("connect --book a --idle 90 {}", listener.address());
    let mut child = site.otmac(&connect).stdin(stdin).stdout(stdout).spawn().unwrap();
    std::thread::sleep(2 * PAUSE);
    let mut heard = Vec::new();
    ours.read_to_end(&mut heard).unwrap();
    ours.write_all(b"thanks").and_then(|()| ours.shutdown(Shutdown::Write)).unwrap();
    assert!(child.wait().unwrap().success() && heard == answer);
    listener.exits(0);
    assert_eq!(listener.rest(), b"thanks");
}

/// Makes the call that `FAIL` names fail on the file that `OUT` names.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
const FAILING_DISK: &str = r#"
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>
static int call(const char *name, long number, int fd) {
    struct stat open, out;
    int fails = !strcmp(name, getenv("FAIL")) && !fstat(fd, &open) && !stat(getenv("OUT"), &out) &&
                open.st_dev == out.st_dev && open.st_ino == out.st_ino && out.st_size > 0;
    int result = syscall(number, fd);
    return fails ? (errno = EIO, -1) : result;
}
int fdatasync(int fd) { return call("sync", SYS_fdatasync, fd); }
int close(int fd) { return call("close", SYS_close, fd); }
"#;

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn output_that_does_not_reach_the_disk_fails_at_both_ends() {
    let site = with_books(999);
    fs::write(site.path("disk.c"), FAILING_DISK).unwrap();
    site.run(
        "cc -shared -fPIC disk.c -o disk.so; echo 1 > f; otmac tag --book a --attach f > stream",
    );
    for (call, codes) in [("none", "0 0\n"), ("sync", "2 1\n"), ("close", "2 1\n")] {
        let failing = format!("FAIL={call} OUT=out LD_PRELOAD=./disk.so");
        for command in
            ["verify --book b --extract stream", "tag --book a -o - f", "tag --book a --attach f"]
        {
            let code = site.bash(&format!("{failing} otmac {command} > out; echo $?")).stdout;
            assert_eq!(code[0], codes.as_bytes()[0], "{call}: {command}");
        }
        for (listener, connector, order) in [(&*failing, "", "$l $c"), ("", &*failing, "$c $l")] {
            let to = |env: &str| if env.is_empty() { "/dev/null" } else { "out" };
            let script = format!(
                ": > log; {listener} timeout 60 otmac listen --book b 127.0.0.1:0 < f > {} 2> log &
                 for try in $(seq 3000); do
                     address=$(sed -n 's/^listening on //p' log | grep .) && break; sleep 0.02
                 done
                 {connector} otmac connect --book a $address < f > {}; c=$?; wait $!; l=$?; echo {order}",
                to(listener),
                to(connector),
            );
            assert_eq!(site.bash(&script).stdout, codes.as_bytes(), "{script}");
        }
    }
}
