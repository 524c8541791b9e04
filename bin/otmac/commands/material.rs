//! `material`.

use std::path::PathBuf;

use otmac::format::Escaped;

use super::book_argument::BookArgument;
use crate::ui::book::{batch_json, batch_line};
use crate::ui::{Console, Outcome, shell};

/// Write random bytes for more tags to a private file, for both ends to refill from
#[derive(clap::Args)]
#[command(after_help = "Example:\n  otmac material mine.book --tags 5000 -o batch2")]
pub struct Args {
    #[command(flatten)]
    book: BookArgument,
    /// Tags in each direction
    #[arg(long, value_name = "N")]
    tags: u64,
    /// The file to create
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Print the batch that it will give as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, console: &Console) -> Outcome {
    let path = args.book.path()?;
    console.need_output()?;
    let batch = console.open_book(&path)?.write_material(&args.output, args.tags)?;
    let reported =
        if args.json { console.json(&batch_json(&batch)) } else { console.out(batch_line(&batch)) };
    reported.map_err(|failure| failure.after("the material is written"))?;
    console.say(format_args!(
        "next: copy {} to the peer in private, and with each end's own book run: \
         otmac refill {} --from {} --batch {} --expect {}",
        Escaped::path(&args.output),
        shell::path(&path).unwrap_or("BOOK".into()),
        shell::path(&args.output).unwrap_or("FILE".into()),
        batch.number,
        batch.fingerprint
    ));
    Ok(())
}
