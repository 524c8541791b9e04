//! Tagging and verifying messages.

use std::io::Read;

use super::content::Content;
use super::handle::Book;
use super::key::Sink;
use crate::error::{Error, Notice, Reason, Remedy, Result};
use crate::format::frame::Kind;
use crate::format::{Escaped, Id, Record};
use crate::sys::read::each_piece;
use crate::sys::unicode::differ_only_in_form;

fn drain(mut content: impl Read, sink: &mut impl Sink) -> Result<()> {
    let failed = |error| Error::io("read the content", error);
    each_piece(&mut content, &mut Vec::new(), None, failed, |piece| Ok(sink.absorb(piece)))
}

/// What a successful verification has established.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verified {
    /// The number of the key. A sender's keys only rise, so this orders its messages.
    pub key: u64,
    /// The highest key that the tag took: a tree takes one more for each of its entries.
    pub last_key: u64,
    /// The name that was tagged.
    pub name: Vec<u8>,
    /// The book that verified it.
    pub book: Id,
    /// Whether only some paths of a tree were checked, or new files were allowed in it.
    pub partial: bool,
    /// How many names in a tree its patterns left out. A folder counts as one, whatever it holds.
    pub excluded: u64,
}

impl Book {
    /// Spends the next key on `name` and `content`, and passes to `notices` what the user should
    /// know, such as that keys are running out.
    ///
    /// It costs seven syncs, or six with a solo book; [`Self::tag_messages`] shares them among many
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
        self.check_fits(name.as_ref(), 0)?;
        let mut frame = self.spend(1, notices)?.remove(0).frame(self, Kind::File, name.as_ref());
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
        messages().try_for_each(|(name, content)| self.check_fits(name, content.len() as u64))?;
        let keys = match messages().len() {
            0 => Vec::new(),
            count => self.spend(count as u64, notices)?,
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
    /// the state folder records it with three syncs. The book then refuses to tag until it has skipped.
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
        self.with_key(record.book, record.sender, record.key, |key| {
            let mut frame = key.frame(self, Kind::File, &record.name);
            drain(content.into_reader(), &mut frame)?;
            frame.check(&record.tag)?;
            if record.sender == self.side() {
                self.sight(record.key).inspect(|refusal| notices(Notice::overtaken(refusal)));
            }
            Ok(())
        })?;
        Verified::named(record, Some(name.as_ref()))
    }

    /// Verifies a message, and accepts its tag only once: success wipes its key for good, and any
    /// later verification is [`AlreadyUsed`](super::ErrorKind::AlreadyUsed). Pairs only.
    ///
    /// It costs six syncs; [`Self::accept_messages`] shares them among many messages.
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

    /// The result of [`Self::accept_message`] on each name, content and record in turn, for at most
    /// seven syncs in all. A message that fails does not stop the others.
    #[must_use = "only a message whose result is `Ok` is authentic"]
    pub fn accept_messages<'a, Form, C: Content<Form>>(
        &self,
        messages: impl IntoIterator<Item = (impl AsRef<[u8]>, C, &'a Record)>,
    ) -> Vec<Result<Verified>> {
        let verify = |(name, content, record): (_, C, _)| {
            self.check_can_accept().and_then(|()| self.verify_message(name, content, record, drop))
        };
        let mut verdicts = Vec::from_iter(messages.into_iter().map(verify));
        self.accept_verified(&mut verdicts);
        verdicts
    }

    /// Prefer [`Self::tag_message`]. This one drops its notices.
    ///
    /// # Errors
    ///
    /// As for [`Self::tag_message`].
    pub fn tag(&self, name: impl AsRef<[u8]>, content: impl Read) -> Result<Record> {
        self.tag_message(name, content, drop)
    }

    /// Prefer [`Self::verify_message`]. This one drops its notices.
    ///
    /// # Errors
    ///
    /// As for [`Self::verify_message`].
    pub fn verify(
        &self,
        name: impl AsRef<[u8]>,
        content: impl Read,
        record: &Record,
    ) -> Result<Verified> {
        self.verify_message(name, content, record, drop)
    }

    /// Prefer [`Self::accept_message`]. This one takes only a reader.
    ///
    /// # Errors
    ///
    /// As for [`Self::accept_message`].
    pub fn verify_once(
        &self,
        name: impl AsRef<[u8]>,
        content: impl Read,
        record: &Record,
    ) -> Result<Verified> {
        self.accept_message(name, content, record)
    }

    /// Accepts the keys of each verdict that is `Ok`, and turns it into an error if that fails.
    pub(crate) fn accept_verified(&self, verdicts: &mut [Result<Verified>]) {
        let ours = |good: &Verified| good.book == self.id();
        let runs = verdicts.iter().flatten().filter(|good| ours(good));
        let runs = Vec::from_iter(runs.map(|good| good.key..good.last_key + 1));
        let good = verdicts.iter_mut().filter(|verdict| verdict.as_ref().is_ok_and(ours));
        for (verdict, accepted) in good.zip(self.accept_all(&runs)) {
            if let Err(error) = accepted {
                *verdict = Err(error);
            }
        }
    }
}

impl Verified {
    /// Compares names, once the record's tag has proved authentic.
    pub(crate) fn named(record: &Record, expected: Option<&[u8]>) -> Result<Self> {
        if let Some(expected) = expected.filter(|&expected| expected != record.name) {
            let in_form = differ_only_in_form(&record.name, expected);
            let [tagged, expected] = [&record.name[..], expected].map(Escaped::quoted);
            let cause = if in_form {
                format!(
                    "the tag is authentic, but its name {tagged} differs from this one only in Unicode form"
                )
            } else {
                format!("the tag is authentic, but is for the name {tagged}, not {expected}")
            };
            let remedy = Remedy::ExpectName(record.name.clone());
            return Err(Error::new(Reason::OtherName, cause).with_remedy(remedy));
        }
        let Record { book, key, .. } = *record;
        Ok(Self {
            key,
            last_key: key,
            name: record.name.clone(),
            book,
            partial: false,
            excluded: 0,
        })
    }
}
