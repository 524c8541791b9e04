//! The blocking wrapper, over loopback sockets and real books; and the top-ups of both wrappers.

#![cfg(feature = "std")]

use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use otmac::book::{Book, Reason, StateFolder};
use otmac::channel::{Connection, Options, Received, TopUps};
use rand_core::{Rng, SeedableRng};

type Link = Connection<TcpStream>;

fn pair() -> (tempfile::TempDir, Book, Book, Options) {
    let dir = tempfile::tempdir().unwrap();
    let [a, b, state] = ["a", "b", "state"].map(|name| dir.path().join(name));
    let (a, b) =
        Book::generate_pair(a, b, Default::default(), 999, &StateFolder::at(state)).unwrap();
    let mut options = Options::default();
    (options.provisional, options.top_ups) = (true, TopUps::First);
    (dir, a, b, options)
}

/// A top-up of four keys each way.
fn material() -> Vec<u8> {
    let mut bytes = vec![0; 64 + 8 * 48];
    rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1).fill_bytes(&mut bytes);
    bytes
}

/// Runs the two ends at once. Each gets its connection, and a second handle on its socket.
fn run(initiator: impl FnOnce(Link, TcpStream) + Send, responder: impl FnOnce(Link, TcpStream)) {
    let (_dir, a, b, options) = pair();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let sockets =
        [TcpStream::connect(listener.local_addr().unwrap()).unwrap(), listener.accept().unwrap().0];
    // A deadlock fails the test instead of hanging it.
    sockets
        .iter()
        .for_each(|socket| socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap());
    let [dialled, answered] = sockets;
    thread::scope(|scope| {
        scope.spawn(|| {
            initiator(
                Connection::connect(Arc::new(a), dialled.try_clone().unwrap(), &options).unwrap(),
                dialled,
            )
        });
        responder(
            Connection::accept(Arc::new(b), answered.try_clone().unwrap(), &options).unwrap(),
            answered,
        );
    });
}

#[test]
fn halves_carry_more_than_the_sockets_hold_both_ways_at_once() {
    let end = |link: Link, socket| {
        let (mut reader, mut writer) = link.split(socket).unwrap();
        thread::scope(|scope| {
            scope.spawn(|| {
                (0..20).for_each(|_| writer.send_provisional(&vec![0; 1 << 20]).unwrap());
                writer.begin_confirm().unwrap();
            });
            let parts = std::iter::repeat_with(|| reader.receive().unwrap());
            assert_eq!(parts.take_while(|part| *part != Received::Confirm).count(), 20);
        });
        writer.confirm(&mut reader).unwrap();
        thread::scope(|scope| {
            scope.spawn(|| {
                (0..20).for_each(|number| writer.send(&vec![number; 1 << 20]).unwrap());
                writer.end().unwrap();
            });
            (0..20).for_each(|number| {
                assert!(reader.receive().unwrap() == Received::Message(vec![number; 1 << 20]))
            });
            assert_eq!([(); 2].map(|()| reader.receive().unwrap()), [Received::End, Received::End]);
        });
        writer.finish(&mut reader).unwrap();
    };
    run(end, end);
}

#[test]
fn a_confirmation_returns_for_what_is_unread_and_goes_on() {
    run(
        |mut link, _| {
            assert_eq!(link.confirm().unwrap_err().reason(), Reason::Unread);
            let Received::Provisional(part) = link.receive().unwrap() else { panic!() };
            assert_eq!(part.unverified_bytes(), b"late");
            link.confirm().unwrap();
            assert_eq!(link.finish().unwrap_err().reason(), Reason::Unread);
            assert_eq!(link.receive().unwrap(), Received::Message(Vec::new()));
            link.finish().unwrap();
        },
        |mut link, _| {
            link.send_provisional(b"late").unwrap();
            assert_eq!(
                [(); 2].map(|()| link.receive().unwrap()),
                [Received::Confirm, Received::Confirm]
            );
            link.confirm().and_then(|()| link.send(b"")).and_then(|()| link.finish()).unwrap();
        },
    );
}

#[test]
fn a_top_up_returns_for_what_is_unread_and_goes_on() {
    let end = |mut link: Link, _| {
        link.send(b"first").unwrap();
        assert_eq!(link.top_up(&material()).unwrap_err().reason(), Reason::Unread);
        assert_eq!(link.receive().unwrap(), Received::Message(b"first".to_vec()));
        link.top_up(&material()).and_then(|()| link.finish()).unwrap();
        assert_eq!(link.session().counts().top_up_keys_used, [2, 2]);
    };
    run(end, end);
}

