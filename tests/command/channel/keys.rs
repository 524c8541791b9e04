//! What sessions spend, and how they share a book.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::thread;
use std::time::{Duration, Instant};

use otmac::format::Record;

use super::end::{End, complete, keys_spent, wait_for, with_books};
use super::relay::Sender::{Initiator, Responder};
use super::relay::{HELLO, MESSAGE, Relay, distinct_keys};
use super::service::{Echo, converse, dial, joined, noise, ping};

#[test]
fn input_is_gathered_while_it_lingers() {
    let sandbox = with_books(99);
    let (mut listener, relay, mut connector) = End::pair(&sandbox, "", "--linger 600000");
    listener.say(b"go");
    connector.hear(b"go");
    for _ in 0..5 {
        connector.say(b"drop");
        thread::sleep(Duration::from_millis(40));
    }
    connector.close();
    assert_eq!(listener.rest(), b"drop".repeat(5));
    assert_eq!(relay.lengths(Initiator, MESSAGE), [20]);
}

#[test]
fn a_full_message_does_not_linger_and_holds_a_mebibyte() {
    let sandbox = with_books(99);
    let (mut listener, relay, mut connector) = End::pair(&sandbox, "", "--linger 600000");
    let content = noise(1, 17 << 20);
    thread::scope(|scope| {
        scope.spawn(|| connector.say(&content));
        listener.hear(&content[..16 << 20]);
    });
    assert!(relay.lengths(Initiator, MESSAGE).iter().all(|&len| len >= 1 << 20));
}

#[test]
fn a_trickle_of_input_is_paced_once_the_budget_is_spent() {
    // The budget is a fiftieth of these.
    let (sandbox, start) = (with_books(500), Instant::now());
    let (mut listener, relay, mut connector) = End::pair(&sandbox, "", "--rate 5");
    for _ in 0..200 {
        connector.say(b".");
        thread::sleep(Duration::from_millis(3));
    }
    listener.hear(&[b'.'; 200]);
    // A slow machine only raises this limit.
    let limit = 10.0 + 5.0 * start.elapsed().as_secs_f64();
    assert!(
        relay.seen().iter().filter(|seen| seen.sender == Initiator).count() as f64 <= limit + 1.0
    );
    for _ in 0..5 {
        connector.say(b"?");
        listener.hear(b"?");
    }
    connector.logs("at this pace the keys will last");
    complete(&mut listener, &mut connector);
}

#[test]
fn credit_that_fills_a_small_message_goes_out() {
    let sandbox = with_books(1);
    sandbox.run("rm a b; otmac keygen a b --tags 9999 --max-size 200");
    let service = TcpListener::bind("127.0.0.1:0").unwrap();
    let to = format!("--to {}", service.local_addr().unwrap());
    let options = "--timeout 600 --rate unlimited --from 127.0.0.1:0";
    let (_listener, _, connector) = End::pair(&sandbox, &to, options);
    let mut streams = [(); 20].map(|()| joined(&connector, &service));
    for [client, served] in &mut streams {
        // This earns credit, but too little to be sent for its own sake.
        client.write_all(&[0; 3000]).and_then(|()| served.read_exact(&mut [0; 3000])).unwrap();
    }
    let [client, served] = &mut streams[0];
    served.write_all(b"!").and_then(|()| client.read_exact(&mut [0])).unwrap();
}

#[test]
fn a_books_size_limit_shortens_the_messages() {
    let sandbox = with_books(1);
    sandbox.run("rm a b; otmac keygen a b --tags 99 --max-size 1000");
    let (mut listener, _, mut connector) = End::pair(&sandbox, "", "");
    connector.say(&noise(1, 9000));
    listener.hear(&noise(1, 9000));
    complete(&mut listener, &mut connector);
}

#[test]
fn silence_costs_no_key_and_outlasts_the_timeout() {
    let sandbox = with_books(99);
    let options = "--linger 1 --timeout 2";
    let (mut listener, relay, mut connector) = End::pair(&sandbox, options, options);
    connector.say(b"?");
    listener.hear(b"?");
    let cost = || (relay.seen().len(), keys_spent(&sandbox, "a"), keys_spent(&sandbox, "b"));
    let before = cost();
    thread::sleep(Duration::from_millis(2200));
    assert_eq!(cost(), before);
    complete(&mut listener, &mut connector);
    for (end, book) in [(connector, "a"), (listener, "b")] {
        let log = end.log();
        let spent = format!("keys_spent={}", keys_spent(&sandbox, book));
        assert!(log.lines().last().unwrap().split(' ').any(|word| word == spent), "{log}");
    }
}

#[test]
fn a_book_with_no_key_left_exits_2() {
    let sandbox = with_books(9);
    sandbox.run("otmac skip a --to 9");
    let (_listener, relay, mut connector) = End::pair(&sandbox, "", "--timeout 1");
    connector.exits(2);
    assert!(relay.seen().is_empty());
}

