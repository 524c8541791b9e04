//! A stream whose plain side is standard input and output. They may be files, so threads wait for them.

use std::fs::File;
use std::io::{self, Read, Write};
use std::time::Duration;

use otmac::{Waiting, finish_output, standard_input, standard_output};
use tokio::task::spawn_blocking;
use tokio::time::sleep;

use super::stream::Stream;
use crate::ui::{Failure, Outcome};

/// The most that one write moves, so that a slow reader is seen to move.
const STEP: usize = 256 << 10;

/// Each read costs a turn on another thread, so one may fill a whole message.
const READ: usize = 1 << 20;

pub(super) struct Standard {
    input: Waiting<File>,
    output: Waiting<File>,
}

async fn blocking<Out: Send + 'static>(
    action: &str,
    call: impl FnOnce() -> io::Result<Out> + Send + 'static,
) -> Result<Out, Failure> {
    let outcome = spawn_blocking(call).await.map_err(io::Error::from).and_then(|outcome| outcome);
    outcome.map_err(|e| Failure::failed_to(action, e))
}

async fn read_in(stream: &Stream, input: Waiting<File>) -> Outcome {
    let mut held = (input, vec![0; READ], 0);
    loop {
        stream.has_room().await;
        held = blocking("read standard input", move || {
            loop {
                match held.0.read(&mut held.1) {
                    Err(e) if e.kind() == io::ErrorKind::Interrupted => {}
                    read => return read.map(|len| (held.0, held.1, len)),
                }
            }
        })
        .await?;
        match &held.1[..held.2] {
            [] => break,
            bytes => stream.send(|outbox| outbox.extend_from_slice(bytes))?,
        }
    }
    stream.send_end();
    Ok(())
}

async fn write_out(stream: &Stream, mut output: Waiting<File>) -> Outcome {
    const ACTION: &str = "write standard output";
    while let Some(mut bytes) = stream.take().await {
        for start in (0..bytes.len()).step_by(STEP) {
            let piece = start..bytes.len().min(start + STEP);
            let len = piece.len();
            (output, bytes) =
                blocking(ACTION, move || output.write_all(&bytes[piece]).map(|()| (output, bytes)))
                    .await?;
            stream.wrote(len);
        }
    }
    if stream.has_ended.get() { blocking(ACTION, || close_output(output)).await } else { Ok(()) }
}

/// Makes standard output durable, and lets its reader see the end.
fn close_output(output: Waiting<File>) -> io::Result<()> {
    // Standard input would keep such a socket open. Any other is only closed, because shutting it
    // would also stop whoever writes to it after this process.
    #[cfg(unix)]
    {
        use rustix::fs::{FileType, fstat};
        let (ours, input) = (fstat(&output.0)?, fstat(rustix::stdio::stdin())?);
        if FileType::from_raw_mode(ours.st_mode) == FileType::Socket
            && (ours.st_dev, ours.st_ino) == (input.st_dev, input.st_ino)
        {
            socket2::SockRef::from(&output.0).shutdown(std::net::Shutdown::Write)?;
        }
    }
    finish_output(output)?;
    // The number stays taken, so that no file that is opened later becomes standard output.
    #[cfg(unix)]
    rustix::stdio::dup2_stdout(File::create("/dev/null")?)?;
    #[cfg(windows)]
    super::handles::replace_output(File::options().write(true).open("NUL")?)?;
    Ok(())
}

impl Standard {
    pub(super) fn open() -> Result<Self, Failure> {
        let input = standard_input().map_err(|e| Failure::failed_to("read standard input", e))?;
        let output =
            standard_output().map_err(|e| Failure::failed_to("write standard output", e))?;
        Ok(Self { input, output })
    }

    /// As [`plain::join`](super::plain::join).
    pub(super) async fn join(self, stream: &Stream) -> Outcome {
        let reading = async {
            tokio::select! {
                outcome = read_in(stream, self.input) => outcome,
                () = stream.is_reset() => Ok(()),
            }
        };
        let is_late = async {
            stream.is_reset().await;
            sleep(if stream.has_ended.get() {
                Duration::MAX
            } else {
                stream.link.tunnel.settings.timeout
            })
            .await;
        };
        tokio::select! {
            both = async { tokio::try_join!(reading, write_out(stream, self.output)) } => both.map(drop),
            () = is_late => Ok(()),
        }
    }
}
