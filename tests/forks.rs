//! A session after a real `fork`. It is a program of its own, since it replaces `getpid`.

#![cfg(all(target_os = "linux", target_env = "gnu", feature = "std"))]
#![allow(unsafe_code)]

use std::sync::Arc;

use otmac::book::{Book, Reason, StateFolder};
use otmac::channel::{Options, Received, Session};

// SAFETY: these are the signatures that POSIX gives them.
unsafe extern "C" {
    fn fork() -> i32;
    fn waitpid(child: i32, status: &mut i32, options: i32) -> i32;
    safe fn _exit(status: i32) -> !;
}

/// Gives a child its parent's id, as a later descendant may have.
// SAFETY: it has the signature of the C library's, and nothing here signals a process.
#[unsafe(no_mangle)]
extern "C" fn getpid() -> i32 {
    i32::MAX
}

fn carry(from: &mut Session, to: &mut Session) -> Vec<Received> {
    let output = from.output().to_vec();
    from.consume_output(output.len());
    let mut bytes = &output[..];
    std::iter::from_fn(|| to.feed(&mut bytes).unwrap()).collect()
}

#[test]
fn a_child_with_its_parents_id_neither_tags_nor_delivers() {
    assert_eq!(std::process::id(), i32::MAX as u32);
    let dir = tempfile::tempdir().unwrap();
    let [a, b, state] = ["a", "b", "state"].map(|name| dir.path().join(name));
    let (a, b) =
        Book::generate_pair(a, b, Default::default(), 40, &StateFolder::at(state)).unwrap();
    let mut a = Session::connect(Arc::new(a), &Options::default()).unwrap();
    let mut b = Session::accept(Arc::new(b), &Options::default()).unwrap();
    while !b.is_established() {
        carry(&mut a, &mut b);
        carry(&mut b, &mut a);
    }
    a.send(b"m").unwrap();
    let record = a.output().to_vec();
    a.consume_output(record.len());

    // SAFETY: the harness's one other thread only waits for this test, and glibc's heap works in a child.
    let child = unsafe { fork() };
    if child == 0 {
        let fed = b.feed(&mut &record[..]).map(drop);
        let refused = [a.send(b""), a.end(), a.begin_confirm(), fed]
            .map(|outcome| outcome.is_err_and(|error| error.reason() == Reason::Forked));
        _exit((refused != [true; 4] || !a.output().is_empty()).into());
    }
    let mut status = -1;
    // SAFETY: it writes only to `status`.
    assert_eq!((unsafe { waitpid(child, &mut status, 0) }, status), (child, 0));
    assert_eq!(b.feed(&mut &record[..]).unwrap(), Some(Received::Message(b"m".into())));
}
