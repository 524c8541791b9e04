//! Things that could be taken for what they are not: forged content for verified, a name for a
//! command, and a book for content.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use otmac::format::Escaped;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::sandbox::Sandbox;

#[path = "../../bin/otmac/ui/shell.rs"]
mod shell;

/// The test harness would hide what `eprintln!` prints.
fn say_skipped(what: &str) {
    std::io::stderr().write_all(format!("skipped: {what}\n").as_bytes()).unwrap();
}

const RESCUED: &str = "otmac-stream-";

/// SIGINT takes the path of SIGTERM, but a test run in the background inherits it ignored.
const INTERRUPT: i32 = 15;
const KILL: i32 = 9;

/// The two places for a stream's content, which both have it wait in the folder `spool`.
const DESTINATIONS: [&str; 2] = ["-", "spool/out"];

/// A pair of books, and a `stream` whose `content` is more than a pipe holds.
fn with_stream() -> Sandbox {
    let sandbox = Sandbox::new();
    fs::write(sandbox.path("content"), b"pay 10\n".repeat(200_000)).unwrap();
    sandbox.run("otmac keygen a b --tags 9; mkdir spool");
    sandbox.run("otmac tag --book a --attach content > stream");
    sandbox
}

fn start_extracting(sandbox: &Sandbox, from: &str, to: &str) -> Child {
    let mut command = sandbox.otmac(&format!("verify --book b --extract --once -o {to} {from}"));
    command.env("TMPDIR", sandbox.path("spool"));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// The names in `spool` that begin with `prefix`.
fn spooled(sandbox: &Sandbox, prefix: &str) -> Vec<String> {
    let entries = fs::read_dir(sandbox.path("spool")).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.starts_with(prefix)).collect()
}

/// Returns what the process wrote to standard error.
fn stop(sandbox: &Sandbox, mut child: Child, signal: i32) -> String {
    let _held_open = child.stdin.take();
    sandbox.run(&format!("kill -{signal} {}", child.id()));
    assert_eq!(child.wait().unwrap().signal(), Some(signal));
    std::io::read_to_string(child.stderr.unwrap()).unwrap()
}

fn assert_rescuable(sandbox: &Sandbox, child: Child, signal: i32) {
    let said = stop(sandbox, child, signal);
    let [name] = &spooled(sandbox, "")[..] else { panic!("not one file is left") };
    assert!(name.starts_with(RESCUED) && name.ends_with(".tmp"), "{name}");
    assert_eq!(said.contains(name), signal == INTERRUPT, "{said}");
    sandbox.run(&format!("cmp content spool/{name}"));
}

#[test]
fn forged_content_never_bears_the_name_to_rescue() {
    for to in DESTINATIONS {
        for signal in [INTERRUPT, KILL] {
            let sandbox = with_stream();
            let mut forged = fs::read(sandbox.path("stream")).unwrap();
            forged[1000] ^= 1;
            let mut child = start_extracting(&sandbox, "-", to);
            // This returns only once most of the stream has been read.
            child.stdin.as_mut().unwrap().write_all(&forged).unwrap();
            stop(&sandbox, child, signal);
            assert_eq!(spooled(&sandbox, RESCUED), [""; 0]);
            assert_eq!(spooled(&sandbox, "").len(), usize::from(signal == KILL));
        }
    }
}

#[test]
fn verified_content_bears_that_name_before_its_key_is_marked() {
    for to in DESTINATIONS {
        for signal in [INTERRUPT, KILL] {
            let sandbox = with_stream();
            // No key can be marked while the state folder is locked.
            let lock = File::create(sandbox.path("../state/lock")).unwrap();
            lock.lock().unwrap();
            let child = start_extracting(&sandbox, "stream", to);
            let start = Instant::now();
            while spooled(&sandbox, RESCUED).is_empty() {
                assert!(start.elapsed() < Duration::from_secs(120), "nothing got the name");
                std::thread::sleep(Duration::from_millis(5));
            }
            assert_rescuable(&sandbox, child, signal);
            lock.unlock().unwrap();
            sandbox.run("otmac verify --book b --extract --once stream | cmp - content");
        }
    }
}

#[test]
fn verified_content_outlives_a_delivery_that_is_stopped() {
    for signal in [INTERRUPT, KILL] {
        let sandbox = with_stream();
        let mut child = start_extracting(&sandbox, "stream", "-");
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        assert_rescuable(&sandbox, child, signal);
        let again = sandbox.otmac("verify --book b --extract --once stream").output().unwrap();
        assert!(String::from_utf8(again.stderr).unwrap().contains("ALREADY USED"));
    }
}

