//! Cancelling, and replaying a solution.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::{Attack, BuiltIn, Error, FamilyId, Pads, RunOptions};
use crate::SchemeId;

type Game<'a> = &'a dyn Fn(&RunOptions<'_>) -> Result<(), Error>;

#[test]
fn a_game_that_is_cancelled_at_any_point_gives_no_result() {
    let family = &BuiltIn::new(FamilyId::PolyMac, 5, 5, 1).unwrap();
    let games: [Game<'_>; 6] = [
        &|options| super::audit(family, options).map(drop),
        &|options| super::solve(family, options).map(drop),
        &|options| family.sample(2000, options).map(drop),
        &|options| super::reuse_key(family, 2000, options).map(drop),
        &|options| super::attack(&SchemeId::Poly189, Attack::Flip, 600, options).map(drop),
        &|options| super::solve_recycled(family, 2, Pads::Fresh, options).map(drop),
    ];
    for game in games {
        let play = |patience| {
            let asked = AtomicU64::new(0);
            let cancelled = || asked.fetch_add(1, Relaxed) >= patience;
            let outcome = game(&RunOptions { cancelled: Some(&cancelled), ..Default::default() });
            (outcome, asked.into_inner())
        };
        let (whole, asked) = play(u64::MAX);
        assert!(whole.is_ok() && asked > 1);
        (0..asked).for_each(|patience| assert_eq!(play(patience).0, Err(Error::Cancelled)));
    }
}

#[test]
fn a_solution_wins_as_often_as_it_says() {
    let options = &RunOptions::default();
    for id in [FamilyId::Polynomial, FamilyId::PolyMac, FamilyId::Pairwise] {
        let family = BuiltIn::new(id, 5, 5, 2).unwrap();
        let best = super::solve(&family, options).unwrap();
        let tally = super::sample(&family, &best, 20_000, options).unwrap().tally;
        assert!((tally.lower_limit()..=tally.upper_limit()).contains(&best.success.to_f64()));
    }
}
