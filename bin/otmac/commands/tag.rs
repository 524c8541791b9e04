//! `tag`.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use otmac::book::Error;
use otmac::files::{self, Event, Existing, TagOptions, TaggedPath};
use otmac::format::Escaped;
use serde_json::json;

use crate::ui::json::{self, Lines};
use crate::ui::numbers::count;
use crate::ui::{Console, Failure, Outcome, verdict_line};

/// Tag each file or directory, and write its tag to PATH.otmac
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  otmac tag --book mine.book report.pdf photos/\n  otmac tag --book backups.book --missing backups/*\n  otmac tag --book backups.book --update --exclude .DS_Store photos/\n  tar c photos | otmac tag --book mine.book --attach - > stream"
)]
pub struct Args {
    /// The book to tag with; repeat it for each receiver
    #[arg(
        long = "book",
        value_name = "BOOK",
        env = "OTMAC_BOOK",
        hide_env_values = true,
        required = true
    )]
    books: Vec<PathBuf>,
    /// Write here instead; - is standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Cover this name instead of the base name
    #[arg(long)]
    name: Option<OsString>,
    /// Write the content and its tag as one stream, to -o or standard output
    #[arg(long, conflicts_with = "missing")]
    attach: bool,
    /// Tag only the paths that have no tag file
    #[arg(long, conflicts_with = "force")]
    missing: bool,
    /// Verify a directory's manifest, and spend keys only on its new files; solo books only
    #[arg(long, conflicts_with_all = ["attach", "missing"])]
    update: bool,
    /// With --update, take in the changes to this file or folder, and no others; repeatable
    #[arg(long, value_name = "PATH", requires = "update", conflicts_with = "force")]
    accept: Vec<PathBuf>,
    /// With --update, renew only a manifest of a later key, whatever the state folder remembers
    #[arg(long, value_name = "KEY", requires = "update")]
    after: Option<u64>,
    /// Leave out of a directory what this gitignore pattern matches; the manifest remembers it
    #[arg(long, value_name = "PATTERN", conflicts_with = "attach")]
    exclude: Vec<OsString>,
    /// Use at most this many threads; 1 suits a spinning disk
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Replace an output that exists; with --update, take in every change, damage too
    #[arg(long)]
    force: bool,
    /// Print a JSON object for each path
    #[arg(long, value_name = "all", num_args = 0..=1, require_equals = true, default_missing_value = "all", hide_possible_values = true)]
    json: Option<Lines>,
    /// Files or directories; - is standard input, and its tag goes to standard output
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
}

type Outcomes = Vec<(PathBuf, Result<TaggedPath, Error>)>;

impl Args {
    fn to_stdout(&self) -> bool {
        let by_default = self.attach || self.paths.iter().any(|path| path.as_os_str() == "-");
        self.output.as_ref().map_or(by_default, |output| output.as_os_str() == "-")
    }

    fn print_failure(&self, console: &Console, path: &Path, failure: &Failure) -> Outcome {
        self.json.map_or(Ok(()), |_| console.json(&json::failed(path, failure)))
    }

    fn print(&self, console: &Console, tagged: &TaggedPath) -> Outcome {
        console.note_excluded(&tagged.path, tagged.excluded);
        if self.json.is_some() {
            let report = json::joined([
                json::name("output", tagged.output.as_os_str().as_encoded_bytes()),
                json!({
                    "entries": tagged.entries,
                    "keys": tagged.keys,
                    "last_key": tagged.last_keys.iter().max(),
                    "last_keys": tagged.last_keys,
                }),
                json::optional("kept", self.update.then_some(tagged.kept)),
                json::optional("written", self.update.then_some(tagged.written)),
                json::optional("excluded", Some(tagged.excluded).filter(|&names| names > 0)),
            ]);
            return console.json(&json::about(&tagged.path, report));
        }
        let [path, output] = [&tagged.path, &tagged.output].map(|path| Escaped::path(path));
        let files = tagged.entries.map_or(String::new(), |n| count(n - tagged.kept, "file") + " ");
        let (kept, key) = (tagged.kept, tagged.keys[0]);
        match (self.update, tagged.written) {
            _ if self.to_stdout() => Ok(()),
            (false, _) => console.out(format_args!("{path}: {files}tagged in {output}")),
            (true, true) => console
                .out(format_args!("{path}: {files}tagged and {kept} kept in {output} (key {key})")),
            (true, false) => {
                console.out(format_args!("{path}: {output} is up to date (key {key})"))
            }
        }
    }
}

/// Each path's outcome, or why the whole run failed.
fn tag(args: &Args, console: &Console) -> Result<Outcomes, Failure> {
    let to_stdout = args.to_stdout();
    if args.json.is_some() && to_stdout {
        let cause = "--json and the tag cannot both go to standard output";
        return Err(Failure::new(cause, "give -o FILE"));
    }
    if args.force && to_stdout && args.paths.len() == 1 {
        let cause = "--force does not apply to standard output";
        return Err(Failure::new(cause, "drop it, or give -o FILE"));
    }
    if args.attach && to_stdout && std::io::stdout().is_terminal() {
        let cause = "a stream is binary, and standard output is a terminal";
        return Err(Failure::new(cause, "give -o FILE, or pipe it on"));
    }
    let books =
        args.books.iter().map(|path| console.open_book(path)).collect::<Result<Vec<_>, _>>()?;
    let mut options = TagOptions::default();
    options.output = args.output.clone();
    options.standard_streams = true;
    options.attach = args.attach;
    options.threads = args.threads;
    options.name = args.name.clone().map(OsString::into_encoded_bytes);
    options.exclude = args.exclude.iter().cloned().map(OsString::into_encoded_bytes).collect();
    options.update = args.update;
    options.after = args.after;
    options.accept = args.accept.clone();
    options.existing = match (args.force, args.missing) {
        (true, _) => Existing::Replace,
        (_, true) => Existing::Keep,
        _ => Existing::Refuse,
    };

    let observer = &|event: Event<'_>| match event {
        // The report of the tree itself will meet the same failure to print.
        Event::Differs { path, difference, .. } => {
            let verdict = &difference.to_string();
            drop(match args.json {
                Some(_) => console.json(&json::about(path, json!({ "verdict": verdict }))),
                None => console.out(verdict_line(path, verdict)),
            });
        }
        event => console.observe(event),
    };
    let mut outcomes = Outcomes::new();
    let keep =
        |path: &Path, outcome: &Result<_, _>| outcomes.push((path.to_owned(), outcome.clone()));
    let overall = files::tag_paths(&Vec::from_iter(&books), &args.paths, &options, observer, keep);
    if outcomes.is_empty() {
        overall?;
    }
    Ok(outcomes)
}

pub fn run(args: Args, console: &Console) -> Outcome {
    let outcomes = tag(&args, console).inspect_err(|failure| {
        args.paths.iter().for_each(|path| drop(args.print_failure(console, path, failure)));
    })?;
    let tried = outcomes.len();
    let good = outcomes.iter().filter(|(_, outcome)| outcome.is_ok()).count();
    for (path, outcome) in outcomes {
        match outcome.map_err(|error| Failure::of_path(&path, error)) {
            Ok(tagged) => {
                args.print(console, &tagged).map_err(|e| e.after("the tags are written"))?
            }
            Err(failure) => {
                console.fail(&failure);
                args.print_failure(console, &path, &failure)?;
            }
        }
    }
    if (args.paths.len() > 1 || tried == 0) && args.json.is_none() {
        let all = count(args.paths.len() as u64, "path");
        let failed = tried - good;
        let passed = args.paths.len() - tried;
        console.note(format_args!("{all}: {good} tagged, {failed} failed, {passed} passed over"));
    }
    Ok(())
}
