//! One game for each of several values of a parameter.

use std::str::FromStr;

use otmac::field::{is_prime, prime_after};
use otmac::game::plot::{Bar, brief};
use otmac::game::{BuiltIn, FamilyId};

use super::report::Played;
use crate::commands::family_options::FamilyOptions;
use crate::ui::numbers::decimal;
use crate::ui::{Console, Failure};

const MAX_VALUES: usize = 1000;

/// Numbers and inclusive ranges, as in `2,3,10..20`.
#[derive(Clone)]
pub struct Values(Vec<(u64, Option<u64>)>);

impl FromStr for Values {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number = |digits: &str| digits.trim().parse::<u64>().ok();
        let item = |item: &str| match item.split_once("..") {
            None => Some((number(item)?, None)),
            Some((first, last)) => {
                Some((number(first)?, Some(number(last.strip_prefix('=').unwrap_or(last))?)))
            }
        };
        // `65,537` may be meant as one number, which is refused where it can be told.
        let grouped = text.split(',').skip(1).any(|part| part.len() == 3 && part.starts_with('0'));
        let items = text.split(',').map(item).collect::<Option<_>>().filter(|_| !grouped);
        items.map(Self).ok_or("expected a whole number with no separators, a list such as 2,3,5, or a range such as 2..50")
    }
}

impl Values {
    fn single(&self) -> Option<u64> {
        if let [(value, None)] = self.0[..] { Some(value) } else { None }
    }

    /// With `primes`, a range stands for the primes in it.
    fn list(&self, flag: &str, primes: bool) -> Result<Vec<u64>, Failure> {
        let next = |&value: &u64| if primes { prime_after(value) } else { value.checked_add(1) };
        let each = self.0.iter().flat_map(|&(first, last)| {
            let start = if primes && last.is_some() && !is_prime(first) {
                next(&first)
            } else {
                Some(first)
            };
            std::iter::successors(start, next)
                .take_while(move |&value| value <= last.unwrap_or(first))
        });
        let values = Vec::from_iter(each.take(MAX_VALUES + 1));
        match values.len() {
            0 => Err(Failure::new(
                format_args!("--{flag} names no {}", if primes { "prime" } else { "value" }),
                "give a range from low to high, such as 2..50",
            )),
            1..=MAX_VALUES => Ok(values),
            _ => Err(Failure::new(
                format_args!("--{flag} names over {MAX_VALUES} values"),
                "give a narrower range",
            )),
        }
    }
}

/// The families to play against.
pub struct Sweep {
    /// The option that has several values, if one has.
    pub flag: Option<&'static str>,
    /// Each family, after its value of that option.
    pub families: Vec<(u64, BuiltIn)>,
}

impl Sweep {
    /// Every family is made before any game is played, so that a bad value is found at once.
    pub fn new(
        id: FamilyId,
        options: &FamilyOptions<Values>,
        console: &Console,
    ) -> Result<Self, Failure> {
        let given =
            [("modulus", &options.modulus), ("range", &options.range), ("len", &options.len)];
        let mut several = given.iter().filter_map(|(flag, values)| {
            values.as_ref().filter(|values| values.single().is_none()).map(|values| (*flag, values))
        });
        let swept = several.next();
        if several.next().is_some() {
            let cause = "only one of --modulus, --range and --len can have several values";
            return Err(Failure::new(cause, "give the others one value each"));
        }
        let values =
            swept.map_or(Ok(vec![0]), |(flag, values)| values.list(flag, flag == "modulus"))?;
        let family = |value| {
            let [modulus, range, len] = given
                .map(|(_, values)| values.as_ref().map(|values| values.single().unwrap_or(value)));
            let built = FamilyOptions { modulus, range, len }.build(id, console);
            built.map(|family| (value, family)).map_err(|mut failure| {
                if let Some((flag, _)) = swept {
                    failure.cause =
                        failure.cause.map(|cause| format!("at --{flag} {value}: {cause}"));
                }
                failure
            })
        };
        let families = values.into_iter().map(family).collect::<Result<_, _>>()?;
        Ok(Self { flag: swept.map(|(flag, _)| flag), families })
    }
}

fn columns(first: &str, middle: &[String], verdict: &str) -> String {
    format!(
        "{first:>8}  {}{verdict}",
        String::from_iter(middle.iter().map(|cell| format!("{cell:<12} ")))
    )
}

pub fn heading(flag: &str, played: &Played) -> String {
    let names: &[&str] = match played.sample() {
        Some(_) => &["rate", "lower limit", "upper limit", "bound"],
        None => &["success", "bound"],
    };
    columns(flag, &Vec::from_iter(names.iter().map(|&name| name.to_owned())), "verdict")
}

pub fn row(value: u64, played: &Played) -> String {
    let bar = bar(value, played);
    let cells = match bar.limits {
        Some([lower, upper]) => [bar.success, lower, upper, bar.bound].map(decimal).to_vec(),
        None => [played.success(), played.bound()].map(brief).to_vec(),
    };
    columns(&bar.label, &cells, played.verdict())
}

pub fn bar(value: u64, played: &Played) -> Bar {
    let exact = || Bar::exact(value, played.success(), played.bound());
    played.sample().map_or_else(exact, |sample| Bar::sampled(value, sample))
}
