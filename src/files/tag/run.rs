//! One run over some paths.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::keyring::{Keyring, tag_with};
use super::options::TagOptions;
use super::overtaken::check_not_overtaken;
use super::plan::{Job, Planner};
use super::{stream, update};
use crate::book::Book;
use crate::error::{At, Error, Reason, Result};
use crate::files::event::{Event, Observer};
use crate::files::input::open::Input;
use crate::files::input::reader::Reader;
use crate::files::input::scope::Scope;
use crate::files::input::selection::{as_meant, select};
use crate::files::input::workers::Workers;
use crate::files::output::file::Output;
use crate::format::Escaped;
use crate::format::frame::Kind;
use crate::format::limits::MAX_RECORDS;
use crate::sys::disk::folder_of;
use crate::sys::standard::is_standard;

/// A path that was tagged.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TaggedPath {
    /// As it was given.
    pub path: PathBuf,
    /// Where the tag went.
    pub output: PathBuf,
    /// For each book, the number of the key that a verifier will report.
    pub keys: Vec<u64>,
    /// For each book, the highest key that was spent on it: a tree takes one more for each new entry.
    pub last_keys: Vec<u64>,
    /// For a directory, how many files and links its manifest lists.
    pub entries: Option<u64>,
    /// How many of those an update kept with their old tags.
    pub kept: u64,
    /// False only if an update found nothing to do. The keys are then those of the old manifest.
    pub written: bool,
    /// How many names in a tree its patterns left out. A folder counts as one, whatever it holds.
    pub excluded: u64,
}

/// Tags each file or directory with each book, reading it once, and shows each result to `each`,
/// in order.
///
/// A path that fails its checks costs no key and does not stop the others. Among several paths,
/// `X.otmac` is passed over if `X` is listed, and so are repeats, the books and their state folder.
///
/// It costs the syncs of one [`Book::tag_message`] for each book, one for each output, and one for
/// each folder that gets an output.
///
/// # Errors
///
/// The first path's failure, if any failed; or, without a call to `each`, why the whole run did.
pub fn tag_paths(
    books: &[&Book],
    paths: &[impl AsRef<Path>],
    options: &TagOptions,
    observer: Observer<'_>,
    mut each: impl FnMut(&Path, &Result<TaggedPath>),
) -> Result<()> {
    let outcomes = run(books, &Vec::from_iter(paths.iter().map(AsRef::as_ref)), options, observer)?;
    outcomes.iter().for_each(|(path, outcome)| each(path, outcome));
    outcomes.into_iter().try_for_each(|(_, outcome)| outcome.map(drop))
}

