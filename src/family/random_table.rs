//! `random-table`: a truly random function, with its whole table as the key. The yardstick.
//!
//! # Proof of pairwise independence
//!
//! Different messages read different entries, and the entries are uniform and independent.

use super::{Bound, Formula};

/// The messages are `[0]` to `[points − 1]`. Each key element is an entry, uniform below `m`.
pub(crate) fn formula(points: usize, m: u64) -> Formula {
    let bound = Bound::ratio(1, m.into());
    let look_up = move |table: &[u64], x: &[u64]| Some(table.get(usize::try_from(x[0]).ok()?)? % m);
    Formula { forgery_bound: Some(bound), ..Formula::new([points, 1], bound, look_up) }
}
