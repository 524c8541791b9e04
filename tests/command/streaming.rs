//! Pipes that pause or close, and lengths past 32 bits.

use std::io::Write;
use std::process::Stdio;
use std::time::Duration;

use crate::sandbox::Sandbox;

const MAC: &str = "mac --scheme poly189 --key-file key";

#[test]
fn a_pipe_that_pauses_gives_the_same_tag() {
    let sandbox = Sandbox::new();
    let whole =
        sandbox.run(&format!("head -c 48 /dev/urandom > key; printf %035d 0 | otmac {MAC}"));
    let mut child =
        sandbox.otmac(MAC).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(&[b'0'; 5]).unwrap();
    std::thread::sleep(Duration::from_millis(200));
    pipe.write_all(&[b'0'; 30]).unwrap();
    drop(pipe);
    assert_eq!(child.wait_with_output().unwrap().stdout, whole.as_bytes());
}

#[test]
fn a_sparse_file_over_4_gib_verifies_from_a_pipe() {
    let sandbox = Sandbox::new();
    std::fs::File::create(sandbox.path("big")).unwrap().set_len((4 << 30) + 21).unwrap();
    let verdicts = sandbox.run(
        "otmac keygen a b --tags 1 > /dev/null; otmac tag --book a big > /dev/null
         cat big | otmac verify --book b --name big --tag big.otmac -
         head -c 21 big | otmac verify --book b --name big --tag big.otmac - || true",
    );
    assert_eq!(verdicts, "-: OK\n-: FAILED\n");
}

#[test]
fn a_closed_output_pipe_is_exit_2_and_no_panic() {
    let sandbox = Sandbox::new();
    sandbox.run("otmac keygen s --tags 9; head -c 48 /dev/urandom > key; otmac tag --book s key");
    for arguments in ["demo", "bound", "status s", "verify --book s key", "tag --book s -", MAC] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        // A process that another test is starting may hold the reader for a moment.
        while (&writer).write(b"x").is_ok() {
            std::thread::sleep(Duration::from_millis(5));
        }
        let mut command = sandbox.otmac(arguments);
        let status = command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
        assert_eq!(status.code(), Some(2), "{arguments}");
    }
}

#[test]
fn no_byte_of_a_changed_cut_or_extended_stream_comes_out() {
    let sandbox = Sandbox::new();
    sandbox.run("otmac keygen a b --tags 99; echo 'pay 10' | otmac tag --book a --attach --name n - > stream");
    let whole = std::fs::read(sandbox.path("stream")).unwrap();
    let changed =
        (0..whole.len()).map(|at| [&whole[..at], &[whole[at] ^ 1], &whole[at + 1..]].concat());
    let cut = (0..whole.len()).map(|len| whole[..len].to_vec());
    for stream in changed.chain(cut).chain([[&whole[..], b"\0"].concat(), whole.repeat(2)]) {
        std::fs::write(sandbox.path("forged"), &stream).unwrap();
        let output = sandbox.otmac("verify --book b --extract --once forged").output().unwrap();
        assert_eq!((output.status.code(), output.stdout), (Some(1), vec![]), "{stream:?}");
    }
    assert_eq!(
        sandbox.run("otmac verify --book b --extract --once stream; ls -A .."),
        "pay 10\nstate\nwork\n"
    );
    sandbox.run("head -c 3000001 /dev/urandom > big; otmac tag --book a --attach big > stream; otmac verify --book b --extract stream | cmp - big");
}

/// Waits until the command has made its temporary file.
fn wait_for_output(sandbox: &Sandbox) {
    let start = std::time::Instant::now();
    while !sandbox.run("ls -A").contains(".tmp")
        || sandbox.run("otmac status s --json").contains("\"next_key\":0")
    {
        assert!(start.elapsed() < Duration::from_secs(120), "the command made no output");
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[test]
fn a_file_that_shrinks_while_it_is_read_gets_no_tag() {
    for threads in [1, 2] {
        let sandbox = Sandbox::new();
        sandbox.run("otmac keygen s");
        let file = std::fs::File::create(sandbox.path("big")).unwrap();
        file.set_len(1 << 40).unwrap();
        let child = sandbox
            .otmac(&format!("tag --book s --threads {threads} big"))
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        wait_for_output(&sandbox);
        std::thread::sleep(Duration::from_millis(100));
        file.set_len(10).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(
            String::from_utf8(output.stderr).unwrap().contains("changed while it was being read")
        );
        assert_eq!((output.status.code(), sandbox.run("ls -A")), (Some(2), "big\ns\n".to_owned()));
    }
}

#[test]
fn an_interrupt_leaves_no_partial_output() {
    let sandbox = Sandbox::new();
    sandbox.run("otmac keygen s");
    for arguments in ["tag --book s --attach -o out -", "verify --book s --extract -o out -"] {
        let mut child = sandbox.otmac(arguments).stdin(Stdio::piped()).spawn().unwrap();
        let _held_open = child.stdin.take();
        wait_for_output(&sandbox);
        // SIGINT takes the same path, but a test run in the background inherits it ignored.
        sandbox.run(&format!("kill -TERM {}", child.id()));
        assert_eq!(std::os::unix::process::ExitStatusExt::signal(&child.wait().unwrap()), Some(15));
        assert_eq!(sandbox.run("ls -A"), "s\n");
    }
}

#[test]
fn every_thread_count_gives_the_tag_of_one_thread() {
    const RANGE: usize = 1 << 20;
    let sandbox = Sandbox::new();
    sandbox.run("head -c 72 /dev/urandom > 72; head -c 48 72 > 48; head -c 32 72 > 32; otmac keygen s --tags 999; otmac keygen t --scheme short64");
    let random = sandbox.bash("head -c 8000000 /dev/urandom").stdout;
    for (at, len) in [
        4 * RANGE - 1,
        4 * RANGE + 15,
        4 * RANGE + 16,
        5 * RANGE - 1,
        5 * RANGE,
        5 * RANGE + 1,
        5 * RANGE + 5,
        7 * RANGE + 77,
    ]
    .into_iter()
    .enumerate()
    {
        let content = if at % 2 == 0 { random[..len].to_vec() } else { vec![0xff; len] };
        std::fs::write(sandbox.path("f"), &content).unwrap();
        for (scheme, key) in [("poly189", "48"), ("poly1305", "32"), ("short128", "72")] {
            let key_bytes = std::fs::read(sandbox.path(key)).unwrap();
            let expected = otmac::hazmat::tag_key_for(scheme.parse().unwrap(), &key_bytes)
                .unwrap()
                .tag(&content)
                .unwrap();
            let tags = sandbox.run(&format!("for n in 1 2 3 32; do otmac mac --hazmat --scheme {scheme} --key-file {key} --threads $n f; done"));
            assert_eq!(tags, format!("{expected}\n").repeat(4), "{scheme} {len}");
        }
        // A name's length moves the content against the chunks.
        let name = "n".repeat(at * 2);
        sandbox.run(&format!(
            "otmac tag --book s --book t --force --name '{name}' --threads 3 f
             for book in s t; do otmac verify --book $book --name '{name}' --threads 1 f; done
             {{ head -c 7 > /dev/null; otmac tag --book s --threads 2 -; }} < f > rest; tail -c +8 f | otmac verify --book s --tag rest -"
        ));
    }
}
