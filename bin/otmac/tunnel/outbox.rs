//! Input that waits to become a message. Each message costs a key, so this decides when one goes.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::task::yield_now;
use tokio::time::{Instant, timeout_at};

use super::account::Account;
use super::frames::{HEAD_LEN, Head, Kind};
use crate::ui::{Failure, Outcome};

/// A message is full at this size, unless the book allows less.
const FULL: usize = 1 << 20;

/// Input is bulk once so much has come in messages that were each at least so large.
const BULK: (usize, usize) = (256 << 10, 8 << 10);

/// Bulk input waits for a full message, until it pauses for the first time or has waited the second.
const BULK_WAIT: (Duration, Duration) = (Duration::from_millis(5), Duration::from_millis(20));

/// When bytes must go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Haste {
    /// With the next message, if there ever is one.
    Ride,
    /// When the budget has a key.
    Paced,
    /// At once.
    Unpaced,
}

pub(super) struct Outbox {
    bytes: RefCell<Vec<u8>>,
    /// If they end with a frame of data: its stream, and where it begins.
    last_data: Cell<Option<(u64, usize)>>,
    max_message: usize,
    /// When the first and the latest of the paced bytes came.
    paced: Cell<Option<(Instant, Instant)>>,
    /// A message goes by then whatever the budget, even if it is empty.
    deadline: Cell<Option<Instant>>,
    /// How much has gone in large messages, one after another.
    streak: Cell<usize>,
    messages: Cell<u64>,
    is_closed: Cell<bool>,
    /// Whether there is no key for a message.
    is_held: Cell<bool>,
    changed: Notify,
    emptied: Notify,
}

impl Outbox {
    pub(super) fn new(max_message: usize) -> Self {
        Self {
            bytes: RefCell::default(),
            last_data: None.into(),
            max_message: max_message.min(2 * FULL),
            paced: None.into(),
            deadline: None.into(),
            streak: 0.into(),
            messages: 0.into(),
            is_closed: false.into(),
            is_held: false.into(),
            changed: Notify::new(),
            emptied: Notify::new(),
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes.borrow().len() >= FULL.min(self.max_message)
    }

    /// Input stops at a full message, so only answers to a peer that does not read can come to this.
    pub(super) fn is_flooded(&self) -> bool {
        self.bytes.borrow().len() > 16 * FULL
    }

    pub(super) async fn has_room(&self) {
        if self.is_full() {
            // The stream that has filled it goes behind those that wait, so that they take turns.
            yield_now().await;
        }
        while self.is_full() {
            self.emptied.notified().await;
        }
    }

    /// How many messages have gone.
    pub(super) fn messages(&self) -> u64 {
        self.messages.get()
    }

    pub(super) fn put(&self, head: Head, haste: Haste) {
        if !self.is_closed.get() {
            self.bytes.borrow_mut().extend(head.to_bytes());
            self.last_data.set(None);
            self.has_grown(haste);
        }
    }

    /// Keeps what `append` adds, if `admit` passes it. It lengthens the last frame if that is the
    /// stream's data too, so that bulk input reaches the peer in one piece.
    pub(super) fn put_data<Out>(
        &self,
        stream: Option<u64>,
        append: impl FnOnce(&mut Vec<u8>) -> Out,
        admit: impl FnOnce(&[u8]) -> Outcome,
    ) -> Result<Out, Failure> {
        let mut bytes = self.bytes.borrow_mut();
        let before = bytes.len();
        let frame = stream.map(|stream| {
            self.last_data.get().filter(|&(last, _)| last == stream).unwrap_or_else(|| {
                bytes.extend([0; HEAD_LEN]);
                (stream, before)
            })
        });
        let start = bytes.len();
        let out = append(&mut bytes);
        let admitted = (bytes.len() > start).then(|| admit(&bytes[start..]));
        if self.is_closed.get() || !matches!(admitted, Some(Ok(()))) {
            bytes.truncate(before);
            return admitted.transpose().map(|_| out);
        }
        if let Some((stream, at)) = frame {
            let head =
                Head { kind: Kind::Data, stream, value: (bytes.len() - at - HEAD_LEN) as u32 };
            bytes[at..][..HEAD_LEN].copy_from_slice(&head.to_bytes());
        }
        drop(bytes);
        self.last_data.set(frame);
        self.has_grown(Haste::Paced);
        Ok(out)
    }

    fn has_grown(&self, haste: Haste) {
        let now = Instant::now();
        match haste {
            Haste::Ride => {}
            Haste::Paced => {
                self.paced.set(Some((self.paced.get().map_or(now, |(first, _)| first), now)))
            }
            Haste::Unpaced => self.send_by(now),
        }
        if haste == Haste::Paced || self.is_full() {
            self.changed.notify_one();
        }
    }

    pub(super) fn send_by(&self, deadline: Instant) {
        self.deadline
            .set(Some(self.deadline.get().map_or(deadline, |earlier| earlier.min(deadline))));
        self.changed.notify_one();
    }

    pub(super) fn hold(&self, is_held: bool) {
        if self.is_held.replace(is_held) && !is_held {
            self.changed.notify_one();
        }
    }

    fn is_over(&self) -> bool {
        self.is_closed.get() && self.paced.get().is_none()
    }

    /// What it holds goes at once, and it takes no more.
    pub(super) fn close(&self) {
        self.is_closed.set(true);
        self.changed.notify_one();
    }

    /// When the next message is due, if one is.
    fn due(&self, now: Instant, account: &Account, linger: Duration) -> Option<Instant> {
        let deadline = self.deadline.get();
        let Some((first, latest)) = self.paced.get() else { return deadline };
        let paced = account.next_key(now).max(first + linger);
        let due = deadline.map_or(paced, |deadline| deadline.min(paced));
        let is_bulk = self.streak.get() >= BULK.0;
        Some(if is_bulk { due.max((latest + BULK_WAIT.0).min(first + BULK_WAIT.1)) } else { due })
    }

    /// Waits for the next message, and puts it in `message`. It is false once all has gone.
    pub(super) async fn next(
        &self,
        message: &mut Vec<u8>,
        account: &Account,
        linger: Duration,
    ) -> bool {
        while self.is_held.get() && !self.is_over() {
            self.changed.notified().await;
        }
        while !self.is_full() && !self.is_closed.get() {
            let now = Instant::now();
            match self.due(now, account, linger) {
                Some(due) if due <= now => break,
                Some(due) => drop(timeout_at(due, self.changed.notified()).await),
                None => self.changed.notified().await,
            }
        }
        let (is_full, mut bytes) = (self.is_full(), self.bytes.borrow_mut());
        if self.is_over() {
            return false;
        }
        message.clear();
        self.last_data.set(None);
        if bytes.len() > self.max_message {
            message.extend(bytes.drain(..self.max_message));
        } else {
            std::mem::swap(message, &mut bytes);
            if self.paced.take().is_some() && !is_full {
                account.draw();
            }
            self.deadline.set(None);
            self.messages.set(self.messages.get() + 1);
        }
        // A message that was held for more in vain shows that the input was no bulk after all.
        let was_held_in_vain = self.streak.get() >= BULK.0 && !is_full;
        let goes_on = message.len() >= BULK.1 && !was_held_in_vain;
        self.streak.set(if goes_on { self.streak.get().saturating_add(message.len()) } else { 0 });
        self.emptied.notify_waiters();
        true
    }
}
