//! A running `listen` or `connect`, and the books that it uses.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use otmac::book::{Book, StateFolder};
use rustix::process::{Pid, Signal, kill_process};
use socket2::{Domain, Socket, Type};
use tempfile::NamedTempFile;

use super::relay::Relay;
use super::service::PATIENCE;
use crate::sandbox::{OTMAC, Sandbox};

/// A sandbox with the pair of books `a` and `b`.
pub fn with_books(tags: u64) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("otmac keygen a b --tags {tags}"));
    sandbox
}

pub fn open(sandbox: &Sandbox, book: &str) -> Book {
    Book::open_in(sandbox.path(book), &StateFolder::at(sandbox.path("../state"))).unwrap()
}

pub fn keys_spent(sandbox: &Sandbox, book: &str) -> u64 {
    open(sandbox, book).status().unwrap().next_key
}

#[track_caller]
pub fn wait_for<Out>(mut outcome: impl FnMut() -> Option<Out>) -> Out {
    let start = Instant::now();
    loop {
        if let Some(outcome) = outcome() {
            return outcome;
        }
        assert!(start.elapsed() < PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// Tests that open hundreds of sockets take turns, to fit in a process's usual 1,024 files.
pub fn many_sockets() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An address that refuses connections while this lives: that of a connected socket.
pub struct Nobody {
    pub address: SocketAddr,
    _sockets: (TcpListener, TcpStream),
}

impl Nobody {
    pub fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let client = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        Self { address: client.local_addr().unwrap(), _sockets: (listener, client) }
    }
}

/// A port that takes no connection until it is opened.
pub struct Closed {
    pub address: SocketAddr,
    socket: Socket,
}

impl Closed {
    pub fn new() -> Self {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
        Self { address: socket.local_addr().unwrap().as_socket().unwrap(), socket }
    }

    pub fn open(self) -> TcpListener {
        self.socket.listen(128).unwrap();
        self.socket.into()
    }
}

pub struct End {
    child: Child,
    output: UnixStream,
    log: NamedTempFile,
}

impl End {
    /// Its input stays open until [`Self::close`].
    pub fn start(sandbox: &Sandbox, arguments: &str) -> Self {
        Self::reading(sandbox, arguments, Stdio::piped())
    }

    pub fn reading(sandbox: &Sandbox, arguments: &str, input: impl Into<Stdio>) -> Self {
        Self::spawn(sandbox, sandbox.command(OTMAC), arguments, input.into())
    }

    /// It may open 128 files, so its doorway holds eight callers.
    pub fn listen_with_few_files(sandbox: &Sandbox, options: &str) -> Self {
        let mut shell = sandbox.command("bash");
        shell.args(["-c", r#"ulimit -n 128 && exec "$0" "$@""#, OTMAC]);
        Self::spawn(
            sandbox,
            shell,
            &format!("listen --book b {options} 127.0.0.1:0"),
            Stdio::piped(),
        )
    }

    fn spawn(sandbox: &Sandbox, mut command: Command, arguments: &str, input: Stdio) -> Self {
        let log = NamedTempFile::new_in(sandbox.path("..")).unwrap();
        let (output, theirs) = UnixStream::pair().unwrap();
        output.set_read_timeout(Some(PATIENCE)).unwrap();
        let child = command
            .args(arguments.split_whitespace())
            .stdin(input)
            .stdout(OwnedFd::from(theirs))
            .stderr(File::create(&log).unwrap())
            .spawn()
            .unwrap();
        Self { child, output, log }
    }

    pub fn listen(sandbox: &Sandbox, options: &str) -> Self {
        Self::start(sandbox, &format!("listen --book b {options} 127.0.0.1:0"))
    }

    pub fn connect(sandbox: &Sandbox, options: &str, address: SocketAddr) -> Self {
        Self::start(sandbox, &format!("connect --book a {options} {address}"))
    }

    /// A listener and a connector, with their options, and the relay between them.
    pub fn pair(sandbox: &Sandbox, listen: &str, connect: &str) -> (Self, Relay, Self) {
        let listener = Self::listen(sandbox, listen);
        let relay = Relay::to(listener.address());
        let connector = Self::connect(sandbox, connect, relay.address);
        (listener, relay, connector)
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    #[track_caller]
    pub fn logs(&self, text: &str) {
        let start = Instant::now();
        while !self.log().contains(text) {
            assert!(start.elapsed() < PATIENCE, "no {text:?} in:\n{}", self.log());
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// Waits for the address that it announces.
    pub fn address(&self) -> SocketAddr {
        wait_for(|| {
            let log = self.log();
            let (_, rest) = log.split_once("listening on ")?;
            Some(rest.split_once(['\n', '"'])?.0.parse().unwrap())
        })
    }

    pub fn say(&mut self, bytes: &[u8]) {
        self.child.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn close(&mut self) {
        self.child.stdin = None;
    }

    #[track_caller]
    pub fn hear(&mut self, expected: &[u8]) {
        let mut heard = vec![0; expected.len()];
        let read = self.output.read_exact(&mut heard);
        assert!(read.is_ok() && heard == expected, "{read:?}\n{}", self.log());
    }

    /// The rest of its output, which must come to an end.
    #[track_caller]
    pub fn rest(&self) -> Vec<u8> {
        let mut rest = Vec::new();
        let read = io::copy(&mut &self.output, &mut rest);
        assert!(read.is_ok(), "{read:?}\n{}", self.log());
        rest
    }

    /// Makes its writes fail.
    pub fn stop_hearing(&self) {
        self.output.shutdown(Shutdown::Both).unwrap();
    }

    #[track_caller]
    pub fn status(&mut self) -> ExitStatus {
        wait_for(|| self.child.try_wait().unwrap())
    }

    #[track_caller]
    pub fn exits(&mut self, code: i32) {
        assert_eq!(self.status().code(), Some(code), "{}", self.log());
    }

    pub fn terminate(&self) {
        kill_process(Pid::from_child(&self.child), Signal::TERM).unwrap();
    }

    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

/// Has the two ends say a word each way, and succeed.
#[track_caller]
pub fn complete(listener: &mut End, connector: &mut End) {
    connector.say(b"question");
    connector.close();
    listener.say(b"answer");
    listener.close();
    connector.exits(0);
    listener.exits(0);
    assert_eq!(listener.rest(), b"question");
    assert_eq!(connector.rest(), b"answer");
}

impl Drop for End {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
