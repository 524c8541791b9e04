//! The exact game when several tags share a hash key, as they do in a book that recycles.

use super::enumerate::Table;
use super::{BuiltIn, Error, FamilyId, Playable, RunOptions, require};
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

/// One way that the secrets could be: a hash key, and the pads as the digits of one number.
type World = (usize, usize);

struct Game<'a> {
    options: RunOptions<'a>,
    table: Table,
    tags: usize,
    pads: Pads,
    xor: bool,
}

impl Game<'_> {
    /// The `turn`th tag of `message`.
    fn tag(&self, (key, pads): World, turn: usize, message: usize) -> usize {
        let hash = self.table.row(message)[key] as usize;
        let m = self.table.range;
        let pad = if self.pads == Pads::Fresh { pads / m.pow(turn as u32) % m } else { pads };
        if self.xor { hash ^ pad } else { (hash + pad) % m }
    }

    /// In how many of `worlds`, which all agree with what it has seen, the best forger wins.
    fn wins(&self, worlds: &mut [World], asked: &mut Vec<usize>) -> Result<usize, Error> {
        let turn = asked.len();
        let mut best = 0;
        for message in 0..self.table.messages {
            if turn < self.tags {
                self.options.check_cancelled()?;
                let tag = |world: &World| self.tag(*world, turn, message);
                worlds.sort_unstable_by_key(tag);
                asked.push(message);
                best = best.max(
                    worlds
                        .chunk_by_mut(|a, b| tag(a) == tag(b))
                        .map(|seen| self.wins(seen, asked))
                        .sum::<Result<_, _>>()?,
                );
                asked.pop();
                continue;
            }
            // Under a pad that has not tagged, every tag is equally likely; any of these does as well.
            for target in (0..turn).filter(|&target| asked[target] != message) {
                if self.pads == Pads::Fresh || !asked.contains(&message) {
                    let mut counts = vec![0; self.table.range];
                    worlds.iter().for_each(|&world| counts[self.tag(world, target, message)] += 1);
                    best = counts.into_iter().fold(best, usize::max);
                }
            }
        }
        Ok(best)
    }
}

/// The success of the best forger that asks for `tags` tags, one after another, under one hash
/// key. `poly-mac` adds its pad, and `short`, whose range must be a power of two, XORs it. Of the
/// options, only [`cancelled`](RunOptions::cancelled) applies.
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
/// [`Error::Invalid`] if the family cannot recycle, `tags` is not from 1 to 8, or the game over so
/// many tags is too large. [`Error::TooLarge`] if the family itself is too large to enumerate.
pub fn solve_recycled(
    family: &BuiltIn,
    tags: u32,
    pads: Pads,
    options: &RunOptions<'_>,
) -> Result<Bound, Error> {
    let xor = family.id() == FamilyId::Short;
    let fits =
        if xor { family.range().is_power_of_two() } else { family.id() == FamilyId::PolyMac };
    require(fits, "only poly-mac, and short with a range that is a power of two, can recycle")?;
    require((1..=8).contains(&tags), "the forger sees 1 to 8 tags")?;
    let game = Game {
        options: *options,
        table: Table::new(family, options)?,
        tags: tags as usize,
        pads,
        xor,
    };
    let Table { keys, messages, range, .. } = game.table;
    // The last element of a `poly-mac` key is its pad, so the hash keys are those where that is 0.
    let hash_keys = (0..keys).step_by(if xor { 1 } else { range });
    let pad_values = range.saturating_pow(if pads == Pads::Fresh { tags } else { 1 });
    let count = hash_keys.len().saturating_mul(pad_values);
    let steps = (count as u64).saturating_mul((messages as u64).saturating_pow(tags + 1));
    require(
        count <= 1 << 22 && steps <= 1 << 27,
        "this is too large to enumerate: the limit is 2^27 for keys × pads × messages^(tags + 1)",
    )?;
    let mut worlds: Vec<World> =
        hash_keys.flat_map(|key| (0..pad_values).map(move |pads| (key, pads))).collect();
    Ok(Bound::ratio(game.wins(&mut worlds, &mut Vec::new())? as u128, count as u128))
}
