//! The top-ups of one session. They are made on a task of their own, so that data does not wait for
//! the manager, and are handed to the session's sending half.

use std::cell::Cell;
use std::time::Duration;

use otmac::book::Reason;
use otmac::channel::{Counts, TopUp, TopUps};
use tokio::sync::{Notify, watch};
use tokio::time::{Instant, timeout};

use super::appetite::{Appetite, share};
use super::supplier::Supplier;
use crate::ui::{Failure, Outcome};

/// One value on its way to another task.
pub(super) struct Mailbox<T>(Cell<Option<T>>, Notify);

impl<T> Default for Mailbox<T> {
    fn default() -> Self {
        Self(None.into(), Notify::new())
    }
}

impl<T> Mailbox<T> {
    pub(super) fn put(&self, value: T) {
        self.0.set(Some(value));
        self.1.notify_one();
    }

    pub(super) async fn take(&self) -> T {
        loop {
            match self.0.take() {
                Some(value) => return value,
                None => self.1.notified().await,
            }
        }
    }
}

/// What the sending half is to send.
pub(super) enum Job {
    /// With the initiator's share of the keys.
    Offer(TopUp, u32),
    Answer(Result<TopUp, Reason>),
}

#[derive(Default)]
pub(super) struct Supply {
    pub(super) job: Mailbox<Job>,
    pub(super) offer: Mailbox<Vec<String>>,
    pub(super) answer: Mailbox<Outcome>,
    counts: watch::Sender<Counts>,
    /// When a direction last had no key for data.
    starved: Cell<Option<Instant>>,
}

fn is_starved(counts: &Counts) -> bool {
    counts.top_up_keys_left.iter().any(|&left| left <= TopUps::HELD_BACK)
}

impl Supply {
    pub(super) fn note(&self, counts: Counts) {
        if is_starved(&self.counts.send_replace(counts)) {
            self.starved.set(Some(Instant::now()));
        }
    }

    /// Whether either end may have been silent for want of keys, within the last `span`.
    pub(super) fn was_starved(&self, span: Duration) -> bool {
        is_starved(&self.counts.borrow())
            || self.starved.get().is_some_and(|when| when.elapsed() < span)
    }

    async fn until(&self, test: impl FnMut(&Counts) -> bool) -> Counts {
        self.counts.subscribe().wait_for(test).await.map(|counts| *counts).unwrap_or_default()
    }

    /// Waits until both ends can send data.
    pub(super) async fn has_keys(&self) {
        self.until(|counts| !is_starved(counts)).await;
    }

    pub(super) async fn keep_offering(&self, supplier: &Supplier, patience: Duration) {
        let mut appetite = Appetite::new(supplier.most_keys());
        loop {
            let counts = self.until(|counts| appetite.is_low(counts)).await;
            let ([own, theirs], began) = (appetite.lacking(&counts), Instant::now());
            let (top_up, took_several_calls) = supplier.fetch(own + theirs).await;
            let share = share(top_up.keys().into(), [own, theirs]);
            self.job.put(Job::Offer(top_up, share as u32));
            let answer = loop {
                match timeout(patience, self.answer.take()).await {
                    Ok(answer) => break answer,
                    Err(_) => supplier.report(&Failure::new(
                        "the peer has not answered a top-up",
                        "its key manager may be down; its log says why",
                    )),
                }
            };
            appetite.delay = began.elapsed().min(patience);
            supplier.answered(answer, took_several_calls);
        }
    }

    pub(super) async fn keep_answering(&self, supplier: &Supplier) {
        loop {
            let top_up = supplier.collect(&self.offer.take().await).await;
            let top_up = top_up.inspect_err(|failure| supplier.report(failure));
            let will_be_checked = top_up.is_ok();
            self.job
                .put(Job::Answer(top_up.map_err(|failure| failure.reason.unwrap_or(Reason::Io))));
            if will_be_checked {
                supplier.answered(self.answer.take().await, false);
            }
        }
    }
}
