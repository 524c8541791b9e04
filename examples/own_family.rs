//! Makes a family of your own, puts it through the games, draws one, and tags with it.
//!
//! Is h(x) = (x + a)² + b mod p a MAC? The square looks risky, but it cancels in h(x) − h(y).

use std::error::Error;

use otmac::Bound;
use otmac::game::{self, CustomFamily, RunOptions, plot};
use otmac::textbook::Mac;

/// What the games find, and a picture of the best forger at play.
fn verdict(p: u64) -> Result<(String, String), Box<dyn Error>> {
    let claim = Bound::new(1, p.into()).ok_or("p must not be 0")?;
    let hash = move |key: &[u64], x: &[u64]| ((x[0] + key[0]).pow(2) + key[1]) % p;
    let parabola = CustomFamily::new([0..p, 0..p], ..p, ..p, claim, hash);

    let options = RunOptions::default();
    let audit = game::audit(&parabola, &options)?;
    let best = game::solve(&parabola, &options)?;
    let picture =
        plot::running_rate("parabola", &game::sample(&parabola, &best, 10_000, &options)?)?;

    let (tag_key, verify_key) = Mac::new(parabola)?.generate()?;
    verify_key.verify(&[1], tag_key.tag(&[1])?)?;
    Ok((format!("p = {p}: {}; the best forger wins {}", audit.class, best.success), picture))
}

fn main() -> Result<(), Box<dyn Error>> {
    let ((even, _), (odd, picture)) = (verdict(2)?, verdict(11)?);
    println!("{even}\n{odd}");
    // Name a file to keep the picture in.
    Ok(std::env::args().nth(1).map_or(Ok(()), |path| std::fs::write(path, picture))?)
}

#[test]
fn the_parabola_needs_an_odd_prime() {
    assert_eq!(verdict(2).unwrap().0, "p = 2: universal; the best forger wins 1");
    assert_eq!(verdict(11).unwrap().0, "p = 11: pairwise independent; the best forger wins 1/11");
}