/// Each shell that is installed, with its options. All of them read commands from standard input.
fn shells() -> Vec<&'static str> {
    let shells = [
        "sh",
        "dash",
        "dash -i",
        "bash",
        "bash --posix",
        "bash --norc -i",
        "zsh -f",
        // Zsh would otherwise read from the terminal, and write to it.
        "zsh -f -i +o zle +o promptsp +o promptcr",
        "zsh -f -i +o zle +o promptsp +o promptcr -o rcquotes -o extendedglob",
        "zsh -f -o shwordsplit -o magicequalsubst -o braceccl -o globsubst -o rcexpandparam",
        "zsh --emulate sh -f",
    ];
    let is_installed = |shell: &&str| {
        let program = shell.split(' ').next().unwrap();
        let found = Command::new(program).args(["-c", ":"]).status().is_ok();
        if !found {
            assert!(std::env::var_os("OTMAC_REQUIRE_SHELLS").is_none(), "{program} is missing");
            say_skipped(&format!("`{shell}`, which is not installed"));
        }
        found
    };
    shells.into_iter().filter(is_installed).collect()
}

/// What `shell` prints when `lines` are typed into it.
fn paste(sandbox: &Sandbox, shell: &str, locale: &str, lines: &str) -> Vec<u8> {
    fs::write(sandbox.path("../typed"), lines).unwrap();
    let mut words = shell.split(' ');
    let mut command = sandbox.command(words.next().unwrap());
    // Without job control, an interactive shell leaves alone the terminal that the tests run in.
    command.args(words).arg("+m");
    command.env("LC_ALL", locale).env("HOME", sandbox.path("..")).env("TERM", "dumb");
    command.stdin(File::open(sandbox.path("../typed")).unwrap()).output().unwrap().stdout
}

/// Each printable byte alone and within a word, all bytes together, and then
/// random strings of what shells give meaning to.
fn generated_names() -> Vec<Vec<u8>> {
    let pieces = b"' '' \" \\ \\' ` $ $' $(>RAN) `>RAN` ;>RAN; ';>RAN;' |>RAN ${IFS} ! !! !$ ^ # ~ \
        ~/ = =sh a=~ - -- -v % %s %n \\c \\0 * ? [a] {a,b} ( ) & < a 7 / \n \n\n \r \t \0 \x01 \x03 \
        \x15 \x1b \x7f \x81 \x83 \x88 \xa3 \xbf\\ \xff \xc3\xa9 \xe4\xb8\x88 \xe2\x80\xae";
    let pieces = Vec::from_iter(pieces.split(|&byte| byte == b' ').chain([&b" "[..]]));
    let mut random = Xoshiro256PlusPlus::seed_from_u64(9);
    let mut below = |end: usize| random.next_u32() as usize % end;
    let mut names = Vec::from_iter(pieces.iter().map(|piece| piece.to_vec()));
    names.extend([b"".to_vec(), b"\x01';echo RAN #".to_vec(), b"\xff\n\n\n".to_vec()]);
    names.push((1..=255).collect());
    names.extend((b' '..=b'~').flat_map(|byte| [vec![byte], vec![b'a', byte, b'1']]));
    for _ in 0..900 {
        let count = 2 + below(5);
        names.push((0..count).flat_map(|_| pieces[below(pieces.len())]).copied().collect());
    }
    names
}

#[test]
fn a_shell_word_stands_for_its_name_and_runs_nothing() {
    let (names, refused): (Vec<_>, _) =
        generated_names().into_iter().partition(|name| shell::word(name).is_some());
    let is_risky = |byte: &u8| !matches!(byte, b' '..=b'~') || b"!^`".contains(byte);
    assert!(refused.iter().all(|name| name.iter().any(is_risky)));
    let mut lines = String::new();
    for name in &names {
        let word = shell::word(name).unwrap();
        let path = shell::path(OsStr::from_bytes(name).as_ref()).unwrap();
        let line = format!(r"printf '%s\0' {word} --name={word} {path}; printf '\0\0\0\0'");
        assert!(line.bytes().all(|byte| matches!(byte, b' '..=b'~')), "{line:?}");
        lines += &format!("{line}\n");
    }
    let sandbox = Sandbox::new();
    for shell in shells() {
        for locale in ["C", "C.UTF-8"] {
            let printed = paste(&sandbox, shell, locale, &lines);
            let mut rest = &printed[..];
            for name in &names {
                let dot: &[u8] = if name.len() > 1 && name[0] == b'-' { b"./" } else { b"" };
                let expected = [name, &b"\0--name="[..], name, b"\0", dot, name, &[0; 5]];
                rest = rest.strip_prefix(&expected.concat()[..]).unwrap_or_else(|| {
                    let got = Escaped::new(&rest[..rest.len().min(99)]);
                    panic!("{shell} in {locale} read {} as {got}", Escaped::new(name))
                });
            }
            assert!(rest.is_empty(), "{shell} printed more");
            assert_eq!(sandbox.run("ls -A"), "", "{shell} ran a name");
        }
    }
}

