//! Exact answers, by counting keys. No formula is used.

use std::cmp::Reverse;
use std::fmt;

use super::enumerate::{Cell, Given, Table};
use super::forger::copy;
use super::sampled::{Sample, play};
use super::solver::{Solver, check_tags};
use super::{Dice, Error, Forger, Playable, RunOptions, require};
use crate::Bound;

/// A family's worst probabilities, over all keys and pairs of different messages.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Audit {
    /// The greatest Pr\[h(x) = h(y)\].
    pub collision: Bound,
    /// The first x and y to reach it.
    pub collision_messages: [Vec<u64>; 2],
    /// The greatest Pr\[h(x) = q and h(y) = r\].
    pub joint: Bound,
    /// The first x and y to reach it.
    pub joint_messages: [Vec<u64>; 2],
    /// Their q and r.
    pub joint_hashes: [u64; 2],
    /// The strongest name that the family has earned.
    pub class: Class,
}

/// How well a family with range m spreads pairs of messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Class {
    /// Each pair of hashes has probability exactly 1/m².
    PairwiseIndependent,
    /// Collisions have probability at most 1/m.
    Universal,
    /// Collisions have probability at most c/m < 1, for this c and no smaller whole number.
    CUniversal(u64),
    /// Collisions have probability at most this ε < 1, though no whole c has c/m < 1 and c/m ≥ ε.
    EpsilonUniversal(Bound),
    /// Some two messages always collide.
    NotUniversal,
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PairwiseIndependent => f.write_str("pairwise independent"),
            Self::Universal => f.write_str("universal"),
            Self::CUniversal(c) => write!(f, "c-universal with c = {c}"),
            Self::EpsilonUniversal(epsilon) => write!(f, "ε-universal with ε = {epsilon}"),
            Self::NotUniversal => f.write_str("not universal"),
        }
    }
}

/// The worst that other messages y do, for one first message x.
#[derive(Clone, Copy, Default)]
struct Worst {
    /// The most keys under which one y collides with x, and the first such y.
    collisions: u32,
    colliding: u32,
    /// The cell with the most keys, and the tag that those keys give x.
    cell: Cell,
    tag: u32,
}

fn worst_cases(given: &Given<'_>, counts: &mut [u32]) -> Worst {
    let last_group = given.groups().len() - 1;
    let mut worst = Worst::default();
    let mut first_message = true;
    let mut collisions = 0;
    given.cells(&[], counts, |group, tag, cell| {
        collisions += cell.same;
        if group == last_group {
            if first_message || collisions > worst.collisions {
                worst.collisions = collisions;
                worst.colliding = cell.y;
            }
            first_message = false;
            collisions = 0;
        }
        if cell.count > worst.cell.count {
            worst.cell = cell;
            worst.tag = tag;
        }
    });
    worst
}

/// The first message of those whose count is greatest.
fn first_best<T>(scores: &[(usize, T)], count: impl Fn(&T) -> u32) -> &(usize, T) {
    scores
        .iter()
        .min_by_key(|(x, score)| (Reverse(count(score)), *x))
        .expect("a table has two messages")
}

/// Finds the worst collision and joint probabilities.
///
/// # Errors
///
/// [`Error::TooLarge`] if there are too many keys, messages or hashes to enumerate; its text gives
/// the limits. [`Error::Invalid`] if the family has fewer than two messages, has no keys, or gives
/// no hash within its range.
pub fn audit(family: &(impl Playable + ?Sized), options: &RunOptions<'_>) -> Result<Audit, Error> {
    let table = Table::new(family, options)?;
    let (keys, steps) =
        (Vec::from_iter(0..table.keys as u32), table.keys as u64 * (table.messages as u64).pow(2));
    let scores = table.scores(0..table.messages, steps, options, |x, counts| {
        options.check_cancelled().map(|()| worst_cases(&table.given(&keys, x), counts))
    })?;
    let &(x, Worst { collisions, colliding, .. }) = first_best(&scores, |worst| worst.collisions);
    let &(joint_x, Worst { cell, tag, .. }) = first_best(&scores, |worst| worst.cell.count);

    let keys = table.keys as u128;
    let m = table.range as u128;
    let collision = Bound::ratio(collisions.into(), keys);
    let joint = Bound::ratio(cell.count.into(), keys);
    let class = match (u128::from(collisions) * m).div_ceil(keys) {
        _ if joint == Bound::ratio(1, m * m) => Class::PairwiseIndependent,
        0 | 1 => Class::Universal,
        c if c < m => Class::CUniversal(c as u64),
        _ if collision < Bound::ONE => Class::EpsilonUniversal(collision),
        _ => Class::NotUniversal,
    };
    Ok(Audit {
        collision,
        collision_messages: [table.message(x), table.message(colliding as usize)],
        joint,
        joint_messages: [table.message(joint_x), table.message(cell.y as usize)],
        joint_hashes: [tag.into(), cell.likeliest.into()],
        class,
    })
}

/// The best possible forger, and how often it wins.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Solution {
    /// Its probability of success.
    pub success: Bound,
    /// The family's [claimed bound](Playable::claimed_bound).
    pub bound: Bound,
    /// If it sees several tags: each message but the last that it asks for in one game, with its tag.
    pub earlier: Vec<(Vec<u64>, u64)>,
    /// The message whose tag it then asks for.
    pub message: Vec<u64>,
    /// What it does on each tag that it can see, from the least.
    pub moves: Vec<Move>,
}