#[test]
fn a_session_stops_at_the_keys_to_keep() {
    let sandbox = with_books(9);
    let (mut listener, _, mut connector) = End::pair(&sandbox, "", "--keep 6 --timeout 1");
    connector.say(b"one");
    listener.hear(b"one");
    connector.say(b"two");
    connector.exits(2);
    listener.exits(1);
    assert_eq!(listener.rest(), b"");
    assert_eq!(keys_spent(&sandbox, "a"), 3);
}

#[test]
fn the_last_keys_are_enough() {
    let sandbox = with_books(5);
    let (mut listener, _, mut connector) = End::pair(&sandbox, "--keep 1", "");
    complete(&mut listener, &mut connector);
    assert_eq!(keys_spent(&sandbox, "b"), 4);
}

#[test]
fn a_missing_batch_is_waited_for() {
    // The first key of the new batch is the hello's, then that of `ready`, and then a message's.
    for first_batch_used in [9, 8, 7] {
        let sandbox = with_books(9);
        sandbox.run("otmac material a --tags 99 -o more; otmac refill a --from more --batch 2");
        sandbox.run(&format!("otmac skip a --to {first_batch_used}"));
        let (mut listener, relay, mut connector) =
            End::pair(&sandbox, "--timeout 600", "--timeout 600");
        connector.say(b"early");
        wait_for(|| relay.seen().into_iter().find(|seen| seen.key == 9));
        thread::sleep(Duration::from_millis(100));
        sandbox.run("otmac refill b --from more --batch 2");
        listener.hear(b"early");
        complete(&mut listener, &mut connector);
    }
}

#[test]
fn a_batch_that_never_comes_fails_the_session() {
    let sandbox = with_books(9);
    sandbox.run("otmac material a --tags 99 -o more; otmac refill a --from more --batch 2");
    sandbox.run("otmac skip a --to 7");
    let (mut listener, _, mut connector) = End::pair(&sandbox, "--timeout 2", "");
    connector.say(b"word");
    connector.exits(1);
    listener.exits(1);
    assert_eq!(listener.rest(), b"");
}

#[test]
fn kills_in_mid_session_never_reuse_a_key() {
    let sandbox = with_books(999);
    let mut seen = Vec::new();
    for round in 0..16 {
        let (mut listener, relay, mut connector) = End::pair(&sandbox, "", "");
        for _ in 0..=round {
            connector.say(b"?");
            listener.hear(b"?");
            listener.say(b"!");
            connector.hear(b"!");
        }
        let (mut victim, mut survivor) =
            if round % 2 == 0 { (listener, connector) } else { (connector, listener) };
        victim.say(b"last words");
        victim.kill();
        survivor.exits(1);
        seen.extend(relay.seen());
    }
    let (mut listener, relay, mut connector) = End::pair(&sandbox, "", "");
    complete(&mut listener, &mut connector);
    seen.extend(relay.seen());
    assert!(distinct_keys(&seen).len() > 16 * 17);
}

#[test]
fn sessions_share_a_book_with_tag_and_refill() {
    let sandbox = with_books(60);
    let listener = End::listen(&sandbox, &format!("--to {}", Echo::start().address));
    let relay = Relay::to(listener.address());
    let connector = End::connect(&sandbox, "--from 127.0.0.1:0", relay.address);
    let clients = [(); 3].map(|()| dial(connector.address()));
    let mut records = String::new();
    for batch in 2..8 {
        sandbox.run(&format!("otmac material a --tags 60 -o more{batch}"));
        let script = format!(
            "for book in a b; do
                otmac tag --book $book - > {batch}$book
                otmac refill $book --from more{batch} --batch {batch} >&2
            done; cat {batch}a {batch}b"
        );
        thread::scope(|scope| {
            for client in &clients {
                scope.spawn(move || (0..8).for_each(|_| ping(client).unwrap()));
            }
            records += &sandbox.run(&script);
        });
    }
    clients.iter().for_each(|client| converse(client, b"bye"));

    let mut keys = distinct_keys(&relay.seen());
    for line in records.lines() {
        let record: Record = line.parse().unwrap();
        assert!(keys.insert((record.sender as u8, record.key)), "{line} reuses a key");
    }
    assert_eq!(records.lines().count(), 12);
    assert_eq!(relay.lengths(Initiator, HELLO).len(), 1);
    assert!(relay.lengths(Responder, MESSAGE).len() >= 6 * 8);
    // The sessions have wiped no key that belongs to these.
    sandbox.run(
        "for batch in 2 3 4 5 6 7; do
            otmac verify --once --book b --tag ${batch}a -; otmac verify --once --book a --tag ${batch}b -
        done",
    );
}
