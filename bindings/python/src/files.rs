//! Files and trees: what the library reports on the way, and stopping it.

use std::panic;
use std::path::Path;
use std::sync::mpsc;

use otmac::book::{Book, Error};
use otmac::files::{self, Event, Observer, TagOptions, VerifyOptions};
use pyo3::prelude::*;

use crate::errors::{failure, log, refusal};
use crate::interrupt::Watch;
use crate::results::{self, Differences, Object, result};

/// Runs `work` without the GIL. The differences that it meets go with its result or its exception.
fn observed<Out: Send>(
    py: Python<'_>,
    work: impl FnOnce(Observer<'_>) -> Result<Out, Error> + Send,
) -> PyResult<(Out, Differences)> {
    let watch = Watch::new();
    let ((notice, notices), (differs, differences)) = (mpsc::channel(), mpsc::channel());
    let observer = |event: Event<'_>| match event {
        Event::Notice(news) => drop(notice.send(news.clone())),
        Event::Differs { path, difference, .. } => {
            drop(differs.send((path.to_owned(), difference.to_string().to_lowercase())));
        }
        // An observer can stop a run only by unwinding. While content is being read that is as a
        // failed read: spent keys stay spent, nothing is accepted, and unfinished outputs go.
        Event::BytesRead(_) if watch.has_raised() => panic::resume_unwind(Box::new(())),
        _ => {}
    };
    let outcome = py.detach(|| watch.oversee(|| work(&observer)))?;
    log(py, notices.try_iter().collect())?;
    watch.finish(py)?;
    let differences = Differences::from_iter(differences.try_iter());
    match outcome.unwrap_or_else(|fault| panic::resume_unwind(fault)) {
        Ok(out) => Ok((out, differences)),
        Err(error) => {
            let raised = failure(py, error);
            raised.value(py).setattr("differences", differences)?;
            Err(raised)
        }
    }
}

pub fn tag<'py>(py: Python<'py>, book: &Book, path: &Path, options: &TagOptions) -> Object<'py> {
    let (tagged, differences) = observed(py, |observer| {
        let mut tagged = None;
        files::tag_paths(&[book], &[path], options, observer, |_, outcome| {
            tagged = outcome.clone().ok();
        })?;
        Ok(tagged)
    })?;
    let tagged = tagged
        .ok_or_else(|| refusal(py, "nothing_found", "the path was left out", "name another"))?;
    result!(
        py,
        Tagged {
            output: tagged.output,
            key: tagged.keys[0],
            last_key: tagged.last_keys[0],
            entries: tagged.entries,
            kept: tagged.kept,
            written: tagged.written,
            differences: differences,
            excluded: tagged.excluded,
        }
    )
}

pub fn verify<'py>(
    py: Python<'py>,
    book: &Book,
    path: &Path,
    options: &VerifyOptions,
) -> Object<'py> {
    let (good, differences) =
        observed(py, |observer| files::verify_path(&[book], path, options, observer))?;
    results::verified(py, good, differences)
}
