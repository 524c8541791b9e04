//! Every hash of every message under every key, and joint counts over them.

use std::ops::Range;

use super::playable::{self, Playable};
use super::{Error, RunOptions};

pub(super) const LIMITS: &str = "the limits are 2^33 for keys × messages^(tags + 1), 2^26 for keys × messages, 2^22 keys and a range of 2^20";

/// Within those limits the table takes at most 256 MiB and each thread under 80 MiB.
const MAX_THREADS: usize = 8;

/// The `index`th list whose elements take `values`, with the last element changing fastest.
fn nth(mut index: u64, values: &[Range<u64>], list: &mut [u64]) {
    for (element, values) in list.iter_mut().zip(values).rev() {
        *element = values.start + index % (values.end - values.start);
        index /= values.end - values.start;
    }
}

fn room(keys: u64, rows: u64) -> Result<Vec<u32>, Error> {
    let cells =
        Some(keys.saturating_mul(rows)).filter(|&cells| cells <= 1 << 26 && keys <= 1 << 22);
    Ok(Vec::with_capacity(cells.ok_or(Error::TooLarge)? as usize))
}

pub(super) struct Table {
    pub(super) keys: usize,
    pub(super) messages: usize,
    pub(super) range: usize,
    message_space: Vec<Range<u64>>,
    /// A row of `keys` hashes for each message; with pads, for each pad and then each message.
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
        if messages.saturating_mul(messages).saturating_mul(keys) > 1 << 33
            || family.range() > 1 << 20
        {
            return Err(Error::TooLarge);
        }
        let mut hashes = room(keys, messages)?;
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

    /// The table whose keys are those of this one, each with so many `pads`.
    pub(super) fn padded(self, pads: u32, padded: impl Fn(u64, u64) -> u64) -> Result<Self, Error> {
        let m = self.range as u64;
        // If a key ends with a pad of its own, as in `poly-mac`, the new ones hide it, so it can be 0.
        let is_pad = |run: &[u32]| {
            (0..).zip(run).all(|(pad, &hash)| padded(run[0].into(), pad) == u64::from(hash))
        };
        let has_pad =
            self.keys.is_multiple_of(self.range) && self.hashes.chunks(self.range).all(is_pad);
        let step = if has_pad { self.range } else { 1 };
        let keys = m.saturating_pow(pads).saturating_mul((self.keys / step) as u64);
        let mut hashes = room(keys, self.messages as u64 * u64::from(pads))?;
        for (turn, message) in (0..pads).flat_map(|turn| (0..self.messages).map(move |x| (turn, x)))
        {
            for &hash in self.row(message).iter().step_by(step) {
                let tag = |all: u64| (padded(hash.into(), all / m.pow(turn) % m) % m) as u32;
                hashes.extend((0..m.pow(pads)).map(tag));
            }
        }
        Ok(Self { keys: keys as usize, hashes, ..self })
    }

    pub(super) fn rows(&self) -> usize {
        self.hashes.len() / self.keys
    }

    pub(super) fn message(&self, index: usize) -> Vec<u64> {
        let mut message = vec![0; self.message_space.len()];
        nth(index as u64, &self.message_space, &mut message);
        message
    }

    pub(super) fn row(&self, message: usize) -> &[u32] {
        &self.hashes[message * self.keys..][..self.keys]
    }

    /// Each of `rows`, in any order, with its score. That takes about so many `steps` in all, and gets a
    /// counter for each hash, all of which it must leave at zero.
    pub(super) fn scores<Score: Send>(
        &self,
        rows: Range<usize>,
        steps: u64,
        options: &RunOptions<'_>,
        score: impl Fn(usize, &mut [u32]) -> Result<Score, Error> + Sync,
    ) -> Result<Vec<(usize, Score)>, Error> {
        let threads = if steps < 1 << 16 { 1 } else { MAX_THREADS };
        let shares = options.share(threads, rows.len() as u64, (0..).zip(rows), |rows| {
            let mut counts = vec![0; self.range];
            rows.map(|row| Ok((row, score(row, &mut counts)?))).collect::<Result<Vec<_>, _>>()
        });
        let shares = shares.into_iter().collect::<Result<Vec<_>, _>>()?;
        Ok(shares.into_iter().flatten().collect())
    }

    pub(super) fn given(&self, keys: &[u32], x: usize) -> Given<'_> {
        let (row, mut keys) = (self.row(x), keys.to_vec());
        keys.sort_by_key(|&key| row[key as usize]);
        let mut end = 0;
        let groups = keys.chunk_by(|&a, &b| row[a as usize] == row[b as usize]).map(|group| {
            end += group.len() as u32;
            (row[group[0] as usize], end - group.len() as u32..end)
        });
        Given { table: self, x, groups: groups.collect(), keys }
    }
}

/// Some keys, grouped by the tag that they give one message x.
pub(super) struct Given<'a> {
    table: &'a Table,
    x: usize,
    /// Each tag that occurs, and its place in `keys`.
    groups: Vec<(u32, Range<u32>)>,
    keys: Vec<u32>,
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
    /// Each tag that occurs, from the least, and the keys that give it.
    pub(super) fn groups(&self) -> impl ExactSizeIterator<Item = (u32, &[u32])> {
        self.groups
            .iter()
            .map(|(tag, place)| (*tag, &self.keys[place.start as usize..place.end as usize]))
    }

    /// Calls `visit` with each group's number, tag and cell, for each y in turn that is neither x nor
    /// `asked`. The `counts` are all zero before and after, so none has to be cleared first.
    #[inline]
    pub(super) fn cells(
        &self,
        asked: &[usize],
        counts: &mut [u32],
        mut visit: impl FnMut(usize, u32, Cell),
    ) {
        for y in (0..self.table.rows()).filter(|y| *y != self.x && !asked.contains(y)) {
            let row = self.table.row(y);
            for (group, (tag, keys)) in self.groups().enumerate() {
                keys.iter().for_each(|&key| counts[row[key as usize] as usize] += 1);
                let mut cell = Cell { y: y as u32, same: counts[tag as usize], ..Cell::default() };
                for &key in keys {
                    let hash = row[key as usize];
                    let count = std::mem::take(&mut counts[hash as usize]);
                    if count > cell.count {
                        cell.likeliest = hash;
                        cell.count = count;
                    }
                }
                visit(group, tag, cell);
            }
        }
    }
}
