//! Writing a tree's manifest: a key for the list, and then one for each new file and link.

use std::fmt::Write;
use std::io;
use std::path::Path;

use super::book_copies::BookCopies;
use super::keyring::{Keyring, tag_with};
use crate::book::Book;
use crate::book::key::absorb_all;
use crate::book::key::check_fits;
use crate::book::state::superseded;
use crate::error::{Error, Notice, NoticeKind, Reason, Result};
use crate::files::event::{Observer, notify};
use crate::files::input::identity::{FileId, in_use};
use crate::files::input::scope::Scope;
use crate::files::input::walk::{Found, Walk, below, walk};
use crate::files::input::workers::Workers;
use crate::files::output::file::Output;
use crate::format::frame::Kind;
use crate::format::limits::{MAX_LINE, MAX_MANIFEST};
use crate::format::manifest::{Entry, Line, List};
use crate::format::{Escaped, Id, Record};
use crate::sys::read::PIECE;
use crate::sys::standard::is_standard;

/// A tree in which everything can be read and fits every book.
pub(super) struct Tree {
    /// What is to be tagged.
    pub(super) files: Vec<Found>,
    pub(super) bytes: u64,
    /// The patterns, and the entries that an update keeps. Those are of the run's only book.
    pub(super) kept: List,
    /// If an update found nothing to do, the manifest's key and its highest key.
    pub(super) current: Option<[u64; 2]>,
    /// How many names the patterns leave out.
    pub(super) excluded: u64,
    /// The key of each manifest whose place the new one takes, with its book's id.
    pub(super) supersedes: Vec<(Id, u64)>,
}

/// Tells of each of the `new` patterns, which are the last of `scope`, that its walk never met.
pub(super) fn note_idle(root: &Path, scope: &Scope, new: &[Vec<u8>], observer: Observer<'_>) {
    for (pattern, _) in new.iter().rev().zip(scope.matched().rev()).filter(|(_, met)| !met) {
        let (shown, tree) = (Escaped::quoted(pattern), Escaped::path(root));
        let mut message = format!("the pattern {shown} matches nothing in {tree}");
        let own_path = root.components().as_path().as_os_str().as_encoded_bytes();
        let own_path = own_path.strip_prefix(b"./").unwrap_or(own_path);
        if let Some(rest @ [b'/', _, ..]) = pattern.strip_prefix(own_path) {
            let rest = Escaped::quoted(rest);
            message += &format!("; a pattern starts at the top of the tree, as {rest} does");
        }
        notify(observer, Notice::new(NoticeKind::IdlePattern, message));
    }
}

/// Says how to tag a tree in which something cannot be read.
fn with_way_out(error: Error) -> Error {
    match error.io_error().map(io::Error::kind) {
        Some(io::ErrorKind::PermissionDenied) => {
            error.with_hint("make it readable, or exclude it with a pattern")
        }
        Some(io::ErrorKind::InvalidFilename) => error.with_hint(
            "the system limits the whole path, with the tree's own in front; shorten either, or \
             exclude it with a pattern",
        ),
        _ => error,
    }
}

impl Tree {
    pub(super) fn plan(
        books: &[&Book],
        (root, name, manifest): (&Path, &[u8], &Path),
        patterns: &[Vec<u8>],
        workers: &Workers<'_>,
    ) -> Result<Self> {
        let mut leave_out = in_use(books);
        leave_out.extend(
            FileId::of_standard_output()
                .filter(|_| is_standard(manifest))
                .map(|id| (id, "the manifest")),
        );
        let scope = Scope::new(patterns, &[])?;
        let Walk { found: mut files, unreadable } =
            walk(root, &scope, &leave_out, Some(manifest), &[], workers)?;
        if let Some((_, error)) = unreadable.into_iter().next() {
            return Err(with_way_out(error));
        }
        files.retain(|file| !file.left_out);
        let kept = List { patterns: patterns.to_vec(), entries: Vec::new() };
        note_idle(root, &scope, patterns, workers.observer);
        Ok(Self {
            excluded: scope.excluded(),
            ..Self::new(books, (root, name), files, kept, workers)?
        })
    }

