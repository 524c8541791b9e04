//! Every check on a path that can be made without a key.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::book_copies::BookCopies;
use super::options::{Existing, TagOptions};
use super::tree::Tree;
use super::update;
use crate::Secret;
use crate::book::key::check_fits;
use crate::book::{Book, KeyWatch};
use crate::error::{Error, Reason, Result, Setting};
use crate::files::event::left_out;
use crate::files::input::identity::{FileId, in_use};
use crate::files::input::open::Input;
use crate::files::input::selection::{as_meant, is_special, orphaned};
use crate::files::input::subject::{FolderEntry, Subject, name_in};
use crate::files::input::workers::Workers;
use crate::files::output::guard::Guard;
use crate::files::verify::tag_file::{looks_like_manifest, looks_like_tags};
use crate::format::Escaped;
use crate::sys::read::{PIECE, read_exact_at};
use crate::sys::standard::is_standard;

/// A path that has passed its checks.
pub(super) struct Job<'a> {
    pub(super) path: &'a Path,
    pub(super) name: Vec<u8>,
    pub(super) output: PathBuf,
    pub(super) bytes: u64,
    pub(super) tree: Option<Tree>,
}

impl Job<'_> {
    /// How many files and links it reads.
    pub(super) fn files(&self) -> u64 {
        self.tree.as_ref().map_or(1, |tree| tree.files.len() as u64)
    }

    pub(super) fn keys(&self) -> u64 {
        match &self.tree {
            None => 1,
            Some(Tree { current: Some(_), .. }) => 0,
            Some(_) => 1 + self.files(),
        }
    }
}

pub(super) struct Planner<'a> {
    books: &'a [&'a Book],
    options: &'a TagOptions,
    workers: &'a Workers<'a>,
    guard: Guard,
    in_use: Vec<(FileId, &'static str)>,
    copies: BookCopies,
    /// Whether several paths were given, as by a pattern.
    several: bool,
    trees: Vec<&'a Path>,
    outputs: HashSet<FolderEntry>,
    /// Each path whose output is there already, and that output.
    pub(super) existing: Vec<(PathBuf, PathBuf)>,
}

fn refusal(reason: Reason, path: &Path, what: &str) -> Error {
    Error::new(reason, format_args!("{} is {what}", Escaped::path(path)))
}

impl<'a> Planner<'a> {
    pub(super) fn new(
        books: &'a [&'a Book],
        paths: &[&'a Path],
        several: bool,
        options: &'a TagOptions,
        workers: &'a Workers<'a>,
    ) -> Self {
        Self {
            books,
            options,
            workers,
            guard: Guard::new(books, paths.iter().copied()),
            in_use: in_use(books),
            copies: BookCopies::of(books),
            several,
            trees: paths.iter().copied().filter(|path| path.is_dir()).collect(),
            outputs: HashSet::new(),
            existing: Vec::new(),
        }
    }

