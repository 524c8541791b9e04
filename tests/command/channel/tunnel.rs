//! `--from` and `--to`, in front of a service.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener};
use std::time::{Duration, Instant};

use super::end::{End, many_sockets, with_books};
use super::relay::Sender::Initiator;
use super::relay::{Fault, HELLO, READY, Relay, distinct_keys};
use super::service::{Echo, assert_reset, converse, crowd, dial, joined, noise, ping};
use crate::sandbox::Sandbox;

pub fn tunnel(sandbox: &Sandbox, service: SocketAddr) -> (End, Relay, End) {
    End::pair(sandbox, &format!("--to {service}"), "--from 127.0.0.1:0")
}

#[test]
fn a_service_is_reached_unchanged_and_can_answer_a_half_close() {
    let sandbox = with_books(999);
    let echo = Echo::start();
    let (_listener, _, connector) = tunnel(&sandbox, echo.address);
    for len in [0, 1, 70_000, 9_000_000] {
        converse(&dial(connector.address()), &noise(1, len));
    }
    assert_eq!(echo.calls(), 4);
}

#[test]
fn a_service_can_speak_and_close_first() {
    let sandbox = with_books(99);
    let service = TcpListener::bind("127.0.0.1:0").unwrap();
    let (_listener, _, connector) = tunnel(&sandbox, service.local_addr().unwrap());
    let [mut client, mut served] = joined(&connector, &service);
    served.write_all(b"first").unwrap();
    served.shutdown(Shutdown::Write).unwrap();
    assert_eq!(std::io::read_to_string(&client).unwrap(), "first");
    client.write_all(b"second").unwrap();
    drop(client);
    assert_eq!(std::io::read_to_string(&served).unwrap(), "second");
}

#[test]
fn a_slow_client_gets_all_that_a_finished_stream_left_for_it() {
    let sandbox = with_books(99);
    let service = TcpListener::bind("127.0.0.1:0").unwrap();
    let (_listener, _, connector) = tunnel(&sandbox, service.local_addr().unwrap());
    let [mut client, mut served] = joined(&connector, &service);
    client.shutdown(Shutdown::Write).unwrap();
    assert_eq!(served.read(&mut [0]).unwrap(), 0);
    // More than the client's buffer holds, so that some is unsent when the stream ends.
    let content = noise(1, 1 << 20);
    let mut answer = Vec::new();
    std::thread::scope(|scope| {
        let content = &content;
        scope.spawn(move || served.write_all(content).unwrap());
        std::thread::sleep(Duration::from_millis(500));
        client.read_to_end(&mut answer).unwrap();
    });
    assert!(answer == content);
}

#[test]
fn a_hundred_clients_at_once_share_one_session_and_arrive_whole() {
    let _turn = many_sockets();
    let sandbox = with_books(9999);
    let to = format!("--timeout 600 --to {}", Echo::start().address);
    let (_listener, relay, connector) =
        End::pair(&sandbox, &to, "--timeout 600 --from 127.0.0.1:0");
    crowd(connector.address(), 100, 20_000);
    assert_eq!(relay.lengths(Initiator, HELLO).len(), 1);
    distinct_keys(&relay.seen());
}

#[test]
fn a_killed_end_resets_both_plain_connections() {
    let sandbox = with_books(99);
    let service = TcpListener::bind("127.0.0.1:0").unwrap();
    for victim in 0..2 {
        let (mut listener, _, mut connector) = tunnel(&sandbox, service.local_addr().unwrap());
        let sockets = joined(&connector, &service);
        [&mut listener, &mut connector][victim].kill();
        sockets.iter().for_each(assert_reset);
    }
}

#[test]
fn the_service_is_not_called_until_ready_verifies() {
    let sandbox = with_books(99);
    let echo = Echo::start();
    let listener = End::listen(&sandbox, &format!("--to {}", echo.address));
    let relay = Relay::to(listener.address());
    relay.set(Some(Fault::Change(Initiator, READY)));
    End::connect(&sandbox, "", relay.address).exits(1);
    let connector = End::connect(&sandbox, "--from 127.0.0.1:0", listener.address());
    converse(&dial(connector.address()), b"word");
    assert_eq!(echo.calls(), 1);
}

#[test]
fn strangers_displace_neither_a_verified_hello_nor_a_session() {
    let _turn = many_sockets();
    let sandbox = with_books(99);
    let to = format!("--timeout 600 --to {}", Echo::start().address);
    let listener = End::listen_with_few_files(&sandbox, &to);
    let relay = Relay::to(listener.address());
    let connector = End::connect(&sandbox, "--timeout 600 --from 127.0.0.1:0", relay.address);
    let flood = || {
        let strangers = Vec::from_iter((0..100).map(|_| dial(listener.address())));
        // The doorway has turned over many times once this one has been evicted.
        assert_eq!((&strangers[80]).read(&mut [0]).unwrap(), 0);
        strangers
    };
    relay.set(Some(Fault::Hold(Initiator, READY)));
    let client = dial(connector.address());
    relay.awaits(1, Initiator, READY);
    let _early = flood();
    relay.set(None);
    ping(&client).unwrap();
    let _late = flood();
    converse(&dial(connector.address()), b"later");
    converse(&client, b"earlier");
    assert_eq!(relay.lengths(Initiator, HELLO).len(), 1);
    assert!(listener.log().lines().count() < 50, "{}", listener.log());
}

#[test]
fn clients_past_the_limit_on_files_are_reset_and_logged() {
    let sandbox = with_books(9999);
    let listener = End::listen_with_few_files(&sandbox, &format!("--to {}", Echo::start().address));
    let connector = End::connect(&sandbox, "--from 127.0.0.1:0", listener.address());
    let clients = (0..128).map(|_| dial(connector.address()));
    let served = Vec::from_iter(clients.take_while(|client| ping(client).is_ok()));
    assert!((32..128).contains(&served.len()), "{}", served.len());
    for end in [&listener, &connector] {
        end.logs("as many connections as it may");
    }
    served.iter().for_each(|client| converse(client, b"word"));
    converse(&dial(connector.address()), b"word");
}

#[test]
fn a_forger_who_cuts_every_session_meets_a_pause_that_doubles() {
    let sandbox = with_books(999);
    let to = format!("--to {}", Echo::start().address);
    let (_listener, relay, connector) =
        End::pair(&sandbox, &to, "--timeout 600 --from 127.0.0.1:0");
    relay.set(Some(Fault::Cut(Initiator, HELLO)));
    let (start, client) = (Instant::now(), dial(connector.address()));
    relay.awaits(2, Initiator, HELLO);
    relay.set(None);
    converse(&client, b"word");
    // A slow machine can only lengthen this.
    assert!(start.elapsed() >= Duration::from_secs(1 + 2), "{}", connector.log());
    assert_eq!(relay.lengths(Initiator, HELLO).len(), 3);
}

#[test]
fn a_client_that_resets_is_no_end_and_does_not_stop_the_next() {
    let sandbox = with_books(99);
    let service = TcpListener::bind("127.0.0.1:0").unwrap();
    let (_listener, _, connector) = tunnel(&sandbox, service.local_addr().unwrap());
    for _ in 0..2 {
        let [client, mut served] = joined(&connector, &service);
        served.write_all(b"unread").unwrap();
        // Closing a socket that has unread bytes resets it.
        client.peek(&mut [0]).unwrap();
        drop(client);
        assert_reset(&served);
    }
}