    pub(super) fn new(
        books: &[&Book],
        (root, name): (&Path, &[u8]),
        files: Vec<Found>,
        kept: List,
        workers: &Workers<'_>,
    ) -> Result<Self> {
        let copies = BookCopies::of(books);
        let lens = workers.map(files.iter(), |_, file| {
            let path = below(root, &file.name);
            let len = file.probe(&path).map_err(with_way_out)?;
            books
                .iter()
                .try_for_each(|book| check_fits(book, &file.name, len))
                .map_err(|e| e.about(&path))?;
            copies.check(&path, len).map(|()| len)
        });
        let bytes = lens
            .into_iter()
            .try_fold(0u64, |sum, len: Result<u64>| len.map(|len| sum.saturating_add(len)))?;
        let entries = files.len() + kept.entries.len();
        let texts = || {
            let names = files.iter().map(|file| &file.name);
            names.chain(kept.entries.iter().map(|entry| &entry.name)).chain(&kept.patterns)
        };
        let names: usize = texts().map(Vec::len).sum();
        let version = usize::from(kept.needs_version_2(u64::MAX));
        for book in books {
            let list = version
                + names
                + kept.patterns.len() * List::PATTERN_OVERHEAD
                + entries * (Entry::OVERHEAD + book.options().scheme.tag_len());
            check_fits(book, name, list as u64).map_err(|e| {
                e.with_hint(
                    "the limit counts the list of files too; use a book with a larger size limit",
                )
                .about(root)
            })?;
        }
        // Beside its name or pattern, a line has at most 68 bytes, and escaping at most quadruples a name.
        let too_long = |names: usize| {
            (names + 68 * (entries + kept.patterns.len()) + MAX_LINE) as u64 * books.len() as u64
                > MAX_MANIFEST
        };
        if too_long(4 * names)
            && too_long(texts().map(|text| Escaped::quoted(text).to_string().len()).sum())
        {
            return Err(Error::new(
                Reason::PastLimit,
                format_args!("the manifest of {} would be over 1 GiB", Escaped::path(root)),
            )
            .with_hint("take its folders one at a time"));
        }
        Ok(Self { files, bytes, kept, current: None, excluded: 0, supersedes: Vec::new() })
    }

    /// Writes the manifest, and returns each book's key for the list.
    pub(super) fn tag(
        self,
        root: &Path,
        name: &[u8],
        mut keys: Keyring<'_>,
        output: &mut Output<'_>,
        workers: &Workers<'_>,
    ) -> Result<Vec<u64>> {
        let list_keys = keys.next();
        let books = Vec::from_iter(list_keys.iter().map(|&(book, _)| book));
        let tagged = workers.map(
            self.files.iter().map(|file| (file, keys.next())),
            |reader, (file, keys)| {
                let kind = file.kind.unwrap_or(Kind::Entry);
                let records = tag_with(keys, (kind, &file.name, root), |framers| {
                    file.hash(root, reader, framers)
                })?;
                Ok(records.into_iter().map(move |Record { key, tag, name, .. }| Entry {
                    kind,
                    key,
                    tag,
                    name,
                }))
            },
        );
        let mut tagged = tagged.into_iter().collect::<Result<Vec<_>>>()?;

        let (mut list, mut numbers) = (self.kept, Vec::new());
        for (book, key) in list_keys {
            let number = key.number();
            list.entries.extend(tagged.iter_mut().filter_map(Iterator::next));
            list.entries.sort_by(|a, b| a.name.cmp(&b.name));
            let record = tag_with(vec![(book, key)], (Kind::List, name, root), |framer| {
                absorb_all(framer, &list.encode(number));
                Ok(())
            })?
            .remove(0);
            numbers.push(number);
            let record = if list.needs_version_2(number) {
                Line::Tree2(record)
            } else {
                Line::Record(Kind::List, record)
            };
            let patterns = list.patterns.iter().cloned().map(Line::Exclude);
            let mut text = String::new();
            for line in
                [record].into_iter().chain(patterns).chain(list.entries.drain(..).map(Line::Entry))
            {
                let _infallible = writeln!(text, "{line}");
                if text.len() >= PIECE {
                    output.write(text.drain(..).as_str().as_bytes())?;
                }
            }
            output.write(text.as_bytes())?;
        }
        // As late as can be, but before the new manifest has its name: a crash in between may then
        // leave the old one refused, but never leaves it fit to be renewed.
        for (id, key) in self.supersedes {
            books
                .iter()
                .filter(|book| book.id() == id)
                .try_for_each(|book| superseded::record(book, key))?;
        }
        Ok(numbers)
    }
}
