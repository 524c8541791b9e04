//! A session with one stream, whose bytes are its messages and whose end is the session's.

use std::cell::Cell;
use std::future::pending;
use std::rc::Rc;
use std::time::Duration;

use tokio::sync::Notify;
use tokio::task::spawn_local;
use tokio::time::{sleep, timeout};

use super::link::{Connection, Link, Reader, cut};
use super::log;
use super::stream::Stream;
use crate::ui::{Failure, Outcome};

/// A program may close our input and signal us in one breath, as `ssh` does.
const BREATH: Duration = Duration::from_millis(200);

/// Delivers the peer's messages, no faster than they are taken. It returns only if the session fails.
async fn receive(
    link: &Link,
    reader: &mut Reader<'_>,
    stream: &Stream,
    is_at_terminal: bool,
) -> Failure {
    loop {
        match link.receive(reader).await {
            Ok(Some(bytes)) => drop(stream.deliver(&bytes, &bytes)),
            Ok(None) => break stream.end(),
            Err(failure) => return failure,
        }
        stream.is_taken().await;
    }
    if is_at_terminal && !stream.has_sent_end.get() {
        log::awaiting_input();
    }
    link.failure(reader).await
}

/// Returns when a signal has stopped the session. One whose input has ended gets time to finish.
async fn is_stopped(link: &Link, stream: &Stream) {
    link.tunnel.stopped(BREATH).await;
    if stream.has_sent_end.get() {
        sleep(link.tunnel.settings.timeout).await;
    }
}

/// Runs the session to its end. `plain` joins its stream to something, and may outlive it to drain.
pub(super) async fn run(
    link: Rc<Link>,
    connection: Connection<'_>,
    is_at_terminal: bool,
    plain: impl AsyncFnOnce(&Stream) -> Outcome + 'static,
) -> Outcome {
    let (mut reader, mut writer) = connection.split();
    let stream = Rc::new(Stream::new(link.clone(), None));
    let (joined, settings) = (stream.clone(), &link.tunnel.settings);
    let mut plain = spawn_local(async move { plain(&joined).await });
    let (is_plain_done, all_sent) = (Cell::new(false), Notify::new());

    let session = async {
        let sending = async {
            link.send_all(&mut writer, || {}).await?;
            all_sent.notify_one();
            if stream.has_sent_end.get() { link.end(&mut writer).await } else { pending().await }
        };
        let joining = async {
            let outcome = (&mut plain).await.unwrap_or_else(|lost| Err(cut(lost)));
            is_plain_done.set(true);
            if outcome.is_err() {
                // What the plain side said before it failed may be a refusal.
                link.outbox.close();
                let _late = timeout(settings.timeout, all_sent.notified()).await;
            }
            outcome
        };
        tokio::select! {
            biased;
            both = async { tokio::try_join!(sending, joining) } => both?,
            failure = receive(&link, &mut reader, &stream, is_at_terminal) => return Err(failure),
        };
        // Only now is all that the peer sent written out, which is what this end agrees to.
        link.finish(&mut reader, &mut writer).await
    };
    let outcome = tokio::select! {
        outcome = session => outcome,
        () = stream.is_idle() => Err(cut(format_args!("it was idle for {:?}", settings.idle.unwrap_or_default()))),
        () = is_stopped(&link, &stream) => Err(cut("a signal stopped it")),
    };
    stream.reset();
    let outcome = link.conclude(reader, outcome).await;
    if !is_plain_done.get() {
        let (tunnel, stream) = (link.tunnel.clone(), stream.clone());
        spawn_local(async move {
            tokio::select! {
                _drained = &mut plain => {}
                () = stream.is_idle() => plain.abort(),
                () = tunnel.stopped(tunnel.settings.timeout) => plain.abort(),
            }
        });
    }
    outcome
}
