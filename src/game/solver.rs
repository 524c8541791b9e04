//! The best forger who sees some tags, each of a message that it chooses after seeing the last.
//!
//! All that it knows is which keys fit the tags so far. So at each turn it takes the message that
//! wins under the most of those keys, summed over the tags that they give it. A forger that uses
//! chance is a mixture of ones that do not, so it does no better.

use std::cmp::Reverse;
use std::ops::Range;

use super::enumerate::{Cell, Given, Table};
use super::{Error, RunOptions, require};

/// The most tags that a forger sees.
const MAX_TAGS: u32 = 8;

/// What the forger has asked for, as rows of the table, and the keys that fit what it saw.
pub(super) struct Position {
    pub(super) asked: Vec<usize>,
    pub(super) keys: Vec<u32>,
}

pub(super) struct Solver<'a> {
    pub(super) table: &'a Table,
    tags: usize,
    options: &'a RunOptions<'a>,
}

pub(super) fn check_tags(tags: u32) -> Result<(), Error> {
    require((1..=MAX_TAGS).contains(&tags), format_args!("the forger sees 1 to {MAX_TAGS} tags"))
}

impl<'a> Solver<'a> {
    pub(super) fn new(
        table: &'a Table,
        tags: u32,
        options: &'a RunOptions<'a>,
    ) -> Result<Self, Error> {
        check_tags(tags)?;
        let questions = (table.messages as u64).saturating_pow(tags);
        if questions.saturating_mul((table.keys * table.rows()) as u64) > 1 << 33 {
            return Err(Error::TooLarge);
        }
        Ok(Self { table, tags: tags as usize, options })
    }

    pub(super) fn start(&self) -> Position {
        Position { asked: Vec::new(), keys: (0..self.table.keys as u32).collect() }
    }

    /// The rows that it may ask for at a turn. A table has one set for all turns, or one for each.
    fn choices(&self, turn: usize) -> Range<usize> {
        let first = turn * self.table.messages % self.table.rows();
        first..first + self.table.messages
    }

    /// Where asking for `row` can lead, for each tag from the least.
    pub(super) fn after(&self, position: &Position, row: usize) -> Vec<(u32, Position)> {
        let (given, asked) =
            (self.table.given(&position.keys, row), [&position.asked[..], &[row]].concat());
        let next = |(tag, keys): (u32, &[u32])| {
            (tag, Position { asked: asked.clone(), keys: keys.to_vec() })
        };
        given.groups().map(next).collect()
    }

    /// With `row` as its last question: for each tag, the forgery that the most keys accept.
    pub(super) fn forgeries(
        &self,
        position: &Position,
        row: usize,
        counts: &mut [u32],
    ) -> (Given<'a>, Vec<Cell>) {
        let given = self.table.given(&position.keys, row);
        let mut best = vec![Cell::default(); given.groups().len()];
        given.cells(&position.asked, counts, |group, _, cell| {
            if cell.count > best[group].count {
                best[group] = cell;
            }
        });
        (given, best)
    }

    /// Under how many of the keys that fit it wins, if it next asks for `row`.
    fn wins(&self, position: &Position, row: usize, counts: &mut [u32]) -> Result<u32, Error> {
        self.options.check_cancelled()?;
        if position.asked.len() + 1 == self.tags {
            return Ok(self.forgeries(position, row, counts).1.iter().map(|cell| cell.count).sum());
        }
        let mut total = 0;
        for (_, next) in self.after(position, row) {
            let mut best = 0;
            for row in self.choices(next.asked.len()) {
                best = best.max(self.wins(&next, row, counts)?);
                if best as usize == next.keys.len() {
                    break;
                }
            }
            total += best;
        }
        Ok(total)
    }

    /// Its first best question, which is a new one if it can be, and under how many keys it then wins.
    pub(super) fn best(&self, position: &Position) -> Result<(usize, u32), Error> {
        let turn = position.asked.len();
        let steps = position.keys.len() as u64
            * (self.table.messages as u64).pow((self.tags - turn + 1) as u32);
        let wins = |row, counts: &mut [u32]| self.wins(position, row, counts);
        let scores = self.table.scores(self.choices(turn), steps, self.options, wins)?;
        let rank =
            |&(row, wins): &(usize, u32)| (Reverse(wins), position.asked.contains(&row), row);
        Ok(scores.into_iter().min_by_key(rank).unwrap_or_default())
    }
}
