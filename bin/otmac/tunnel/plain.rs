//! A stream whose plain side is a TCP connection.

use std::cell::{Cell, RefCell};
use std::future::{pending, poll_fn};
use std::io;
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use bytes::BufMut;
use socket2::SockRef;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::sync::Notify;
use tokio::time::{Instant, sleep};

use super::sockets::reset_on_close;
use super::stream::Stream;
use super::unsent::has_unsent;
use crate::ui::{Failure, Outcome};

/// A client that has sent nothing for so many ticks is no longer sending. They are counted, so that
/// a stall of this process is not taken for the client's silence.
const QUIET_TICKS: u32 = 10;
const TICK: Duration = Duration::from_millis(20);

/// The most that one read takes.
const STEP: usize = 256 << 10;

/// Sends the socket's input, up to its end. A stream that waits for input holds no buffer.
async fn read_in(stream: &Stream, socket: &mut ReadHalf<'_>) -> Outcome {
    loop {
        stream.has_room().await;
        // It gives `None` if there is no room by the time that input comes.
        let read = poll_fn(|context| {
            let room = stream.room().min(STEP);
            if room == 0 {
                return Poll::Ready(Ok(None));
            }
            let read = stream.send(|outbox| {
                outbox.reserve(room);
                pin!(socket.read_buf(&mut outbox.limit(room))).poll(context)
            })?;
            read.map(|len| {
                len.map(Some).map_err(|e| Failure::failed_to("read the plain connection", e))
            })
        });
        if read.await? == Some(0) {
            return Ok(());
        }
    }
}

/// Writes all that has verified, and then the stream's end if it has one.
async fn write_out(stream: &Stream, socket: &mut WriteHalf<'_>) -> io::Result<()> {
    while let Some(bytes) = stream.take().await {
        let mut rest = &bytes[..];
        while !rest.is_empty() {
            let len = socket.write(rest).await?;
            stream.wrote(len);
            rest = &rest[len..];
        }
    }
    if stream.has_ended.get() {
        // macOS refuses this once the socket is shut.
        reset_on_close(SockRef::from(socket.as_ref()), false)?;
        socket.shutdown().await?;
    }
    Ok(())
}

/// Waits until the peer's system has what was written, and the peer has stopped sending. Closing
/// the socket could otherwise destroy those bytes, or fail the send that comes before their reading.
async fn drain(stream: &Stream, socket: &mut ReadHalf<'_>, is_written: impl Fn() -> bool) {
    let deadline = Instant::now() + stream.link.tunnel.settings.timeout;
    let mut unwanted = vec![0; 8 << 10];
    let (mut quiet, mut input_has_ended) = (0, stream.has_sent_end.get());
    loop {
        let mut tick = pin!(sleep(TICK));
        loop {
            tokio::select! {
                biased;
                () = &mut tick => break,
                read = socket.read(&mut unwanted), if !input_has_ended => match read {
                    Ok(0) => input_has_ended = true,
                    Ok(_) => quiet = 0,
                    Err(_) => return,
                },
            }
        }
        quiet = QUIET_TICKS.min(quiet + 1);
        let is_late = Instant::now() >= deadline;
        let is_sending = !input_has_ended && quiet < QUIET_TICKS;
        let is_done = match (stream.has_ended.get(), is_written()) {
            (true, true) => {
                input_has_ended || !has_unsent(socket.as_ref()) && (is_late || !is_sending)
            }
            (false, true) => {
                is_late || !stream.has_written() || !(is_sending || has_unsent(socket.as_ref()))
            }
            // What came before an end is written out, however slow the reader.
            (true, false) => false,
            (false, false) => is_late,
        };
        if is_done {
            return;
        }
    }
}

/// Joins `stream` to `socket` until both directions have ended, or the stream has been reset and
/// has drained. It fails only for what went wrong with the socket.
pub(super) async fn join(stream: &Stream, mut socket: TcpStream) -> Outcome {
    let (mut input, mut output) = socket.split();
    let (is_written, failure, finished) = (Cell::new(false), RefCell::new(None), Notify::new());
    let check_writing = || {
        failure.take().map_or(Ok(()), |e| Err(Failure::failed_to("write the plain connection", e)))
    };
    let mut writing = pin!(async {
        failure.replace(write_out(stream, &mut output).await.err());
        is_written.set(true);
        finished.notify_one();
        if failure.borrow().is_none() {
            return pending().await;
        }
        // A client that only sends may never make room for the rest of what the socket had said.
        sleep(stream.link.tunnel.settings.timeout).await;
        check_writing()
    });
    let both = async {
        // After a failed write, what the socket had said is still read, since it may be a refusal.
        // But its end of input is then a reset, because the write has used the error up.
        read_in(stream, &mut input).await.and_then(|()| check_writing())?;
        stream.send_end();
        finished.notified().await;
        check_writing()
    };
    tokio::select! {
        biased;
        () = stream.is_reset() => {}
        failed = &mut writing => return failed,
        outcome = both => return outcome,
    }
    tokio::select! {
        failed = writing => failed,
        () = drain(stream, &mut input, || is_written.get()) => Ok(()),
    }
}
