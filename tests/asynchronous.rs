//! The wrapper for `tokio`, on one thread, over a pipe in memory and real books.

#![cfg(feature = "tokio")]

use std::fs::File;
use std::pin::pin;
use std::sync::{Arc, mpsc};
use std::task::Poll;
use std::thread;
use std::time::Duration;

use otmac::book::{Book, Reason, StateFolder};
use otmac::channel::{AsyncConnection, Options, Received, Session};
use tokio::io::{DuplexStream, duplex};
use tokio::task::{spawn, spawn_blocking, yield_now};

type Link = AsyncConnection<DuplexStream>;
type Books = [Arc<Book>; 2];

/// A deadlock, or a call that blocks the event loop, fails the test instead of hanging it.
fn run<Test: Future<Output = ()>>(test: impl FnOnce(Books) -> Test + Send + 'static) {
    let (report, done) = mpsc::channel();
    thread::spawn(move || {
        let dir = tempfile::tempdir().unwrap();
        let [a, b, state] = ["a", "b", "state"].map(|name| dir.path().join(name));
        let (a, b) =
            Book::generate_pair(a, b, Default::default(), 999, &StateFolder::at(state)).unwrap();
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        runtime.block_on(test([a, b].map(Arc::new)));
        drop((runtime, dir));
        report.send(())
    });
    done.recv_timeout(Duration::from_secs(120)).unwrap();
}

/// The two ends before their handshake. The pipe holds `capacity` bytes each way.
fn begin([a, b]: Books, capacity: usize) -> [Link; 2] {
    let mut options = Options::default();
    options.provisional = true;
    let (near, far) = duplex(capacity);
    [(Session::connect(a, &options), near), (Session::accept(b, &options), far)]
        .map(|(session, pipe)| AsyncConnection::new(session.unwrap(), pipe))
}

/// Runs each end in a task of its own.
async fn both<End>(links: [Link; 2], end: impl Fn(Link) -> End) -> [End::Output; 2]
where
    End: Future<Output: Send> + Send + 'static,
{
    let [a, b] = links.map(|link| spawn(end(link)));
    [a.await.unwrap(), b.await.unwrap()]
}

async fn shaken(mut link: Link) -> Link {
    link.handshake().await.unwrap();
    link
}

/// Starts a call afresh each time that it would wait, and says how often that was.
async fn cancelling<Out>(mut call: impl AsyncFnMut() -> Out) -> (Out, usize) {
    for cancelled in 0.. {
        let mut attempt = pin!(call());
        let polled = std::future::poll_fn(|cx| Poll::Ready(attempt.as_mut().poll(cx))).await;
        if let Poll::Ready(out) = polled {
            return (out, cancelled);
        }
        yield_now().await;
    }
    unreachable!()
}

#[test]
fn halves_carry_8_mb_each_way_at_once() {
    let end = async |link| {
        let (mut reader, mut writer) = shaken(link).await.split();
        let sending = spawn(async move {
            for number in 0..8 {
                writer.send(&vec![number; 1 << 20]).await.unwrap();
            }
            writer.end().await.map(|()| writer)
        });
        for number in 0..8 {
            assert!(reader.receive().await.unwrap() == Received::Message(vec![number; 1 << 20]));
        }
        assert_eq!(reader.receive().await.unwrap(), Received::End);
        sending.await.unwrap().unwrap().finish(&mut reader).await.unwrap();
    };
    run(async move |books| {
        both(begin(books.clone(), 1 << 16), end).await;
        // The handshake, the messages, an end and an agreed are marked by the time that it has finished.
        assert_eq!(books.map(|book| 999 - book.status().unwrap().left_to_verify), [11, 12]);
    });
}

#[test]
fn each_round_takes_two_keys_and_returns_for_what_is_unread() {
    let end = async |link| {
        let mut link = shaken(link).await;
        let before = link.session().counts().records_sent;
        for round in 0..20 {
            link.send_provisional(&[round]).await.unwrap();
            assert_eq!(link.confirm().await.unwrap_err().reason(), Reason::Unread);
            let Received::Provisional(part) = link.receive().await.unwrap() else { panic!() };
            assert_eq!(part.unverified_bytes(), [round]);
            link.confirm().await.unwrap();
        }
        assert_eq!(link.session().counts().records_sent - before, 40);
        link.finish().await.unwrap();
    };
    run(async move |books| {
        both(begin(books, 1 << 16), end).await;
    });
}

#[test]
fn calls_that_are_cancelled_at_every_wait_lose_and_repeat_nothing() {
    run(async |books| {
        let [a, mut b] = begin(books, 128);
        let peer = spawn(async move {
            let mut a = shaken(a).await;
            for number in 0..40 {
                a.send(&[number; 300]).await.unwrap();
            }
            a.confirm().await.unwrap();
            a.finish().await.unwrap();
        });
        cancelling(async || b.handshake().await.unwrap()).await;
        for number in 0..40 {
            let (received, cancelled) = cancelling(async || b.receive().await.unwrap()).await;
            assert!(received == Received::Message(vec![number; 300]) && cancelled > 0);
        }
        assert_eq!(b.receive().await.unwrap(), Received::Confirm);
        cancelling(async || b.confirm().await.unwrap()).await;
        cancelling(async || b.finish().await.unwrap()).await;
        assert_eq!(b.session().counts().records_sent, 5);
        peer.await.unwrap();
    });
}

#[test]
fn a_dropped_session_is_a_cut_for_both_halves_of_the_peer() {
    run(async |books| {
        let [mut a, b] = both(begin(books, 1 << 16), shaken).await;
        let (mut reader, mut writer) = b.split();
        a.end().await.unwrap();
        drop(a);
        assert_eq!(reader.receive().await.unwrap(), Received::End);
        assert_eq!(reader.failure().await.reason(), Reason::Cut);
        assert_eq!(writer.finish(&mut reader).await.unwrap_err().reason(), Reason::Cut);
    });
}

/// Runs `end` at both ends while the books are locked. Only the event loop can unlock them.
async fn while_locked<End>(books: &Books, links: [Link; 2], end: fn(Link) -> End) -> [Link; 2]
where
    End: Future<Output = Link> + Send + 'static,
{
    let files = books.each_ref().map(|book| File::open(book.path()).unwrap());
    files.iter().for_each(|file| file.lock().unwrap());
    let [a, b] = links.map(|link| spawn(end(link)));
    spawn_blocking(|| thread::sleep(Duration::from_millis(200))).await.unwrap();
    assert!(!a.is_finished() && !b.is_finished());
    drop(files);
    [a.await.unwrap(), b.await.unwrap()]
}

#[test]
fn a_locked_book_does_not_block_the_event_loop() {
    run(async |books| {
        let links = while_locked(&books, begin(books.clone(), 1 << 16), shaken).await;
        let send = |mut link: Link| async {
            for _ in 0..40 {
                link.send(b"m").await.unwrap();
            }
            link
        };
        let receive = |mut link: Link| async {
            for _ in 0..40 {
                assert_eq!(link.receive().await.unwrap(), Received::Message(b"m".to_vec()));
            }
            link
        };
        let finish = |mut link: Link| async {
            link.finish().await.unwrap();
            link
        };
        let links = while_locked(&books, links, send).await;
        let links = while_locked(&books, links, receive).await;
        while_locked(&books, links, finish).await;
    });
}
