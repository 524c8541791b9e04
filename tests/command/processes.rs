//! Real processes that race, die, and run out of disk.

use std::collections::HashSet;
use std::process::{Child, Stdio};
use std::time::Duration;

use otmac::format::Record;

use crate::sandbox::Sandbox;

fn start(sandbox: &Sandbox, arguments: &str) -> Child {
    sandbox.otmac(arguments).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap()
}

fn output(child: Child) -> String {
    String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap()
}

/// How many records there are, none of which may share a key.
fn count_distinct(outputs: impl Iterator<Item = String>) -> usize {
    let mut keys = HashSet::new();
    for line in outputs.collect::<String>().lines() {
        let record: Record = line.parse().unwrap();
        assert!(keys.insert((record.book, record.key)), "{line} reuses a key");
    }
    keys.len()
}

#[test]
fn fifty_race_on_two_books_named_in_either_order() {
    let sandbox = Sandbox::new();
    sandbox.run("otmac keygen x --tags 50; otmac keygen y z --tags 50");
    let orders = ["tag --book x --book y -", "tag --book y --book x -"];
    let children: Vec<_> = (0..50).map(|at| start(&sandbox, orders[at % 2])).collect();
    assert_eq!(count_distinct(children.into_iter().map(output)), 100);
}

#[test]
fn of_fifty_racing_verifiers_one_accepts() {
    let sandbox = Sandbox::new();
    sandbox.run("otmac keygen a b --tags 50; echo x > f; otmac tag --book a f");
    let children: Vec<_> = (0..50).map(|_| start(&sandbox, "verify --book b --once f")).collect();
    let verdicts: String = children.into_iter().map(output).collect();
    assert_eq!(
        (verdicts.matches("f: OK").count(), verdicts.matches("f: ALREADY USED").count()),
        (1, 49)
    );
}

#[test]
fn kills_waste_keys_but_never_reuse_one() {
    let sandbox = Sandbox::new();
    sandbox.run("otmac keygen a b --tags 999");
    let outputs = (0..200).map(|round| {
        let mut child = start(&sandbox, "tag --book a -");
        if round % 10 != 9 {
            std::thread::sleep(Duration::from_micros(round * 7919 % 9000));
            child.kill().unwrap();
        }
        output(child)
    });
    assert!(count_distinct(outputs) >= 20);
    sandbox.run("otmac tag --book a - > t; otmac verify --book b --tag t -");
}

#[test]
fn a_full_disk_or_a_read_only_book_releases_no_tag() {
    let sandbox = Sandbox::new();
    sandbox.run("otmac keygen a b --tags 999; otmac skip a --to 500");
    // A file size limit fails writes as a full disk does: with 0 the state's, with 1 KiB the wipe's.
    for obstacle in ["ulimit -f 0", "ulimit -f 1", "chmod a-w a"] {
        let output = sandbox.bash(&format!("{obstacle}; otmac tag --book a -"));
        assert_eq!((output.status.code(), output.stdout), (Some(2), vec![]), "{obstacle}");
    }
    assert_eq!(sandbox.bash("ulimit -f 1; otmac keygen c").status.code(), Some(2));
    assert_eq!(sandbox.run("ls -A"), "a\nb\n");
    sandbox
        .run("chmod u+w a; chmod a-w b; otmac tag --book a - > t; otmac verify --book b --tag t -");
}

#[test]
fn keys_left_by_a_killed_import_are_swept_away() {
    let sandbox = Sandbox::new();
    let drafts = || sandbox.run("find . -name '.otmac-keys-*' -size +0").lines().count();
    let mut child =
        sandbox.otmac("import a --from - --side a").stdin(Stdio::piped()).spawn().unwrap();
    let material = sandbox.bash("head -c 300000 /dev/urandom").stdout;
    std::io::Write::write_all(child.stdin.as_mut().unwrap(), &material).unwrap();
    sandbox.run("otmac keygen b --tags 1");
    assert_eq!(drafts(), 1, "a live draft stays");
    child.kill().unwrap();
    child.wait().unwrap();
    sandbox.run("otmac keygen c --tags 1");
    assert_eq!(drafts(), 0);
}
