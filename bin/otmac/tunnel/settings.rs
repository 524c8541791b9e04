//! What one end of a tunnel is given, and what all its sessions share.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use otmac::book::Book;
use otmac::channel::{Options, Session};
use tokio::sync::watch;
use tokio::task::{JoinSet, LocalSet};
use tokio::time::{Instant, sleep_until};

use super::account::{Account, Rate};
use super::log::Throttle;
use crate::kme::Manager;
use crate::ui::{Failure, Outcome, interrupt};

/// What the large windows of all streams may hold together.
const POOL: usize = 128 << 20;

/// Descriptors that are left to books, state files and the runtime.
const RESERVED: usize = 64;

pub struct Settings {
    pub options: Options,
    pub rate: Rate,
    /// How long the first byte of a message waits for more.
    pub linger: Duration,
    pub timeout: Duration,
    pub idle: Option<Duration>,
    /// One for each book, or none.
    pub managers: Vec<Manager>,
}

pub struct Tunnel {
    pub(super) settings: Settings,
    pub(super) accounts: Vec<Rc<Account>>,
    /// When a signal asked it to stop.
    stop: watch::Receiver<Option<Instant>>,
    /// How many unfinished handshakes it may hold, at two descriptors each, and how many more sockets.
    pub(super) doorway_size: usize,
    sockets_left: Cell<usize>,
    /// What is left of [`POOL`].
    pub(super) pool: Cell<usize>,
    /// For what strangers can cause, and for what clients can.
    pub(super) refusals: Throttle,
    pub(super) troubles: Throttle,
}

/// The right to hold one socket.
pub(super) struct Slot(Rc<Tunnel>);

impl Drop for Slot {
    fn drop(&mut self) {
        self.0.sockets_left.set(self.0.sockets_left.get() + 1);
    }
}

/// Raises the limit on descriptors as far as it goes, and returns it.
fn descriptor_limit() -> usize {
    #[cfg(unix)]
    {
        use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};
        let Rlimit { maximum, .. } = getrlimit(Nofile);
        // macOS has no hard limit, but refuses more than this.
        let most = if cfg!(target_os = "macos") { 10_240 } else { 1 << 20 };
        let current = Some(maximum.unwrap_or(most).min(most));
        let _the_old_limit_stands = setrlimit(Nofile, Rlimit { current, maximum });
        getrlimit(Nofile).current.unwrap_or(most) as usize
    }
    #[cfg(not(unix))]
    16_384
}

impl Tunnel {
    /// Checks all that would fail every session, runs `main`, and waits for the tasks that it began.
    pub fn run<Main: Future<Output = Outcome>>(
        books: Vec<Book>,
        mut settings: Settings,
        main: impl FnOnce(Rc<Self>) -> Main,
    ) -> Outcome {
        let books = Vec::from_iter(books.into_iter().map(Arc::new));
        Session::accept_any(&books, &settings.options)?;
        let mut managers = std::mem::take(&mut settings.managers).into_iter();
        let open = |book| Account::open(book, managers.next(), &settings.options, settings.rate);
        let accounts = books.into_iter().map(open).map(|account| account.map(Rc::new));
        let accounts = accounts.collect::<Result<_, _>>()?;
        let (stopping, stop) = watch::channel(None);
        interrupt::on_first_signal(move || {
            stopping.send_replace(Some(Instant::now()));
        });
        // glibc keeps twice its largest freed block for reuse. With less than a window's worth, it
        // returns each large message's pages to the system, and faults them in again for the next.
        drop(std::hint::black_box(Vec::<u8>::with_capacity(8 << 20)));
        let limit = descriptor_limit();
        let doorway_size = (limit / 16).clamp(1, 1024);
        let tunnel = Rc::new(Self {
            settings,
            accounts,
            stop,
            doorway_size,
            sockets_left: limit.saturating_sub(2 * doorway_size + RESERVED.min(limit / 2)).into(),
            pool: POOL.into(),
            refusals: Throttle::default(),
            troubles: Throttle::default(),
        });
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.enable_all().max_blocking_threads(128).build();
        let runtime = runtime.map_err(|e| Failure::failed_to("start", e))?;
        let outcome = runtime.block_on(async {
            let tasks = LocalSet::new();
            let outcome = tasks.run_until(async {
                let mut reports = JoinSet::new();
                for account in tunnel.accounts.clone() {
                    if let Some(supplier) = &account.supplier {
                        supplier.greet().await?;
                    }
                    reports.spawn_local(async move { account.report_each_minute().await });
                }
                main(tunnel.clone()).await
            });
            let outcome = outcome.await;
            tasks.await;
            outcome
        });
        // A thread may be stuck on a standard stream.
        runtime.shutdown_background();
        outcome
    }

    /// Returns `grace` after it was asked to stop.
    pub(super) async fn stopped(&self, grace: Duration) {
        let asked = self.stop.clone().wait_for(Option::is_some).await.ok().and_then(|when| *when);
        if let Some(asked) = asked.filter(|_| !grace.is_zero()) {
            sleep_until(asked + grace).await;
        }
    }

    pub(super) async fn until_stopped<Out>(&self, work: impl Future<Output = Out>) -> Option<Out> {
        tokio::select! {
            biased;
            () = self.stopped(Duration::ZERO) => None,
            out = work => Some(out),
        }
    }

    pub(super) fn slot(self: &Rc<Self>) -> Result<Slot, Failure> {
        let full = || {
            Failure::new("it has as many connections as it may", "raise its limit on open files")
        };
        self.sockets_left.set(self.sockets_left.get().checked_sub(1).ok_or_else(full)?);
        Ok(Slot(self.clone()))
    }
}
