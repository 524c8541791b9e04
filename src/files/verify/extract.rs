//! Delivering a stream's content, once it has verified.

use std::path::Path;

use super::choice::Books;
use super::options::VerifyOptions;
use super::sightings::Sightings;
use super::stream::Stream;
use crate::book::accept::accept_one;
use crate::book::lend::{Whose, lend_one};
use crate::book::verdict::with_key;
use crate::book::{Book, Verified};
use crate::error::{Error, Reason, Result, Setting};
use crate::files::event::Observer;
use crate::files::input::open::Input;
use crate::files::input::selection::as_meant;
use crate::files::input::workers::Workers;
use crate::files::output::destination::Destination;
use crate::files::output::guard::Guard;
use crate::files::output::spool::Spool;
use crate::format::stream::Receiver;

/// Verifies a stream from [`TagOptions::attach`](crate::files::TagOptions::attach), and only then
/// delivers its content.
///
/// Meanwhile the content waits in a private file, beside the output or in the temporary folder.
/// Delivery to a file costs two syncs, and `once` costs five more.
///
/// ```
/// use otmac::files::{self, Destination, TagOptions};
///
/// # let dir = tempfile::tempdir()?;
/// # let [book, state, file, stream, copy] = ["b", "s", "f", "t", "c"].map(|name| dir.path().join(name));
/// # let book = otmac::book::Book::generate_solo(book, Default::default(), 99, &otmac::book::StateFolder::at(state))?;
/// std::fs::write(&file, "firmware")?;
/// let mut options = TagOptions::default();
/// options.attach = true;
/// options.output = Some(stream.clone());
/// files::tag_paths(&[&book], &[&file], &options, &|_| {}, |_, _| {})?;
///
/// files::extract_path(&[&book], &stream, Destination::new(&copy, false)?, &Default::default(), &|_| {})?;
/// assert_eq!(std::fs::read(&copy)?, b"firmware");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If the stream is not authentic, or cannot be read or delivered. If that happens after `once`
/// has used the key up, the private file is kept, and the error's remedy names it.
pub fn extract_path(
    books: &[&Book],
    path: impl AsRef<Path>,
    to: Destination,
    options: &VerifyOptions,
    observer: Observer<'_>,
) -> Result<Verified> {
    let books = Books::new(books)?;
    options.check(books)?;
    options.check_not_partial("a stream")?;
    if options.tag_file.is_some() {
        return Err(Error::new(Reason::BadRequest, "a stream carries its own tag")
            .change(Setting::TagFile, "name no tag file"));
    }
    let input = Input::open(as_meant(path.as_ref(), options.standard_streams))?;
    Guard::new(books.all(), [input.path]).check(&to.path, to.replace)?;
    let mut spool = Spool::new(books.all()[0].disk(), &to, options.once)?;

    let stream = Stream::open(books, input)?;
    let Receiver { book: id, sender, key, .. } = stream.receiver();
    let book = books.choose(id, sender)?;
    let record = with_key(book, (id, sender, key), options.after, |lent| {
        let workers = Workers::alone(observer);
        let record =
            stream.authenticate(book, lent, &mut workers.reader(), |piece| spool.write(piece))?;
        let sightings = Sightings::new(books.all());
        sightings.add(book, sender, key);
        sightings.report(observer);
        Ok(record)
    })?;
    let verified = Verified::named(&record, options.name.as_deref())?;

    if options.once {
        spool.keep()?;
        if let Err(error) = accept_one(book, key) {
            // A write that failed may still have marked the key, and then the spool is the only copy.
            let marked = error.io_error().is_some() && lend_one(book, Whose::PEERS, key).is_err();
            return Err(if marked { spool.kept(error) } else { error });
        }
    }
    spool.deliver(options.once)?;
    Ok(verified)
}
