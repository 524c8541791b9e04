//! Input, gathered into few messages, since each costs a key.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use super::failing::{Result, stopped};
use super::plain::Plain;
use super::sockets::spawn;

/// A message is full at this size, unless the book allows less.
const MESSAGE_LEN: usize = 1 << 20;

const READ_LEN: usize = 128 << 10;

/// Reads that may wait to be gathered.
const QUEUE: usize = 8;

/// What one read gave. Only an empty one is the end of input.
type Piece = Result<Vec<u8>>;

fn read_all(plain: &Plain, pieces: &SyncSender<Piece>) {
    let mut buffer = vec![0; READ_LEN];
    loop {
        let piece = match plain.read(&mut buffer) {
            Err(e) if e.kind() == io::ErrorKind::Interrupted => continue,
            Err(e) => Err(plain.cannot("read", e)),
            Ok(len) => Ok(buffer[..len].to_vec()),
        };
        let is_last = !piece.as_ref().is_ok_and(|bytes| !bytes.is_empty());
        if pieces.send(piece).is_err() || is_last {
            return;
        }
    }
}

pub(super) struct Gatherer {
    pieces: Receiver<Piece>,
    linger: Duration,
    full: usize,
    bytes: Vec<u8>,
    /// How many of `bytes` were the last message.
    given: usize,
    has_ended: bool,
}

impl Gatherer {
    /// Starts to read `plain`, on a thread of its own, because a read cannot be given a deadline.
    pub(super) fn start(plain: Arc<Plain>, linger: Duration, max_message: usize) -> Result<Self> {
        let (sender, pieces) = sync_channel(QUEUE);
        spawn(move || read_all(&plain, &sender))?;
        let full = max_message.min(MESSAGE_LEN);
        Ok(Self { pieces, linger, full, bytes: Vec::new(), given: 0, has_ended: false })
    }

    fn add(&mut self, piece: Piece) -> Result<()> {
        let piece = piece?;
        self.has_ended = piece.is_empty();
        self.bytes.extend(piece);
        Ok(())
    }

    /// The next message, or `None` after a clean end of input.
    pub(super) fn next(&mut self) -> Result<Option<&[u8]>> {
        self.bytes.drain(..self.given);
        if self.bytes.is_empty() && !self.has_ended {
            self.add(self.pieces.recv().map_err(|_| stopped())?)?;
        }
        let begun = Instant::now();
        while !self.has_ended && self.bytes.len() < self.full {
            match self.pieces.recv_timeout(self.linger.saturating_sub(begun.elapsed())) {
                Ok(piece) => self.add(piece)?,
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => return Err(stopped()),
            }
        }
        self.given = self.bytes.len().min(self.full);
        Ok(Some(&self.bytes[..self.given]).filter(|message| !message.is_empty()))
    }
}
