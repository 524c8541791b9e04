//! The log of `listen` and `connect`. It all goes to standard error, an event on each line.

use std::cell::Cell;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use indicatif::HumanDuration;
use otmac::Waiting;
use otmac::book::{Book, Notice};
use otmac::format::Escaped;
use tracing::field::display;
use tracing::{error, info, warn};

use crate::ui::{Failure, Outcome, advice};

static IS_JSON: AtomicBool = AtomicBool::new(false);

/// Runs `work` with the log open. In JSON its failure goes there too, and only the exit status is left.
pub fn during(json: bool, work: impl FnOnce() -> Outcome) -> Outcome {
    IS_JSON.store(json, Relaxed);
    let lines = tracing_subscriber::fmt().with_writer(|| Waiting(std::io::stderr()));
    let lines = lines.with_target(false).log_internal_errors(false);
    if json {
        lines.json().flatten_event(true).init()
    } else {
        lines.init()
    }
    work().map_err(|failure| {
        if json && let Some(cause) = &failure.cause {
            error!(event = "failed", reason = reason(&failure), hint = failure.hint, "{cause}");
            return failure.logged();
        }
        failure
    })
}

/// Only a program needs an event's name.
fn event(name: &'static str) -> Option<&'static str> {
    IS_JSON.load(Relaxed).then_some(name)
}

fn reason(failure: &Failure) -> Option<&'static str> {
    failure.reason.map(|reason| reason.name())
}

fn name(book: &Book) -> impl tracing::Value {
    display(Escaped::path(book.path()))
}

/// As text, it has no time, so that a script can take the address from it.
pub(super) fn listening(address: SocketAddr) {
    use std::io::Write;
    if IS_JSON.load(Relaxed) {
        return info!(event = "listening", %address, "listening on {address}");
    }
    let line = format!("listening on {address}\n");
    let _nowhere_else_to_report = Waiting(std::io::stderr()).write_all(line.as_bytes());
}

pub(super) fn exposed(address: SocketAddr) {
    warn!(
        event = event("exposed"),
        "{address} is not a loopback address; whoever reaches it speaks as you and spends your keys"
    );
}

pub(super) fn notice(notice: &Notice) {
    let text = advice::for_notice(notice);
    warn!(event = event("notice"), "{}", text.trim_start_matches("warning: "));
}

pub(super) fn started(peer: SocketAddr, book: &Book, session: &[u8], has_streams: bool) {
    let session = (!session.is_empty()).then(|| display(Escaped::new(session)));
    info!(event = event("started"), %peer, book = name(book), name = session, streams = has_streams, "session started");
}

/// How many bytes a session has carried each way, and its keys.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) sent: u64,
    pub(super) received: u64,
    pub(super) keys_spent: u64,
}

pub(super) fn ended(peer: SocketAddr, totals: Totals, outcome: &Outcome) {
    let Totals { sent, received, keys_spent } = totals;
    match outcome {
        Ok(()) => {
            info!(event = event("succeeded"), %peer, sent, received, keys_spent, "session succeeded")
        }
        Err(failure) => {
            let (cause, hint) =
                (failure.cause.as_deref().unwrap_or_default(), failure.hint.as_deref());
            error!(event = event("failed"), %peer, sent, received, keys_spent, reason = reason(failure), hint, "session failed: {cause}");
        }
    }
}

pub(super) fn waiting(failure: &Failure) {
    let cause = failure.cause.as_deref().unwrap_or_default();
    warn!(
        event = event("waiting"),
        reason = reason(failure),
        hint = failure.hint,
        "waiting for keys: {cause}"
    );
}

pub(super) fn awaiting_input() {
    info!(
        event = event("awaiting_input"),
        "the peer has finished; waiting for the end of input (Ctrl-D at a terminal)"
    );
}

pub(super) fn paused(pause: Duration) {
    warn!(
        event = event("paused"),
        seconds = pause.as_secs(),
        "pausing before the next session, to save keys"
    );
}

pub(super) fn stopping() {
    info!(event = event("stopping"), "stopping; a second signal stops at once");
}

/// Keys from a manager have no end.
pub(super) fn pacing(book: &Book, rate: u32, keys_left: Option<u64>) {
    let seconds_left = keys_left.map(|left| left / u64::from(rate));
    let lasts = seconds_left.map(|left| HumanDuration(Duration::from_secs(left)));
    let lasts =
        lasts.map_or(String::new(), |lasts| format!("; at this pace the keys will last {lasts}"));
    warn!(
        event = event("pacing"),
        book = name(book),
        rate,
        keys_left,
        seconds_left,
        "input now waits for the next key{lasts}"
    );
}

pub(super) fn usage(
    book: &Book,
    keys_spent: u64,
    keys_left: u64,
    lasts: Duration,
    is_urgent: bool,
) {
    let (event, book, seconds_left, lasts) =
        (event("usage"), name(book), lasts.as_secs(), HumanDuration(lasts));
    if is_urgent {
        warn!(
            event,
            book,
            keys_spent,
            keys_left,
            seconds_left,
            "the keys will last {lasts}; refill both ends"
        );
    } else {
        info!(event, book, keys_spent, keys_left, seconds_left, "the keys will last {lasts}");
    }
}

pub(super) fn top_up_usage(book: &Book, keys_used: u64, keys_held: u64, book_keys_left: u64) {
    let (event, book) = (event("top_up_usage"), name(book));
    info!(
        event,
        book, keys_used, keys_held, book_keys_left, "keys from the key manager, in the last minute"
    );
}

pub(super) fn no_top_up(book: &Book, failure: &Failure) {
    let (event, cause) = (event("no_top_up"), failure.cause.as_deref().unwrap_or_default());
    warn!(
        event,
        book = name(book),
        reason = reason(failure),
        hint = failure.hint,
        "no top-up: {cause}"
    );
}

pub(super) fn topped_up_again(book: &Book) {
    info!(event = event("topped_up"), book = name(book), "top-ups succeed again");
}

pub(super) fn weak_bound(book: &Book, bits: u32) {
    warn!(
        event = event("weak_bound"),
        book = name(book),
        bits,
        "over all the tags checked, the bound is only 2^-{bits}; the default scheme gives more"
    );
}

/// Logs at most ten failures in ten seconds, and counts the rest.
#[derive(Default)]
pub(super) struct Throttle {
    window: Cell<Option<(Instant, u32)>>,
    unlogged: Cell<u64>,
}

impl Throttle {
    /// `what` says what failed, and is the event's name.
    pub(super) fn log(&self, what: &'static str, peer: Option<SocketAddr>, failure: &Failure) {
        let window = self.window.get().filter(|(start, _)| start.elapsed().as_secs() < 10);
        let (start, count) = window.unwrap_or((Instant::now(), 0));
        if count == 10 {
            return self.unlogged.set(self.unlogged.get() + 1);
        }
        self.window.set(Some((start, count + 1)));
        let unlogged = Some(self.unlogged.take()).filter(|&count| count > 0);
        let cause = failure.cause.as_deref().unwrap_or_default();
        warn!(
            event = event(what),
            peer = peer.map(display),
            reason = reason(failure),
            hint = failure.hint,
            unlogged,
            "{}: {cause}",
            what.replace('_', " ")
        );
    }
}
