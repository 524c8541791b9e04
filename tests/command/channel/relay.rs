//! A relay between two ends, which notes each record and can spoil one. It knows only the wire format.

use std::collections::HashSet;
use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use super::end::wait_for;

pub const PREAMBLE_LEN: usize = 31;
pub const CHALLENGE_LEN: usize = 24;

/// That of the default scheme.
const TAG_LEN: usize = 24;

pub const HELLO: u8 = 1;
pub const REPLY: u8 = 2;
pub const READY: u8 = 3;
pub const MESSAGE: u8 = 4;
pub const END: u8 = 8;
pub const AGREED: u8 = 9;
pub const OFFER: u8 = 10;
pub const ANSWER: u8 = 11;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sender {
    Initiator,
    Responder,
}

/// What happens to every record of one type from one sender.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// The last byte before its tag is changed, or the tag's first if its part is empty.
    Change(Sender, u8),
    /// Both connections are closed in its place.
    Cut(Sender, u8),
    /// It is left out.
    Drop(Sender, u8),
    Repeat(Sender, u8),
    /// It changes places with the record after it.
    Swap(Sender, u8),
    /// It waits until the fault is lifted.
    Hold(Sender, u8),
    /// It claims to be a mebibyte long, and comes a byte at a time.
    Trickle(Sender, u8),
}

/// A record that began to pass.
#[derive(Clone, Copy, Debug)]
pub struct Seen {
    pub sender: Sender,
    pub side: u8,
    pub key: u64,
    pub part: u8,
    pub len: usize,
}

#[derive(Default)]
struct State {
    fault: Option<Fault>,
    seen: Vec<Seen>,
}

pub struct Relay {
    pub address: SocketAddr,
    state: Arc<Mutex<State>>,
}

impl Relay {
    pub fn to(target: SocketAddr) -> Self {
        Self::on(TcpListener::bind("127.0.0.1:0").unwrap(), target)
    }

    pub fn on(listener: TcpListener, target: SocketAddr) -> Self {
        let relay = Self { address: listener.local_addr().unwrap(), state: Arc::default() };
        let state = relay.state.clone();
        thread::spawn(move || {
            for near in listener.incoming() {
                let near = Arc::new(near.unwrap());
                let Ok(far) = TcpStream::connect(target).map(Arc::new) else { continue };
                let directions = [
                    (Sender::Initiator, near.clone(), far.clone()),
                    (Sender::Responder, far, near),
                ];
                for (sender, from, to) in directions {
                    let state = state.clone();
                    thread::spawn(move || {
                        let _ = pass(sender, &from, &to, &state);
                        let _ = to.shutdown(Shutdown::Write);
                    });
                }
            }
        });
        relay
    }

    pub fn set(&self, fault: Option<Fault>) {
        self.state.lock().unwrap().fault = fault;
    }

    pub fn seen(&self) -> Vec<Seen> {
        self.state.lock().unwrap().seen.clone()
    }

    /// Waits until `count` parts of one type from one sender have begun to pass.
    #[track_caller]
    pub fn awaits(&self, count: usize, sender: Sender, part: u8) {
        wait_for(|| (self.lengths(sender, part).len() >= count).then_some(()));
    }

    /// The lengths of the parts of one type from one sender.
    pub fn lengths(&self, sender: Sender, part: u8) -> Vec<usize> {
        let seen = self.seen().into_iter();
        seen.filter(|seen| (seen.sender, seen.part) == (sender, part))
            .map(|seen| seen.len)
            .collect()
    }
}

/// Each record's side and key, which no two may share.
pub fn distinct_keys(records: &[Seen]) -> HashSet<(u8, u64)> {
    let mut keys = HashSet::new();
    for record in records {
        assert!(keys.insert((record.side, record.key)), "{record:?} reuses a key");
    }
    keys
}

/// The commands send no provisional parts, so each record has one part.
fn pass(
    sender: Sender,
    mut from: &TcpStream,
    mut to: &TcpStream,
    state: &Mutex<State>,
) -> io::Result<()> {
    to.set_nodelay(true)?;
    let mut preamble = [0; PREAMBLE_LEN];
    from.read_exact(&mut preamble)?;
    to.write_all(&preamble)?;
    if sender == Sender::Responder {
        io::copy(&mut from.take(CHALLENGE_LEN as u64), &mut to)?;
    }
    let mut held = Vec::new();
    loop {
        let mut head = [0; 13];
        from.read_exact(&mut head)?;
        let key = u64::from_le_bytes(*head.first_chunk().unwrap());
        let len = u32::from_le_bytes(*head.last_chunk().unwrap()) as usize;
        let part = head[8];
        let fault = {
            let mut state = state.lock().unwrap();
            state.seen.push(Seen { sender, side: preamble[PREAMBLE_LEN - 1], key, part, len });
            state.fault
        };
        let mut rest = vec![0; len + TAG_LEN];
        from.read_exact(&mut rest)?;
        let mut record = [&head[..], &rest].concat();
        let is_this = |whose, which| (whose, which) == (sender, part);
        match fault {
            Some(Fault::Change(whose, which)) if is_this(whose, which) => {
                record[head.len() + len.saturating_sub(1)] ^= 1;
            }
            Some(Fault::Cut(whose, which)) if is_this(whose, which) => {
                return from.shutdown(Shutdown::Both);
            }
            Some(Fault::Drop(whose, which)) if is_this(whose, which) => continue,
            Some(Fault::Repeat(whose, which)) if is_this(whose, which) => record = record.repeat(2),
            Some(Fault::Swap(whose, which)) if is_this(whose, which) => {
                held = record;
                continue;
            }
            Some(Fault::Hold(whose, which)) if is_this(whose, which) => {
                wait_for(|| state.lock().unwrap().fault.is_none().then_some(()));
            }
            Some(Fault::Trickle(whose, which)) if is_this(whose, which) => {
                to.write_all(&[&head[..9], &(1_u32 << 20).to_le_bytes()].concat())?;
                return (0..1000).try_for_each(|_| {
                    thread::sleep(Duration::from_millis(50));
                    to.write_all(b".")
                });
            }
            _ => {}
        }
        record.append(&mut held);
        to.write_all(&record)?;
    }
}
