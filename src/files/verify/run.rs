//! Verifying files and trees against their tag files.

use std::collections::HashSet;
use std::iter::Peekable;
use std::ops::ControlFlow;
use std::path::Path;
use std::vec;

use super::choice::Books;
use super::judge::{Content, judge};
use super::options::VerifyOptions;
use super::sightings::Sightings;
use super::tag_file::{TagFile, looks_like_tags};
use crate::book::verdict::accept_verified;
use crate::book::{Book, Verified};
use crate::error::{Error, Reason, Remedy, Result, Setting};
use crate::files::event::Observer;
use crate::files::input::open::Input;
use crate::files::input::reader::Reader;
use crate::files::input::selection::{as_meant, is_special, orphaned, select};
use crate::files::input::subject::Subject;
use crate::files::input::workers::Workers;
use crate::format::Escaped;
use crate::format::frame::Kind;
use crate::sys::standard::is_standard;

/// Files up to this size are verified several at a time.
const SMALL: u64 = 1 << 20;

/// The most results that are held back to keep them in order.
const ROUND: usize = 1024;

/// Checks a file against its tag file, or a directory against its manifest, with the first of
/// `books` that the first suitable record names. A tree's differences go to the observer.
///
/// It costs no sync, or with `once` those of [`Book::accept_message`].
///
/// # Errors
///
/// Anything but `Ok` means that the path must not be trusted. [`Error::reason`] says why.
pub fn verify_path(
    books: &[&Book],
    path: impl AsRef<Path>,
    options: &VerifyOptions,
    observer: Observer<'_>,
) -> Result<Verified> {
    let mut rounds = Rounds::new(books.to_vec(), vec![path.as_ref()], options, observer)?;
    rounds.next_round(1).pop().map_or_else(|| Err(nothing_verified()), |(_, verdict)| verdict)
}

/// Verifies each path as [`verify_path`] does, and shows each result to `each`, in order.
///
/// Among several paths, `X.otmac` is passed over if `X` is listed, and so are the books and their
/// state folder. With `once`, small files share their syncs in rounds, which double from one file
/// to 1,024. So if `each` stops the run, or the process dies, at most as many tags are used up
/// unreported as were reported before.
///
/// # Errors
///
/// If `each` stopped the run, if no path was left to verify, or else the first path's failure.
pub fn verify_paths(
    books: &[&Book],
    paths: &[impl AsRef<Path>],
    options: &VerifyOptions,
    observer: Observer<'_>,
    mut each: impl FnMut(&Path, &Result<Verified>) -> ControlFlow<()>,
) -> Result<()> {
    let paths = paths.iter().map(AsRef::as_ref).collect();
    let mut rounds = Rounds::new(books.to_vec(), paths, options, observer)?;
    let mut overall = None;
    let mut size = if options.once { 1 } else { ROUND };
    while rounds.paths.peek().is_some() {
        let mut verdicts = rounds.next_round(size).into_iter();
        while let Some((path, verdict)) = verdicts.next() {
            if each(path, &verdict).is_break() {
                let used_up = verdicts.filter(|(_, verdict)| options.once && verdict.is_ok());
                return Err(stopped(used_up.count()));
            }
            overall = Some(overall.unwrap_or(Ok(())).and(verdict.map(drop)));
        }
        size = ROUND.min(2 * size);
    }
    overall.unwrap_or_else(|| Err(nothing_verified()))
}

fn nothing_verified() -> Error {
    Error::new(Reason::NothingFound, "every path was left out, so nothing was verified")
        .with_hint("name the files that were tagged")
}

fn stopped(used_up: usize) -> Error {
    let error = Error::new(Reason::Stopped, "the run was stopped");
    if used_up == 0 {
        return error;
    }
    error.after_effect(Remedy::AskForNewTag).with_hint(format_args!(
        "the keys of {used_up} more authentic paths are used up; ask the sender to tag those again"
    ))
}

/// The paths of one run, verified some at a time.
struct Rounds<'a> {
    books: Vec<&'a Book>,
    options: &'a VerifyOptions,
    workers: Workers<'a>,
    sightings: Sightings<'a>,
    paths: Peekable<vec::IntoIter<&'a Path>>,
    /// Whether several paths were given, as by a pattern.
    several: bool,
}

