//! Seeded trials, and what they say about a bound.

use std::ops::Range;

use super::{Dice, Error, Forger, Playable, RunOptions, confidence, playable, require};
use crate::Bound;

/// The most trials in a game.
const MAX_TRIALS: u64 = 1_000_000_000_000;

/// Trials that share one [`Dice`].
const BLOCK: u64 = 1 << 14;

/// Wins so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Trials played, each with a fresh key.
    pub trials: u64,
    /// Forgeries accepted.
    pub wins: u64,
}

impl Tally {
    /// The measured rate.
    pub fn rate(&self) -> Bound {
        Bound::ratio(self.wins.into(), self.trials.max(1).into())
    }

    /// The lower Clopper–Pearson limit on the true rate. It is too high with probability at most 10^−6.
    pub fn lower_limit(&self) -> f64 {
        confidence::lower_limit(self.wins.min(self.trials), self.trials)
    }

    /// The upper limit, likewise.
    pub fn upper_limit(&self) -> f64 {
        confidence::upper_limit(self.wins, self.trials)
    }
}

/// The result of a sampled game.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sample {
    /// The final count.
    pub tally: Tally,
    /// The bound that was put to the test.
    pub bound: Bound,
    /// The count along the way, at steps of about 6%, ending with the final one.
    pub history: Vec<Tally>,
}

impl Sample {
    /// True unless the lower limit lies above the bound. That is evidence, not proof: a game can
    /// only show that this forger does not beat the bound by much.
    pub fn holds(&self) -> bool {
        self.tally.lower_limit() <= self.bound.to_f64()
    }

    /// Whether there were enough trials to tell: the bound is beaten, or else the upper limit
    /// rules out a rate of twice the bound.
    pub fn is_conclusive(&self) -> bool {
        !self.holds() || self.tally.upper_limit() <= 2.0 * self.bound.to_f64()
    }
}

/// Plays `trials` trials. `player` sets up a thread, which then plays one trial for each call.
pub(super) fn play<Trial: FnMut(&mut Dice) -> Result<bool, Error>>(
    trials: u64,
    bound: Bound,
    options: &RunOptions<'_>,
    player: impl Fn() -> Trial + Sync,
) -> Result<Sample, Error> {
    require((1..=MAX_TRIALS).contains(&trials), "a game has 1 to 10^12 trials")?;
    let mut stages: Vec<Range<u64>> = Vec::new();
    let mut start = 0;
    while start < trials {
        let end = trials.min(start + start / 16 + 1);
        stages.push(std::mem::replace(&mut start, end)..end);
    }
    let blocks = stages.iter().enumerate().flat_map(|(stage, trials)| {
        trials
            .clone()
            .step_by(BLOCK as usize)
            .map(move |first| (first, (stage, first..trials.end.min(first + BLOCK))))
    });
    let shares: Vec<Result<_, (u64, Error)>> = options.share(256, trials, blocks, |blocks| {
        let mut trial = player();
        let mut wins = vec![0; stages.len()];
        for (stage, block) in blocks {
            let first = block.start;
            let mut dice = Dice::new(options.seed, first);
            for step in block {
                options.check_cancelled_at(step).map_err(|error| (first, error))?;
                wins[stage] += u64::from(trial(&mut dice).map_err(|error| (first, error))?);
            }
        }
        Ok(wins)
    });
    // The earliest fault is reported, so that its values do not depend on the threads.
    if let Some((_, error)) =
        shares.iter().filter_map(|share| share.as_ref().err()).min_by_key(|(first, _)| first)
    {
        return Err(error.clone());
    }
    let mut tally = Tally::default();
    let history = Vec::from_iter(stages.iter().enumerate().map(|(stage, trials)| {
        tally = Tally {
            trials: trials.end,
            wins: tally.wins + shares.iter().flatten().map(|wins| wins[stage]).sum::<u64>(),
        };
        tally
    }));
    Ok(Sample { tally, bound, history })
}

/// Plays `forger` against `family`, with a fresh key in each of `trials` trials.
///
/// # Errors
///
/// [`Error::Invalid`] if `trials` is not from 1 to 10^12, the forger names a message or a tag
/// that the family does not have or sends the message that it asked for, or the family has fewer
/// than two messages, has no keys, or gives no hash within its range. The text has the values of
/// the first such move or hash.
/// [`Error::TooLarge`] if a message has over 4096 elements or a key over 4097.
pub fn sample(
    family: &(impl Playable + ?Sized),
    forger: &(impl Forger + ?Sized),
    trials: u64,
    options: &RunOptions<'_>,
) -> Result<Sample, Error> {
    let key_space = &playable::key_space(family)?;
    let values = family.message_values();
    let range = family.range();
    play(trials, family.claimed_bound(), options, || {
        let mut key = vec![0; key_space.len()];
        let mut asked = vec![0; family.message_len()];
        let mut forged = vec![0; family.message_len()];
        move |dice: &mut Dice| {
            key.iter_mut()
                .zip(key_space)
                .for_each(|(element, values)| *element = dice.among(values));
            forger.ask(dice, &mut asked);
            check_message("asked for", &asked, values)?;
            let seen = playable::hash(family, &key, &asked)?;
            let tag = forger.forge(dice, &asked, seen, &mut forged);
            check_message("sent", &forged, values)?;
            require(
                forged.iter().ne(&asked),
                format_args!(
                    "the forger sent {forged:?}, the message that it asked for; \
                     a forgery needs another message"
                ),
            )?;
            require(
                tag < range,
                format_args!(
                    "the forger sent the tag {tag} with {forged:?}; a tag must be below {range}"
                ),
            )?;
            Ok(playable::hash(family, &key, &forged)? == tag)
        }
    })
}

#[inline]
fn check_message(verb: &str, message: &[u64], values: u64) -> Result<(), Error> {
    require(
        message.iter().all(|&element| element < values),
        format_args!("the forger {verb} {message:?}; each element must be below {values}"),
    )
}
