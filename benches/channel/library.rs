//! Small messages through the library: their rate, and their syncs.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::Arc;
use std::thread;

use otmac::book::{Book, StateFolder};
use otmac::channel::{Connection, Options, Received};
use otmac::format::Record;

use crate::Outcome;
use crate::process::Process;
use crate::timing::{Shell, interleave};

const MILLION: usize = 1_000_000;

/// Each message tagged on its own is slow, so that rival makes only this many round trips.
const TAGGED_TRIPS: usize = 50;

fn open(folder: &Path, name: &str) -> Outcome<Arc<Book>> {
    Ok(Arc::new(Book::open_in(folder.join(name), &StateFolder::at(folder.join("state")))?))
}

/// Runs the two ends of a new connection, each in a thread.
fn over_loopback(
    client: impl FnOnce(TcpStream) -> Outcome,
    server: impl FnOnce(TcpStream) -> Outcome + Send,
) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let near = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let far = listener.accept().unwrap().0;
    near.set_nodelay(true).unwrap();
    far.set_nodelay(true).unwrap();
    thread::scope(|scope| {
        scope.spawn(|| server(far).unwrap());
        client(near).unwrap();
    });
}

fn plain(request: &[u8], trips: usize) {
    over_loopback(
        |mut socket| {
            let mut reply = vec![0; request.len()];
            for _ in 0..trips {
                socket.write_all(request)?;
                socket.read_exact(&mut reply)?;
                assert_eq!(reply, request);
            }
            Ok(())
        },
        |mut socket| {
            let mut message = vec![0; request.len()];
            for _ in 0..trips {
                socket.read_exact(&mut message)?;
                socket.write_all(&message)?;
            }
            Ok(())
        },
    );
}

/// A whole session, from its handshake to the wiping of its last key.
fn session([a, b]: &[Arc<Book>; 2], request: &[u8], trips: usize, reserve: bool) {
    let keys = if reserve { trips as u64 + 2 } else { 0 };
    over_loopback(
        |socket| {
            let mut link = Connection::connect(a.clone(), socket, &Options::default())?;
            link.reserve(keys)?;
            for _ in 0..trips {
                link.send(request)?;
                assert!(matches!(link.receive()?, Received::Message(reply) if reply == request));
            }
            Ok(link.finish()?)
        },
        |socket| {
            let mut link = Connection::accept(b.clone(), socket, &Options::default())?;
            link.reserve(keys)?;
            while let Received::Message(message) = link.receive()? {
                link.send(&message)?;
            }
            Ok(link.finish()?)
        },
    );
}

fn send_tagged(book: &Book, socket: &mut TcpStream, message: &[u8]) -> Outcome {
    let record = book.tag_message("", message, drop)?.to_bytes();
    Ok(socket.write_all(&[&[u8::try_from(record.len())?], &record[..], message].concat())?)
}

fn receive_tagged(book: &Book, socket: &mut TcpStream, len: usize) -> Outcome<Vec<u8>> {
    let mut record_len = [0];
    socket.read_exact(&mut record_len)?;
    let mut record = vec![0; usize::from(record_len[0]) + len];
    socket.read_exact(&mut record)?;
    let message = record.split_off(record_len[0].into());
    book.accept_message("", &message[..], &Record::from_bytes(&record)?)?;
    Ok(message)
}

fn tagged([a, b]: &[Arc<Book>; 2], request: &[u8]) {
    over_loopback(
        |mut socket| {
            for _ in 0..TAGGED_TRIPS {
                send_tagged(a, &mut socket, request)?;
                assert_eq!(receive_tagged(a, &mut socket, request.len())?, request);
            }
            Ok(())
        },
        |mut socket| {
            for _ in 0..TAGGED_TRIPS {
                let message = receive_tagged(b, &mut socket, request.len())?;
                send_tagged(b, &mut socket, &message)?;
            }
            Ok(())
        },
    );
}

pub fn messages() -> Outcome {
    let shell = Shell::new()?;
    shell.run("otmac keygen a b --tags 500000; sync");
    let books = [open(&shell.path(""), "a")?, open(&shell.path(""), "b")?];
    for trips in [20_000, 1000] {
        for len in [64, 1024] {
            let request = vec![7; len];
            let [socket, each, ours @ ..] = interleave(
                5,
                [
                    &mut || plain(&request, trips),
                    &mut || tagged(&books, &request),
                    &mut || session(&books, &request, trips, false),
                    &mut || session(&books, &request, trips, true),
                ],
            );
            let socket = trips as f64 / socket;
            let each = TAGGED_TRIPS as f64 / each;
            println!("{trips} round trips of {len} bytes, each second");
            println!("  plain socket: {socket:.0}; tag and verify_once: {each:.0}");
            for (name, time) in ["session", "session, keys reserved"].iter().zip(ours) {
                let rate = trips as f64 / time;
                println!(
                    "  {name}: {rate:.0}, {:.2} and {:.0} times those",
                    rate / socket,
                    rate / each
                );
            }
        }
    }
    Ok(())
}

/// One end for [`syncs`], in a process of its own.
pub fn receiver() -> Outcome {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    eprintln!("listening on {}", listener.local_addr()?);
    let book = open(Path::new("."), "b")?;
    let mut link = Connection::accept(book, listener.accept()?.0, &Options::default())?;
    let mut count = 0;
    while let Received::Message(_) = link.receive()? {
        count += 1;
    }
    assert_eq!(count, MILLION);
    Ok(link.finish()?)
}

/// The other end.
pub fn sender(address: &str) -> Outcome {
    let book = open(Path::new("."), "a")?;
    let mut link = Connection::connect(book, TcpStream::connect(address)?, &Options::default())?;
    for _ in 0..MILLION {
        link.send(&[7; 64])?;
    }
    Ok(link.finish()?)
}

pub fn syncs() -> Outcome {
    let shell = Shell::new()?;
    shell.run("otmac keygen a b --tags 1200000");
    let this = std::env::current_exe()?;
    let traced = |end: &str| {
        let calls = "fsync,fdatasync,syncfs,sync,sync_file_range,msync";
        format!("strace -f --seccomp-bpf -o {end} -e trace={calls} '{}' {end}", this.display())
    };
    let mut receiver = Process::start(&shell, &traced("receiver"));
    shell.run(&format!("{} {}", traced("sender"), receiver.address()));
    receiver.succeed();
    println!("syncs in a session of a million messages");
    for end in ["sender", "receiver"] {
        let calls = fs::read_to_string(shell.path(end))?;
        println!("  {end}: {}", calls.lines().filter(|line| line.contains('(')).count());
    }
    Ok(())
}
