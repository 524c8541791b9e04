//! Audits and forgery games.

use std::num::NonZeroUsize;

use otmac::game::{self, Attack, Pads, Playable, RunOptions, Sample, plot};
use pyo3::exceptions::{PyRuntimeError, PyTypeError};
use pyo3::prelude::*;

use crate::arguments::scheme_id;
use crate::custom::{CustomFamily, CustomForger};
use crate::errors::invalid;
use crate::family::Family;
use crate::interrupt::Watch;
use crate::results::{Object, fraction, result};
use crate::textbook::Mac;

/// How one game is run.
struct Run<'a> {
    watch: &'a Watch,
    seed: u64,
    threads: Option<NonZeroUsize>,
    /// Then it keeps the GIL, which it would otherwise have to wait for at every step.
    calls_python: bool,
}

impl<'a> Run<'a> {
    fn new(watch: &'a Watch, seed: u64, threads: Option<NonZeroUsize>) -> Self {
        Self { watch, seed, threads, calls_python: false }
    }

    fn play<Out: Send>(
        &self,
        py: Python<'_>,
        game: impl FnOnce(&RunOptions<'_>) -> Result<Out, game::Error> + Send,
    ) -> PyResult<Out> {
        let cancelled = || self.watch.has_raised();
        let mut options = RunOptions::default();
        options.seed = self.seed;
        options.cancelled = Some(&cancelled);
        // Another thread could not call Python while this one waited for it with the GIL.
        options.threads = if self.calls_python { NonZeroUsize::new(1) } else { self.threads };
        let outcome = if self.calls_python { game(&options) } else { py.detach(|| game(&options)) };
        self.watch.finish(py)?;
        outcome.map_err(|error| match error {
            game::Error::TooLarge => {
                invalid(format_args!("{error}; make it smaller, or sample it with a forger"))
            }
            _ => invalid(error),
        })
    }

    /// As [`Self::play`], against any kind of family. The result comes with the family's title.
    fn against<Out: Send>(
        mut self,
        family: &Bound<'_, PyAny>,
        game: impl FnOnce(&dyn Playable, &RunOptions<'_>) -> Result<Out, game::Error> + Send,
    ) -> PyResult<(Out, String)> {
        let py = family.py();
        let custom;
        let (family, title): (&dyn Playable, _) = if let Ok(built_in) = family.cast::<Family>() {
            (&built_in.get().0, built_in.get().0.to_string())
        } else if let Ok(mac) = family.cast::<Mac>() {
            let large = || invalid("a game needs a prime below 2^64");
            (mac.get().playable.as_ref().ok_or_else(large)?, mac.get().title.clone())
        } else if family.is_instance(&py.import("otmac._custom")?.getattr("CustomFamily")?)? {
            custom = CustomFamily::new(family, self.watch)?;
            self.calls_python = true;
            (&custom, custom.title.clone())
        } else {
            return Err(PyTypeError::new_err("a game takes a Family, a CustomFamily or a Mac"));
        };
        Ok((self.play(py, |options| game(family, options))?, title))
    }
}

fn drawn(py: Python<'_>, draw: impl FnOnce() -> plot::Svg + Send) -> PyResult<String> {
    py.detach(|| draw().map_err(|e| PyRuntimeError::new_err(format!("cannot draw the plot: {e}"))))
}

fn sampled<'py>(py: Python<'py>, title: &str, sample: &Sample) -> Object<'py> {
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
pub fn audit<'py>(family: &Bound<'py, PyAny>, threads: Option<NonZeroUsize>) -> Object<'py> {
    let py = family.py();
    let (audit, _) = Run::new(&Watch::new(), 0, threads)
        .against(family, |family, options| game::audit(family, options))?;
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

/// The best possible forger and its exact chance, by counting every key.
#[pyfunction]
#[pyo3(signature = (family, *, threads = None))]
pub fn solve<'py>(family: &Bound<'py, PyAny>, threads: Option<NonZeroUsize>) -> Object<'py> {
    let py = family.py();
    let ((best, range), title) = Run::new(&Watch::new(), 0, threads)
        .against(family, |family, options| Ok((game::solve(family, options)?, family.range())))?;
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
            message: tuple(py, best.message.clone())?,
            moves: moves.collect::<PyResult<Vec<_>>>()?,
            svg: drawn(py, || plot::moves(&format!("{title}: exact game"), &best, range))?,
        }
    )
}

/// Plays `forger` with a fresh key in each trial.
///
/// Without one, a `Family` meets the best forger that is known, and any other the one that `solve`
/// finds.
#[pyfunction]
#[pyo3(signature = (family, trials = 100_000, *, forger = None, seed = 0, threads = None))]
pub fn sample<'py>(
    family: &Bound<'py, PyAny>,
    trials: u64,
    forger: Option<Py<PyAny>>,
    seed: u64,
    threads: Option<NonZeroUsize>,
) -> Object<'py> {
    let (py, watch) = (family.py(), &Watch::new());
    let run = Run { calls_python: forger.is_some(), ..Run::new(watch, seed, threads) };
    let forger = forger.map(|forger| CustomForger { forger, watch });
    let built_in = family.cast::<Family>().ok().map(|family| &family.get().0);
    let (sample, title) = run.against(family, |family, options| match (&forger, built_in) {
        (Some(forger), _) => game::sample(family, forger, trials, options),
        (None, Some(built_in)) => built_in.sample(trials, options),
        (None, None) => game::sample(family, &game::solve(family, options)?, trials, options),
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
    let sample = Run::new(&Watch::new(), seed, threads)
        .play(py, |options| game::attack(&scheme, kind, trials, options))?;
    sampled(py, &format!("{scheme}: {kind} attack, seed {seed}"), &sample)
}

/// Plays a forger who sees two tags under each key, which no bound allows.
#[pyfunction]
#[pyo3(signature = (family, trials = 100_000, *, seed = 0, threads = None))]
pub fn reuse_key<'py>(
    py: Python<'py>,
    family: &Family,
    trials: u64,
    seed: u64,
    threads: Option<NonZeroUsize>,
) -> Object<'py> {
    let (sample, _) = Run::new(&Watch::new(), seed, threads)
        .play(py, |options| game::reuse_key(&family.0, trials, options))?;
    sampled(py, &format!("{}: key-reuse attack, seed {seed}", family.0), &sample)
}

/// The exact chance of the best forger who sees `tags` tags under one hash key, as a book that
/// recycles shows them. `reuse_pad` gives them all one pad, which is the mistake to avoid.
#[pyfunction]
#[pyo3(signature = (family, tags, *, reuse_pad = false))]
pub fn solve_recycled<'py>(
    py: Python<'py>,
    family: &Family,
    tags: u32,
    reuse_pad: bool,
) -> Object<'py> {
    let pads = if reuse_pad { Pads::Reused } else { Pads::Fresh };
    let success = Run::new(&Watch::new(), 0, None)
        .play(py, |options| game::solve_recycled(&family.0, tags, pads, options))?;
    fraction(py, success)
}
