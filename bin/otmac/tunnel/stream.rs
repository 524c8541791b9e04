//! One stream, between its session and its plain side.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use bytes::Bytes;
use otmac::book::KeyWatch;
use tokio::sync::Notify;
use tokio::time::{Instant, sleep_until};

use super::frames::{FIRST_WINDOW, Head, Kind, Violation};
use super::link::Link;
use super::outbox::Haste;
use crate::ui::Failure;

const MAX_WINDOW: usize = 4 << 20;

/// No window takes more than this share of what is left in the pool, so some is always left.
const POOL_SHARE: usize = 24;

/// Credit that has found no message to ride with goes alone once it is this much, or half the window.
const CREDIT_STEP: usize = 1 << 20;

/// What the peer may send on a stream of frames.
struct Window {
    size: usize,
    /// How much of that it has not sent.
    open: usize,
    /// Bytes that have been written out: in all, and since the last credit.
    written: usize,
    owed: usize,
    /// Credit in the outbox, and how many messages had gone when it was put there.
    riding: (usize, u64),
}

/// Pieces of messages, and after them the copies of smaller ones.
#[derive(Default)]
struct Inbox {
    pieces: VecDeque<Bytes>,
    copies: Vec<u8>,
}

impl Inbox {
    fn put(&mut self, message: &Bytes, piece: &[u8]) {
        // A piece keeps its whole message in memory, so it must be most of that.
        if piece.len() < FIRST_WINDOW.max(message.len() / 8 * 7) {
            return self.copies.extend_from_slice(piece);
        }
        let copies = self.take_copies();
        self.pieces.extend(copies.into_iter().chain([message.slice_ref(piece)]));
    }

    fn take_copies(&mut self) -> Option<Bytes> {
        (!self.copies.is_empty()).then(|| std::mem::take(&mut self.copies).into())
    }

    fn take(&mut self) -> Option<Bytes> {
        self.pieces.pop_front().or_else(|| self.take_copies())
    }

    fn is_empty(&self) -> bool {
        self.pieces.is_empty() && self.copies.is_empty()
    }
}

pub(super) struct Stream {
    pub(super) link: Rc<Link>,
    /// `None` in a conversation, which has no frames and no windows.
    pub(super) number: Option<u64>,
    /// Verified bytes that wait for the plain side.
    inbox: RefCell<Inbox>,
    window: RefCell<Window>,
    credit: Cell<usize>,
    watch: RefCell<KeyWatch>,
    pub(super) has_ended: Cell<bool>,
    pub(super) has_sent_end: Cell<bool>,
    is_reset: Cell<bool>,
    moved: Cell<Instant>,
    /// For what waits to write, what waits to read, and what waits for anything else.
    arrived: Notify,
    credited: Notify,
    changed: Notify,
}

impl Stream {
    pub(super) fn new(link: Rc<Link>, number: Option<u64>) -> Self {
        let window =
            Window { size: FIRST_WINDOW, open: FIRST_WINDOW, written: 0, owed: 0, riding: (0, 0) };
        Self {
            link,
            number,
            inbox: RefCell::default(),
            window: window.into(),
            credit: number.map_or(usize::MAX, |_| FIRST_WINDOW).into(),
            watch: RefCell::default(),
            has_ended: false.into(),
            has_sent_end: false.into(),
            is_reset: false.into(),
            moved: Instant::now().into(),
            arrived: Notify::new(),
            credited: Notify::new(),
            changed: Notify::new(),
        }
    }

    pub(super) fn put(&self, kind: Kind, value: usize, haste: Haste) {
        if let Some(stream) = self.number {
            self.link.outbox.put(Head { kind, stream, value: value as u32 }, haste);
        }
    }

    // What the session calls.

    /// `bytes` lie within `message`.
    pub(super) fn deliver(&self, message: &Bytes, bytes: &[u8]) -> Result<(), Violation> {
        if self.number.is_some() {
            let open = &mut self.window.borrow_mut().open;
            let left = open.checked_sub(bytes.len()).filter(|_| !self.has_ended.get());
            *open = left.ok_or(Violation("data past a stream's window or its end"))?;
        }
        self.inbox.borrow_mut().put(message, bytes);
        self.link.count(0, bytes.len());
        self.moved.set(Instant::now());
        self.arrived.notify_one();
        Ok(())
    }

    /// Waits until the plain side has taken what was delivered.
    pub(super) async fn is_taken(&self) {
        while !self.inbox.borrow().is_empty() {
            self.changed.notified().await;
        }
    }

