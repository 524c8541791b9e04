//! The exact game when several tags share a hash key, as they do in a book that recycles.

use super::enumerate::Table;
use super::solver::{Solver, check_tags};
use super::{Error, Playable, RunOptions};
use crate::Bound;

/// Which pad each tag gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pads {
    /// Its own, as a book does it.
    Fresh,
    /// The same one: the mistake to avoid.
    Reused,
}

/// The success of the best forger that asks for `tags` tags, one after another, under one key of the
/// family. Each tag is a hash with a random [pad](Playable::padded). The forger may then send any
/// message under any of those pads, but for one that it has seen so.
///
/// ```
/// use otmac::game::{BuiltIn, FamilyId, Pads, solve_recycled};
///
/// let family = BuiltIn::new(FamilyId::PolyMac, 5, 5, 1)?;
/// let options = Default::default();
/// assert_eq!(solve_recycled(&family, 3, Pads::Fresh, &options)?.to_string(), "1/5");
/// assert_eq!(solve_recycled(&family, 2, Pads::Reused, &options)?.to_string(), "1");
/// # Ok::<(), otmac::game::Error>(())
/// ```
///
/// # Errors
///
/// As for [`solve_after`](super::solve_after), where the pads count as a part of the key.
pub fn solve_recycled(
    family: &(impl Playable + ?Sized),
    tags: u32,
    pads: Pads,
    options: &RunOptions<'_>,
) -> Result<Bound, Error> {
    check_tags(tags)?;
    let pads = if pads == Pads::Fresh { tags } else { 1 };
    let table = Table::new(family, options)?.padded(pads, |hash, pad| family.padded(hash, pad))?;
    let solver = Solver::new(&table, tags, options)?;
    Ok(Bound::ratio(solver.best(&solver.start())?.1.into(), table.keys as u128))
}
