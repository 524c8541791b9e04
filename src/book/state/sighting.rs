//! Sightings: authentic tags of a book's own, under keys that it takes for unspent.
//!
//! A sighting proves that another copy has tagged, but not how far that copy got. So the book does
//! not skip by itself: it refuses to tag until it is told to skip at least that far. Only a tag
//! that has verified counts, so a forger can neither stop a book nor make it skip.

use std::sync::atomic::Ordering::Relaxed;

use crate::book::handle::Book;
use crate::error::{Error, Reason, Remedy, Result};
use crate::format::Escaped;
use crate::format::words::unpack;

impl Book {
    fn sighting_name(&self) -> String {
        format!("{}.{}.sighted", self.id(), self.side())
    }

    fn stored_sighting(&self) -> Result<u64> {
        let [end] = self.folder.load(&self.sighting_name(), unpack)?.unwrap_or([0]);
        Ok(end)
    }

    /// One more than the highest key that was sighted, or 0.
    pub(crate) fn sighted(&self) -> Result<u64> {
        Ok(self.stored_sighting()?.max(self.own_tags_end.load(Relaxed)))
    }

    /// Takes note that an authentic tag of the book's own has used `key`. If that is a sighting,
    /// it returns the refusal that tagging now meets.
    pub(crate) fn sight(&self, key: u64) -> Option<Error> {
        self.own_tags_end.fetch_max(key + 1, Relaxed);
        let next = self.next_key().ok().filter(|&next| next <= key)?;
        let record = || {
            let folder = self.folder.lock()?;
            let end = self.stored_sighting()?.max(key + 1);
            folder.store(&self.sighting_name(), &end.to_le_bytes())
        };
        if self.stored_sighting().is_ok_and(|end| end <= key) {
            // Tagging needs to write to this folder too, and verifying must work without it.
            let _best_effort = record();
        }
        Some(self.overtaken(key, next))
    }

    pub(crate) fn overtaken(&self, key: u64, next: u64) -> Error {
        let cause = format!(
            "{} would tag with key {next}, but an authentic tag of its own has used key {key}",
            Escaped::path(&self.path)
        );
        Error::new(Reason::Overtaken, cause)
            .with_remedy(Remedy::SkipPast { book: self.path.clone(), if_moved: None })
    }
}
