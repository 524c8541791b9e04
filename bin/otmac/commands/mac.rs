//! `mac`.

use std::path::PathBuf;

use otmac::SchemeId;
use otmac::book::{Encoding, ErrorKind};
use otmac::files::{self, MacOptions};

use crate::ui::{Console, Outcome, verdict_line};

#[derive(Clone, Copy, clap::ValueEnum)]
enum KeyFormat {
    Raw,
    Hex,
}

/// Compute a bare tag with a key from a file, which then makes no other tag
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  otmac mac --scheme poly1305 --key-file key.hex --format hex packet.bin"
)]
pub struct Args {
    /// poly189, pairwise127, poly1305, or short8 to short128
    #[arg(long, value_name = "S")]
    scheme: SchemeId,
    /// The file that holds the key; - is standard input
    #[arg(long, value_name = "FILE")]
    key_file: PathBuf,
    /// How the key is written
    #[arg(long, default_value = "raw")]
    format: KeyFormat,
    /// Check this tag instead of printing one
    #[arg(long, value_name = "HEX")]
    check: Option<String>,
    /// Let the key make another tag, which gives it away; for test vectors
    #[arg(long)]
    hazmat: bool,
    /// Use at most this many threads
    #[arg(long, value_name = "N")]
    threads: Option<std::num::NonZeroUsize>,
    /// The content; - is standard input
    #[arg(default_value = "-")]
    path: PathBuf,
}

pub fn run(args: Args, console: &Console) -> Outcome {
    let mut options = MacOptions::default();
    options.scheme = args.scheme;
    options.hazmat = args.hazmat;
    options.threads = args.threads;
    options.encoding = match args.format {
        KeyFormat::Raw => Encoding::Raw,
        KeyFormat::Hex => Encoding::Hex,
    };
    let observer = &|event: files::Event<'_>| console.observe(event);
    let Some(tag) = &args.check else {
        console.need_output()?;
        return console.out(files::mac(&args.key_file, &args.path, &options, observer)?);
    };
    match files::verify_mac(&args.key_file, &args.path, tag, &options, observer) {
        Ok(()) => console.out(verdict_line(&args.path, "OK")),
        Err(error) if error.kind() == ErrorKind::NotAuthentic => {
            let printed = console.out(verdict_line(&args.path, "FAILED"));
            console.fail(&error.into());
            printed
        }
        Err(error) => Err(error.into()),
    }
}