/// The pipe holds less than any record, so calls are cancelled in the middle of each.
#[cfg(feature = "tokio")]
#[test]
fn a_top_up_that_is_cancelled_at_every_wait_goes_on() {
    use otmac::channel::AsyncConnection;
    use std::task::Poll;

    async fn end(mut link: AsyncConnection<tokio::io::DuplexStream>, is_late: bool) {
        if is_late {
            link.send(b"first").await.unwrap();
        }
        let mut unread = Vec::new();
        loop {
            let bytes = material();
            let once = |context: &mut std::task::Context| {
                Poll::Ready(std::pin::pin!(link.top_up(&bytes)).poll(context))
            };
            match std::future::poll_fn(once).await {
                Poll::Ready(Err(error)) if error.reason() == Reason::Unread => {
                    unread.push(link.receive().await.unwrap());
                }
                Poll::Ready(outcome) => break outcome.unwrap(),
                Poll::Pending => tokio::task::yield_now().await,
            }
        }
        assert_eq!(unread.len(), usize::from(!is_late));
        assert_eq!(link.session().counts().top_up_keys_left, [4, 4]);
    }

    let (_dir, a, b, options) = pair();
    let ((near, far), theirs) = (tokio::io::duplex(16), options.clone());
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
        let responder = tokio::spawn(async move {
            end(AsyncConnection::accept(b.into(), far, &theirs).await.unwrap(), false).await;
        });
        end(AsyncConnection::connect(a.into(), near, &options).await.unwrap(), true).await;
        responder.await.unwrap();
    });
}

#[test]
fn a_confirmation_fails_on_the_end_of_the_peer() {
    run(
        |mut link, _| assert_eq!(link.confirm().unwrap_err().reason(), Reason::Misplaced),
        |mut link, _| assert_eq!(link.finish().unwrap_err().reason(), Reason::Misplaced),
    );
}

#[test]
fn a_dropped_session_is_a_cut_for_both_halves_of_the_peer() {
    run(
        |mut link, _| link.send(b"m").unwrap(),
        |link, socket| {
            let (mut reader, mut writer) = link.split(socket).unwrap();
            assert_eq!(reader.receive().unwrap(), Received::Message(b"m".to_vec()));
            assert_eq!(reader.receive().unwrap_err().reason(), Reason::Cut);
            assert_eq!(writer.send(b"").unwrap_err().reason(), Reason::Cut);
        },
    );
}

#[test]
fn an_idle_session_records_its_watermark_soon() {
    let end = |mut link: Link, _| {
        (0..3).for_each(|_| link.send(b"").unwrap());
        (0..3).for_each(|_| drop(link.receive().unwrap()));
        let (book, _) = link.session().terms().unwrap();
        let elsewhere = Book::open_in(book.path(), book.state_folder()).unwrap();
        let in_memory = book.status().unwrap().watermark;
        assert!(in_memory >= 4);
        let is_recorded = |_| {
            thread::sleep(Duration::from_millis(50));
            elsewhere.status().unwrap().watermark == in_memory
        };
        assert!((0..600).any(is_recorded));
        link.finish().unwrap();
    };
    run(end, end);
}

/// It is not among the command's tests, since those are not built for Windows.
#[cfg(feature = "cli")]
#[test]
fn the_command_closes_its_output_at_the_peers_end() {
    use std::io::{Write, read_to_string};
    use std::process::{Command, Stdio};

    let dir = tempfile::tempdir().unwrap();
    let [a, b, state] = ["a", "b", "state"].map(|name| dir.path().join(name));
    let (_, book) =
        Book::generate_pair(&a, b, Default::default(), 999, &StateFolder::at(&state)).unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut child = Command::new(env!("CARGO_BIN_EXE_otmac"))
        .args(["connect", &listener.local_addr().unwrap().to_string(), "--book"])
        .arg(a)
        .env("OTMAC_STATE_DIR", state)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let socket = listener.accept().unwrap().0;
    let mut link = Connection::accept(Arc::new(book), socket, &Options::default()).unwrap();
    link.send(b"question").and_then(|()| link.end()).unwrap();

    let (output, (report, heard)) = (child.stdout.take().unwrap(), std::sync::mpsc::channel());
    thread::spawn(move || report.send(read_to_string(output).unwrap()));
    assert_eq!(heard.recv_timeout(Duration::from_secs(60)).unwrap(), "question");
    child.stdin.take().unwrap().write_all(b"answer").unwrap();
    assert_eq!(link.receive().unwrap(), Received::Message(b"answer".to_vec()));
    link.finish().unwrap();
    assert!(child.wait().unwrap().success());
}
