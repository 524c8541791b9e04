//! Services, clients and peers that are slow, rude or away.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream, ToSocketAddrs};
use std::thread;
use std::time::Duration;

use super::end::{Closed, End, Nobody, keys_spent, wait_for, with_books};
use super::relay::Sender::Initiator;
use super::relay::{AGREED, Fault, HELLO, Relay};
use super::service::{
    Echo, accept, assert_refused, assert_reset, converse, dial, joined, noise, ping, until_reset,
};
use super::tunnel::tunnel;

/// Closes `socket` with a reset.
fn abort(socket: TcpStream) {
    socket2::SockRef::from(&socket).set_linger(Some(Duration::ZERO)).unwrap();
}

/// Writes until nothing more has been taken for a while, and returns how much was.
fn fill(mut socket: &TcpStream) -> usize {
    socket.set_write_timeout(Some(Duration::from_millis(200))).unwrap();
    let taken = std::iter::from_fn(|| socket.write(&[7; 1 << 16]).ok()).take(4096).sum();
    assert!(taken < 64 << 20, "{taken} bytes are held for a stalled reader");
    taken
}

#[test]
fn an_early_refusal_reaches_a_client_that_is_still_sending() {
    let sandbox = with_books(9999);
    let service = TcpListener::bind("127.0.0.1:0").unwrap();
    let (listener, _, connector) = tunnel(&sandbox, service.local_addr().unwrap());
    let refuse = |mut served: TcpStream| {
        served.peek(&mut [0]).unwrap();
        served.set_nodelay(true).unwrap();
        served.write_all(b"too large").unwrap();
    };
    let [mut client, served] = joined(&connector, &service);
    thread::scope(|scope| {
        scope.spawn(|| refuse(served));
        // Like many a client, it reads only if all its writes succeed.
        client.write_all(&vec![0; 30 << 20]).unwrap();
    });
    assert_eq!(until_reset(&client), b"too large");

    let connect = format!("connect --book a {}", listener.address());
    let mut plain = End::reading(&sandbox, &connect, std::fs::File::open("/dev/zero").unwrap());
    refuse(accept(&service));
    plain.exits(1);
    assert_eq!(plain.rest(), b"too large");
}

#[test]
fn a_client_that_never_reads_is_reset_when_its_service_has_gone() {
    let sandbox = with_books(9999);
    let service = TcpListener::bind("127.0.0.1:0").unwrap();
    let to = format!("--timeout 1 --to {}", service.local_addr().unwrap());
    let (_listener, _, connector) = End::pair(&sandbox, &to, "--timeout 1 --from 127.0.0.1:0");
    let [mut client, served] = joined(&connector, &service);
    fill(&served);
    abort(served);
    let error = std::io::copy(&mut std::io::repeat(0), &mut client).unwrap_err();
    assert_eq!(error.kind(), std::io::ErrorKind::ConnectionReset);
}

#[test]
fn a_slow_service_that_has_half_closed_loses_nothing_with_the_last_agreed() {
    let (sandbox, content) = (with_books(999), noise(1, 2_000_000));
    std::fs::write(sandbox.path("content"), &content).unwrap();
    let service = TcpListener::bind("127.0.0.1:0").unwrap();
    let listener = End::listen(&sandbox, &format!("--to {}", service.local_addr().unwrap()));
    let relay = Relay::to(listener.address());
    relay.set(Some(Fault::Cut(Initiator, AGREED)));
    let input = std::fs::File::open(sandbox.path("content")).unwrap();
    let _connector = End::reading(&sandbox, &format!("connect --book a {}", relay.address), input);
    let (served, mut heard) = (accept(&service), Vec::new());
    served.shutdown(Shutdown::Write).unwrap();
    while (&served).take(50_000).read_to_end(&mut heard).unwrap() > 0 {
        thread::sleep(Duration::from_millis(15));
    }
    assert!(heard == content);
    listener.logs("session failed");
}