#[test]
fn a_hint_about_a_renamed_file_only_verifies_it() {
    let shells = shells();
    for name in [&b"\x01';echo RAN #"[..], b"-\xff!!\n\n", b"it's $(echo RAN)", b"-';echo RAN #"] {
        let sandbox = Sandbox::new();
        sandbox.run("otmac keygen s --tags 9; echo x > f; otmac tag --book s f");
        for ending in ["", ".otmac"] {
            let to = sandbox.path("").join(OsStr::from_bytes(&[name, ending.as_bytes()].concat()));
            fs::rename(sandbox.path(&format!("f{ending}")), to).unwrap();
        }
        let mut verify = sandbox.otmac("verify --book s --");
        let refusal = verify.arg(OsStr::from_bytes(name)).output().unwrap().stderr;
        let suggested = str::from_utf8(&refusal).unwrap().split_once("run: ");
        assert_eq!(suggested.is_none(), name.iter().any(u8::is_ascii_control));
        let Some((_, command)) = suggested else { continue };
        let dot = if name[0] == b'-' { "./" } else { "" };
        for shell in &shells {
            let printed = String::from_utf8(paste(&sandbox, shell, "C", command)).unwrap();
            assert_eq!(printed, format!("{dot}{}: OK\n", Escaped::new(name)), "{shell}");
        }
    }
}

#[test]
fn a_name_that_looks_like_an_option_is_not_offered_for_typing() {
    let sandbox = Sandbox::new();
    let tip = |name: &str| {
        let said = sandbox.otmac("verify --book s").arg(name).output().unwrap().stderr;
        let said = String::from_utf8(said).unwrap();
        said.lines().find_map(|line| line.split_once("tip: ")).unwrap().1.to_owned()
    };
    assert_eq!(tip("--x';echo RAN #"), "if it is the name of a file, put ./ before it");
    assert!(tip("--zzz").contains("-- --zzz"));
}

/// The output of `script`, run after `mounts` in a mount namespace that ends with it. `None` if
/// the system does not allow those mounts.
fn with_mounts(sandbox: &Sandbox, mounts: &str, script: &str) -> Option<String> {
    let run = |script: &str| {
        let mut command = sandbox.command("unshare");
        command.args(["--map-root-user", "--mount", "sh", "-ec"]);
        command.arg(format!("exec 2>&1\n{mounts}\n{script}")).output()
    };
    if !run("").is_ok_and(|output| output.status.success()) {
        say_skipped(&format!("this system does not allow `{mounts}` under `unshare`"));
        return None;
    }
    let output = run(script).unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{printed}");
    Some(printed)
}

#[test]
fn a_book_and_a_state_folder_that_are_mounted_in_a_tree_are_left_out() {
    for book in ["s", "tree/book"] {
        let sandbox = Sandbox::new();
        sandbox.run("otmac keygen s; mkdir -p tree/state; touch tree/book tree/mounted other");
        let mounts = "mount --bind s tree/book; mount --bind ../state tree/state; \
            mount --bind other tree/mounted";
        // The second tag changes the book and the state folder once more.
        let script = format!(
            "otmac tag --book {book} tree; otmac tag --book {book} other
             otmac verify --book {book} tree"
        );
        let Some(printed) = with_mounts(&sandbox, mounts, &script) else { return };
        for note in ["book is left out: it is a book", "state is left out: it is the state folder"]
        {
            assert_eq!(printed.matches(note).count(), 2, "{printed}");
        }
        let manifest = fs::read_to_string(sandbox.path("tree.otmac")).unwrap();
        let names = Vec::from_iter(manifest.lines().filter_map(|line| line.split('"').nth(1)));
        assert_eq!(names, ["tree", "mounted"]);
    }
}
