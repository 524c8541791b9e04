//! Finding what a manifest lacks. Only an entry that has just verified is kept.

use std::collections::HashSet;
use std::path::Path;

use super::options::{Existing, TagOptions};
use super::tree::{Tree, note_idle};
use crate::book::Book;
use crate::book::state::sighting;
use crate::book::state::superseded;
use crate::book::verdict::with_key;
use crate::error::{Error, Reason, Result, Setting};
use crate::files::event::{Difference, left_out};
use crate::files::input::identity::{FileId, in_use};
use crate::files::input::scope::{Scope, lineage, name_of};
use crate::files::input::walk::below;
use crate::files::input::workers::Workers;
use crate::files::verify::choice::Books;
use crate::files::verify::tag_file::TagFile;
use crate::files::verify::tree;
use crate::format::frame::Kind;
use crate::format::manifest::List;
use crate::format::{Escaped, Id, Record, Side};
use crate::sys::standard::is_standard;

fn refusal(cause: impl std::fmt::Display, hint: &str) -> Error {
    Error::new(Reason::BadRequest, cause).with_hint(hint)
}

pub(super) fn check_request(books: &[&Book], options: &TagOptions) -> Result<()> {
    match books {
        _ if !options.update && (options.after.is_some() || !options.accept.is_empty()) => {
            Err(refusal(
                "a key to come after, or a change to accept, is only for an update",
                "leave it out",
            ))
        }
        _ if !options.update => Ok(()),
        _ if options.attach || options.existing == Existing::Keep => {
            Err(refusal("an update rewrites a manifest that exists", "ask for nothing else"))
        }
        [book] if book.side() == Side::Solo => Ok(()),
        [book] => Err(refusal(
            format_args!(
                "{} is one of a pair, which has wiped the keys that an update must verify with",
                Escaped::path(book.path())
            ),
            "tag the new files on their own or in a new folder, or tag the whole tree again",
        )),
        _ => Err(refusal("an update takes one book", "keep a manifest for each book")),
    }
}

/// The manifest, its list and its batch, if it is authentic.
fn authenticate(book: &Book, path: &Path, after: Option<u64>) -> Result<(TagFile, List, u64)> {
    let mut tags = TagFile::read(Books::one(&book), path, Some(Kind::List))?;
    let Record { book: id, sender, key, .. } = tags.record;
    let (batch, list) = with_key(book, (id, sender, key), after, |lent| {
        Ok((lent.batch(), tree::authenticate(book, lent, &mut tags)?))
    })?;
    Ok((tags, list, batch))
}

/// Each book whose authentic manifest of this name lies at `path`, with that manifest's key.
pub(super) fn replaced(books: &[&Book], name: &[u8], path: &Path) -> Vec<(Id, u64)> {
    let books = books.iter().filter(|book| book.side() == Side::Solo && !is_standard(path));
    let records = books.filter_map(|book| Some(authenticate(book, path, None).ok()?.0.record));
    records.filter(|record| record.name == name).map(|record| (record.book, record.key)).collect()
}

/// The name in the tree that `path` stands for: as it is if the manifest lists that, and otherwise
/// without the tree's own path, which is how differences are shown.
fn accepted_name(root: &Path, path: &Path, listed: &List) -> Result<Vec<u8>> {
    let is_listed = |name: &Vec<u8>| {
        listed.entries.iter().any(|entry| lineage(&entry.name).any(|part| part == name))
    };
    match (name_of(path), path.strip_prefix(root)) {
        (Ok(name), _) if is_listed(&name) => Ok(name),
        (_, Ok(rest)) => name_of(&Path::new(".").join(rest)),
        (name, _) => name,
    }
}

/// As [`authenticate`], if the manifest may be renewed.
fn open(book: &Book, name: &[u8], path: &Path, after: Option<u64>) -> Result<(TagFile, List, u64)> {
    // Whoever damaged the tree could have removed its manifest too, so this is no fresh start.
    if !path.is_file() {
        let cause = format!("there is no manifest {} to update", Escaped::path(path));
        return Err(Error::new(Reason::NoManifest, cause)
            .with_hint("restore it, or tag the tree afresh if it never had one"));
    }
    let (tags, list, batch) = authenticate(book, path, after)?;
    let key = tags.record.key;
    if let Some(overtaken) = sighting::record(book, tags.last_key) {
        return Err(overtaken.about(path));
    }
    crate::book::Verified::named(&tags.record, Some(name))?;
    if after.is_none() && superseded::contains(book, key)? {
        let cause = format!("a later manifest has taken the place of this one, of key {key}");
        return Err(Error::new(Reason::Superseded, cause)
            .with_hint("restore the latest tree and manifest; if you put these back yourself, verify them, and tag afresh"));
    }
    if tags.books > 1 {
        let cause =
            format!("{} serves other books too, which an update would drop", Escaped::path(path));
        return Err(refusal(cause, "tag the whole tree again, or keep a manifest for each book"));
    }
    Ok((tags, list, batch))
}

/// Verifies the tree, and plans to tag what the manifest does not cover.
pub(super) fn plan(
    book: &Book,
    (root, name, manifest): (&Path, &[u8], &Path),
    options: &TagOptions,
    workers: &Workers<'_>,
) -> Result<Tree> {
    let (tags, old, batch) = open(book, name, manifest, options.after)?;
    // The last pattern that matches decides, so one that is given again moves to the end.
    let stored = old.patterns.iter().filter(|pattern| !options.exclude.contains(pattern));
    let patterns = Vec::from_iter(stored.chain(&options.exclude).cloned());
    let in_use = in_use(&[book]);
    let accepted = options.accept.iter().map(|path| accepted_name(root, path, &old));
    let accepted = accepted.collect::<Result<HashSet<_>>>()?;
    let scope = Scope::new(&patterns, &[])?;
    let within = (&scope, &in_use[..]);
    let compared =
        tree::compare(book, (root, Some(manifest)), (&old.entries, batch), within, workers)?;
    let new_patterns = if patterns == old.patterns { &[] } else { &options.exclude[..] };
    note_idle(root, &scope, new_patterns, workers.observer);
    let is_taken_in = |name: &[u8], difference| {
        difference == Difference::New
            || options.existing == Existing::Replace
            || lineage(name).any(|part| accepted.contains(part))
    };
    compared.verdict(root, is_taken_in).map_err(|error| match error.reason() {
        Reason::TreeDiffers => error.change(
            Setting::Accept,
            "the manifest is as it was; restore those paths, or take in each change of your own",
        ),
        _ => error.with_hint("make them readable, or exclude them with a pattern"),
    })?;

    let differs =
        |name: &Vec<u8>| compared.differences.binary_search_by(|(n, _)| n.cmp(name)).is_ok();
    let is_current = compared.differences.is_empty() && patterns == old.patterns;
    let (mut files, mut entries) = (compared.found, old.entries);
    files.retain(|file| !file.left_out && differs(&file.name));
    // The walk does not ask what a listed name is, and the book could have been mounted on one.
    files.retain(|file| {
        let path = below(root, &file.name);
        let id = FileId::of_entry(&path);
        let known = in_use.iter().find(|(known, _)| Some(known) == id.as_ref());
        known.inspect(|(_, what)| left_out(workers.observer, &path, what)).is_none()
    });
    entries.retain(|entry| !differs(&entry.name));
    let mut tree = Tree::new(&[book], (root, name), files, List { patterns, entries }, workers)?;
    tree.current = is_current.then_some([tags.record.key, tags.last_key]);
    tree.excluded = scope.excluded();
    tree.supersedes = vec![(book.id(), tags.record.key)];
    Ok(tree)
}
