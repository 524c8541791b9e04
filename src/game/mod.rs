//! Forgery games, so that no bound has to be taken on trust.
//!
//! The forger picks a message, sees its tag, and names another message with a tag. Its success is
//! a probability over the key. [`audit`] and [`solve`] enumerate every key and pair of messages;
//! [`sample`] and [`attack`] play seeded trials where that is too much.
//!
//! ```
//! use otmac::game::{self, BuiltIn, FamilyId, RunOptions};
//!
//! let affine = BuiltIn::new(FamilyId::Affine, 7, 7, 1)?;
//! let best = game::solve(&affine, &RunOptions::default())?;
//! assert_eq!(best.success.to_string(), "1/7");
//! assert!(best.holds());
//! # Ok::<(), game::Error>(())
//! ```

mod attack;
mod built_in;
mod confidence;
mod custom;
mod dice;
mod enumerate;
mod exact;
mod forger;
mod playable;
#[cfg(feature = "plot")]
pub mod plot;
mod recycle;
mod reuse;
mod run;
mod sampled;
mod solver;
#[cfg(test)]
mod tests;

use std::fmt;

pub use attack::{Attack, Target, attack};
pub use built_in::{BuiltIn, FamilyId};
pub use custom::CustomFamily;
pub use dice::Dice;
pub use exact::{Audit, Class, Move, Solution, audit, sample_reuse, solve, solve_after};
pub use forger::{FixedForger, Forger};
pub use playable::Playable;
pub use recycle::{Pads, solve_recycled};
pub use reuse::{WorkedGame, reuse_key};
pub use run::RunOptions;
pub use sampled::{Sample, Tally, sample};

/// Why a game cannot be played.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is out of range or does not apply, or a family breaks its own description.
    Invalid(String),
    /// There is too much to enumerate. Sample instead.
    TooLarge,
    /// [`RunOptions::cancelled`] stopped the game. Any game that takes options can end so.
    Cancelled,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(cause) => f.write_str(cause),
            Self::TooLarge => write!(f, "this is too large to enumerate: {}", enumerate::LIMITS),
            Self::Cancelled => f.write_str("the game was cancelled"),
        }
    }
}

impl std::error::Error for Error {}

fn require(condition: bool, otherwise: impl fmt::Display) -> Result<(), Error> {
    if condition { Ok(()) } else { Err(Error::Invalid(otherwise.to_string())) }
}
