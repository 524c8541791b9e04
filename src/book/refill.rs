//! Giving a book more keys.

use std::path::Path;

use super::add::{Refilled, Turn, add};
use super::handle::Book;
use super::layout::{BatchStatus, Layout};
use super::material::{Generator, Material, SUM_LEN, Source, check_count, mark};
use super::store::draft::Draft;
use super::store::ledger::Ledger;
use crate::Secret;
use crate::error::{Error, Notice, Reason, Remedy, Result};
use crate::format::batch::Head;
use crate::format::{Fingerprint, Side};
use crate::sys::disk::Access;

impl Book {
    /// Adds `material` as batch `number`, which must be the next. The peer does the same.
    ///
    /// It writes the new keys twice, and costs about ten syncs.
    ///
    /// # Errors
    ///
    /// If the material is malformed, not random, in use already, out of turn or not the expected
    /// one, or if the book cannot be written. It is then as it was, unless [`Error::took_effect`].
    pub fn add_batch(
        &self,
        number: u64,
        mut material: Material<'_>,
        mut notices: impl FnMut(Notice),
    ) -> Result<Refilled> {
        add(self, Turn::Next(Some(number)), &mut material.source, material.expected, &mut notices)
    }

    /// Adds `tags` keys from the operating system's generator to a solo book, at the cost of
    /// [`Self::add_batch`]. Back the book up again.
    ///
    /// # Errors
    ///
    /// If the book is one of a pair, would have too many keys, or cannot be written.
    pub fn add_generated(&self, tags: u64, mut notices: impl FnMut(Notice)) -> Result<Refilled> {
        if self.side() != Side::Solo {
            let cause = "the peer would not have keys that are generated here";
            let remedy = Remedy::WriteMaterial { book: self.path.clone(), tags };
            return Err(Error::new(Reason::BadRequest, cause).with_remedy(remedy));
        }
        add(self, Turn::Next(None), &mut Generator::new(self.geometry(), tags)?, None, &mut notices)
    }

    /// Drops batch `number`, whose fingerprint is `wrong`, and every later batch, and adds
    /// `material` in its place. It costs a few more syncs than [`Self::add_batch`] for each.
    ///
    /// The next key does not go back, and the state folder refuses for good any dropped batch that
    /// has spent a key. If batch `number` is this material already, nothing is dropped or added.
    ///
    /// # Errors
    ///
    /// As for [`Self::add_batch`], or if that batch is not `wrong` or may not be dropped. After a
    /// failure to write, the wrong batch may be gone; call it again.
    pub fn replace_batch(
        &self,
        number: u64,
        wrong: Fingerprint,
        mut material: Material<'_>,
        mut notices: impl FnMut(Notice),
    ) -> Result<Refilled> {
        add(
            self,
            Turn::Replacing(number, wrong),
            &mut material.source,
            material.expected,
            &mut notices,
        )
    }

    /// Writes material for `tags` more tags each way to a new private file, from the operating
    /// system's generator, with two syncs. It returns the batch that the file will give if it is
    /// added next. The file has a mark and a checksum, so a book refuses a damaged or cut copy.
    ///
    /// # Errors
    ///
    /// If the book would have too many keys, or the path is taken or cannot be written.
    pub fn write_material(&self, path: impl AsRef<Path>, tags: u64) -> Result<BatchStatus> {
        let geometry = self.geometry();
        let mut source = Generator::new(geometry, tags)?;
        let (number, first_key) = Ledger::lock(self, Access::Read)?.place_for(Turn::Next(None))?;
        check_count(first_key + tags)?;
        let material_len = geometry.material_for(tags) + SUM_LEN as u64;
        let draft = Draft::for_new(self.disk(), path.as_ref(), material_len, 1)?;

        let mut head = Head { id: self.id(), keys: tags, material_len, key_ids_len: 0 };
        let mut offset = source.fill(&mut head.id.0)? as u64;
        let mut sum = mark(&mut head.id.0);
        draft.write_at(0, &head.id.0)?;
        let mut piece = Secret::zeroed(1 << 16);
        while offset < geometry.material_for(tags) {
            let len = source.fill(&mut piece.0)?;
            draft.write_at(offset, &piece[..len])?;
            sum.update(&piece[..len]);
            offset += len as u64;
        }
        draft.write_at(offset, &Secret(sum.value().to_le_bytes())[..SUM_LEN])?;
        draft.sync()?;
        draft.publish()?;
        Ok(Layout::new(number, first_key, &head, &[]).status(geometry, tags))
    }
}