#[test]
fn a_service_that_is_down_or_resets_fails_only_that_stream() {
    let (sandbox, closed) = (with_books(999), Closed::new());
    let (listener, relay, connector) = tunnel(&sandbox, closed.address);
    for _ in 0..3 {
        assert_refused(connector.address(), b"abandoned");
    }
    listener.logs("cannot connect to");
    connector.logs("the service cannot be reached");
    let service = closed.open();
    // The first call that it gets has this client's byte, and nothing else.
    let [mut client, mut served] = joined(&connector, &service);
    let [other, rude] = joined(&connector, &service);
    abort(rude);
    assert_reset(&other);
    served.write_all(b"still here").and_then(|()| served.shutdown(Shutdown::Write)).unwrap();
    client.write_all(b"so am I").and_then(|()| client.shutdown(Shutdown::Write)).unwrap();
    assert_eq!(std::io::read_to_string(client).unwrap(), "still here");
    assert_eq!(std::io::read_to_string(served).unwrap(), "so am I");
    assert!(service.accept().is_err());
    assert_eq!(relay.lengths(Initiator, HELLO).len(), 1);
}

#[test]
fn a_peer_is_waited_for_and_abandoned_requests_never_arrive() {
    let (sandbox, closed, echo) = (with_books(999), Closed::new(), Echo::start());
    let listener = End::listen(&sandbox, &format!("--to {}", echo.address));
    let hasty = End::connect(&sandbox, "--timeout 1 --from 127.0.0.1:0", closed.address);
    let patient = End::connect(&sandbox, "--timeout 600 --from 127.0.0.1:0", closed.address);
    let [mut gone, waiting] = [(); 2].map(|()| dial(patient.address()));
    gone.write_all(b"abandoned").unwrap();
    assert_refused(hasty.address(), b"abandoned");
    abort(gone);
    assert_eq!(keys_spent(&sandbox, "a"), 0);
    let _relay = Relay::on(closed.open(), listener.address());
    converse(&waiting, b"word");
    wait_for(|| ping(&dial(hasty.address())).ok());
    assert_eq!(echo.calls(), 2);
}

#[test]
fn a_peer_whose_name_does_not_resolve_fails_only_the_clients() {
    let sandbox = with_books(9);
    // No query can hold a label this long, so none is sent.
    let name = "n".repeat(64);
    let mut connector =
        End::start(&sandbox, &format!("connect --book a --timeout 1 --from 127.0.0.1:0 {name}:1"));
    assert_refused(connector.address(), b"word");
    assert!(connector.log().matches("cannot find the address").count() > 1, "{}", connector.log());
    connector.terminate();
    connector.exits(0);
}

#[test]
fn a_conversation_fails_if_its_service_is_down() {
    let (sandbox, nobody) = (with_books(99), Nobody::new());
    let (listener, _, mut connector) = End::pair(&sandbox, &format!("--to {}", nobody.address), "");
    connector.exits(1);
    listener.logs("cannot connect to");
}

#[test]
fn a_stalled_stream_holds_up_no_other_and_loses_nothing() {
    let sandbox = with_books(9999);
    let service = TcpListener::bind("127.0.0.1:0").unwrap();
    let (_listener, _, connector) = tunnel(&sandbox, service.local_addr().unwrap());
    let stalled = joined(&connector, &service);
    let taken = stalled.each_ref().map(fill);
    service.set_nonblocking(false).unwrap();
    Echo::on(service);
    converse(&dial(connector.address()), &noise(1, 5_000_000));
    for (writer, reader) in [(0, 1), (1, 0)] {
        stalled[writer].shutdown(Shutdown::Write).unwrap();
        let mut heard = Vec::new();
        (&stalled[reader]).read_to_end(&mut heard).unwrap();
        assert!(heard == vec![7; taken[writer]]);
    }
}

#[test]
fn clients_reach_every_address_of_a_name() {
    let sandbox = with_books(999);
    let listener = End::listen(&sandbox, &format!("--to {}", Echo::start().address));
    for host in ["localhost", "[::1]"] {
        let named = format!("{host}:0").to_socket_addrs().unwrap();
        let present = Vec::from_iter(named.filter(|address| TcpListener::bind(address).is_ok()));
        if !present.is_empty() {
            let connector = End::connect(&sandbox, &format!("--from {host}:0"), listener.address());
            for address in present {
                converse(&dial((address.ip(), connector.address().port()).into()), b"word");
            }
        }
    }
}
