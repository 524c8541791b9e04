//! `demo`: the whole story, with real runs in a temporary folder.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use otmac::book::{Book, ErrorKind, StateFolder};
use otmac::files::{self, Event, TagOptions, VerifyOptions};
use otmac::format::{Escaped, Options};

use crate::ui::numbers::count;
use crate::ui::{Console, Failure, Outcome, shell};

/// Tell the whole story on one screen, in a temporary folder
#[derive(clap::Args)]
#[command(after_help = "Example:\n  otmac demo report.pdf")]
pub struct Args {
    /// Use a copy of this file instead of a sample
    file: Option<PathBuf>,
}

/// Flips a bit in the middle of the file, or adds a byte if it is empty.
fn tamper(path: &Path, len: u64) -> io::Result<()> {
    let mut file = File::options().read(true).write(true).open(path)?;
    let mut byte = [0];
    file.seek(io::SeekFrom::Start(len / 2))?;
    file.read_exact(&mut byte[..usize::from(len > 0)])?;
    file.seek(io::SeekFrom::Start(len / 2))?;
    file.write_all(&[byte[0] ^ 1])
}

pub fn run(args: Args, console: &Console) -> Outcome {
    let scratch = |e| Failure::io("use a temporary folder", e);
    let folder = tempfile::tempdir().map_err(scratch)?;
    crate::ui::interrupt::FOLDER.get_or_init(|| folder.path().to_owned());
    let (name, mut content): (_, Box<dyn Read>) = match &args.file {
        None => ("order.txt".as_ref(), Box::new(&b"Pay 10 coins to account 4417.\n"[..])),
        Some(path) if path.as_os_str() == "-" => {
            ("input".as_ref(), Box::new(otmac::Waiting(io::stdin())))
        }
        Some(path) => {
            let unreadable = |e| Failure::io(format_args!("read {}", Escaped::path(path)), e);
            (path.file_name().unwrap_or_default(), Box::new(File::open(path).map_err(unreadable)?))
        }
    };
    let shown = Escaped::path(name.as_ref());
    let work = folder.path().join("work");
    let path = work.join(name);
    let tag_file = folder.path().join("tag");
    let copied =
        fs::create_dir(&work).and_then(|()| io::copy(&mut content, &mut File::create(&path)?));
    let len = copied.map_err(|e| Failure::io(format_args!("copy {shown}"), e))?;
    let word = shell::path(name.as_ref()).unwrap_or("FILE".into());
    let quiet = &|_: Event<'_>| {};

    let [a, b] = ["a.book", "b.book"].map(|name| folder.path().join(name));
    let state = StateFolder::at(folder.path().join("state"));
    let (a, b) = Book::generate_pair(a, b, Options::default(), 10, &state)?;
    console.out(
        "1. Make a pair of key books. The sender keeps one and gives the receiver the other.",
    )?;
    console.out("   $ otmac keygen a.book b.book --tags 10\n")?;

    let mut tagging = TagOptions::default();
    tagging.output = Some(tag_file.clone());
    files::tag_paths(&[&a], &[&path], &tagging, quiet, |_, _| {})?;
    let left = a.status()?.left_to_tag;
    console.out(format_args!(
        "2. The sender tags {shown} ({}). That spends a key for good; {left} are left.",
        count(len, "byte")
    ))?;
    console.out(format_args!("   $ otmac tag --book a.book {word}"))?;
    console.out(format_args!("   {}", fs::read_to_string(&tag_file).map_err(scratch)?))?;

    let mut verifying = VerifyOptions::default();
    verifying.tag_file = Some(tag_file);
    let verify = || -> Result<bool, Failure> {
        let authentic = match files::verify_path(&[&b], &path, &verifying, quiet) {
            Err(error) if error.kind() == ErrorKind::NotAuthentic => false,
            verified => verified.map(|_| true)?,
        };
        let verdict = if authentic { "OK" } else { "FAILED" };
        console
            .out(format_args!("   $ otmac verify --book b.book {word}\n   {shown}: {verdict}\n"))?;
        Ok(authentic)
    };
    console.out("3. The receiver verifies it.")?;
    let accepted = verify()?;
    tamper(&path, len).map_err(scratch)?;
    let verb = if len > 0 { "changes" } else { "adds" };
    console.out(format_args!("4. A forger {verb} one byte on the way."))?;
    if verify()? || !accepted {
        let cause = "the demo got the wrong verdict";
        return Err(Failure::new(cause, "this is a bug; do not rely on this build"));
    }

    let bound = b.options().bound();
    let power = bound.as_power_of_two();
    console
        .out(format!("5. Any forgery gets through with probability at most {power}, exactly"))?;
    console.out(format_args!("   {bound},"))?;
    console.out(
        "   however much the forger can compute, if keys are truly random, secret and used once.",
    )
}
