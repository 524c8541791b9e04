//! Standard output, standard error and the exit status. A closed pipe is never a panic.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anstream::AutoStream;
use anstream::stream::RawStream;
use clap::builder::styling::{AnsiColor, Style};
use otmac::book::Book;
use otmac::files::Destination;
use otmac::format::Escaped;

use super::failure::{Failure, Outcome};
use super::progress::Progress;

// `anstream` drops these colours unless it writes to a terminal and `NO_COLOR` is unset.
const GREEN: Style = AnsiColor::Green.on_default();
const RED: Style = AnsiColor::Red.on_default().bold();
const CYAN: Style = AnsiColor::Cyan.on_default();

/// The line `PATH: VERDICT`, in which only `OK` is green.
pub fn verdict_line(path: &Path, verdict: &str) -> String {
    let style = if verdict == "OK" { GREEN } else { RED };
    format!("{}: {style}{verdict}{style:#}", Escaped::path(path))
}

#[cfg(unix)]
fn print(stream: impl RawStream + std::os::fd::AsFd, text: impl Display) -> io::Result<()> {
    let mut styled = AutoStream::new(Vec::new(), AutoStream::choice(&stream));
    styled.write_all(text.to_string().as_bytes())?;
    let mut stream = otmac::Waiting(stream);
    stream.write_all(&styled.into_inner())?;
    stream.flush()
}

/// A console may take its colours as calls, so `anstream` must have the stream itself.
#[cfg(windows)]
fn print(
    stream: impl RawStream + anstream::stream::AsLockedWrite,
    text: impl Display,
) -> io::Result<()> {
    AutoStream::auto(stream).write_all(text.to_string().as_bytes())
}

/// Prints the help, the version or a mistake in the arguments, and exits.
pub fn exit_with(error: &clap::Error) -> ! {
    let text = error.render();
    let _nowhere_else_to_report = match error.use_stderr() {
        true => print(io::stderr().lock(), text.ansi()),
        false => print(io::stdout().lock(), text.ansi()),
    };
    std::process::exit(error.exit_code())
}

pub struct Console {
    rejected: AtomicBool,
    failed: AtomicBool,
    pub progress: Progress,
}

impl Console {
    pub fn new() -> Self {
        Self { rejected: false.into(), failed: false.into(), progress: Progress::new() }
    }

    /// Call this first if what is printed is the product, and no exit status can stand in for it.
    pub fn need_output(&self) -> Outcome {
        Ok(Destination::new("-", false).map(drop)?)
    }

    /// A line of results.
    pub fn out(&self, line: impl Display) -> Outcome {
        self.progress.hide();
        print(io::stdout().lock(), format_args!("{line}\n"))
            .map_err(|e| Failure::io("write to standard output", e))
    }

    pub fn json(&self, report: &serde_json::Value) -> Outcome {
        self.out(super::json::to_line(report))
    }

    /// A line for the user, on standard error.
    pub fn say(&self, line: impl Display) {
        self.progress.hide();
        let _nowhere_else_to_report = print(io::stderr().lock(), format_args!("{line}\n"));
    }

    pub fn note(&self, note: impl Display) {
        self.say(format_args!("otmac: {note}"));
    }

    pub fn hint(&self, hint: impl Display) {
        self.say(format_args!("{CYAN}hint:{CYAN:#} {hint}"));
    }

    /// Reports a failure, and remembers it for the exit status.
    pub fn fail(&self, failure: &Failure) {
        failure.cause.iter().for_each(|cause| self.note(cause));
        failure.hint.iter().for_each(|hint| self.hint(hint));
        if failure.rejected { &self.rejected } else { &self.failed }.store(true, Relaxed);
    }

    /// Opens a book, and warns if it was not private.
    pub fn open_book(&self, path: &Path) -> Result<Book, Failure> {
        let book = Book::open(path)?;
        book.take_exposure().inspect(|notice| self.notice(notice));
        Ok(book)
    }

    pub fn exit_code(&self) -> ExitCode {
        ExitCode::from(match (self.rejected.load(Relaxed), self.failed.load(Relaxed)) {
            (true, _) => 1,
            (_, true) => 2,
            _ => 0,
        })
    }
}
