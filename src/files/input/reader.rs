//! Reading inputs into hashes, on one thread or several.

use super::open::Input;
use super::ranges::hash_most;
use super::workers::Workers;
use crate::book::key::{Sink, absorb_all};
use crate::error::{Error, Result};
use crate::files::event::Event;
use crate::format::Escaped;
use crate::sys::read::{PIECE, each_piece};
use crate::sys::threads;

/// Small items that a thread takes at a time. They are neighbours, on disk too.
const HANDFUL: usize = 16;

impl Workers<'_> {
    pub(crate) fn reader(&self) -> Reader<'_> {
        Reader { workers: self, buffer: Vec::new() }
    }

    /// The result of `work` on each item, in order. Items are also begun in order.
    pub(crate) fn map<Item: Send, Out: Send>(
        &self,
        mut items: impl ExactSizeIterator<Item = Item> + Send,
        work: impl Fn(&mut Reader<'_>, Item) -> Out + Sync,
    ) -> Vec<Out> {
        let mut results = Vec::from_iter((0..items.len()).map(|_| None));
        let handfuls = results
            .chunks_mut(HANDFUL)
            .map(|places| (places, Vec::from_iter(items.by_ref().take(HANDFUL))));
        threads::share(self.threads_for(handfuls.len()), handfuls, |queue| {
            let mut reader = self.reader();
            for (place, item) in queue.flat_map(|(places, items)| places.iter_mut().zip(items)) {
                *place = Some(work(&mut reader, item));
            }
        });
        results.into_iter().map(|result| result.expect("each item went to a thread")).collect()
    }
}

/// One thread's buffer.
pub(crate) struct Reader<'a> {
    pub(crate) workers: &'a Workers<'a>,
    buffer: Vec<u8>,
}

impl Reader<'_> {
    /// Reads everything once, into every sink.
    pub(crate) fn hash(&mut self, input: &Input<'_>, sinks: &mut [impl Sink]) -> Result<()> {
        let done = hash_most(self.workers, input, sinks)?;
        self.each_piece(input, done, |piece| Ok(absorb_all(sinks, piece)))
    }

    /// Passes each piece to `take`, in order, until the input ends or `take` returns false.
    /// `done` bytes of it have been read before.
    pub(crate) fn each_piece(
        &mut self,
        input: &Input<'_>,
        done: u64,
        mut take: impl FnMut(&[u8]) -> Result<bool>,
    ) -> Result<()> {
        self.buffer.resize(PIECE, 0);
        let left = input.len().map(|len| len.saturating_sub(done));
        let failed = |e| Error::io(format_args!("read {}", Escaped::path(input.path)), e);
        each_piece(&mut &input.file, &mut self.buffer, left, failed, |piece| {
            (self.workers.observer)(Event::BytesRead(piece.len() as u64));
            take(piece)
        })?;
        input.check_unchanged()
    }
}
