//! `verify`.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use otmac::book::{Error, ErrorKind, Reason, Remedy, Verified};
use otmac::files::{self, Destination, Event, VerifyOptions};
use otmac::format::Escaped;
use serde_json::json;

use crate::ui::json::{self, Lines};
use crate::ui::numbers::count;
use crate::ui::{Console, Failure, Outcome, advice, shell, verdict_line};

/// Check each file or directory against its tag, or extract a stream
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  otmac verify --book theirs.book report.pdf photos/\n  otmac verify --book backups.book --only 2026/cat.jpg photos/\n  otmac verify --book theirs.book --extract --once - < stream | tar x"
)]
pub struct Args {
    /// The book to verify with: the solo book, or the other side of the pair that tagged. Repeat it, and
    /// each tag finds its own
    #[arg(
        long = "book",
        value_name = "BOOK",
        env = "OTMAC_BOOK",
        hide_env_values = true,
        required = true
    )]
    books: Vec<PathBuf>,
    /// Read this tag file instead of PATH.otmac
    #[arg(long, value_name = "FILE")]
    tag: Option<PathBuf>,
    /// Expect this name instead of the base name
    #[arg(long)]
    name: Option<OsString>,
    /// Accept each tag only once, and wipe its keys; pairs only
    #[arg(long)]
    once: bool,
    /// Fail this key and earlier ones, so that an old file cannot pass with its own old tag
    #[arg(long, value_name = "KEY")]
    after: Option<u64>,
    /// Check a directory's manifest, and then only this file or folder, named from its top; repeatable
    #[arg(long, value_name = "PATH", conflicts_with = "extract")]
    only: Vec<PathBuf>,
    /// List a directory's new files, and do not fail for them
    #[arg(long, conflicts_with = "extract")]
    allow_new: bool,
    /// Read a stream from `tag --attach`, and write its content once it has verified
    #[arg(long, conflicts_with_all = ["tag", "quiet", "threads"])]
    extract: bool,
    /// With --extract, write here instead of standard output
    #[arg(short, long, value_name = "FILE", requires = "extract", conflicts_with_all = ["tag", "quiet", "threads"])]
    output: Option<PathBuf>,
    /// With --extract, replace an output that exists
    #[arg(long, requires = "output", conflicts_with_all = ["tag", "quiet", "threads"])]
    force: bool,
    /// Print nothing for paths that are OK
    #[arg(short, long)]
    quiet: bool,
    /// Use at most this many threads; 1 suits a spinning disk
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Print a JSON object for each path
    #[arg(long, value_name = "all", num_args = 0..=1, require_equals = true, default_missing_value = "all", hide_possible_values = true)]
    json: Option<Lines>,
    /// Files or directories; - is standard input
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
}

impl Args {
    /// The command that accepts `path` under the name it was tagged with, if it is safe to paste.
    fn accepting(&self, path: &Path, name: &[u8]) -> Option<String> {
        let paths = |flag: &str, paths: &[PathBuf]| -> Option<String> {
            paths.iter().map(|path| Some(format!(" {flag} {}", shell::path(path)?))).collect()
        };
        let flag = |flag: &str, given: bool| if given { format!(" {flag}") } else { String::new() };
        let joint = if name.starts_with(b"-") { '=' } else { ' ' };
        let options = [
            paths("--book", &self.books)?,
            paths("--only", &self.only)?,
            flag("--allow-new", self.allow_new),
            paths("--tag", self.tag.as_slice())?,
            flag("--extract", self.extract),
            paths("-o", self.output.as_slice())?,
            flag("--force", self.force),
            flag("--once", self.once),
            self.after.map(|key| format!(" --after {key}")).unwrap_or_default(),
        ];
        let (name, path) = (shell::word(name)?, shell::path(path)?);
        Some(format!("otmac verify{} --name{joint}{name} {path}", options.concat()))
    }

    fn print(
        &self,
        console: &Console,
        path: &Path,
        verdict: &str,
        result: Option<&Result<Verified, Error>>,
    ) -> Outcome {
        let verified = result.and_then(|result| result.as_ref().ok());
        let mut line = verdict_line(path, verdict);
        let extracted = verified.filter(|_| self.extract);
        let partial = match result {
            Some(Ok(verified)) => verified.partial,
            Some(Err(_)) => (self.allow_new || !self.only.is_empty()) && path.is_dir(),
            None => false,
        };
        if self.json.is_some() {
            let reason = result.and_then(|result| Some(result.as_ref().err()?.reason().name()));
            let excluded = verified.map(|verified| verified.excluded).filter(|&names| names > 0);
            let book = verified.filter(|_| self.books.len() > 1).map(|good| good.book.to_string());
            let always = json!({
                "verdict": verdict,
                "key": verified.map(|verified| verified.key),
                "last_key": verified.map(|verified| verified.last_key),
            });
            let report = json::joined([
                always,
                extracted.map_or(json!({}), |stream| json::name("name", &stream.name)),
                json::optional("reason", reason),
                json::optional("partial", partial.then_some(true)),
                json::optional("excluded", excluded),
                json::optional("book", book),
            ]);
            line = json::to_line(&json::about(path, report));
        } else if let Some(Verified { key, name, .. }) = extracted {
            line += &format!(" (name {}, key {key})", Escaped::quoted(name));
        } else if partial {
            line += match (self.only.is_empty(), self.allow_new) {
                (true, _) => " (partial: new files are not checked)",
                (false, false) => " (partial: only the named paths are checked)",
                (false, true) => {
                    " (partial: only the named paths are checked, without their new files)"
                }
            };
        }
        self.put(console, line)
    }

