//! Tagging and verifying messages.

use std::io::Read;

use super::accept::check_can_accept;
use super::content::Content;
use super::handle::Book;
use super::key::{Sink, check_fits};
use super::spend::{Demand, spend};
use super::state::sighting;
use super::verdict::{Verified, accept_verified, with_key};
use crate::error::{Error, Notice, Result};
use crate::format::Record;
use crate::format::frame::Kind;
use crate::sys::read::each_piece;

fn drain(mut content: impl Read, sink: &mut impl Sink) -> Result<()> {
    let failed = |error| Error::io("read the content", error);
    each_piece(&mut content, &mut Vec::new(), None, failed, |piece| Ok(sink.absorb(piece)))
}

impl Book {
    /// Spends the next key on `name` and `content`, and passes to `notices` what the user should
    /// know, such as that keys are running out.
    ///
    /// It costs four syncs; [`Self::tag_messages`] shares them among many
    /// messages. The key is spent first, so it is lost if `content` cannot be read or is too long.
    ///
    /// # Errors
    ///
    /// If the book has no key left, must skip first, is damaged or cannot be written; or if the
    /// message is too long or cannot be read. No tag exists then.
    pub fn tag_message<Form>(
        &self,
        name: impl AsRef<[u8]>,
        content: impl Content<Form>,
        notices: impl FnMut(Notice),
    ) -> Result<Record> {
        check_fits(self, name.as_ref(), 0)?;
        let key = spend(self, Demand::exactly(1), notices)?.remove(0);
        let mut frame = key.frame(self, Kind::File, name.as_ref());
        drain(content.into_reader(), &mut frame)?;
        frame.finish()
    }

    /// Tags each name and content with the next key, for the syncs of one [`Self::tag_message`].
    ///
    /// ```
    /// # let dir = tempfile::tempdir()?;
    /// # let folder = otmac::book::StateFolder::at(dir.path().join("state"));
    /// # let (sender, receiver) = otmac::book::Book::generate_pair(dir.path().join("a"), dir.path().join("b"), Default::default(), 99, &folder)?;
    /// let orders = [("first", "pay 10"), ("second", "pay 20")];
    /// let records = sender.tag_messages(&orders, |notice| eprintln!("{notice}"))?;
    ///
    /// let received = orders.iter().zip(&records).map(|(&(name, text), record)| (name, text, record));
    /// for verdict in receiver.accept_messages(received) {
    ///     verdict?;
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Self::tag_message`], except that a message which is too long costs no key.
    pub fn tag_messages(
        &self,
        messages: &[(impl AsRef<[u8]>, impl AsRef<[u8]>)],
        notices: impl FnMut(Notice),
    ) -> Result<Vec<Record>> {
        let messages = || messages.iter().map(|(name, content)| (name.as_ref(), content.as_ref()));
        messages().try_for_each(|(name, content)| check_fits(self, name, content.len() as u64))?;
        let keys = match messages().len() {
            0 => Vec::new(),
            count => spend(self, Demand::exactly(count as u64), notices)?,
        };
        let tagged = messages().zip(keys).map(|((name, content), key)| {
            let mut frame = key.frame(self, Kind::File, name);
            frame.absorb(content);
            frame.finish()
        });
        tagged.collect()
    }

    /// Checks that the peer tagged exactly this name and content. It does not change the book, so it
    /// can be repeated, and takes records in any order. It costs a few small reads, and no sync.
    ///
    /// If the tag shows that another copy of this book has used its next key, `notices` is told, and
    /// the state folder records it with a few syncs. The book then refuses to tag until it has skipped.
    ///
    /// # Errors
    ///
    /// Anything but `Ok` means that the message must not be trusted. [`Error::reason`] says why.
    pub fn verify_message<Form>(
        &self,
        name: impl AsRef<[u8]>,
        content: impl Content<Form>,
        record: &Record,
        mut notices: impl FnMut(Notice),
    ) -> Result<Verified> {
        self.take_exposure().into_iter().for_each(&mut notices);
        with_key(self, (record.book, record.sender, record.key), None, |key| {
            let mut frame = key.frame(self, Kind::File, &record.name);
            drain(content.into_reader(), &mut frame)?;
            frame.check(&record.tag)?;
            if record.sender == self.side() {
                sighting::record(self, record.key)
                    .inspect(|refusal| notices(Notice::overtaken(refusal)));
            }
            Ok(())
        })?;
        Verified::named(record, Some(name.as_ref()))
    }

    /// Verifies a message, and accepts its tag only once: success wipes its key for good, and any
    /// later verification is [`AlreadyUsed`](super::ErrorKind::AlreadyUsed). Pairs only.
    ///
    /// It costs three syncs, or six the first time; [`Self::accept_messages`] shares them among many messages.
    ///
    /// # Errors
    ///
    /// As for [`Self::verify_message`], or if the book or its state folder cannot be written. Then
    /// [`Error::took_effect`] says whether the key may be used up.
    pub fn accept_message<Form>(
        &self,
        name: impl AsRef<[u8]>,
        content: impl Content<Form>,
        record: &Record,
    ) -> Result<Verified> {
        self.accept_messages([(name, content, record)]).remove(0)
    }

    /// The result of [`Self::accept_message`] on each name, content and record in turn, for about the
    /// syncs of one. A message that fails does not stop the others.
    #[must_use = "only a message whose result is `Ok` is authentic"]
    pub fn accept_messages<'a, Form, C: Content<Form>>(
        &self,
        messages: impl IntoIterator<Item = (impl AsRef<[u8]>, C, &'a Record)>,
    ) -> Vec<Result<Verified>> {
        let verify = |(name, content, record): (_, C, _)| {
            check_can_accept(self).and_then(|()| self.verify_message(name, content, record, drop))
        };
        let mut verdicts = Vec::from_iter(messages.into_iter().map(verify));
        accept_verified(self, &mut verdicts);
        verdicts
    }
}
