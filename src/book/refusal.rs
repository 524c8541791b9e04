//! The words for what a book refuses or has to say. Nothing here decides anything.

use std::fmt::Display;

use super::handle::Book;
use super::layout::Layout;
use crate::SchemeId;
use crate::error::{Error, Notice, NoticeKind, Reason, Remedy};
use crate::format::admission::Refusal;
use crate::format::limits::{MAX_BATCHES, MAX_KEYS};
use crate::format::{Escaped, Fingerprint, Id, MAX_NAME, Options, Side};
use crate::sys::unicode::differ_only_in_form;

fn name(book: &Book) -> Escaped<'_> {
    Escaped::path(book.path())
}

/// A part of a book that has a checksum, or the book as a whole.
pub(crate) enum Damage {
    Header(&'static str),
    Truncated,
    BothStates,
    StateAgainstBatches,
    Head(u64),
    KeyIds(u64),
    HashKey(u64),
    Key(u64),
}

pub(super) fn damaged(book: &std::path::Path, damage: Damage) -> Error {
    let what = match damage {
        Damage::Header(what) => what.to_owned(),
        Damage::Truncated => "it is truncated, or is some other file".to_owned(),
        Damage::BothStates => "both copies of its state fail their checksums".to_owned(),
        Damage::StateAgainstBatches => "its state does not fit its batches".to_owned(),
        Damage::Head(batch) => format!("batch {batch} fails its checksum"),
        Damage::KeyIds(batch) => format!("the key IDs of batch {batch} fail their checksum"),
        Damage::HashKey(batch) => format!("the hash key of batch {batch} fails its checksum"),
        Damage::Key(key) => format!("key {key} fails its checksum"),
    };
    Error::new(Reason::BookDamaged, format!("the book {} is damaged: {what}", Escaped::path(book)))
}

pub(super) fn damaged_own_key(book: &Book, key: u64) -> Error {
    let remedy = Remedy::SkipTo { book: book.path().to_owned(), key: key + 1 };
    damaged(book.path(), Damage::Key(key)).with_remedy(remedy)
}

pub(super) fn replaced(book: &Book) -> Error {
    let cause = format!("{} is no longer the book that was opened", name(book));
    Error::new(Reason::BookReplaced, cause).with_hint("open it again")
}

pub(super) fn exposed(book: &Book) -> Error {
    let cause = format!(
        "other users can read or write {}, and so forge, and its permissions cannot be changed from here",
        name(book)
    );
    Error::new(Reason::Exposed, cause).with_hint(
        "have its owner make it private, or mount its disk for you alone; replace it if anyone may have copied it",
    )
}

pub(super) fn was_exposed(book: &Book, mode: u32) -> Notice {
    let message = format!(
        "{} was exposed to other users (mode {mode:03o}), and is now private; \
         whoever copied it can forge, so replace it if anyone may have",
        name(book)
    );
    Notice::new(NoticeKind::Exposed, message)
}

// Verifying.

pub(super) fn not_addressed(book: &Book, refusal: Refusal, id: Id, sender: Side) -> Error {
    let (path, side) = (name(book), book.side());
    if refusal == Refusal::OtherBook {
        let cause = format!("the tag is for book {id}, but {path} is book {}", book.id());
        return Error::new(Reason::OtherBook, cause);
    }
    let error = if sender == side {
        let cause = format!("side {side} made this tag, and {path} is side {side} too");
        Error::new(Reason::OwnTag, cause).with_hint("verify it with the peer's book")
    } else {
        let cause = format!("the tag is from side {sender}, but {path} is side {side}");
        Error::new(Reason::OtherSide, cause)
    };
    if !book.header.imported {
        return error;
    }
    error.and_hint(
        "compare sides with the peer, and if both chose the same, discard the material at both ends",
    )
}

/// `keys` is how many the book has.
pub(super) fn not_admitted(book: &Book, refusal: Refusal, key: u64, keys: u64) -> Error {
    match refusal {
        Refusal::NotAfter => Error::new(
            Reason::NotAfter,
            format!("the tag has key {key}, which is not after the given key"),
        )
        .with_hint("this may be an old version that was put back; get the latest"),
        Refusal::AlreadyUsed => already_used(key),
        _ => {
            let (path, last) = (name(book), keys - 1);
            let cause = format!("key {key} is beyond the book {path}, whose last key is {last}");
            Error::new(Reason::BeyondBook, cause).with_hint(
                "a refill may be missing or differ from the peer's, or the book may be an old copy",
            )
        }
    }
}

pub(super) fn already_used(key: u64) -> Error {
    let cause = format!("key {key} was accepted before, so this is a replay or a repeat");
    Error::new(Reason::AlreadyUsed, cause)
        .with_hint("the content was not checked; ask the sender to tag it again")
}

pub(super) fn own_key_gone(key: u64) -> Error {
    Error::new(Reason::Unproven, format!("the book no longer has key {key}"))
}

/// `batch` is the key's, if each end added it by itself.
pub(super) fn mismatch(batch: Option<u64>) -> Error {
    let cause = "the tag does not match: the content or its tag was changed";
    let error = Error::new(Reason::Mismatch, cause);
    let Some(batch) = batch else { return error };
    error.with_remedy(Remedy::CompareBatches).with_hint(format_args!(
        "do not trust this copy; if no tag in batch {batch} verifies, the two ends' batches may differ: compare them"
    ))
}

pub(super) fn other_name(tagged: &[u8], expected: &[u8]) -> Error {
    let [shown, wanted] = [tagged, expected].map(Escaped::quoted);
    let cause = if differ_only_in_form(tagged, expected) {
        format!(
            "the tag is authentic, but its name {shown} differs from this one only in Unicode form"
        )
    } else {
        format!("the tag is authentic, but is for the name {shown}, not {wanted}")
    };
    Error::new(Reason::OtherName, cause).with_remedy(Remedy::ExpectName(tagged.to_vec()))
}

pub(super) fn too_long(reason: Reason, options: &Options) -> Error {
    let what = match options.scheme {
        SchemeId::Pairwise127 => "content and name together are",
        _ => "content is",
    };
    let limit = options.max_size.unwrap_or(u64::MAX);
    Error::new(reason, format!("the {what} over the book's size limit of {limit} bytes"))
}

pub(super) fn long_name(len: usize) -> Error {
    Error::new(Reason::PastLimit, format!("a name has at most {MAX_NAME} bytes, not {len}"))
        .with_hint("shorten it")
}

pub(super) fn too_many_held(count: u64, bytes: u64, most: u64) -> Error {
    let cause =
        format!("{count} of this book's keys take {bytes} bytes, and one run holds at most {most}");
    Error::new(Reason::PastLimit, cause)
        .with_hint("take fewer files at a time, or use a poly189 book")
}

pub(super) fn needs_pair() -> Error {
    let cause = "a solo book keeps its keys, so it cannot accept a tag only once";
    Error::new(Reason::NeedsPair, cause)
}

/// A write failed after the key was marked, or so that nobody can tell.
pub(super) fn used_up(error: Error, is_certain: bool) -> Error {
    let is = if is_certain { "is" } else { "may be" };
    error.after_effect(Remedy::AskForNewTag).with_hint(format_args!(
        "the content is authentic, but its key {is} used up, so it will not verify again; \
         mend the disk, and ask the sender to tag it again"
    ))
}

// Spending.

/// How a book that may be behind learns where to go on. Keys below `least` are known to be spent.
fn catch_up(book: &Book, error: Error, least: u64) -> Error {
    let book_path = book.path().to_owned();
    if book.side() == Side::Solo {
        return error.with_remedy(Remedy::SkipPast { book: book_path });
    }
    let error = error.with_remedy(Remedy::SkipPastWatermark { book: book_path, least });
    match book.options().recycle {
        true => error.and_hint(
            "a pad that was used twice exposes its whole batch, so go on to the next batch",
        ),
        false => error,
    }
}

pub(super) fn overtaken(book: &Book, key: u64, next: u64) -> Error {
    let cause = format!(
        "{} would tag with key {next}, but an authentic tag of its own has used key {key}",
        name(book)
    );
    catch_up(book, Error::new(Reason::Overtaken, cause), key + 1)
}

pub(super) fn peer_ahead(book: &Book, watermark: u64, next: u64) -> Error {
    let cause = format!(
        "{} would tag with key {next}, but the peer says that it has verified key {}",
        name(book),
        watermark - 1
    );
    let error = catch_up(book, Error::new(Reason::PeerAhead, cause), next);
    let how = error.hint().unwrap_or_default().to_owned();
    error.with_hint(format_args!(
        "a forger can say so too; if the peer's status agrees, this book is a stale copy: {how}"
    ))
}

/// The files that were found show the keys below `proved` to be spent.
pub(crate) fn sessions_unseen(book: &Book, proved: u64) -> Error {
    let cause = format!(
        "those paths show that {} has spent the keys below {proved}, but its sessions leave no files",
        name(book)
    );
    catch_up(book, Error::new(Reason::NeedsWatermark, cause), proved)
}

pub(super) fn no_history(book: &Book, next: u64) -> Error {
    let cause = format!(
        "the state folder has no record of {}, so it may be a backup or copy whose next key may have been used",
        name(book)
    );
    let error = catch_up(book, Error::new(Reason::NoHistory, cause), next);
    match book.side() {
        Side::Solo => error.and_hint(
            "if some of that cannot be found, tag with a new book, and verify with this one",
        ),
        // A pair book that has tagged is not meant to have a backup, so it was most likely moved.
        _ => error.and_hint(format_args!("if it was moved and never copied, skip to key {next}")),
    }
}

/// What a book has to spend, and what was asked of it.
#[derive(Clone, Copy)]
pub(super) struct Supply {
    pub(super) left: u64,
    pub(super) wanted: u64,
    pub(super) keep: u64,
    pub(super) batches: u64,
    pub(super) is_old_copy: bool,
}

fn how_to_refill(book: &Book, Supply { wanted, batches, .. }: Supply) -> Remedy {
    let (both_ends, path) = (book.side() != Side::Solo, book.path().to_owned());
    if both_ends || book.header.imported {
        return Remedy::AddBatch { book: path, batch: batches + 1, both_ends };
    }
    let usual = if book.options().scheme == SchemeId::Pairwise127 { 0 } else { 100_000 };
    Remedy::GenerateKeys { book: path, tags: wanted.saturating_mul(20).max(usual) }
}

pub(super) fn too_few_keys(book: &Book, supply: Supply) -> Error {
    let Supply { left, wanted, keep, is_old_copy, .. } = supply;
    let shortage = match left {
        0 if is_old_copy => {
            "no key left to tag with: it is an old copy, and its keys are spent".into()
        }
        0 => "no key left to tag with".to_owned(),
        _ if keep > 0 => format!("{left} keys left, and sessions are to leave {keep}"),
        _ => format!("too few keys: this run needs {wanted}, and it has {left}"),
    };
    Error::new(Reason::NoKeysLeft, format!("the book {} has {shortage}", name(book)))
        .with_remedy(how_to_refill(book, supply))
}

pub(super) fn low_on_keys(book: &Book, supply: Supply) -> Notice {
    let message = format!("{} is low on keys, with {} left", name(book), supply.left);
    Notice::new(NoticeKind::LowOnKeys, message).with_remedy(how_to_refill(book, supply))
}

pub(super) fn skipped(book: &Book, from: u64, to: u64) -> Notice {
    let message = format!(
        "{} was behind the state folder, as after a restore or a crash; it skipped from key {from} to {to}",
        name(book)
    );
    Notice::new(NoticeKind::Skipped, message)
}

pub(super) fn skips_back(next: u64) -> Error {
    Error::new(
        Reason::BadRequest,
        format!("keys below {next} are spent, and a book never goes back"),
    )
    .with_hint(format_args!("give {next} or more"))
}

pub(super) fn skips_beyond(key: u64, keys: u64) -> Error {
    let cause = format!("key {key} is beyond the book, whose last key is {}", keys - 1);
    Error::new(Reason::BadRequest, cause)
        .with_hint("restore or refill its later batches first, or make a new book")
}

// Adding keys.

pub(super) fn other_options(options: Options, solo: bool) -> Error {
    let kind = if solo { "a solo book" } else { "a pair" };
    let cause =
        format!("this material has already been used as {kind} with other options ({options})");
    Error::new(Reason::MaterialUsed, cause)
        .with_hint("cutting it another way would reuse keys; use that book, or new material")
}

pub(super) fn peers_side(side: Side) -> Error {
    let cause = format!(
        "this material has already been used here as side {}, so side {side} is the peer's",
        side.peer()
    );
    Error::new(Reason::MaterialUsed, cause)
        .with_hint("if both ends chose the same side, discard the material at both")
}

/// The material itself, or one of its ETSI keys.
fn material(key_id: Option<&[u8]>) -> impl Display {
    key_id.map_or("this material".to_owned(), |id| format!("key_ID {}", Escaped::new(id)))
}

pub(super) fn withdrawn(key_id: Option<&[u8]>) -> Error {
    let cause = format!("{} belongs to a wrong batch that has spent keys here", material(key_id));
    Error::new(Reason::MaterialUsed, cause)
        .with_hint("it can never be used again; replace that batch at both ends with new material")
}

pub(super) fn in_this_book(key_id: Option<&[u8]>, batch: u64) -> Error {
    let cause = format!("the book already has {}, in batch {batch}", material(key_id));
    Error::new(Reason::MaterialUsed, cause)
}

pub(super) fn placed_elsewhere(book: Id, batch: u64) -> Error {
    Error::new(
        Reason::MaterialUsed,
        format!("this material is already batch {batch} of book {book}"),
    )
}

/// The refusal of a batch whose place `old` had.
pub(super) fn other_material(old: &Layout) -> Error {
    let Layout { number, id, first_key, material_len, .. } = old;
    let cause = format!(
        "batch {number} of this book was other material: id {id}, {material_len} bytes, from key {first_key}"
    );
    Error::new(Reason::OtherBatch, cause).with_hint(
        "use the copy of the book that has it, or exactly that material; failing both, make a new book",
    )
}

pub(super) fn out_of_turn(book: &Book, asked: u64, next: u64) -> Error {
    let cause = format!("the next batch of {} is {next}, not {asked}", name(book));
    Error::new(Reason::OutOfTurn, cause).with_hint(if asked < next {
        "its status lists the batches that it has; one that is not the peer's can be replaced"
    } else {
        "add the missing batches first"
    })
}

pub(super) fn too_many_batches() -> Error {
    Error::new(Reason::PastLimit, format!("a book has at most {MAX_BATCHES} batches"))
        .with_hint("start a new book")
}

pub(super) fn too_many_keys() -> Error {
    Error::new(Reason::PastLimit, format!("a book has at most {MAX_KEYS} keys in each direction"))
        .with_hint("add fewer keys, or start a new book")
}

pub(super) fn too_little_material(found: u64, needed: u64) -> Error {
    let cause = format!(
        "{found} bytes of key material are too few: one key in each direction needs {needed}"
    );
    Error::new(Reason::BadMaterial, cause)
        .with_hint("gather more material, and add it as one batch")
}

pub(super) fn written_for_other_options() -> Error {
    Error::new(Reason::BadMaterial, "otmac wrote this key material for a book with other options")
        .with_hint("use that book's options, or write material with this one")
}

pub(super) fn out_of_range(error: crate::Error) -> Error {
    Error::new(Reason::NotRandom, error).with_hint("discard this material at both ends")
}

pub(super) fn first_batch_stays() -> Error {
    Error::new(Reason::BadRequest, "the first batch gives a book its id, and cannot be replaced")
        .with_hint("import the right material as a new book")
}

pub(super) fn other_batch_named(batch: u64, found: Fingerprint, named: Fingerprint) -> Error {
    Error::new(Reason::BadRequest, format!("batch {batch} is {found}, not {named}"))
        .with_hint("name the batch to drop as the status shows it at this end")
}

pub(super) fn solo_batch_stays(batch: u64) -> Error {
    let cause =
        format!("batch {batch} has spent keys, and nothing else can verify a solo book's tags");
    Error::new(Reason::BadRequest, cause)
        .with_hint("keep this book, and refill a backup that lacks that batch instead")
}

pub(super) fn half_replaced(error: Error) -> Error {
    error.with_hint("the wrong batch may be gone, and the new one is not in; try again")
}

/// A write failed after `batch` was added, or else so that nobody can tell.
pub(super) fn added_anyway(error: Error, batch: Option<u64>) -> Error {
    let error = error.after_effect(Remedy::KeepMaterial);
    let Some(batch) = batch else { return error };
    error.with_hint(format_args!(
        "batch {batch} is in the book, so do not add it again; keep the material until the book \
         has next tagged, since a power cut could still undo this"
    ))
}

pub(super) fn unrecorded(batch: u64, error: &Error) -> Notice {
    let message = format!(
        "batch {batch} is in the book, but the state folder has no record of it until it first tags: {error}"
    );
    Notice::new(NoticeKind::Unrecorded, message)
}

pub(super) fn was_a_top_up() -> Error {
    Error::new(Reason::MaterialUsed, "this material has been a session's top-up")
        .with_hint("give each piece of material one use")
}
