//! Audits and forgery games.

use std::collections::HashMap;
use std::num::NonZeroUsize;

use otmac::game::plot::{self, Bar};
use otmac::game::{self, Attack, Pads, RunOptions, Sample, Tally};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::scheme_id;
use crate::custom::{self, CustomForger};
use crate::errors::invalid;
use crate::interrupt::Watch;
use crate::player::Player;
use crate::results::{Object, fraction, result};

/// Runs one game. One that `calls_python` keeps the GIL, so no other thread could take a part of it.
fn play<Out: Send>(
    py: Python<'_>,
    calls_python: bool,
    (seed, threads): (u64, Option<NonZeroUsize>),
    game: impl FnOnce(&RunOptions<'_>) -> Result<Out, game::Error> + Send,
) -> PyResult<Out> {
    let watch = Watch::new();
    let cancelled = || watch.has_raised();
    let mut options = RunOptions::default();
    options.seed = seed;
    options.cancelled = Some(&cancelled);
    options.threads = if calls_python { NonZeroUsize::new(1) } else { threads };
    let outcome = if calls_python { game(&options) } else { py.detach(|| game(&options)) };
    custom::reraise().and(watch.finish(py))?;
    outcome.map_err(|error| match error {
        game::Error::TooLarge => {
            invalid(format_args!("{error}; make it smaller, or sample it with a forger"))
        }
        _ => invalid(error),
    })
}

fn drawn(py: Python<'_>, draw: impl FnOnce() -> plot::Svg + Send) -> PyResult<String> {
    py.detach(|| draw().map_err(|e| PyRuntimeError::new_err(format!("cannot draw the plot: {e}"))))
}

fn sampled<'py>(py: Python<'py>, title: &str, sample: &Sample) -> Object<'py> {
    let (columns, history) = (PyDict::new(py), || sample.history.iter());
    columns.set_item("trials", Vec::from_iter(history().map(|tally| tally.trials)))?;
    columns.set_item("wins", Vec::from_iter(history().map(|tally| tally.wins)))?;
    columns.set_item("rate", Vec::from_iter(history().map(|tally| tally.rate().to_f64())))?;
    columns.set_item("lower_limit", Vec::from_iter(history().map(Tally::lower_limit)))?;
    columns.set_item("upper_limit", Vec::from_iter(history().map(Tally::upper_limit)))?;
    result!(
        py,
        Sample {
            trials: sample.tally.trials,
            wins: sample.tally.wins,
            rate: fraction(py, sample.tally.rate())?,
            lower_limit: sample.tally.lower_limit(),
            upper_limit: sample.tally.upper_limit(),
            bound: fraction(py, sample.bound)?,
            holds: sample.holds(),
            conclusive: sample.is_conclusive(),
            columns: columns,
            svg: drawn(py, || plot::running_rate(title, sample))?,
        }
    )
}

fn tuple(py: Python<'_>, message: Vec<u64>) -> PyResult<Bound<'_, pyo3::types::PyTuple>> {
    pyo3::types::PyTuple::new(py, message)
}

/// A family's worst collision and joint probabilities, by counting every key.
#[pyfunction]
#[pyo3(signature = (family, *, threads = None))]
pub fn audit(py: Python<'_>, family: Player, threads: Option<NonZeroUsize>) -> Object<'_> {
    let audit = play(py, family.calls_python, (0, threads), |options| {
        game::audit(&*family.family, options)
    })?;
    let pair = |[x, y]: [Vec<u64>; 2]| PyResult::Ok((tuple(py, x)?, tuple(py, y)?));
    result!(
        py,
        Audit {
            kind: audit.class.to_string(),
            collision: fraction(py, audit.collision)?,
            collision_messages: pair(audit.collision_messages)?,
            joint: fraction(py, audit.joint)?,
            joint_messages: pair(audit.joint_messages)?,
            joint_hashes: <(u64, u64)>::from(audit.joint_hashes),
        }
    )
}

/// The best possible forger who sees so many `tags` under one key, and its exact chance, by counting
/// every key.
#[pyfunction]
#[pyo3(signature = (family, *, tags = 1, threads = None))]
pub fn solve(
    py: Python<'_>,
    family: Player,
    tags: u32,
    threads: Option<NonZeroUsize>,
) -> Object<'_> {
    let Player { family, title, calls_python, .. } = family;
    let best =
        play(py, calls_python, (0, threads), |options| game::solve_after(&*family, tags, options))?;
    let earlier = best.earlier.iter().map(|(message, tag)| Ok((tuple(py, message.clone())?, *tag)));
    let moves = best.moves.iter().map(|answer| {
        result!(
            py,
            Move {
                seen: answer.seen,
                message: tuple(py, answer.message.clone())?,
                tag: answer.tag,
                success: fraction(py, answer.success)?,
            }
        )
    });
    result!(
        py,
        Solution {
            success: fraction(py, best.success)?,
            bound: fraction(py, best.bound)?,
            holds: best.holds(),
            earlier: earlier.collect::<PyResult<Vec<_>>>()?,
            message: tuple(py, best.message.clone())?,
            moves: moves.collect::<PyResult<Vec<_>>>()?,
            svg: drawn(py, || plot::moves(&format!("{title}: exact game"), &best, family.range()))?,
        }
    )
}

/// Plays `forger` with a fresh key in each trial.
///
/// Without one, a built-in family meets the best forger that is known, and any other the one that
/// `solve` finds.
#[pyfunction]
#[pyo3(signature = (family, trials = 100_000, *, forger = None, seed = 0, threads = None))]
pub fn sample(
    py: Python<'_>,
    family: Player,
    trials: u64,
    forger: Option<Py<PyAny>>,
    seed: u64,
    threads: Option<NonZeroUsize>,
) -> Object<'_> {
    let (Player { family, built_in, title, calls_python }, forger) =
        (family, forger.map(CustomForger));
    let sample = play(py, calls_python || forger.is_some(), (seed, threads), |options| {
        match (&forger, built_in) {
            (Some(forger), _) => game::sample(&*family, forger, trials, options),
            (None, Some(built_in)) => built_in.sample(trials, options),
            (None, None) => {
                game::sample(&*family, &game::solve(&*family, options)?, trials, options)
            }
        }
    })?;
    sampled(py, &format!("{title}: sampled game, seed {seed}"), &sample)
}

