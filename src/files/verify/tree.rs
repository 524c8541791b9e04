//! Comparing a tree with its manifest on several threads, and reporting how they differ.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::io::Seek;
use std::path::Path;

use super::entries::{Item, pair};
use super::tag_file::TagFile;
use crate::book::Book;
use crate::book::key::{BookKey, Lent, Sink};
use crate::book::lend::{Whose, lend, lend_one};
use crate::error::{Error, Notice, NoticeKind, Reason, Remedy, Result};
use crate::files::event::{Difference, Event, Observer, notify};
use crate::files::input::identity::FileId;
use crate::files::input::scope::{Scope, lineage};
use crate::files::input::walk::{Found, Walk, below, walk};
use crate::files::input::workers::Workers;
use crate::format::Escaped;
use crate::format::frame::Kind;
use crate::format::manifest::{Entry, List};
use crate::sys::read::each_piece;
use crate::sys::unicode::composed;

/// The list of a manifest, if it is authentic.
pub(in crate::files) fn authenticate(
    book: &Book,
    key: BookKey<Lent>,
    manifest: &mut TagFile,
) -> Result<List> {
    let spool_failed = |e| Error::io("use a temporary file", e);
    let TagFile { record, list, .. } = manifest;
    let mut framer = key.frame(book, Kind::List, &record.name);
    list.rewind().map_err(spool_failed)?;
    each_piece(list, &mut Vec::new(), None, spool_failed, |piece| Ok(framer.absorb(piece)))?;
    framer.check(&record.tag)?;

    // Only a sender that is not otmac could have tagged any other list.
    manifest.decoded().map_err(spool_failed)?.ok_or_else(|| {
        Error::new(Reason::MalformedTag, "the manifest's entries or keys are out of order")
    })
}

/// The highest key of the book's own with which an entry of this manifest verifies.
///
/// A pair book that has wiped the list's key cannot verify the list, but each entry has a tag too.
pub(super) fn latest_own_entry(book: &Book, root: &Path, manifest: &mut TagFile) -> Option<u64> {
    // Books wipe in order, so this spares the walk whenever the tree is the book's own work.
    lend_one(book, Whose::Own, manifest.last_key).ok()?;
    let workers = Workers::alone(&|_| {});
    let found = walk(root, &Scope::default(), &[], None, &[], &workers).ok()?.found;
    let mut reader = workers.reader();
    let mut verifies = |entry: &Entry| {
        let file = &found[found.binary_search_by(|file| file.name.cmp(&entry.name)).ok()?];
        let key =
            lend_one(book, Whose::Own, entry.key).ok().filter(|_| file.kind == Some(entry.kind))?;
        Item::Check(entry, file, key)
            .judge(book, |file, frame| file.hash(root, &mut reader, frame))
            .ok()?
            .is_none()
            .then_some(entry.key)
    };
    manifest.decoded().ok()??.entries.iter().rev().find_map(&mut verifies)
}

/// The entries that `scope` selects, if there is one for each path that it names.
pub(super) fn selected(mut entries: Vec<Entry>, scope: &Scope) -> Result<Vec<Entry>> {
    let mut unlisted = BTreeSet::from_iter(scope.only());
    if unlisted.is_empty() {
        return Ok(entries);
    }
    let names = || entries.iter().flat_map(|entry| lineage(&entry.name));
    for name in names() {
        unlisted.remove(name);
    }
    if let Some(&name) = unlisted.first() {
        let form =
            composed(name).filter(|form| names().any(|n| composed(n).as_ref() == Some(form)));
        let name = Escaped::quoted(if name.is_empty() { b"." } else { name });
        return Err(Error::new(
            Reason::NotListed,
            format_args!("the manifest does not list {name}"),
        )
        .with_hint(match form {
            Some(_) => {
                "it lists a name that differs only in Unicode form; copy that from the manifest"
            }
            None => "name it from the top of the tree, without the directory's own name",
        }));
    }
    entries.retain(|entry| scope.selects(&entry.name));
    Ok(entries)
}

/// How a tree differs from an authentic list.
pub(in crate::files) struct Comparison {
    /// Sorted by name.
    pub(in crate::files) found: Vec<Found>,
    /// Sorted by name. If everything could be read, each entry that is not here has verified.
    pub(in crate::files) differences: Vec<(Vec<u8>, Difference)>,
    /// How many files and folders could not be read.
    unreadable: usize,
    /// A batch other than the list's under whose keys no file verifies, and how many did not.
    dead_batch: Option<(u64, u64)>,
}

