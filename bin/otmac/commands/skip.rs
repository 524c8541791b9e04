//! `skip`.

use std::path::PathBuf;

use otmac::files;
use otmac::format::Escaped;

use super::book_argument::BookArgument;
use crate::ui::book::report;
use crate::ui::numbers::count;
use crate::ui::{Console, Outcome};

/// Move a book past the keys that are spent, as after restoring a backup on another machine
#[derive(clap::Args)]
#[command(
    after_help = "Name everything that the book, or a copy of it, has tagged. A tree takes a key for each file.\n\n\
    Example:\n  otmac skip backups.book --past backups/ photos.otmac"
)]
#[command(group = clap::ArgGroup::new("how").args(["past", "to", "resume_top_ups"]).required(true))]
pub struct Args {
    #[command(flatten)]
    book: BookArgument,
    /// Pass every key that the authentic tag files, manifests and streams here have used
    #[arg(long, value_name = "PATH", num_args = 1..)]
    past: Vec<PathBuf>,
    /// Make this the next key, to allow for tags that cannot be found; never an earlier one
    #[arg(long, value_name = "KEY")]
    to: Option<u64>,
    /// Skip no key, but take a key manager's keys again after they have repeated
    #[arg(long)]
    resume_top_ups: bool,
    /// Print the book's status as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, console: &Console) -> Outcome {
    let path = args.book.path()?;
    let book = console.open_book(&path)?;
    if args.resume_top_ups {
        book.resume_top_ups()?;
        console.note("the book takes top-ups, apart from the keys that it has had");
    } else if let Some(key) = args.to {
        book.skip_to(key)?;
    } else {
        let skipped = files::skip_past(&book, &args.past, &|event| console.observe(event))?;
        skipped.doubts.into_iter().for_each(|doubt| console.fail(&doubt.into()));
        let files = count(skipped.found, "file");
        let advice = "if it made later ones, skip past those too";
        console.note(format_args!("found the book's tags in {files}; {advice}"));
    }
    let reported = if args.json {
        report(&book, true, console)
    } else {
        let status = book.status()?;
        let shown = Escaped::path(&path);
        let left = count(status.left_to_tag, "key");
        console.out(format_args!("{shown}: the next key is {}; {left} left", status.next_key))
    };
    reported.map_err(|failure| failure.after("the book has skipped"))
}