fn run<'p>(
    books: &[&Book],
    paths: &[&'p Path],
    options: &TagOptions,
    observer: Observer<'_>,
) -> Result<Vec<(&'p Path, Result<TaggedPath>)>> {
    check_request(books, paths.len(), options)?;
    update::check_request(books, options)?;
    Scope::new(&options.exclude, &[])?;
    let workers = &Workers::new(options.threads, observer);
    let several = paths.len() > 1;
    let paths = paths.iter().map(|path| as_meant(path, options.standard_streams));
    let paths = select(books, paths.collect(), observer);
    let mut planner = Planner::new(books, &paths, several, options, workers);
    let planned = paths.iter().filter_map(|&path| Some((path, planner.plan(path).transpose()?)));
    let (paths, jobs): (Vec<_>, Vec<_>) = planned.unzip();
    books.iter().try_for_each(|book| check_not_overtaken(book, &planner.existing, workers))?;

    let ready = || jobs.iter().flatten();
    let mut keys = Keyring::spend(books, ready().map(Job::keys).sum(), observer)?;
    observer(Event::BytesPlanned(ready().fold(0, |sum, job| job.bytes.saturating_add(sum))));
    observer(Event::FilesPlanned(ready().map(Job::files).sum()));
    let disk = books[0].disk();
    let replace = options.replaces();

    // A tree spreads its own files over the threads.
    let alone = Workers::alone(observer);
    let across = if ready().any(|job| job.tree.is_some()) { &alone } else { workers };
    let keyed =
        jobs.into_iter().map(|job| job.map(|job| (keys.split_off(job.keys() as usize), job)));
    let outcomes = across.map(keyed, |reader, keyed| {
        let (keys, mut job) = keyed?;
        let (tree, files) = (job.tree.as_ref(), job.files());
        let kept = tree.map_or(0, |tree| tree.kept.entries.len() as u64);
        let mut tagged = TaggedPath {
            path: job.path.to_owned(),
            output: job.output.clone(),
            keys: Vec::new(),
            last_keys: Vec::new(),
            entries: tree.map(|_| kept + files),
            kept,
            written: job.keys() > 0,
            excluded: tree.map_or(0, |tree| tree.excluded),
        };
        if let Some([key, last_key]) = tree.and_then(|tree| tree.current) {
            return Ok(TaggedPath { keys: vec![key], last_keys: vec![last_key], ..tagged });
        }
        let (more_keys, mut output) =
            (job.keys() - 1, Output::create(disk, &tagged.output, replace)?);
        tagged.keys = match job.tree.take() {
            Some(tree) => tree.tag(job.path, &job.name, keys, &mut output, workers)?,
            None => tag_file(&job, options.attach, keys, &mut output, reader)?,
        };
        tagged.last_keys = tagged.keys.iter().map(|key| key + more_keys).collect();
        output.finish_content()?;
        Ok(tagged)
    });
    let named = outcomes.iter().flatten().filter(|done| done.written && !is_standard(&done.output));
    for folder in HashSet::<_>::from_iter(named.map(|done| folder_of(&done.output))) {
        disk.sync_folder(folder).at("sync", folder)?;
    }
    Ok(paths.into_iter().zip(outcomes).collect())
}

fn check_request(books: &[&Book], paths: usize, options: &TagOptions) -> Result<()> {
    if !(1..=MAX_RECORDS).contains(&books.len()) {
        return Err(Error::new(
            Reason::PastLimit,
            format_args!("a run tags with 1 to {MAX_RECORDS} books"),
        ));
    }
    if paths > 1 && (options.after.is_some() || !options.accept.is_empty()) {
        let cause = "a key to come after, or a change to accept, is for one tree only";
        return Err(
            Error::new(Reason::BadRequest, cause).with_hint("update the trees one at a time")
        );
    }
    let mut ids = HashSet::new();
    if let Some(book) = books.iter().find(|book| !ids.insert(book.id())) {
        return Err(Error::new(
            Reason::BadRequest,
            format_args!("{} repeats a book, or is its peer", Escaped::path(book.path())),
        )
        .with_hint("give one book for each receiver"));
    }
    if paths > 1 && (options.output.is_some() || options.name.is_some() || options.attach) {
        return Err(Error::new(
            Reason::BadRequest,
            "an output, a name or a stream is for one path only",
        )
        .with_hint("tag the paths one at a time"));
    }
    Ok(())
}

/// Writes a tag file or a stream, and returns each book's key.
fn tag_file(
    job: &Job<'_>,
    attach: bool,
    mut keys: Keyring<'_>,
    output: &mut Output<'_>,
    reader: &mut Reader<'_>,
) -> Result<Vec<u64>> {
    let (input, keys) = (Input::open(job.path)?, keys.next());
    let records = if attach {
        stream::attach(keys, &job.name, &input, output, reader)?
    } else {
        let records = tag_with(keys, (Kind::File, &job.name, job.path), |framers| {
            reader.hash(&input, framers)
        })?;
        output.write(
            records.iter().map(|record| format!("{record}\n")).collect::<String>().as_bytes(),
        )?;
        records
    };
    (reader.workers.observer)(Event::FileDone);
    Ok(records.iter().map(|record| record.key).collect())
}
