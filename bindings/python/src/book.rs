//! Key books.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use otmac::Process;
use otmac::book::{Book as Opened, Error, Notice};
use otmac::files::{Existing, TagOptions, VerifyOptions};
use otmac::format::{Record, Side};
use pyo3::prelude::*;

use crate::arguments::{PathLike, Supply, Text, book_options, folder};
use crate::buffer::Buffer;
use crate::errors::{failure, invalid, log, not_authentic, refusal, uncopyable};
use crate::files;
use crate::interrupt::await_book;
use crate::results::{self, Object};

/// A file of numbered keys that hands each out once. Threads and processes can share one.
#[pyclass(frozen, module = "otmac")]
pub struct Book {
    /// Absolute, so that it outlasts a change of directory.
    path: PathBuf,
    /// Locked only under the GIL, which `fork` needs too, so a child never finds it locked.
    opened: Mutex<(Process, Arc<Opened>)>,
}

impl Book {
    fn of(py: Python<'_>, opened: Result<Opened, Error>) -> PyResult<Self> {
        let opened = opened.map_err(|error| failure(py, error))?;
        let path = std::path::absolute(opened.path())?;
        log(py, Vec::from_iter(opened.take_exposure()))?;
        Ok(Self { path, opened: Mutex::new((Process::current(), Arc::new(opened))) })
    }

