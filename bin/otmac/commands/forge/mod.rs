//! `forge`.

mod games;
mod report;
mod sweep;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use otmac::SchemeId;
use otmac::files::Destination;
use otmac::game::plot::{self, Svg};
use otmac::game::{Attack, BuiltIn, FamilyId, Playable, RunOptions};

use self::report::{Played, Report};
use self::sweep::{Sweep, Values};
use super::family_options::{FAMILIES, FamilyOptions};
use crate::ui::{Console, Failure, Outcome};

const DEFAULT_TRIALS: u64 = 100_000;

/// Play a forgery game against a family or a real scheme
#[derive(clap::Args)]
#[command(after_help = format!("{FAMILIES}\n\nOne of --modulus, --range and --len may be a list, as in 2,3,5, or an inclusive range, as in 2..50.\n\
    A range of moduli means its primes.\n\nExamples:\n  otmac forge --family affine --modulus 2..50 --exact\n  \
    otmac forge --family affine --modulus 7 --exact --tags 2\n  \
    otmac forge --scheme short8 --attack flip --plot game.svg"))]
#[command(group = clap::ArgGroup::new("target").args(["family", "scheme"]).required(true))]
pub struct Args {
    /// Play against this family
    #[arg(long, value_name = "F")]
    family: Option<FamilyId>,
    #[command(flatten)]
    parameters: FamilyOptions<Values>,
    /// Find the best possible forger by enumeration
    #[arg(long, conflicts_with_all = ["scheme", "trials", "seed"])]
    exact: bool,
    /// In the exact game, show the forger this many tags under one key [default: 1]
    #[arg(long, value_name = "Q", requires = "exact", conflicts_with_all = ["recycle", "scheme", "trials", "attack"])]
    tags: Option<u32>,
    /// Or this many under one hash key, each with a fresh pad
    #[arg(long, value_name = "TAGS", conflicts_with_all = ["scheme", "trials", "seed", "plot"])]
    recycle: Option<u32>,
    /// Give those tags one pad, instead of a fresh pad each
    #[arg(long, requires = "recycle", conflicts_with_all = ["scheme", "trials", "plot"])]
    reuse_pad: bool,
    /// Play against this scheme: poly189, pairwise127, poly1305, or short8 to short128
    #[arg(long, value_name = "S", conflicts_with_all = ["modulus", "range", "len"])]
    scheme: Option<SchemeId>,
    /// guess, flip, extend, roots or key-reuse; a family takes only the last [default: guess]
    #[arg(long, conflicts_with_all = ["exact", "recycle"])]
    attack: Option<Attack>,
    /// Sample this many games, each with a fresh key [default for an attack: 100000]
    #[arg(long, value_name = "N")]
    trials: Option<u64>,
    /// The same seed gives the same result, on any number of threads [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Draw the rate of success against the bound
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Replace a plot that exists
    #[arg(long, requires = "plot")]
    force: bool,
    /// Use at most this many threads
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Print a JSON object for each game
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, console: &Console) -> Outcome {
    let ending = args.plot.as_ref().map(|path| path.extension().unwrap_or_default());
    if ending.is_some_and(|ending| !ending.eq_ignore_ascii_case("svg")) {
        return Err(Failure::new("a plot is an SVG file", "give it a name that ends in .svg"));
    }
    let destination =
        args.plot.clone().map(|path| Destination::new(path, args.force)).transpose()?;
    let progress = |done, total| console.progress.steps(done, total);
    let mut options = RunOptions::default();
    options.seed = args.seed.unwrap_or(0);
    options.threads = args.threads;
    options.progress = Some(&progress);

    let picture =
        match args.family.map(|id| Sweep::new(id, &args.parameters, console)).transpose()? {
            None => {
                let trials = args.trials.unwrap_or(DEFAULT_TRIALS);
                let report = games::attacked(
                    args.scheme.unwrap_or_default(),
                    args.attack.unwrap_or_default(),
                    trials,
                    &options,
                )?;
                args.show(&report, None, console)?
            }
            Some(Sweep { flag: None, families }) => {
                let (_, family) = &families[0];
                args.show(&args.play(family, &options)?, Some(family), console)?
            }
            Some(Sweep { flag: Some(flag), families }) => {
                args.sweep(flag, &families, &options, console)?
            }
        };
    if let Some((destination, picture)) = destination.zip(picture) {
        let undrawn = |e| Failure::new(format!("cannot draw the plot: {e}"), "run without --plot");
        destination.write(picture.map_err(undrawn)?.as_bytes())?;
    }
    Ok(())
}

fn judge(played: &Played, console: &Console) {
    if !played.holds() {
        console.fail(&Failure { cause: None, hint: None, rejected: true, reason: None });
    }
}

impl Args {
    fn play(&self, family: &BuiltIn, options: &RunOptions<'_>) -> Result<Report, Failure> {
        let mut report = match (self.attack, self.trials, self.recycle) {
            (Some(Attack::KeyReuse), trials, _) => {
                games::reused(family, trials.unwrap_or(DEFAULT_TRIALS), options)?
            }
            (Some(attack), ..) => {
                let cause = format!("{attack} is an attack on a scheme's bytes");
                return Err(Failure::new(cause, "give --scheme, or --attack key-reuse"));
            }
            (None, Some(trials), _) => games::sampled(family, trials, options)?,
            _ if !self.exact => {
                return Err(Failure::new(
                    "a family's game is exact or sampled",
                    "give --exact or --trials N",
                ));
            }
            (None, None, Some(tags)) => games::recycled(family, tags, self.reuse_pad, options)?,
            (None, None, None) => games::exact(family, self.tags.unwrap_or(1), options)?,
        };
        if !family.is_mac() {
            report.lines.push(format!("{} is no MAC, so it is judged against 1/m.", family.id()));
        }
        Ok(report)
    }

    /// Prints one game, and returns its picture if one was asked for.
    fn show(
        &self,
        report: &Report,
        family: Option<&BuiltIn>,
        console: &Console,
    ) -> Result<Option<Svg>, Failure> {
        if self.json { report.print_json(family, console) } else { report.print(console) }?;
        judge(&report.played, console);
        Ok(self.plot.as_ref().and_then(|_| match &report.played {
            Played::Exact(solution) => Some(plot::moves(&report.title, solution, family?.range())),
            Played::Sampled(sample) => Some(plot::running_rate(&report.title, sample)),
            Played::Recycled { .. } => None,
        }))
    }

    /// Prints a line as each game ends, and returns their picture if one was asked for.
    fn sweep(
        &self,
        flag: &str,
        families: &[(u64, BuiltIn)],
        options: &RunOptions<'_>,
        console: &Console,
    ) -> Result<Option<Svg>, Failure> {
        let mut bars = Vec::new();
        for (value, family) in families {
            let report = self.play(family, options)?;
            if self.json {
                report.print_json(Some(family), console)?;
            } else {
                if bars.is_empty() {
                    console.out(sweep::heading(flag, &report.played))?;
                }
                console.out(sweep::row(*value, &report.played))?;
            }
            judge(&report.played, console);
            bars.push(sweep::bar(*value, &report.played));
        }
        let game = match (self.attack, self.exact) {
            (Some(_), _) => "key-reuse attack",
            (None, true) => "exact game",
            (None, false) => "sampled game",
        };
        let title = format!("{}: {game} at each {flag}", families[0].1.id());
        Ok(self.plot.as_ref().map(|_| plot::bars(&title, flag, "bound", &bars)))
    }
}
