//! The tests that follow key material from its first byte to its last.

use super::balance::Balance;
use super::encoding::Encoding;
use super::mark::Wholeness;
use super::repeats::Repeats;
use super::screen::Sample;
use super::source::Source;
use crate::error::Result;

/// A source that is not text. It fails, at the latest when it ends, if it is biased, repeats itself
/// or is damaged.
pub(crate) struct Tested<'a> {
    sample: Sample,
    source: Box<dyn Source + Send + 'a>,
    ended: bool,
    balance: Balance,
    repeats: Repeats,
    wholeness: Wholeness,
}

impl<'a> Tested<'a> {
    pub(super) fn new(mut source: Box<dyn Source + Send + 'a>, encoding: Encoding) -> Result<Self> {
        let sample = Sample::take(&mut *source)?;
        sample.refuse_text(encoding)?;
        let (balance, repeats, wholeness) = (Balance::new(), Repeats::new(), Wholeness::new());
        Ok(Self { sample, source, ended: false, balance, repeats, wholeness })
    }
}

impl Source for Tested<'_> {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<usize> {
        if self.ended {
            return Ok(0);
        }
        let len = self.sample.fill_then(&mut *self.source, bytes)?;
        self.ended = len < bytes.len();
        self.wholeness.watch(&bytes[..len]);
        if self.ended {
            self.wholeness.end()?;
        }
        // A mark and a checksum are not random bits, and the rest must be as the generator gave it.
        if !self.wholeness.is_marked() {
            self.balance.watch(&bytes[..len], self.ended)?;
        }
        self.repeats.watch(&bytes[..len], self.ended)?;
        Ok(len)
    }

    fn known_len(&self) -> Option<u64> {
        self.source.known_len()
    }

    fn key_ids(&self) -> &[String] {
        self.source.key_ids()
    }
}