    fn slot(&self, _: Python<'_>) -> MutexGuard<'_, (Process, Arc<Opened>)> {
        self.opened.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A child opens the book anew: threads that it does not have may hold the old value's locks.
    fn opened(&self, py: Python<'_>) -> PyResult<Arc<Opened>> {
        let (owner, old) = self.slot(py).clone();
        if owner.is_current() {
            return Ok(old);
        }
        let new = py.detach(|| Opened::open_in(&self.path, old.state_folder()));
        let new = Arc::new(new.map_err(|error| failure(py, error))?);
        if (new.id(), new.side(), new.options()) != (old.id(), old.side(), old.options()) {
            let cause = "the file is no longer the book that was opened";
            return Err(refusal(py, "book_replaced", cause, "open it again"));
        }
        *self.slot(py) = (Process::current(), new.clone());
        Ok(new)
    }

    /// The book, once nobody is writing it.
    pub fn when_free(&self, py: Python<'_>) -> PyResult<Arc<Opened>> {
        await_book(py, &self.path)?;
        self.opened(py)
    }
}

/// Runs `work` without the GIL, and logs its notices.
fn call<Out: Send>(
    py: Python<'_>,
    book: Arc<Opened>,
    work: impl FnOnce(&Opened, &mut dyn FnMut(Notice)) -> Result<Out, Error> + Send,
) -> PyResult<Out> {
    let mut notices = Vec::new();
    let outcome = py.detach(|| work(&book, &mut |notice| notices.push(notice)));
    log(py, notices)?;
    outcome.map_err(|error| failure(py, error))
}

#[pymethods]
impl Book {
    #[new]
    #[pyo3(signature = (path, *, state_folder = None))]
    fn new(py: Python<'_>, path: PathLike, state_folder: Option<PathLike>) -> PyResult<Self> {
        let folder = folder(state_folder);
        // Opening a pipe would wait for its writer.
        if path.0.is_file() {
            await_book(py, &path.0)?;
        }
        Self::of(py, py.detach(|| Opened::open_in(path.0, &folder)))
    }

    /// Makes a book of `tags` keys that verifies its own tags. Back it up at once.
    #[staticmethod]
    #[pyo3(signature = (
        path, tags, *, scheme = "poly189", max_size = None, recycle = false, state_folder = None
    ))]
    fn generate_solo(
        py: Python<'_>,
        path: PathLike,
        tags: u64,
        scheme: &str,
        max_size: Option<u64>,
        recycle: bool,
        state_folder: Option<PathLike>,
    ) -> PyResult<Self> {
        let (options, folder) = (book_options(scheme, max_size, recycle)?, folder(state_folder));
        Self::of(py, py.detach(|| Opened::generate_solo(path.0, options, tags, &folder)))
    }

    /// Makes a pair, with `tags` keys in each direction. Move one to the peer, and keep no copy.
    #[staticmethod]
    #[pyo3(signature = (
        a, b, tags, *, scheme = "poly189", max_size = None, recycle = false, state_folder = None
    ))]
    fn generate_pair(
        py: Python<'_>,
        a: PathLike,
        b: PathLike,
        tags: u64,
        scheme: &str,
        max_size: Option<u64>,
        recycle: bool,
        state_folder: Option<PathLike>,
    ) -> PyResult<(Self, Self)> {
        let (options, folder) = (book_options(scheme, max_size, recycle)?, folder(state_folder));
        let pair = py.detach(|| Opened::generate_pair(a.0, b.0, options, tags, &folder));
        let (a, b) = pair.map_err(|error| failure(py, error))?;
        Ok((Self::of(py, Ok(a))?, Self::of(py, Ok(b))?))
    }

    /// Makes one side's book from random bytes that the other side has too.
    #[staticmethod]
    #[pyo3(signature = (
        path, side, material, *, encoding = "raw", expect = None,
        scheme = "poly189", max_size = None, recycle = false, state_folder = None
    ))]
    fn from_material(
        py: Python<'_>,
        path: PathLike,
        side: &str,
        material: Buffer,
        encoding: &str,
        expect: Option<&str>,
        scheme: &str,
        max_size: Option<u64>,
        recycle: bool,
        state_folder: Option<PathLike>,
    ) -> PyResult<Self> {
        let side = Side::from_name(side).ok_or_else(|| invalid("the sides are a, b and solo"))?;
        let supply = Supply::new(material, encoding, expect)?;
        let (options, folder) = (book_options(scheme, max_size, recycle)?, folder(state_folder));
        let import = || Opened::import(path.0, side, options, supply.material()?, &folder);
        Self::of(py, py.detach(import))
    }

    /// Where the file is.
    #[getter]
    fn path(&self) -> &PathBuf {
        &self.path
    }

    /// The id that it shares with its peer, in hex.
    #[getter]
    fn id(&self, py: Python<'_>) -> String {
        self.slot(py).1.id().to_string()
    }

    /// `a`, `b` or `solo`.
    #[getter]
    fn side(&self, py: Python<'_>) -> &'static str {
        self.slot(py).1.side().name()
    }

    /// The greatest probability that one forgery succeeds.
    #[getter]
    fn bound<'py>(&self, py: Python<'py>) -> Object<'py> {
        let options = self.slot(py).1.options();
        results::fraction(py, options.bound())
    }

    /// How many tags any call or session has checked with this object. Each was a forger's attempt.
    #[getter]
    fn tags_checked(&self, py: Python<'_>) -> u64 {
        self.slot(py).1.tags_checked()
    }

    /// Spends the next key on `name` and `content`, and returns the record: a tag file's line.
    fn tag(&self, py: Python<'_>, name: Text, content: Buffer) -> PyResult<String> {
        let book = self.when_free(py)?;
        let record = if content.fixed().is_none() && book.options().max_size.is_none() {
            call(py, book, |book, notices| book.tag_message(name.0, content.reader(), notices))
        } else {
            // This one refuses content that is too long before it spends a key.
            let messages = [(name.0, content.whole(py)?)];
            call(py, book, |book, notices| Ok(book.tag_messages(&messages, notices)?.remove(0)))
        };
        Ok(record?.to_string())
    }

    /// Raises `NotAuthentic` unless the peer tagged exactly this name and content.
    ///
    /// With `once`, success wipes the key, and a replay raises `AlreadyUsed`. Pairs only.
    #[pyo3(signature = (name, content, record, *, once = false))]
    fn verify<'py>(
        &self,
        py: Python<'py>,
        name: Text,
        content: Buffer,
        record: Text,
        once: bool,
    ) -> Object<'py> {
        let line = String::from_utf8_lossy(&record.0);
        let record = line.trim_start_matches('\u{feff}').trim().parse::<Record>();
        let record = record.map_err(|error| not_authentic(py, "malformed_tag", error))?;
        // Looking at the lock first would slow the one call that waits for no sync.
        let book = if once { self.when_free(py) } else { self.opened(py) }?;
        let good = call(py, book, |book, notices| match once {
            true => book.accept_message(name.0, content.reader(), &record),
            false => book.verify_message(name.0, content.reader(), &record, notices),
        })?;
        results::verified(py, good, Default::default())
    }

    /// Tags a file or a directory, and writes the tag to `output`, by default `PATH.otmac`.
    ///
    /// `exclude` takes the patterns of a `.gitignore`. `update` verifies a directory's manifest, and
    /// spends keys only on new files. `accept` names the changes that it takes in. `force` takes in
    /// all, or replaces an output.
    #[pyo3(signature = (
        path, *, output = None, name = None, force = false, exclude = None,
        update = false, accept = None, after = None, threads = None
    ))]
    fn tag_path<'py>(
        &self,
        py: Python<'py>,
        path: PathLike,
        output: Option<PathLike>,
        name: Option<Text>,
        force: bool,
        exclude: Option<Vec<Text>>,
        update: bool,
        accept: Option<Vec<PathLike>>,
        after: Option<u64>,
        threads: Option<NonZeroUsize>,
    ) -> Object<'py> {
        let mut options = TagOptions::default();
        options.output = output.map(|path| path.0);
        options.name = name.map(|name| name.0);
        options.existing = if force { Existing::Replace } else { Existing::Refuse };
        options.exclude = exclude.into_iter().flatten().map(|pattern| pattern.0).collect();
        options.update = update;
        options.accept = accept.into_iter().flatten().map(|path| path.0).collect();
        options.after = after;
        options.threads = threads;
        files::tag(py, &*self.when_free(py)?, &path.0, &options)
    }

    /// Raises `NotAuthentic` unless a file or a directory is as it was tagged.
    ///
    /// `after` fails that key and earlier ones. `only` names the parts of a tree to check.
    #[pyo3(signature = (
        path, *, tag_file = None, name = None, once = false, after = None, only = None,
        allow_new = false, threads = None
    ))]
    fn verify_path<'py>(
        &self,
        py: Python<'py>,
        path: PathLike,
        tag_file: Option<PathLike>,
        name: Option<Text>,
        once: bool,
        after: Option<u64>,
        only: Option<Vec<PathLike>>,
        allow_new: bool,
        threads: Option<NonZeroUsize>,
    ) -> Object<'py> {
        let mut options = VerifyOptions::default();
        options.tag_file = tag_file.map(|path| path.0);
        options.name = name.map(|name| name.0);
        options.once = once;
        options.after = after;
        options.only = only.into_iter().flatten().map(|path| path.0).collect();
        options.allow_new = allow_new;
        options.threads = threads;
        files::verify(py, &*self.when_free(py)?, &path.0, &options)
    }

    /// Adds `material` as batch number `batch`, which must be the next. The peer does the same.
    ///
    /// With the fingerprint of a wrong batch of that number as `replace`, it drops that batch and all later.
    #[pyo3(signature = (batch, material, *, encoding = "raw", expect = None, replace = None))]
    fn refill<'py>(
        &self,
        py: Python<'py>,
        batch: u64,
        material: Buffer,
        encoding: &str,
        expect: Option<&str>,
        replace: Option<&str>,
    ) -> Object<'py> {
        let supply = Supply::new(material, encoding, expect)?;
        let wrong = replace.map(str::parse).transpose().map_err(invalid)?;
        let added = call(py, self.when_free(py)?, |book, notices| match wrong {
            Some(wrong) => book.replace_batch(batch, wrong, supply.material()?, notices),
            None => book.add_batch(batch, supply.material()?, notices),
        })?;
        results::batch(py, added.batch)
    }

    /// Adds `tags` keys from the operating system's generator to a solo book. Back it up again.
    fn refill_generated<'py>(&self, py: Python<'py>, tags: u64) -> Object<'py> {
        let book = self.when_free(py)?;
        results::batch(py, call(py, book, |book, notices| book.add_generated(tags, notices))?.batch)
    }

    /// Makes `key` the next to tag with, passing over keys that another copy may have used.
    fn skip_to(&self, py: Python<'_>, key: u64) -> PyResult<()> {
        call(py, self.when_free(py)?, |book, _| book.skip_to(key))
    }

    /// How far the book has been used.
    fn status<'py>(&self, py: Python<'py>) -> Object<'py> {
        results::status(py, call(py, self.when_free(py)?, |book, _| book.status())?)
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        format!("<otmac.Book {:?}, side {}>", self.path, self.side(py))
    }

    fn __reduce__(&self) -> PyResult<()> {
        Err(uncopyable("a book", "pass its path, and open it again"))
    }
}