    pub(super) fn end(&self) {
        self.has_ended.set(true);
        self.arrived.notify_one();
    }

    pub(super) fn grant(&self, credit: u32) {
        self.credit.set(self.credit.get().saturating_add(credit as usize));
        self.credited.notify_one();
    }

    /// Nothing more will come, and nothing more can go.
    pub(super) fn reset(&self) {
        self.is_reset.set(true);
        self.arrived.notify_one();
        self.changed.notify_waiters();
    }

    /// Returns once nothing has verified for it, and its plain side has not moved, for the limit.
    pub(super) async fn is_idle(&self) {
        let Some(idle) = self.link.tunnel.settings.idle else {
            return std::future::pending().await;
        };
        while self.moved.get() + idle > Instant::now() {
            sleep_until(self.moved.get() + idle).await;
        }
    }

    // What the plain side calls.

    pub(super) async fn is_reset(&self) {
        while !self.is_reset.get() {
            self.changed.notified().await;
        }
    }

    /// How much it may send now.
    pub(super) fn room(&self) -> usize {
        if self.link.outbox.is_full() { 0 } else { self.credit.get() }
    }

    pub(super) async fn has_room(&self) {
        while self.credit.get() == 0 {
            self.credited.notified().await;
        }
        self.link.outbox.has_room().await;
    }

    /// Sends what `append` adds to the outbox, so that a socket can be read straight into that.
    pub(super) fn send<Out>(
        &self,
        append: impl FnOnce(&mut Vec<u8>) -> Out,
    ) -> Result<Out, Failure> {
        self.link.outbox.put_data(self.number, append, |bytes| {
            let watch = self.watch.borrow().after(self.link.account.book.state_folder(), bytes)?;
            self.watch.replace(watch);
            self.number.inspect(|_| self.credit.set(self.credit.get() - bytes.len()));
            self.link.count(bytes.len(), 0);
            self.moved.set(Instant::now());
            Ok(())
        })
    }

    pub(super) fn send_end(&self) {
        self.has_sent_end.set(true);
        match self.number {
            Some(_) => self.put(Kind::End, 0, Haste::Paced),
            None => self.link.outbox.close(),
        }
    }

    /// The next bytes to write out, or `None` after an end or a reset.
    pub(super) async fn take(&self) -> Option<Bytes> {
        loop {
            if let Some(bytes) = self.inbox.borrow_mut().take() {
                self.changed.notify_waiters();
                return Some(bytes);
            }
            if self.has_ended.get() || self.is_reset.get() {
                return None;
            }
            self.arrived.notified().await;
        }
    }

    pub(super) fn has_written(&self) -> bool {
        self.window.borrow().written > 0
    }

    /// Takes note that `len` bytes were written out, and gives the peer credit for them.
    pub(super) fn wrote(&self, len: usize) {
        self.moved.set(Instant::now());
        let window = &mut *self.window.borrow_mut();
        window.written = window.written.saturating_add(len);
        if self.number.is_none() || self.has_ended.get() || self.is_reset.get() {
            return;
        }
        // Credit comes in round amounts, so that a sender who waits for it can fill a message exactly.
        window.owed += len;
        let mut credit = window.owed - window.owed % (window.size / 8);
        if credit == 0 {
            return;
        }
        window.owed -= credit;
        let messages = self.link.outbox.messages();
        let riding = credit + if window.riding.1 == messages { window.riding.0 } else { 0 };
        window.riding = (riding, messages);
        let is_needed = riding >= CREDIT_STEP.min(window.size / 2);
        if is_needed {
            credit += window.grow(&self.link.tunnel.pool);
        }
        window.open += credit;
        self.put(Kind::Credit, credit, if is_needed { Haste::Unpaced } else { Haste::Ride });
    }
}

impl Window {
    /// Takes more from the pool, as far as the reader has earned it, and returns how much.
    fn grow(&mut self, pool: &Cell<usize>) -> usize {
        let earned = self.written.saturating_mul(2).max(4 * FIRST_WINDOW);
        let most = earned.min(MAX_WINDOW).min((self.size + pool.get()) / POOL_SHARE);
        let more =
            most.checked_ilog2().map_or(0, |bits| (1usize << bits).saturating_sub(self.size));
        pool.set(pool.get() - more);
        self.size += more;
        more
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        let pool = &self.link.tunnel.pool;
        pool.set(pool.get() + self.window.get_mut().size - FIRST_WINDOW);
    }
}