impl<'a> Rounds<'a> {
    fn new(
        books: Vec<&'a Book>,
        paths: Vec<&'a Path>,
        options: &'a VerifyOptions,
        observer: Observer<'a>,
    ) -> Result<Self> {
        options.check(Books::new(&books)?)?;
        // A verdict names its book by id alone, and only the book that gave it may accept it.
        let mut ids = HashSet::new();
        if let Some(book) = books.iter().find(|book| options.once && !ids.insert(book.id())) {
            let cause = format!("{} repeats a book, or is its peer", Escaped::path(book.path()));
            return Err(
                Error::new(Reason::BadRequest, cause).with_hint("give one book for each sender")
            );
        }
        let several = paths.len() > 1;
        if several && (options.tag_file.is_some() || options.name.is_some()) {
            return Err(Error::new(
                Reason::BadRequest,
                "a tag file or a name is for one path only",
            )
            .with_hint("verify the paths one at a time"));
        }
        let paths = paths.into_iter().map(|path| as_meant(path, options.standard_streams));
        let paths = select(&books, paths.collect(), observer).into_iter().peekable();
        let workers = Workers::new(options.threads, observer);
        Ok(Self { sightings: Sightings::new(&books), books, options, workers, paths, several })
    }

    /// Verifies up to `most` small files, or else one path. It is empty once all are done.
    fn next_round(&mut self, most: usize) -> Vec<(&'a Path, Result<Verified>)> {
        let is_small = |path: &&Path| {
            path.metadata().is_ok_and(|found| found.is_file() && found.len() <= SMALL)
        };
        let mut round =
            Vec::from_iter(std::iter::from_fn(|| self.paths.next_if(is_small)).take(most));
        if round.is_empty() {
            round.extend(self.paths.next());
        }
        let mut verdicts = self.workers.map(round.iter(), |reader, path| {
            if self.several {
                check_matched(path)?;
            }
            verify_with(reader, Books::new(&self.books)?, path, self.options, &self.sightings)
        });
        self.sightings.report(self.workers.observer);
        if self.options.once {
            self.books.iter().for_each(|book| accept_verified(book, &mut verdicts));
        }
        round.into_iter().zip(verdicts).collect()
    }
}

/// Fails what a pattern can match, but nobody can have meant.
fn check_matched(path: &Path) -> Result<()> {
    if is_special(path) {
        return Err(Error::new(Reason::SpecialFile, "it is a special file")
            .with_hint("to read a pipe or a device, verify it alone"));
    }
    match orphaned(path)
        .filter(|_| path.exists() && Subject::tag_file(path).is_some_and(|tag| !tag.exists()))
    {
        Some(gone) => Err(Error::new(
            Reason::FileGone,
            format_args!("{} is missing, and only its tag file is left", Escaped::path(&gone)),
        )
        .with_hint("if you removed it yourself, remove its tag file too")),
        None => Ok(()),
    }
}

fn tag_as_content(path: &Path) -> Error {
    let tagged = path.with_extension("");
    let error =
        Error::new(Reason::TagAsContent, "it is a tag file, and there is no tag file for it");
    match path.extension() {
        Some(ending) if ending == "otmac" => {
            error.with_hint(format_args!("verify what was tagged: {}", Escaped::path(&tagged)))
        }
        _ => error.change(Setting::TagFile, "verify what was tagged, and name this file"),
    }
}

fn verify_with(
    reader: &mut Reader<'_>,
    books: Books<'_>,
    path: &Path,
    options: &VerifyOptions,
    sightings: &Sightings<'_>,
) -> Result<Verified> {
    let subject = Subject::of(path)?;
    let named = options.tag_file.as_deref().map(|path| as_meant(path, options.standard_streams));
    let tag_path = match named {
        Some(named) => named.to_owned(),
        None => subject.tag_path(Setting::TagFile)?,
    };
    if is_standard(path) && is_standard(&tag_path) {
        return Err(Error::new(
            Reason::BadRequest,
            "content on standard input needs its tag in a file",
        )
        .change(Setting::TagFile, "name that file"));
    }
    let input = if subject.is_tree {
        None
    } else {
        options.check_not_partial("a file").map_err(|e| e.about(path))?;
        Some(Input::open(path)?)
    };
    // A FIFO left in a tag file's place would be waited on for ever.
    if options.tag_file.is_none() && tag_path.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(Error::new(
            Reason::MalformedTag,
            format_args!("the tag file {} is not a regular file", Escaped::path(&tag_path)),
        )
        .with_hint("get the tag file again"));
    }
    let kind = if subject.is_tree { Kind::List } else { Kind::File };
    let tags = TagFile::read(books, &tag_path, Some(kind)).map_err(|error| {
        let is_tag = error.reason() == Reason::NoTagFile && path.is_file() && looks_like_tags(path);
        if is_tag && named.is_none() { tag_as_content(path) } else { error }
    })?;
    let content =
        input.as_ref().map_or(Content::Tree { root: path, manifest: named }, Content::File);
    let name = options.name.as_deref().unwrap_or(&subject.name);
    judge(books, tags, (name, content), options, sightings, reader)
}