impl Solution {
    /// Whether no forger beats the bound.
    pub fn holds(&self) -> bool {
        self.success <= self.bound
    }
}

/// Plays its moves, so that the best forger of any small family can be [sampled](super::sample).
impl Forger for Solution {
    fn ask(&self, _: &mut Dice, message: &mut [u64]) {
        copy(&self.message, message);
    }

    fn forge(&self, _: &mut Dice, _: &[u64], tag: u64, forgery: &mut [u64]) -> u64 {
        // Only another family shows a tag that has no move, and then any move will do.
        let at = self.moves.partition_point(|answer| answer.seen < tag);
        let Some(answer) = self.moves.get(at).or(self.moves.last()) else { return tag };
        copy(&answer.message, forgery);
        answer.tag
    }
}

/// The best answer to one tag.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Move {
    /// The tag that was seen.
    pub seen: u64,
    /// The message to send.
    pub message: Vec<u64>,
    /// The tag to send with it.
    pub tag: u64,
    /// The probability that this wins, given the tags that were seen.
    pub success: Bound,
}

/// Plays the exact game: the forger may choose its forgery after it has seen the tag.
///
/// # Errors
///
/// [`Error::TooLarge`] if there are too many keys, messages or hashes to enumerate; its text gives
/// the limits. [`Error::Invalid`] if the family has fewer than two messages, has no keys, or gives
/// no hash within its range.
pub fn solve(
    family: &(impl Playable + ?Sized),
    options: &RunOptions<'_>,
) -> Result<Solution, Error> {
    solve_after(family, 1, options)
}

/// The table of a family that has a message left to forge after so many `tags`.
fn table_for(
    family: &(impl Playable + ?Sized),
    tags: u32,
    options: &RunOptions<'_>,
) -> Result<Table, Error> {
    check_tags(tags)?;
    let table = Table::new(family, options)?;
    let cause = format_args!(
        "there are only {} messages, so {tags} tags leave none to forge",
        table.messages
    );
    require(table.messages > tags as usize, cause).map(|()| table)
}

/// Plays the exact game in which one key gives the forger several `tags`, each of a message that it
/// chooses after it has seen the last. The family's bound promises nothing after the first.
///
/// ```
/// use otmac::game::{self, BuiltIn, FamilyId};
///
/// let affine = BuiltIn::new(FamilyId::Affine, 7, 7, 1)?;
/// assert_eq!(game::solve_after(&affine, 2, &Default::default())?.success.to_string(), "1");
/// # Ok::<(), game::Error>(())
/// ```
///
/// # Errors
///
/// As for [`solve`]; or [`Error::Invalid`] unless `tags` is from 1 to 8, and leaves a message to forge.
pub fn solve_after(
    family: &(impl Playable + ?Sized),
    tags: u32,
    options: &RunOptions<'_>,
) -> Result<Solution, Error> {
    let table = table_for(family, tags, options)?;
    let solver = Solver::new(&table, tags, options)?;
    let (mut position, mut earlier) = (solver.start(), Vec::new());
    let (mut x, wins) = solver.best(&position)?;
    for _ in 1..tags {
        // Any tag would do for the game that is shown, and the least is often a dull 0.
        let mut outcomes = solver.after(&position, x);
        let (tag, next) = outcomes.swap_remove(outcomes.len() / 2);
        earlier.push((table.message(x), tag.into()));
        (x, position) = (solver.best(&next)?.0, next);
    }
    let (given, cells) = solver.forgeries(&position, x, &mut vec![0; table.range]);
    let moves = cells.into_iter().zip(given.groups()).map(|(cell, (seen, keys))| Move {
        seen: seen.into(),
        message: table.message(cell.y as usize),
        tag: cell.likeliest.into(),
        success: Bound::ratio(cell.count.into(), keys.len() as u128),
    });
    Ok(Solution {
        success: Bound::ratio(wins.into(), table.keys as u128),
        bound: family.claimed_bound(),
        earlier,
        message: table.message(x),
        moves: moves.collect(),
    })
}

/// Plays the best forger who sees two tags under one key, with a fresh key in each of `trials` trials.
/// For a built-in MAC that is too large to enumerate, there is [`reuse_key`](super::reuse_key).
///
/// # Errors
///
/// As for [`solve_after`]; or [`Error::Invalid`] unless `trials` is from 1 to 10^12.
pub fn sample_reuse(
    family: &(impl Playable + ?Sized),
    trials: u64,
    options: &RunOptions<'_>,
) -> Result<Sample, Error> {
    let table = table_for(family, 2, options)?;
    let solver = Solver::new(&table, 2, options)?;
    // Its moves depend only on the tags, so each key's game is played once, beforehand.
    let (mut is_won, mut counts) = (vec![false; table.keys], vec![0; table.range]);
    for (_, next) in solver.after(&solver.start(), solver.best(&solver.start())?.0) {
        let (given, cells) = solver.forgeries(&next, solver.best(&next)?.0, &mut counts);
        for ((_, keys), cell) in given.groups().zip(cells) {
            let row = table.row(cell.y as usize);
            keys.iter().for_each(|&key| is_won[key as usize] = row[key as usize] == cell.likeliest);
        }
    }
    let trial = |dice: &mut Dice| Ok(is_won[dice.below(table.keys as u64) as usize]);
    play(trials, family.claimed_bound(), options, || trial)
}
