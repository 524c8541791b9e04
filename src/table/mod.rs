//! Dictionaries whose expected costs are proved, on any keys chosen without sight of the hash key.
//!
//! These hashes are **not MACs**. Their bounds fail against someone who learns the hash key, as
//! from timing or from the order of iteration, and chooses keys afterwards.

mod chained;
mod distinct;
mod hasher;
mod perfect;

pub use chained::ChainedMap;
pub use distinct::{count_distinct, first_repeat};
pub use hasher::{UniversalHasher, UniversalState};
pub use perfect::{BuildStats, PerfectMap};
