//! Forging after two tags under one key.
//!
//! Call the message (0, …, 0, x) just x. In `affine`, `pairwise` and `poly-mac` its tag is a line in
//! x, so the tags of 0 and 1 give the tag of 2. `short` cuts that line down to its range, which
//! hides only whether it wrapped around p: the forger bets that it did not, and is right about half
//! the time. The entries of `random-table` are independent, so it gives nothing away.

use super::built_in::{BuiltIn, FamilyId};
use super::dice::Dice;
use super::playable::{self, Playable};
use super::run::RunOptions;
use super::sampled::{Sample, play};
use super::{Error, require};
use crate::family::Family;

/// How many games are tried for a win to show.
const TRIES: usize = 64;

/// One game in full.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WorkedGame {
    /// The two messages that were tagged with one key.
    pub messages: [Vec<u64>; 2],
    /// Their tags.
    pub tags: [u64; 2],
    /// What the forger learns of the key, by the names in the family's formula.
    pub solved: Vec<(&'static str, u64)>,
    /// The forger's message.
    pub forgery: Vec<u64>,
    /// The tag that the forger sends with it.
    pub forged_tag: u64,
    /// Whether that tag is right.
    pub accepted: bool,
}

fn one_game(family: &BuiltIn, dice: &mut Dice) -> Result<WorkedGame, Error> {
    let key = Vec::from_iter((0..family.key_len()).map(|at| dice.among(&family.key_values(at))));
    let ending = |last: &[u64]| [&vec![0; family.message_len() - last.len()], last].concat();
    let messages = [ending(&[0]), ending(&[1])];
    let first = playable::hash(family, &key, &messages[0])?;
    let second = playable::hash(family, &key, &messages[1])?;

    let m = u128::from(family.range());
    let slope = ((m + u128::from(second) - u128::from(first)) % m) as u64;
    let (forgery, forged_tag) = match family.message_values() {
        // There is no 2, but r² = r.
        2 => (ending(&[1, 0]), second),
        _ => (ending(&[2]), ((u128::from(second) + u128::from(slope)) % m) as u64),
    };
    let names: &[_] = match family.id() {
        FamilyId::Affine => &["b", "a"],
        FamilyId::Pairwise => &["b", "kₙ"],
        FamilyId::PolyMac => &["s", "r"],
        FamilyId::Short => &["b mod m", "the step mod m"],
        _ => &[],
    };
    let solved = names.iter().copied().zip([first, slope]).collect();
    let accepted = playable::hash(family, &key, &forgery)? == forged_tag;
    Ok(WorkedGame { messages, tags: [first, second], solved, forgery, forged_tag, accepted })
}

/// Plays a forger who sees two tags under each fresh key. It returns how often that won, against the
/// bound for one tag, and a game from the same seed, which is a win unless those are rare.
///
/// ```
/// use otmac::game::{self, BuiltIn, FamilyId};
///
/// let affine = BuiltIn::new(FamilyId::Affine, 101, 101, 1)?;
/// let (sample, _) = game::reuse_key(&affine, 1000, &Default::default())?;
/// assert_eq!(sample.tally.wins, 1000);
/// # Ok::<(), game::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Invalid`] if the family is no MAC or has only two messages, or unless `trials` is from
/// 1 to 10^12.
pub fn reuse_key(
    family: &BuiltIn,
    trials: u64,
    options: &RunOptions<'_>,
) -> Result<(Sample, WorkedGame), Error> {
    let id = family.id();
    require(family.is_mac(), format_args!("{id} is no MAC even if a key tags only once"))?;
    require(
        family.message_values() > 2 || family.message_len() > 1,
        "there are only two messages, so none is left to forge",
    )?;
    // The forger touches only three points of a table, so the other entries need not be drawn.
    let table = BuiltIn::new(FamilyId::RandomTable, 3, family.range(), 1)?;
    let played = if id == FamilyId::RandomTable { &table } else { family };
    let trial = |dice: &mut Dice| Ok(one_game(played, dice)?.accepted);
    let sample = play(trials, family.claimed_bound(), options, || trial)?;

    let mut dice = Dice::new(options.seed, 0);
    let mut worked = one_game(played, &mut dice)?;
    for _ in 0..if sample.holds() { 0 } else { TRIES } {
        if !worked.accepted {
            worked = one_game(played, &mut dice)?;
        }
    }
    Ok((sample, worked))
}
