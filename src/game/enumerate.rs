//! Every hash of every message under every key, and joint counts over them.

use std::ops::Range;

use super::playable::{self, Playable};
use super::{Error, RunOptions};

pub(super) const LIMITS: &str = "the limits are 2^33 for keys × messages², 2^26 for keys × messages, 2^22 keys and a range of 2^20";

/// Within those limits the table takes at most 256 MiB and each thread under 80 MiB.
const MAX_THREADS: usize = 8;

/// The `index`th list whose elements take `values`, with the last element changing fastest.
fn nth(mut index: u64, values: &[Range<u64>], list: &mut [u64]) {
    for (element, values) in list.iter_mut().zip(values).rev() {
        *element = values.start + index % (values.end - values.start);
        index /= values.end - values.start;
    }
}

pub(super) struct Table {
    pub(super) keys: usize,
    pub(super) messages: usize,
    pub(super) range: usize,
    message_space: Vec<Range<u64>>,
    /// A row of `keys` hashes for each message.
    hashes: Vec<u32>,
}

impl Table {
    pub(super) fn new(
        family: &(impl Playable + ?Sized),
        options: &RunOptions<'_>,
    ) -> Result<Self, Error> {
        let key_space = playable::key_space(family)?;
        let message_space = vec![0..family.message_values(); family.message_len()];
        let size = |space: &[Range<u64>]| {
            space.iter().fold(1u64, |size, values| size.saturating_mul(values.end - values.start))
        };
        let keys = size(&key_space);
        let messages = size(&message_space);
        let cells = keys.saturating_mul(messages);
        if cells.saturating_mul(messages) > 1 << 33
            || cells > 1 << 26
            || keys > 1 << 22
            || family.range() > 1 << 20
        {
            return Err(Error::TooLarge);
        }
        let mut hashes = Vec::with_capacity(cells as usize);
        let mut key = vec![0; key_space.len()];
        let mut message = vec![0; message_space.len()];
        for x in 0..messages {
            nth(x, &message_space, &mut message);
            for k in 0..keys {
                options.check_cancelled_at(k)?;
                nth(k, &key_space, &mut key);
                hashes.push(playable::hash(family, &key, &message)? as u32);
            }
        }
        Ok(Self {
            keys: keys as usize,
            messages: messages as usize,
            range: family.range() as usize,
            message_space,
            hashes,
        })
    }

    pub(super) fn message(&self, index: usize) -> Vec<u64> {
        let mut message = vec![0; self.message_space.len()];
        nth(index as u64, &self.message_space, &mut message);
        message
    }

    pub(super) fn row(&self, message: usize) -> &[u32] {
        &self.hashes[message * self.keys..][..self.keys]
    }

    /// Each first message, in any order, with its score.
    pub(super) fn scores<Score: Send>(
        &self,
        options: &RunOptions<'_>,
        score: impl Fn(&mut Given<'_>) -> Score + Sync,
    ) -> Result<Vec<(usize, Score)>, Error> {
        let items = (0..self.messages).map(|x| (x as u64, x));
        let threads = if self.hashes.len() * self.messages < 1 << 16 { 1 } else { MAX_THREADS };
        let shares = options.share(threads, self.messages as u64, items, |messages| {
            let scored = |x| options.check_cancelled().map(|()| (x, score(&mut self.given(x))));
            messages.map(scored).collect::<Result<Vec<_>, _>>()
        });
        let shares = shares.into_iter().collect::<Result<Vec<_>, _>>()?;
        Ok(shares.into_iter().flatten().collect())
    }

    pub(super) fn given(&self, x: usize) -> Given<'_> {
        let row = self.row(x);
        let mut keys: Vec<u32> = (0..self.keys as u32).collect();
        keys.sort_by_key(|&key| row[key as usize]);
        let mut end = 0;
        let groups = keys.chunk_by(|&a, &b| row[a as usize] == row[b as usize]).map(|group| {
            end += group.len() as u32;
            (row[group[0] as usize], end - group.len() as u32..end)
        });
        Given { table: self, x, groups: groups.collect(), keys, counts: vec![0; self.range] }
    }
}

/// The keys, grouped by the tag that they give one message x.
pub(super) struct Given<'a> {
    table: &'a Table,
    x: usize,
    /// Each tag that occurs, and its place in `keys`.
    pub(super) groups: Vec<(u32, Range<u32>)>,
    keys: Vec<u32>,
    /// A counter for each hash. All are zero between calls, so none has to be cleared first.
    counts: Vec<u32>,
}

/// How the keys that give x one tag treat another message y.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub(super) y: u32,
    /// Keys under which y has the same tag as x.
    pub(super) same: u32,
    /// y's most frequent tag, and how many keys give it.
    pub(super) likeliest: u32,
    pub(super) count: u32,
}

impl Given<'_> {
    /// Calls `visit` for each y ≠ x in turn with each group's number and cell.
    #[inline]
    pub(super) fn cells(&mut self, mut visit: impl FnMut(usize, u32, Cell)) {
        for y in (0..self.table.messages).filter(|&y| y != self.x) {
            let row = self.table.row(y);
            for (group, (tag, place)) in self.groups.iter().enumerate() {
                let keys = &self.keys[place.start as usize..place.end as usize];
                keys.iter().for_each(|&key| self.counts[row[key as usize] as usize] += 1);
                let mut cell =
                    Cell { y: y as u32, same: self.counts[*tag as usize], ..Cell::default() };
                for &key in keys {
                    let hash = row[key as usize];
                    let count = std::mem::take(&mut self.counts[hash as usize]);
                    if count > cell.count {
                        cell.likeliest = hash;
                        cell.count = count;
                    }
                }
                visit(group, *tag, cell);
            }
        }
    }
}
