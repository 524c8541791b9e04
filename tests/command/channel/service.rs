//! An echo service, and its clients.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Barrier, Mutex};
use std::thread;
use std::time::Duration;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::end::{End, wait_for};

/// How long to wait for what must happen. It only turns a hang into a failure.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// What the service says once its client has finished sending.
pub const FAREWELL: &[u8] = b"that was all";

pub struct Echo {
    pub address: SocketAddr,
    calls: Arc<Mutex<usize>>,
}

impl Echo {
    pub fn start() -> Self {
        Self::on(TcpListener::bind("127.0.0.1:0").unwrap())
    }

    pub fn on(listener: TcpListener) -> Self {
        let echo = Self { address: listener.local_addr().unwrap(), calls: Arc::default() };
        let calls = echo.calls.clone();
        thread::spawn(move || {
            for client in listener.incoming() {
                let client = client.unwrap();
                *calls.lock().unwrap() += 1;
                thread::spawn(move || {
                    io::copy(&mut &client, &mut &client)?;
                    (&client).write_all(FAREWELL)
                });
            }
        });
        echo
    }

    pub fn calls(&self) -> usize {
        *self.calls.lock().unwrap()
    }
}

pub fn dial(address: SocketAddr) -> TcpStream {
    let socket = TcpStream::connect(address).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket.set_write_timeout(Some(PATIENCE)).unwrap();
    socket
}

pub fn accept(service: &TcpListener) -> TcpStream {
    service.set_nonblocking(true).unwrap();
    let served = wait_for(|| service.accept().ok()).0;
    served.set_nonblocking(false).unwrap();
    served.set_read_timeout(Some(PATIENCE)).unwrap();
    served
}

/// The two plain ends of a stream that has carried a byte, the client's first.
pub fn joined(connector: &End, service: &TcpListener) -> [TcpStream; 2] {
    let mut client = dial(connector.address());
    client.write_all(b"?").unwrap();
    let mut served = accept(service);
    served.read_exact(&mut [0]).unwrap();
    [client, served]
}

/// What arrives before a reset, which must come.
#[track_caller]
pub fn until_reset(mut socket: &TcpStream) -> Vec<u8> {
    let mut bytes = Vec::new();
    assert_eq!(
        socket.read_to_end(&mut bytes).map_err(|e| e.kind()),
        Err(ErrorKind::ConnectionReset)
    );
    bytes
}

#[track_caller]
pub fn assert_reset(socket: &TcpStream) {
    assert_eq!(until_reset(socket), b"");
}

/// A new client sends `request`, and is reset. That can come so soon that it fails any call.
#[track_caller]
pub fn assert_refused(address: SocketAddr, request: &[u8]) {
    let answer = TcpStream::connect(address).and_then(|mut client| {
        client.set_read_timeout(Some(PATIENCE))?;
        client.write_all(request)?;
        client.read(&mut [0])
    });
    assert_eq!(answer.map_err(|e| e.kind()), Err(ErrorKind::ConnectionReset));
}

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Xoshiro256PlusPlus::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

/// Sends a few bytes, and waits for their echo.
pub fn ping(mut socket: &TcpStream) -> io::Result<()> {
    let mut echo = [0; 4];
    socket.write_all(b"ping")?;
    socket.read_exact(&mut echo)?;
    assert_eq!(&echo, b"ping");
    Ok(())
}

/// Sends `content` and a half-close, which must bring its echo, the farewell and a clean close.
pub fn converse(mut socket: &TcpStream, content: &[u8]) {
    let mut answer = Vec::new();
    thread::scope(|scope| {
        scope.spawn(move || {
            socket.write_all(content).unwrap();
            socket.shutdown(Shutdown::Write).unwrap();
        });
        socket.read_to_end(&mut answer).unwrap();
    });
    assert!(answer == [content, FAREWELL].concat(), "{} bytes came back wrong", answer.len());
}

/// Has `count` clients converse, once the service has answered them all.
pub fn crowd(address: SocketAddr, count: usize, len: usize) {
    let all_answered = &Barrier::new(count);
    thread::scope(|scope| {
        for seed in 0..count as u64 {
            scope.spawn(move || {
                let answered = TcpStream::connect(address).and_then(|socket| {
                    socket.set_read_timeout(Some(PATIENCE))?;
                    ping(&socket).map(|()| socket)
                });
                all_answered.wait();
                converse(&answered.unwrap(), &noise(seed, len));
            });
        }
    });
}
