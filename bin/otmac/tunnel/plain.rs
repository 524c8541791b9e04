//! A stream whose plain side is a TCP connection.

use std::cell::{Cell, RefCell};
use std::future::{pending, poll_fn};
use std::io;
use std::pin::{Pin, pin};
use std::task::{Poll, ready};
use std::time::Duration;

use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;
use tokio::net::tcp::{ReadHalf, WriteHalf};
use tokio::sync::Notify;
use tokio::time::{Instant, sleep};

use super::sockets::reset_on_close;
use super::stream::Stream;
use super::unsent::has_unsent;
use crate::ui::{Failure, Outcome};

/// A client that has sent nothing for this long is no longer sending.
const QUIET: Duration = Duration::from_millis(200);

thread_local! {
    /// All streams read into this, so one that waits holds no buffer.
    static BUFFER: RefCell<Vec<u8>> = RefCell::new(vec![0; 256 << 10]);
}

/// Reads up to `room` bytes and shows them to `take`. It gives `None` if there is no room by then.
async fn read<Out>(
    socket: &mut ReadHalf<'_>,
    room: impl Fn() -> usize,
    mut take: impl FnMut(&[u8]) -> Out,
) -> io::Result<Option<Out>> {
    poll_fn(|context| {
        BUFFER.with_borrow_mut(|buffer| {
            let len = room().min(buffer.len());
            if len == 0 {
                return Poll::Ready(Ok(None));
            }
            let mut buffer = ReadBuf::new(&mut buffer[..len]);
            ready!(Pin::new(&mut *socket).poll_read(context, &mut buffer))?;
            Poll::Ready(Ok(Some(take(buffer.filled()))))
        })
    })
    .await
}

/// Sends the socket's input, up to its end.
async fn read_in(stream: &Stream, socket: &mut ReadHalf<'_>) -> Outcome {
    loop {
        stream.has_room().await;
        let sent =
            read(socket, || stream.room(), |bytes| (!bytes.is_empty()).then(|| stream.send(bytes)));
        match sent.await.map_err(|e| Failure::failed_to("read the plain connection", e))? {
            Some(Some(sent)) => sent?,
            Some(None) => return Ok(()),
            None => {}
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
    let (mut last_input, mut input_has_ended) = (None, stream.has_sent_end.get());
    loop {
        let mut tick = pin!(sleep(Duration::from_millis(20)));
        loop {
            tokio::select! {
                biased;
                () = &mut tick => break,
                read = read(socket, || usize::MAX, <[u8]>::is_empty), if !input_has_ended => match read {
                    Ok(Some(true)) => input_has_ended = true,
                    Ok(_) => last_input = Some(Instant::now()),
                    Err(_) => return,
                },
            }
        }
        let is_late = Instant::now() >= deadline;
        let is_sending = !input_has_ended && last_input.is_some_and(|last| last.elapsed() < QUIET);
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
