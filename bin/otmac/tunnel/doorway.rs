//! The connections of a listener whose handshakes are not over. Any of them may be a stranger's.

use std::net::SocketAddr;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::link::Link;
use super::settings::{Event, Tunnel};
use super::sockets::lock;
use crate::ui::Failure;

/// It leaves most of a process's usual 1,024 files to sessions and to the book.
const CAPACITY: usize = 128;

/// At most this many refusals are reported in each window.
const BURST: u32 = 10;
const WINDOW: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct Doorway {
    /// Oldest first.
    waiting: Mutex<Vec<Link>>,
    has_room: Condvar,
    log: Mutex<Log>,
}

#[derive(Default)]
struct Log {
    window: Option<Instant>,
    reported: u32,
    unreported: u64,
}

impl Doorway {
    /// If it is full, the oldest whose hello has not verified is dropped. This waits until that one's
    /// thread has left, so strangers cannot pile threads up either.
    pub(super) fn enter(&self, link: &Link) {
        let mut waiting = lock(&self.waiting);
        while waiting.len() >= CAPACITY {
            drop_oldest(&waiting);
            waiting = self.has_room.wait(waiting).unwrap_or_else(PoisonError::into_inner);
        }
        waiting.push(link.clone());
    }

    pub(super) fn leave(&self, link: &Link) {
        lock(&self.waiting).retain(|other| !other.is(link));
        self.has_room.notify_one();
    }

    /// For when the system has no room for another connection.
    pub(super) fn make_room(&self) {
        drop_oldest(&lock(&self.waiting));
    }

    pub(super) fn drop_all(&self) {
        lock(&self.waiting).iter().for_each(Link::abort);
    }

    /// Reports a refusal, unless there have been too many of late.
    pub(super) fn refuse(&self, tunnel: &Tunnel, from: Option<SocketAddr>, error: &Failure) {
        let mut log = lock(&self.log);
        if log.window.is_none_or(|start| start.elapsed() >= WINDOW) {
            log.window = Some(Instant::now());
            log.reported = 0;
        }
        if log.reported == BURST {
            log.unreported += 1;
            return;
        }
        log.reported += 1;
        let unreported = std::mem::take(&mut log.unreported);
        drop(log);
        (tunnel.report)(Event::Refused { from, error, unreported });
    }
}

fn drop_oldest(waiting: &[Link]) {
    waiting.iter().find(|link| !link.has_sent()).inspect(|link| link.abort());
}
