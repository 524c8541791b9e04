//! What a tunnel is given, and what it reports.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use otmac::book::{Book, Error, Notice};
use otmac::channel::{Counts, Options, Session};

use crate::ui::Failure;

/// One end of a tunnel.
pub struct Tunnel {
    /// One book of a pair.
    pub book: Arc<Book>,
    /// For each session.
    pub options: Options,
    /// How long the first byte of a message waits for more.
    pub linger: Duration,
    /// Bounds a handshake, and each wait for a refill.
    pub timeout: Duration,
    /// A session fails when its link has carried nothing, either way, for this long.
    pub idle: Option<Duration>,
    /// It is called from any thread.
    pub report: Box<dyn Fn(Event<'_>) + Send + Sync>,
}

impl Tunnel {
    pub(super) fn pass_on(&self, notices: Vec<Notice>) {
        notices.iter().for_each(|notice| (self.report)(Event::Notice(notice)));
    }

    /// Refuses a book or a name that no session could use, before any socket is opened.
    pub(super) fn check(&self) -> Result<(), Error> {
        Session::accept(self.book.clone(), &self.options).map(drop)
    }
}

/// Something for the log.
pub enum Event<'a> {
    /// A socket is bound.
    Listening(SocketAddr),
    /// Other machines may be able to reach the socket for clients.
    Exposed(SocketAddr),
    /// A handshake failed, or no connection could be taken.
    Refused {
        /// Who was calling.
        from: Option<SocketAddr>,
        /// Why.
        error: &'a Failure,
        /// How many more were refused since the last of these events.
        unreported: u64,
    },
    /// The bound, over all hellos tried and the records of one session, has fallen to 2^−`bits`.
    WeakBound {
        /// It is below 96.
        bits: u32,
    },
    /// A session waits for a refill.
    Waiting(&'a Failure),
    /// The book has something to say.
    Notice(&'a Notice),
    /// One of many sessions has ended.
    Ended(&'a Summary),
    /// Clients must wait this long, since a session has failed.
    Paused(Duration),
}

/// How a session ended, and what it cost.
pub struct Summary {
    /// The other end of its link, if there was one.
    pub peer: Option<SocketAddr>,
    /// Why it failed, if it did.
    pub outcome: Result<(), Failure>,
    /// Its keys and records.
    pub counts: Counts,
    /// Bytes of input that it tagged.
    pub sent: u64,
    /// Bytes of output that it wrote.
    pub received: u64,
}

impl Summary {
    /// A session that failed before it carried anything.
    pub(super) fn failed(peer: Option<SocketAddr>, counts: Counts, error: Failure) -> Self {
        Self { peer, outcome: Err(error), counts, sent: 0, received: 0 }
    }
}
