//! A bound's short forms are never below the bound, and are as tight as their precision allows.

use num_bigint::BigUint;
use otmac::{Bound, SchemeId};

use super::reference::two_to_the;

fn bounds() -> impl Iterator<Item = Bound> {
    let lengths = || (0..64).flat_map(|i| [1 << i, (1 << i) + 1, u64::MAX >> i]);
    let schemes = SchemeId::all().flat_map(move |id| lengths().map(move |len| id.bound(len)));
    let near_powers = (1..128).flat_map(|i| [(1 << i) - 1, 1 << i, (1 << i) + 1]);
    let fractions = near_powers.chain(1..100).flat_map(|d| [1, 3, 7].map(|n| Bound::new(n, d)));
    schemes.chain(fractions.map(Option::unwrap))
}

/// Whether `bound` ≤ 2^(−tenths/10), by comparing tenth powers exactly.
fn at_most(bound: Bound, tenths: u32) -> bool {
    let text = bound.to_string();
    let (numerator, denominator) = text.split_once('/').unwrap_or((&text, "1"));
    let tenth_power = |digits: &str| digits.parse::<BigUint>().unwrap().pow(10);
    tenth_power(numerator) * two_to_the(tenths) <= tenth_power(denominator)
}

#[test]
fn bits_are_the_most_that_hold() {
    for bound in bounds() {
        let bits = bound.bits();
        assert!(at_most(bound, 10 * bits) && !at_most(bound, 10 * (bits + 1)), "{bound}: {bits}");
    }
}

#[test]
fn power_of_two_is_never_below_the_bound() {
    for bound in bounds() {
        let text = bound.as_power_of_two().to_string();
        let exponent = if text == "1" { "0" } else { text.strip_prefix("2^-").unwrap() };
        let (whole, tenth) = exponent.split_once('.').unwrap_or((exponent, "0"));
        let tenths = format!("{whole}{tenth}").parse().unwrap();
        assert!(at_most(bound, tenths) && !at_most(bound, tenths + 2), "{bound}: {text}");
    }
}

#[test]
fn headline_bounds() {
    assert_eq!(SchemeId::Poly189.bound(u64::MAX).bits(), 128);
    assert_eq!(SchemeId::Pairwise127.bound(u64::MAX).bits(), 126);
    for scheme in SchemeId::all() {
        if let SchemeId::Short(bits) = scheme {
            assert_eq!(scheme.bound(0).bits(), bits.get() - 1, "{scheme} is above 2^-N");
        }
    }
}