    /// `None` for a path that is passed over.
    pub(super) fn plan<'p>(&mut self, path: &'p Path) -> Result<Option<Job<'p>>> {
        let subject = Subject::of(path)?;
        self.check_input(path, &subject)?;
        // Tagging it would hide from a verifier that its file is gone.
        if self.several && orphaned(path).is_some() && looks_like_tags(path) {
            left_out(self.workers.observer, path, "the tag file of a path that is gone");
            return Ok(None);
        }
        let output = self.output_for(path, &subject)?;
        let exists = !is_standard(&output) && output.is_file();
        // An update looks at its manifest itself.
        if exists && !self.options.update {
            self.existing.push((path.to_owned(), output.clone()));
        }
        if !self.outputs.insert(FolderEntry::of(&output))
            || (exists && self.options.existing == Existing::Keep)
        {
            return Ok(None);
        }
        self.check_output(path, &output)?;

        let name = self.options.name.clone().unwrap_or(subject.name);
        if subject.is_tree {
            let place = (path, &name[..], &*output);
            let tree = match self.books {
                [book] if self.options.update => {
                    update::plan(book, place, self.options, self.workers)?
                }
                books => Tree {
                    supersedes: update::replaced(books, &name, &output),
                    ..Tree::plan(books, place, &self.options.exclude, self.workers)?
                },
            };
            return Ok(Some(Job { path, name, output, bytes: tree.bytes, tree: Some(tree) }));
        }
        let bytes = self.measure(path, &name)?;
        Ok(Some(Job { path, name, output, bytes, tree: None }))
    }

    fn check_input(&self, path: &Path, subject: &Subject) -> Result<()> {
        let refusal = |what| refusal(Reason::BadInput, path, what);
        let id = FileId::of(path);
        if let Some((_, what)) = self.in_use.iter().find(|(known, _)| Some(known) == id.as_ref()) {
            return Err(refusal(what).with_hint("leave it out"));
        }
        if self.several && is_special(path) {
            return Err(refusal("a special file").with_hint("leave it out, or tag it alone"));
        }
        if subject.is_tree && self.options.attach {
            return Err(refusal("a directory, and a stream takes a file or a pipe")
                .change(Setting::Stream, "tag an archive of it"));
        }
        if !subject.is_tree && self.options.update {
            return Err(refusal("not a directory, so it has no manifest to update")
                .with_hint("tag it in a run of its own"));
        }
        if !subject.is_tree && !self.several && !self.options.exclude.is_empty() {
            return Err(refusal("not a directory, so no pattern applies").with_hint("give none"));
        }
        Ok(())
    }

    fn output_for(&self, path: &Path, subject: &Subject) -> Result<PathBuf> {
        let options = self.options;
        let unnamed = |what| {
            refusal(Reason::BadRequest, path, what).change(Setting::Output, "name the output")
        };
        let output = match &options.output {
            Some(output) => as_meant(output, options.standard_streams).to_owned(),
            None if !options.attach => subject.tag_path(Setting::Output)?,
            None if options.standard_streams => "-".into(),
            None => return Err(unnamed("to become a stream, which has no usual place")),
        };
        if options.existing == Existing::Keep && is_standard(&output) {
            return Err(unnamed("tagged to standard output, where there is no tag file to keep"));
        }
        if options.update && is_standard(&output) {
            return Err(unnamed("tagged to standard output, where there is no manifest to update"));
        }
        Ok(output)
    }

    fn check_output(&mut self, path: &Path, output: &Path) -> Result<()> {
        self.guard.check(output, self.options.replaces()).map_err(|error| match error.reason() {
            Reason::OutputExists if path.is_dir() => error.change(
                Setting::Update,
                "with a solo book, an update checks the tree and adds to it; replacing it checks nothing",
            ),
            _ => error,
        })?;
        match self.trees.iter().find(|tree| name_in(tree, output).is_some()) {
            Some(&tree) if tree != path => {
                let what = "in a directory that is listed too, which its tag file would change";
                Err(refusal(Reason::BadOutput, path, what)
                    .with_hint("tag them in two runs, the inner one first"))
            }
            // An update replaces only a manifest that has verified, however it was saved.
            Some(_) if !self.options.update && output.exists() && !looks_like_manifest(output) => {
                Err(refusal(Reason::BadOutput, output, "an input, and is never replaced")
                    .with_hint("choose another output"))
            }
            _ => Ok(()),
        }
    }

    /// The length of a file that fits every book, as far as that can be known.
    fn measure(&self, path: &Path, name: &[u8]) -> Result<u64> {
        // Opening a FIFO and closing it again would end its writer.
        let input = (!is_fifo(path)).then(|| Input::open(path)).transpose()?;
        let bytes = input.as_ref().and_then(Input::len).unwrap_or(0);
        if let Some(input) = input.filter(|_| self.options.attach) {
            let mut start = Secret::zeroed(bytes.min(PIECE as u64) as usize);
            // A file that is shorter than it says, as in `/sys`, is left to the check of the stream.
            if read_exact_at(&input.file, input.start, &mut start.0).is_ok() {
                let folder = self.books[0].state_folder();
                KeyWatch::default().after(folder, &start).map_err(|e| e.about(path))?;
            }
        }
        self.books
            .iter()
            .try_for_each(|book| check_fits(book, name, bytes))
            .map_err(|e| e.about(path))?;
        self.copies.check(path, bytes).map(|()| bytes)
    }
}

fn is_fifo(path: &Path) -> bool {
    #[cfg(unix)]
    return !is_standard(path)
        && path
            .metadata()
            .is_ok_and(|found| std::os::unix::fs::FileTypeExt::is_fifo(&found.file_type()));
    #[cfg(not(unix))]
    is_special(path)
}