/// Plays `guess`, `flip`, `extend`, `roots` or `key-reuse` against a real scheme.
#[pyfunction]
#[pyo3(signature = (scheme, kind = "guess", trials = 100_000, *, seed = 0, threads = None))]
pub fn attack<'py>(
    py: Python<'py>,
    scheme: &str,
    kind: &str,
    trials: u64,
    seed: u64,
    threads: Option<NonZeroUsize>,
) -> Object<'py> {
    let (scheme, kind) = (scheme_id(scheme)?, kind.parse::<Attack>().map_err(invalid)?);
    let sample =
        play(py, false, (seed, threads), |options| game::attack(&scheme, kind, trials, options))?;
    sampled(py, &format!("{scheme}: {kind} attack, seed {seed}"), &sample)
}

/// Plays a forger who sees two tags under each key, which no bound allows. For a built-in MAC it solves
/// for the key, and for any other family it is the best there is.
#[pyfunction]
#[pyo3(signature = (family, trials = 100_000, *, seed = 0, threads = None))]
pub fn reuse_key(
    py: Python<'_>,
    family: Player,
    trials: u64,
    seed: u64,
    threads: Option<NonZeroUsize>,
) -> Object<'_> {
    let Player { family, built_in, title, calls_python } = family;
    let sample = play(py, calls_python, (seed, threads), |options| {
        match built_in.filter(|it| it.is_mac()) {
            Some(mac) => game::reuse_key(&mac, trials, options).map(|(sample, _)| sample),
            None => game::sample_reuse(&*family, trials, options),
        }
    })?;
    sampled(py, &format!("{title}: key-reuse attack, seed {seed}"), &sample)
}

/// The exact chance of the best forger who sees `tags` tags under one hash key, as a book that
/// recycles shows them. `reuse_pad` gives them all one pad, which is the mistake to avoid.
#[pyfunction]
#[pyo3(signature = (family, tags, *, reuse_pad = false))]
pub fn solve_recycled(py: Python<'_>, family: Player, tags: u32, reuse_pad: bool) -> Object<'_> {
    let pads = if reuse_pad { Pads::Reused } else { Pads::Fresh };
    let game =
        |options: &RunOptions<'_>| game::solve_recycled(&*family.family, tags, pads, options);
    fraction(py, play(py, family.calls_python, (0, None), game)?)
}

/// Draws the columns of a `Sweep`.
#[pyfunction]
pub fn _bars(
    py: Python<'_>,
    label: &str,
    values: Vec<String>,
    columns: HashMap<String, Vec<f64>>,
) -> PyResult<String> {
    let bars = Vec::from_iter(values.into_iter().enumerate().map(|(at, value)| {
        let cell = |name: &str| columns.get(name)?.get(at).copied();
        let mut bar = Bar::exact(value, otmac::Bound::ONE, otmac::Bound::ONE);
        [bar.success, bar.bound] = ["success", "bound"].map(|name| cell(name).unwrap_or_default());
        bar.limits = cell("lower_limit").zip(cell("upper_limit")).map(Into::into);
        bar
    }));
    drawn(py, || plot::bars(&format!("a game at each {label}"), label, "bound", &bars))
}
