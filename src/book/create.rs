//! New books.

use std::path::Path;

use super::handle::Book;
use super::layout::Layout;
use super::material::{Generator, Material, Source, cut_into_batch, room_needed};
use super::state::folder::StateFolder;
use super::state::history::History;
use super::state::top_ups;
use super::store::draft::{Draft, taken};
use crate::error::{Error, Reason, Result, Setting};
use crate::format::geometry::{Geometry, Unsuitable};
use crate::format::header::Header;
use crate::format::state::{FIRST_BATCH, State};
use crate::format::{Fingerprint, Options, Side};

impl Book {
    /// Makes a solo book of `tags` keys from the operating system's generator. Back it up at once:
    /// nothing else can verify its tags.
    ///
    /// It writes every key, and costs about fifteen syncs.
    ///
    /// # Errors
    ///
    /// If no book can have these options or this many keys, or a path is taken or cannot be written. No book is left then.
    pub fn generate_solo(
        path: impl AsRef<Path>,
        options: Options,
        tags: u64,
        folder: &StateFolder,
    ) -> Result<Self> {
        let geometry = geometry_for(options, Side::Solo)?;
        let source = &mut Generator::new(&geometry, tags)?;
        let [book] = create(folder, [(path.as_ref(), Side::Solo)], geometry, source, None, false)?;
        Ok(book)
    }

    /// Makes sides a and b of a pair, with `tags` keys in each direction, from the operating
    /// system's generator. Move one of them to the peer; do not keep a copy.
    ///
    /// It writes every key, and costs about fifteen syncs.
    ///
    /// # Errors
    ///
    /// If no book can have these options or this many keys, or a path is taken or cannot be written. No book is left then.
    pub fn generate_pair(
        a: impl AsRef<Path>,
        b: impl AsRef<Path>,
        options: Options,
        tags: u64,
        folder: &StateFolder,
    ) -> Result<(Self, Self)> {
        let geometry = geometry_for(options, Side::A)?;
        let targets = [(a.as_ref(), Side::A), (b.as_ref(), Side::B)];
        Ok(create(folder, targets, geometry, &mut Generator::new(&geometry, tags)?, None, false)?
            .into())
    }

    /// Makes one side's book from random bytes that the other side has too, as from a QKD link.
    ///
    /// Both ends must use the same options, and different sides. Afterwards, destroy the material.
    ///
    /// It writes every key, and costs about fifteen syncs.
    ///
    /// # Errors
    ///
    /// If the material is malformed, not random, in use already or not the expected one; if no book
    /// can have these options; or if the path is taken or cannot be written. No book is left then.
    pub fn import(
        path: impl AsRef<Path>,
        side: Side,
        options: Options,
        mut material: Material<'_>,
        folder: &StateFolder,
    ) -> Result<Self> {
        let [book] = create(
            folder,
            [(path.as_ref(), side)],
            geometry_for(options, side)?,
            &mut material.source,
            material.expected,
            true,
        )?;
        Ok(book)
    }
}

fn geometry_for(options: Options, side: Side) -> Result<Geometry> {
    Geometry::new(options, side).map_err(|unsuitable| {
        let refuse =
            |cause, setting, hint| Error::new(Reason::BadOptions, cause).change(setting, hint);
        match unsuitable {
            Unsuitable::Poly1305 => refuse(
                "books do not hold poly1305 keys",
                Setting::Scheme,
                "use poly189, or a bare key to talk to other programs",
            ),
            Unsuitable::ShortTag => refuse(
                "a tag under 64 bits can be guessed by verifying repeatedly",
                Setting::Scheme,
                "use short64 or longer",
            ),
            Unsuitable::RecycledPairwise => refuse(
                "pairwise127 keys cannot be recycled",
                Setting::Recycling,
                "use poly189 or shortN, or do not recycle",
            ),
            Unsuitable::UnlimitedPairwise => refuse(
                "a pairwise127 key is as long as the longest message",
                Setting::SizeLimit,
                "give a size limit",
            ),
            Unsuitable::HugePairwise => refuse(
                "the size limit of a pairwise127 book is at most 256MiB",
                Setting::SizeLimit,
                "use poly189, or a lower limit",
            ),
        }
    })
}

/// Writes the same first batch into each target. On failure no target is left, unless a network
/// file system made a rename that it reported as failed; that book is whole.
fn create<const N: usize>(
    folder: &StateFolder,
    targets: [(&Path, Side); N],
    geometry: Geometry,
    source: &mut dyn Source,
    expected: Option<Fingerprint>,
    imported: bool,
) -> Result<[Book; N]> {
    folder.check_fixed()?;
    let disk = &folder.disk;
    let len = FIRST_BATCH + room_needed(&geometry, source, 0)?;
    let mut drafts = Vec::new();
    for (at, (path, _)) in targets.into_iter().enumerate() {
        if targets[..at].iter().any(|earlier| earlier.0 == path) {
            return Err(taken(path));
        }
        drafts.push(Draft::for_new(disk, path, len, N as u64)?);
    }
    let head = cut_into_batch(&geometry, source, 0, &mut |offset, bytes| {
        drafts.iter().try_for_each(|draft| draft.write_at(FIRST_BATCH + offset, bytes))
    })?;
    let first = Layout::new(1, 0, &head, source.key_ids());
    first.check_expected(&geometry, head.keys, expected)?;

    let books = targets.map(|(path, side)| {
        Book::new(path, Header { id: head.id, side, imported, geometry }, folder)
    });
    let state =
        State { batches: 1, end: FIRST_BATCH + head.stored_len(&geometry), ..State::default() };
    for (draft, book) in drafts.iter().zip(&books) {
        let state = state.to_bytes(book.header);
        draft.write_at(
            0,
            &[&book.header.to_bytes()[..], &state, &state, &head.to_bytes(head.id, 1)].concat(),
        )?;
        draft.sync()?;
    }
    let locked = folder.lock()?;
    folder.check_not_withdrawn(source.key_ids())?;
    top_ups::check_unused(&locked, head.id, source.key_ids())?;
    for book in &books {
        let history = History::load(book)?;
        history.check_new(book)?;
        locked.bind(book, &first)?;
        history.record_new(book, &locked)?;
    }
    for (at, draft) in drafts.iter().enumerate() {
        draft.publish().inspect_err(|_| drafts[..at].iter().for_each(Draft::withdraw))?;
    }
    Ok(books)
}
