//! A stream that waits, even if another process that shares it has made it non-blocking. Clearing
//! that flag would change the stream for that process too.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
#[cfg(unix)]
use std::os::fd::AsFd as Stream;
#[cfg(windows)]
use std::os::windows::io::AsHandle as Stream;

/// Its reads and writes wait until the stream is ready.
pub struct Waiting<T>(pub T);

#[derive(Clone, Copy, PartialEq)]
enum Need {
    Input,
    Room,
}

#[cfg_attr(not(unix), allow(unused_variables, unused_mut))]
fn when_ready<T: Stream, Out>(
    stream: &mut T,
    need: Need,
    mut call: impl FnMut(&mut T) -> io::Result<Out>,
) -> io::Result<Out> {
    let mut outcome = call(stream);
    // On a socket that blocks, the same error is a time-out that somebody asked for.
    #[cfg(unix)]
    while outcome.as_ref().is_err_and(|e| e.kind() == io::ErrorKind::WouldBlock)
        && rustix::fs::fcntl_getfl(&*stream)?.contains(rustix::fs::OFlags::NONBLOCK)
    {
        use rustix::event::{PollFd, PollFlags, poll};
        let flags = if need == Need::Input { PollFlags::IN } else { PollFlags::OUT };
        let mut polled = [PollFd::new(&*stream, flags)];
        rustix::io::retry_on_intr(|| poll(&mut polled, None))?;
        // macOS cannot poll some devices.
        if polled[0].revents().contains(PollFlags::NVAL) {
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        outcome = call(stream);
    }
    outcome
}

impl<T: Stream + Read> Read for Waiting<T> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        when_ready(&mut self.0, Need::Input, |stream| stream.read(bytes))
    }
}

impl<T: Stream + Write> Write for Waiting<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        when_ready(&mut self.0, Need::Room, |stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        when_ready(&mut self.0, Need::Room, T::flush)
    }
}

impl Read for &Waiting<File> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        Waiting(&self.0).read(bytes)
    }
}

impl Seek for &Waiting<File> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        (&self.0).seek(to)
    }
}

impl std::ops::Deref for Waiting<File> {
    type Target = File;

    fn deref(&self) -> &File {
        &self.0
    }
}