/// Checks every entry, looks for new files in `scope`, and reports each difference.
pub(in crate::files) fn compare(
    book: &Book,
    (root, manifest): (&Path, Option<&Path>),
    (entries, list_batch): (&[Entry], u64),
    (scope, leave_out): (&Scope, &[(FileId, &str)]),
    workers: &Workers<'_>,
) -> Result<Comparison> {
    let keys = lend(book, Whose::PEERS, &Vec::from_iter(entries.iter().map(|entry| entry.key)))?;
    let keys = keys.into_iter().collect::<Result<_>>()?;
    let Walk { found, unreadable } = walk(root, scope, leave_out, manifest, entries, workers)?;
    unreadable.iter().for_each(|(_, error)| {
        notify(workers.observer, Notice::new(NoticeKind::Unreadable, error))
    });
    let hidden = |name: &[u8]| {
        unreadable.iter().any(|(folder, _)| {
            folder.is_empty()
                || name.strip_prefix(&folder[..]).is_some_and(|rest| rest.starts_with(b"/"))
        })
    };
    let mut items = pair(entries, keys, &found);
    items.retain(|item| !matches!(item, Item::Differs(name, Difference::Missing) if hidden(name)));
    (workers.observer)(Event::FilesPlanned(
        items.iter().filter(|item| matches!(item, Item::Check(..))).count() as u64,
    ));

    // For each batch, how many files were checked with its keys, and how many of them verified.
    let mut batches = BTreeMap::<u64, [u64; 2]>::new();
    let (mut differences, mut unreadable) = (Vec::new(), unreadable.len());
    let verdicts = workers.map(items.into_iter(), |reader, item| {
        let batch = if let Item::Check(_, _, key) = &item { Some(key.batch()) } else { None };
        (batch, item.judge(book, |file, frame| file.hash(root, reader, frame)).map_err(Box::new))
    });
    for (batch, verdict) in verdicts {
        if let (Some(batch), Ok(difference)) = (batch, &verdict) {
            let [checked, verified] = batches.entry(batch).or_default();
            *checked += 1;
            *verified += u64::from(difference.is_none());
        }
        match verdict {
            Ok(None) => {}
            Ok(Some((name, difference))) => {
                let is_excluded = difference == Difference::Missing && scope.excludes(name);
                let difference = if is_excluded { Difference::Excluded } else { difference };
                differences.push((name.to_vec(), difference));
                (workers.observer)(Event::Differs { path: &below(root, name), difference });
            }
            Err(error) => {
                unreadable += 1;
                notify(workers.observer, Notice::new(NoticeKind::Unreadable, error));
            }
        }
    }
    note_other_forms(root, &differences, workers.observer);
    let dead_batch = batches.into_iter().find_map(|(batch, [checked, verified])| {
        (batch != list_batch && verified == 0).then_some((batch, checked))
    });
    Ok(Comparison { found, differences, unreadable, dead_batch })
}

/// Such a pair of names looks the same on the screen.
fn note_other_forms(root: &Path, differences: &[(Vec<u8>, Difference)], observer: Observer<'_>) {
    let names = |wanted| differences.iter().filter(move |(_, found)| *found == wanted);
    let missing: HashSet<_> =
        names(Difference::Missing).filter_map(|(name, _)| composed(name)).collect();
    for (name, _) in names(Difference::New) {
        if composed(name).is_some_and(|form| missing.contains(&form)) {
            let message = format!(
                "{} and a missing name differ only in Unicode form; rename it back to check it",
                Escaped::path(&below(root, name))
            );
            notify(observer, Notice::new(NoticeKind::OtherForm, message));
        }
    }
}

impl Comparison {
    /// Succeeds only if everything could be read, and every difference is one that is `allowed`.
    pub(in crate::files) fn verdict(
        &self,
        root: &Path,
        allowed: impl Fn(&[u8], Difference) -> bool,
    ) -> Result<()> {
        let kinds = || self.differences.iter().map(|&(_, difference)| difference);
        if self.differences.iter().all(|(name, difference)| allowed(name, *difference)) {
            return match self.unreadable {
                0 => Ok(()),
                count => Err(Error::new(
                    Reason::Unreadable,
                    format_args!(
                        "{count} of its files or folders could not be read, so there is no verdict"
                    ),
                )
                .about(root)
                .with_hint("make them readable, and verify again")),
            };
        }
        let [changed, missing, new, excluded] =
            [Difference::Changed, Difference::Missing, Difference::New, Difference::Excluded]
                .map(|wanted| kinds().filter(|&found| found == wanted).count());
        let excluded = if excluded == 0 { String::new() } else { format!("{excluded} excluded, ") };
        let error = Error::new(
            Reason::TreeDiffers,
            format_args!("{excluded}{changed} changed, {missing} missing and {new} new"),
        );
        Err(match self.dead_batch {
            Some((batch, checked)) => {
                error.with_remedy(Remedy::CompareBatches).with_hint(format_args!(
                    "do not trust those paths; none of the {checked} with keys in batch {batch} \
                 verifies, so the two ends' batches may differ: compare them"
                ))
            }
            None => error.with_hint(
                "do not trust those paths; if the changes are your own, tag the tree again",
            ),
        })
    }
}