    fn print_error(&self, console: &Console, path: &Path, failure: &Failure) -> Outcome {
        if self.json.is_none() {
            return Ok(());
        }
        self.put(console, json::to_line(&json::failed(path, failure)))
    }

    fn put(&self, console: &Console, line: String) -> Outcome {
        // A stream's content has standard output to itself.
        if self.extract {
            console.say(line);
            return Ok(());
        }
        console.out(line)
    }

    /// Prints one path's result. Only a failure to print is returned.
    fn report(&self, console: &Console, path: &Path, result: &Result<Verified, Error>) -> Outcome {
        let error = match result {
            Ok(_) if self.quiet => return Ok(()),
            Ok(verified) => {
                console.note_excluded(path, verified.excluded);
                let shown = Escaped::path(path);
                let used = || format!("{shown} is authentic, and its key is used up");
                let printed = self.print(console, path, "OK", Some(result));
                return printed.map_err(|e| if self.once { e.after(used()) } else { e });
            }
            Err(error) => error,
        };
        let failure = Failure::of_path(path, error.clone());
        let printed = match error.kind() {
            ErrorKind::NotAuthentic => self.print(console, path, "FAILED", Some(result)),
            ErrorKind::AlreadyUsed => self.print(console, path, "ALREADY USED", Some(result)),
            _ => self.print_error(console, path, &failure),
        };
        let command = match error.remedy() {
            Remedy::ExpectName(name) => self.accepting(path, name),
            _ => None,
        };
        let hint = command.map(|command| advice::with_command(error.remedy(), Some(command)));
        console.fail(&Failure { hint: hint.or(failure.hint), ..failure });
        printed
    }
}

pub fn run(args: Args, console: &Console) -> Outcome {
    verify(&args, console).inspect_err(|failure| {
        args.paths.iter().for_each(|path| drop(args.print_error(console, path, failure)));
    })
}

/// Fails only if the whole run does. A path's failure goes to the console.
fn verify(args: &Args, console: &Console) -> Outcome {
    let books =
        args.books.iter().map(|path| console.open_book(path)).collect::<Result<Vec<_>, _>>()?;
    let books = Vec::from_iter(&books);
    let mut options = VerifyOptions::default();
    options.standard_streams = true;
    options.once = args.once;
    options.after = args.after;
    options.only = args.only.clone();
    options.allow_new = args.allow_new;
    options.threads = args.threads;
    options.tag_file = args.tag.clone();
    options.name = args.name.clone().map(OsString::into_encoded_bytes);
    let observer = &|event: Event<'_>| match event {
        // A failure to print can be dropped here. A tree that differs fails in any case, and the
        // attempt to print its verdict will meet the same failure and report it.
        Event::Differs { path, difference, .. } => {
            drop(args.print(console, path, &difference.to_string(), None))
        }
        event => console.observe(event),
    };

    if args.extract {
        let [path] = &args.paths[..] else {
            return Err(Failure::new("--extract takes one stream", "extract them one at a time"));
        };
        let to = Destination::new(args.output.clone().unwrap_or("-".into()), args.force)?;
        let verdict = files::extract_path(&books, path, to, &options, observer);
        args.report(console, path, &verdict).unwrap_or_else(|unprinted| console.fail(&unprinted));
        return Ok(());
    }
    let mut all = 0u64;
    let mut good = 0;
    let overall = files::verify_paths(&books, &args.paths, &options, observer, |path, result| {
        all += 1;
        good += u64::from(result.is_ok());
        let Err(unprinted) = args.report(console, path, result) else {
            return ControlFlow::Continue(());
        };
        console.fail(&unprinted);
        ControlFlow::Break(())
    });
    match overall {
        Err(error) if error.reason() == Reason::Stopped => {
            if error.took_effect() {
                console.fail(&error.into());
            }
            return Ok(());
        }
        Err(error) if all == 0 => return Err(error.into()),
        // Any other failure is a path's, and has been reported.
        _ => {}
    }
    if all > 1 && args.json.is_none() && !(args.quiet && good == all) {
        console.note(format_args!("{}: {good} OK, {} not", count(all, "path"), all - good));
    }
    Ok(())
}
