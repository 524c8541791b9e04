//! `mac`.

use std::path::PathBuf;

use otmac::book::Encoding;
use otmac::files::{self, MacOptions};
use otmac::{SchemeId, Tag};

use crate::ui::{Console, Failure, Outcome, verdict_line};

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
    options.standard_streams = true;
    options.hazmat = args.hazmat;
    options.threads = args.threads;
    options.encoding = match args.format {
        KeyFormat::Raw => Encoding::Raw,
        KeyFormat::Hex => Encoding::Hex,
    };
    let observer = &|event: files::Event<'_>| console.observe(event);
    let Some(tag) = &args.check else {
        console.need_output()?;
        return console.out(files::mac_path(&args.key_file, &args.path, &options, observer)?);
    };
    let verdict = parse(tag.trim(), args.scheme).and_then(|tag| {
        Ok(files::verify_mac_path(&args.key_file, &args.path, &tag, &options, observer)?)
    });
    let printed = match &verdict {
        Ok(()) => console.out(verdict_line(&args.path, "OK")),
        Err(failure) if failure.rejected => console.out(verdict_line(&args.path, "FAILED")),
        Err(_) => Ok(()),
    };
    verdict.unwrap_or_else(|failure| console.fail(&failure));
    printed
}

/// A tag that cannot be read is not authentic.
fn parse(tag: &str, scheme: SchemeId) -> Result<Tag, Failure> {
    tag.parse().map_err(|_| {
        let digits = 2 * scheme.tag_len();
        let cause = match tag.chars().find(|c| !c.is_ascii_hexdigit()) {
            Some(stray) => format!("the tag is not hex: it has {stray:?}"),
            None => format!("a {scheme} tag is {digits} hex digits"),
        };
        Failure { rejected: true, ..Failure::new(cause, format!("give its {digits} digits alone")) }
    })
}
