//! One established session, joined to its plain side, with a thread for each direction.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use otmac::book::Error;
use otmac::channel::{Connection, ReadHalf, Received, Supervisor, WriteHalf};

use super::failing::{Result, stopped};
use super::gather::Gatherer;
use super::link::Link;
use super::plain::{Output, Plain};
use super::settings::{Summary, Tunnel};
use super::sockets::{is_timeout, spawn};
use crate::ui::Failure;

/// How often notices are passed on, and how long a failed session waits for its receiver to wipe keys.
const TICK: Duration = Duration::from_secs(1);

struct Relay {
    tunnel: Arc<Tunnel>,
    session: Supervisor,
    link: Link,
    plain: Arc<Plain>,
    sent: AtomicU64,
    received: AtomicU64,
}

/// Runs a session to its end.
pub(super) fn run(
    tunnel: &Arc<Tunnel>,
    link: Link,
    connection: Connection<Link>,
    plain: Arc<Plain>,
) -> Summary {
    let relay = Arc::new(Relay {
        tunnel: tunnel.clone(),
        session: connection.session().supervisor(),
        link,
        plain,
        sent: 0.into(),
        received: 0.into(),
    });
    let (receiver_lives, receiver_is_gone) = channel();
    let outcome = relay.start(connection, receiver_lives).and_then(|ended| relay.supervise(&ended));
    if outcome.is_err() {
        // After this the session tags nothing, so what the aborts set off cannot pass for an end.
        relay.session.abort("this end has failed");
        relay.link.abort();
        relay.plain.abort();
    }
    let _ = receiver_is_gone.recv_timeout(TICK);
    relay.pass_notices_on();
    Summary {
        peer: relay.link.peer(),
        outcome,
        counts: relay.session.counts(),
        sent: relay.sent.load(Relaxed),
        received: relay.received.load(Relaxed),
    }
}

impl Relay {
    /// Starts both directions. Each reports its outcome once.
    fn start(
        self: &Arc<Self>,
        connection: Connection<Link>,
        receiver_lives: Sender<()>,
    ) -> Result<Receiver<Result<()>>> {
        let (mut reader, writer) = connection.split(self.link.clone())?;
        let (outcomes, ended) = channel();
        let (all_delivered, await_delivery) = channel();
        let (relay, outcome) = (self.clone(), outcomes.clone());
        spawn(move || {
            let _ = outcome.send(relay.receive(&mut reader, &all_delivered));
            drop((reader, receiver_lives));
        })?;
        let relay = self.clone();
        spawn(move || drop(outcomes.send(relay.send(writer, &await_delivery))))?;
        Ok(ended)
    }

    fn supervise(&self, ended: &Receiver<Result<()>>) -> Result<()> {
        let mut running = 2;
        while running > 0 {
            let mut wait = TICK;
            if let Some(idle) = self.tunnel.idle {
                let silent = || self.session.abort(format_args!("it was silent for {idle:?}"));
                wait = wait.min(idle.checked_sub(self.link.silence()).ok_or_else(silent)?);
            }
            match ended.recv_timeout(wait) {
                Ok(outcome) => running -= outcome.map(|()| 1)?,
                Err(RecvTimeoutError::Timeout) => self.pass_notices_on(),
                Err(RecvTimeoutError::Disconnected) => return Err(stopped()),
            }
        }
        // The verdict is the session's own, and does not rest on what the threads have reported.
        if !self.session.has_succeeded() {
            return Err(stopped());
        }
        self.plain.succeed().map_err(|e| self.plain.cannot("write", e))
    }

    fn pass_notices_on(&self) {
        self.tunnel.pass_on(self.session.take_notices());
    }

    fn patiently<Out>(&self, call: impl FnMut() -> std::result::Result<Out, Error>) -> Result<Out> {
        Ok(self.link.patiently(&self.tunnel, call)?)
    }

    fn send(&self, mut writer: WriteHalf<Link>, await_delivery: &Receiver<()>) -> Result<()> {
        let mut input =
            Gatherer::start(self.plain.clone(), self.tunnel.linger, writer.max_message())?;
        while let Some(message) = input.next()? {
            self.patiently(|| writer.send(message))?;
            self.sent.fetch_add(message.len() as u64, Relaxed);
        }
        self.patiently(|| writer.end())?;
        await_delivery.recv().map_err(|_| stopped())?;
        self.patiently(|| writer.try_finish()).map(drop)
    }

    fn receive(&self, reader: &mut ReadHalf<Link>, all_delivered: &Sender<()>) -> Result<()> {
        let cannot_write = |e| self.plain.cannot("write", e);
        let mut output = self.plain.output().map_err(cannot_write)?;
        loop {
            match self.patiently(|| reader.receive())? {
                Received::Message(bytes) => {
                    self.deliver(&mut output, &bytes).map_err(cannot_write)?
                }
                Received::End => break,
                _ => {
                    let cause = "the peer uses rounds, and the command does not";
                    let failure = Failure::new(cause, "have the peer send only messages");
                    return Err(Failure { rejected: true, ..failure });
                }
            }
        }
        output.close().map_err(cannot_write)?;
        let _the_sender_reports_why_it_left = all_delivered.send(());
        self.patiently(|| reader.await_agreed())
    }

    fn deliver(&self, output: &mut Output<'_>, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            match output.write(bytes) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(len) => {
                    bytes = &bytes[len..];
                    self.received.fetch_add(len as u64, Relaxed);
                }
                Err(e) if e.kind() == io::ErrorKind::Interrupted => {}
                Err(e) if is_timeout(&e) && output.times_out() && !self.link.is_aborted() => {}
                Err(e) => return Err(e),
            }
        }
        Ok(())
    }
}
