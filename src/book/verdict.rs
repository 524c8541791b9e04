//! From a tag's claims to a verdict. Messages, files, streams and manifests all come this way.

use super::accept::accept;
use super::handle::Book;
use super::key::{BookKey, Lent};
use super::lend::{Whose, lend_one};
use super::refusal;
use crate::error::Result;
use crate::format::admission::addressed;
use crate::format::{Id, Record, Side};

/// What a successful verification has established.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verified {
    /// The number of the key. A sender's keys only rise, so this orders its messages.
    pub key: u64,
    /// The highest key that the tag took: a tree takes one more for each of its entries.
    pub last_key: u64,
    /// The name that was tagged.
    pub name: Vec<u8>,
    /// The book that verified it.
    pub book: Id,
    /// Whether only some paths of a tree were checked, or new files were allowed in it.
    pub partial: bool,
    /// How many names in a tree its patterns left out. A folder counts as one, whatever it holds.
    pub excluded: u64,
}

/// Checks that a tag which claims this book and sender is one that `book` verifies.
pub(crate) fn check_addressed(book: &Book, id: Id, sender: Side) -> Result<()> {
    addressed(&book.header, id, sender).map_err(|why| refusal::not_addressed(book, why, id, sender))
}

/// Runs `check` with the key that a tag claims, if the tag is the peer's and its key is above `after`.
///
/// A pair book's own tag always fails. It is checked too, since it may show that another copy has tagged.
pub(crate) fn with_key<Out>(
    book: &Book,
    (id, sender, key): (Id, Side, u64),
    after: Option<u64>,
    check: impl FnOnce(BookKey<Lent>) -> Result<Out>,
) -> Result<Out> {
    if let Err(error) = check_addressed(book, id, sender) {
        if (id, sender) == (book.id(), book.side()) {
            let _no_verdict = lend_one(book, Whose::Own, key).and_then(check);
        }
        return Err(error);
    }
    check(lend_one(book, Whose::Peers { after }, key)?)
}

impl Verified {
    /// Compares names, once the record's tag has proved authentic.
    pub(crate) fn named(record: &Record, expected: Option<&[u8]>) -> Result<Self> {
        if let Some(expected) = expected.filter(|&expected| expected != record.name) {
            return Err(refusal::other_name(&record.name, expected));
        }
        let Record { book, key, .. } = *record;
        Ok(Self {
            key,
            last_key: key,
            name: record.name.clone(),
            book,
            partial: false,
            excluded: 0,
        })
    }
}

/// Accepts the keys of each of the book's verdicts that is `Ok`, and fails it if that fails.
pub(crate) fn accept_verified(book: &Book, verdicts: &mut [Result<Verified>]) {
    let ours = |good: &Verified| good.book == book.id();
    let runs = verdicts.iter().flatten().filter(|good| ours(good));
    let runs = Vec::from_iter(runs.map(|good| good.key..good.last_key + 1));
    let good = verdicts.iter_mut().filter(|verdict| verdict.as_ref().is_ok_and(ours));
    for (verdict, accepted) in good.zip(accept(book, &runs)) {
        if let Err(error) = accepted {
            *verdict = Err(error);
        }
    }
}
