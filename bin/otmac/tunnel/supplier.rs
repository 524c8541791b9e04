//! One book's key manager, and what its sessions have learnt of it.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use otmac::book::{Book, Error};
use otmac::channel::{Fetched, Options, Session, TopUp};
use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep, sleep_until};

use super::log;
use crate::kme::{Gathering, Manager, Order};
use crate::ui::{Failure, Outcome};

/// The pause after keys were spent in vain: on an offer that was declined, or a session that the link
/// cut. It doubles, since each try costs keys whatever the forger does.
pub(super) const PAUSE: Range<Duration> = Duration::from_secs(1)..Duration::from_secs(60);

/// The wait after a call that brought no keys.
const RETRY: Range<Duration> = Duration::from_millis(250)..Duration::from_secs(8);

/// An offer has this many bytes, and so many more for each key ID that is a UUID.
const OFFER_LEN: (u64, u64) = (28, 37);

/// So many bytes make a top-up's own cost small.
const WORTHWHILE: u64 = 4 << 10;

pub(super) struct Supplier {
    book: Arc<Book>,
    manager: Manager,
    /// How many key IDs fit in an offer.
    most_ids: u64,
    /// When the next offer may be made, and the pause if that is declined.
    pause: Cell<(Instant, Duration)>,
    /// Whether keys of several calls can make one top-up, if that is known. Some managers drop the
    /// keys that the peer has not collected at the next call.
    keeps_keys: Cell<Option<bool>>,
    /// The latest trouble that was logged, and when.
    told: Cell<Option<(Option<String>, Instant)>>,
}

impl Supplier {
    pub(super) fn new(
        book: Arc<Book>,
        manager: Manager,
        options: &Options,
    ) -> Result<Self, Failure> {
        book.check_can_top_up()?;
        let room = Session::connect(book.clone(), options)?.max_message().min(1 << 20) as u64;
        Ok(Self {
            book,
            manager,
            most_ids: room.saturating_sub(OFFER_LEN.0) / OFFER_LEN.1,
            pause: (Instant::now(), PAUSE.start).into(),
            keeps_keys: None.into(),
            told: None.into(),
        })
    }

    /// Finds what would fail every top-up.
    pub(super) async fn greet(&self) -> Outcome {
        let most =
            self.most_ids.saturating_mul(self.manager.greet().await?).min(TopUp::MAX_LEN as u64);
        let least = TopUp::len_for(&self.book, TopUp::LEAST_KEYS);
        if most < least {
            let cause = format!(
                "a top-up of this book needs {least} bytes of keys, but its offer can name only {most}"
            );
            return Err(Failure::new(
                cause,
                "use a book of the default scheme, with a larger size limit or none",
            ));
        }
        Ok(())
    }

    /// How many keys of one direction a session may hold.
    pub(super) fn most_keys(&self) -> u64 {
        (8 << 20) / (TopUp::len_for(&self.book, 1) - TopUp::len_for(&self.book, 0))
    }

    /// Logs a trouble when it begins, and each minute while it lasts.
    pub(super) fn report(&self, failure: &Failure) {
        let told = self
            .told
            .take()
            .filter(|(cause, when)| *cause == failure.cause && when.elapsed() < PAUSE.end);
        self.told.set(told.or_else(|| {
            log::no_top_up(&self.book, failure);
            Some((failure.cause.clone(), Instant::now()))
        }));
    }

    async fn on_book<Out: Send + 'static>(
        &self,
        work: impl FnOnce(&Book) -> Result<Out, Error> + Send + 'static,
    ) -> Result<Out, Failure> {
        let book = self.book.clone();
        let done = spawn_blocking(move || work(&book)).await;
        Ok(done.map_err(|lost| Failure::failed_to("record a top-up", lost.into()))??)
    }

    async fn record(&self, keys: Fetched) -> Result<TopUp, Failure> {
        let top_up = self.on_book(|book| TopUp::from_fetched(book, keys)).await;
        top_up.map_err(|failure| self.manager.blame(failure))
    }

    /// For the initiator, waits for a top-up of about so many `keys`, and says whether it took several calls.
    pub(super) async fn fetch(&self, keys: u64) -> (TopUp, bool) {
        sleep_until(self.pause.get().0).await;
        let least = TopUp::len_for(&self.book, TopUp::LEAST_KEYS);
        let wanted = TopUp::len_for(&self.book, keys).min(TopUp::MAX_LEN as u64 / 2).max(least);
        let enough = match self.keeps_keys.get() {
            Some(false) => least,
            _ => wanted.min(WORTHWHILE).max(least),
        };
        let order = Order { wanted, enough, least, most_ids: self.most_ids };
        let (mut gathering, mut wait) = (Gathering::default(), RETRY.start);
        loop {
            let attempt = async {
                if wait > RETRY.start {
                    // No key is fetched for a book that has stopped.
                    self.on_book(Book::check_can_top_up).await?;
                }
                self.manager.fetch(&mut gathering, order).await?;
                let Gathering { keys, calls, .. } = std::mem::take(&mut gathering);
                Ok((self.record(keys).await?, calls > 1))
            };
            match attempt.await {
                Ok(fetched) => return fetched,
                Err(failure) => self.report(&failure),
            }
            sleep(wait).await;
            wait = RETRY.end.min(2 * wait);
        }
    }

    /// For the responder, makes the top-up that the peer has offered.
    pub(super) async fn collect(&self, key_ids: &[String]) -> Result<TopUp, Failure> {
        self.record(self.manager.collect(key_ids, |failure| self.report(failure)).await?).await
    }

    /// Takes note of how an offer was answered, at either end.
    pub(super) fn answered(&self, answer: Outcome, took_several_calls: bool) {
        if took_several_calls && self.keeps_keys.get().is_none() {
            self.keeps_keys.set(Some(answer.is_ok()));
        }
        let (now, pause) = (Instant::now(), self.pause.get().1);
        match answer {
            Ok(()) => {
                self.pause.set((now, PAUSE.start));
                self.told.take().inspect(|_| log::topped_up_again(&self.book));
            }
            Err(failure) => {
                self.pause.set((now + pause, PAUSE.end.min(2 * pause)));
                self.report(&self.manager.blame(failure));
            }
        }
    }
}
