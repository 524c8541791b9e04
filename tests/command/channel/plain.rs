//! One session between standard input and output, and its exit codes.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener};
use std::thread;

use super::end::{End, Nobody, complete, keys_spent, many_sockets, with_books};
use super::relay::Sender::{Initiator, Responder};
use super::relay::{
    AGREED, CHALLENGE_LEN, END, Fault, HELLO, MESSAGE, PREAMBLE_LEN, READY, REPLY, Relay,
};
use super::service::{dial, noise};

#[test]
fn megabytes_pass_both_ways_at_once() {
    let sandbox = with_books(999);
    let [up, down] = [noise(1, 20 << 20), noise(2, 9_000_001)];
    let input = |name: &str, content: &[u8]| {
        fs::write(sandbox.path(name), content).unwrap();
        File::open(sandbox.path(name)).unwrap()
    };
    let mut listener = End::reading(&sandbox, "listen --book b 127.0.0.1:0", input("down", &down));
    let connect = format!("connect --book a {}", listener.address());
    let mut connector = End::reading(&sandbox, &connect, input("up", &up));
    thread::scope(|scope| {
        scope.spawn(|| assert!(listener.rest() == up));
        assert!(connector.rest() == down);
    });
    listener.exits(0);
    connector.exits(0);
}

#[test]
fn the_peers_end_closes_the_output_and_leaves_the_input_open() {
    let sandbox = with_books(99);
    let (mut listener, _, mut connector) = End::pair(&sandbox, "", "");
    connector.say(b"question");
    connector.close();
    assert_eq!(listener.rest(), b"question");
    listener.say(b"answer");
    connector.hear(b"answer");
    listener.close();
    listener.exits(0);
    connector.exits(0);
}

#[test]
fn a_changed_or_cut_record_fails_and_is_not_delivered() {
    let sandbox = with_books(999);
    for (part, delivered) in [(MESSAGE, ""), (END, "word"), (AGREED, "word")] {
        for sender in [Initiator, Responder] {
            for fault in [Fault::Change(sender, part), Fault::Cut(sender, part)] {
                let (listener, relay, connector) = End::pair(&sandbox, "", "");
                let (mut speaker, mut hearer) = match sender {
                    Initiator => (connector, listener),
                    Responder => (listener, connector),
                };
                relay.set(Some(fault));
                speaker.say(b"word");
                hearer.hear(delivered.as_bytes());
                speaker.close();
                if part == AGREED {
                    hearer.close();
                }
                hearer.exits(1);
                assert_eq!(hearer.rest(), b"", "{fault:?}");
                // The speaker may have succeeded already, if only its `agreed` was spoilt.
                if part != AGREED {
                    speaker.exits(1);
                }
            }
        }
    }
}

#[test]
fn a_killed_peer_fails_the_other_end_even_after_its_end() {
    let sandbox = with_books(99);
    let (mut listener, _, mut connector) = End::pair(&sandbox, "", "");
    connector.close();
    assert_eq!(listener.rest(), b"");
    connector.kill();
    listener.exits(1);
}

#[test]
fn a_call_that_is_never_answered_fails_and_costs_no_key() {
    let sandbox = with_books(9);
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    End::connect(&sandbox, "--timeout 1", mute.local_addr().unwrap()).exits(1);
    assert_eq!(keys_spent(&sandbox, "a"), 0);
}

#[test]
fn a_reply_that_drips_cannot_stretch_the_timeout() {
    let sandbox = with_books(9);
    let slow = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut connector = End::connect(&sandbox, "--timeout 1", slow.local_addr().unwrap());
    let mut socket = slow.accept().unwrap().0;
    let mut preamble = [0; 30];
    socket.read_exact(&mut preamble).unwrap();
    // Each byte is right so far, and comes well within the timeout.
    let dripped = preamble.iter().try_for_each(|&byte| {
        thread::sleep(std::time::Duration::from_millis(400));
        socket.write_all(&[byte])
    });
    assert!(dripped.is_err());
    connector.exits(1);
}

#[test]
fn local_faults_exit_2_and_cost_no_key() {
    let sandbox = with_books(9);
    sandbox.run("otmac keygen solo --tags 9");
    let nobody = Nobody::new();
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = mute.local_addr().unwrap();
    let cases = [
        format!("connect --book a {}", nobody.address),
        format!("connect --book solo {taken}"),
        format!("connect --book solo --from 127.0.0.1:0 {taken}"),
        format!("connect --book a --from {taken} {taken}"),
        format!("connect --book absent {taken}"),
        format!("connect --book a --name {} {taken}", "n".repeat(256)),
        format!("connect --book a --keep 9 {taken}"),
        "connect --book a 127.0.0.1".to_owned(),
        "connect --book a --from 127.0.0.1:0 127.0.0.1".to_owned(),
        "listen --book solo 127.0.0.1:0".to_owned(),
        "listen --book b --to 127.0.0.1 127.0.0.1:0".to_owned(),
        format!("listen --book b --name {} 127.0.0.1:0", "n".repeat(256)),
        format!("listen --book b {taken}"),
    ];
    for arguments in cases {
        println!("{arguments}");
        End::start(&sandbox, &arguments).exits(2);
    }
    assert_eq!(["a", "b", "solo"].map(|book| keys_spent(&sandbox, book)), [0; 3]);
}

#[test]
fn input_that_cannot_be_read_is_no_end() {
    let sandbox = with_books(99);
    let mut listener = End::listen(&sandbox, "");
    let relay = Relay::to(listener.address());
    let folder = File::open(sandbox.path("")).unwrap();
    End::reading(&sandbox, &format!("connect --book a {}", relay.address), folder).exits(2);
    listener.exits(1);
    assert!(relay.lengths(Initiator, END).is_empty());
}

#[test]
fn output_that_cannot_be_written_is_not_agreed_to() {
    let sandbox = with_books(99);
    let (mut listener, relay, mut connector) = End::pair(&sandbox, "", "");
    listener.stop_hearing();
    listener.close();
    connector.say(b"word");
    connector.close();
    listener.exits(2);
    connector.exits(1);
    assert!(relay.lengths(Responder, AGREED).is_empty());
}

#[test]
fn failed_handshakes_cost_a_listener_nothing() {
    let sandbox = with_books(99);
    sandbox.run("otmac keygen x y --tags 9");
    let book = fs::read(sandbox.path("b")).unwrap();
    let mut listener = End::listen(&sandbox, "--name mail");
    let address = listener.address();
    for junk in [&b""[..], b"GET / HTTP/1.0\r\n\r\n", b"otmac-session\x01", &noise(1, 400)] {
        let mut stranger = dial(address);
        stranger.write_all(junk).unwrap();
        let _ = stranger.shutdown(Shutdown::Write);
        assert_eq!(stranger.read(&mut [0]).unwrap_or(0), 0);
    }
    End::start(&sandbox, &format!("connect --book x --name mail {address}")).exits(1);
    End::connect(&sandbox, "--name news", address).exits(1);
    End::connect(&sandbox, "", address).exits(1);
    let relay = Relay::to(address);
    relay.set(Some(Fault::Change(Initiator, HELLO)));
    End::connect(&sandbox, "--name mail", relay.address).exits(1);
    assert_eq!(keys_spent(&sandbox, "b"), 0);
    assert!(fs::read(sandbox.path("b")).unwrap() == book);
    complete(&mut listener, &mut End::connect(&sandbox, "--name mail", address));
}

#[test]
fn a_wrong_name_is_logged_as_such() {
    let sandbox = with_books(9);
    let (listener, _, mut connector) = End::pair(&sandbox, "--name mail", "--name news");
    connector.exits(1);
    listener.logs("news");
}

#[test]
fn a_handshake_that_fails_after_the_hello_costs_a_listener_one_key_and_no_input() {
    let sandbox = with_books(99);
    let mut listener = End::listen(&sandbox, "");
    listener.say(b"early");
    let faults = [
        Fault::Change(Responder, REPLY),
        Fault::Change(Initiator, READY),
        Fault::Cut(Initiator, READY),
    ];
    for (fault, spent) in faults.into_iter().zip(1..) {
        let relay = Relay::to(listener.address());
        relay.set(Some(fault));
        End::connect(&sandbox, "", relay.address).exits(1);
        assert_eq!(keys_spent(&sandbox, "b"), spent);
    }
    let mut connector = End::connect(&sandbox, "", listener.address());
    connector.hear(b"early");
    complete(&mut listener, &mut connector);
}

#[test]
fn idle_strangers_cannot_keep_the_peer_out() {
    let _turn = many_sockets();
    let sandbox = with_books(99);
    let mut listener = End::listen(&sandbox, "--timeout 600");
    let address = listener.address();
    let strangers = Vec::from_iter((0..300).map(|_| dial(address)));
    complete(&mut listener, &mut End::connect(&sandbox, "", address));
    drop(strangers);
}

#[test]
fn an_idle_stranger_is_dropped_after_the_timeout() {
    let sandbox = with_books(9);
    let listener = End::listen(&sandbox, "--timeout 1");
    let read = dial(listener.address()).read(&mut [0]).map_err(|e| e.kind());
    assert!(matches!(read, Ok(0) | Err(std::io::ErrorKind::ConnectionReset)), "{read:?}");
}

#[test]
fn idle_fails_a_silent_session_at_either_end() {
    let sandbox = with_books(99);
    for (listen, connect) in [("--idle 1", ""), ("", "--idle 1")] {
        let (mut listener, _, mut connector) = End::pair(&sandbox, listen, connect);
        listener.exits(1);
        connector.exits(1);
    }
}

#[test]
fn strangers_who_name_a_missing_batch_cannot_keep_the_peer_out() {
    let sandbox = with_books(99);
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let _overheard = End::connect(&sandbox, "", mute.local_addr().unwrap());
    let mut hello = vec![0; PREAMBLE_LEN];
    mute.accept().unwrap().0.read_exact(&mut hello).unwrap();
    hello.extend([&1000_u64.to_le_bytes()[..], &[HELLO], &65_u32.to_le_bytes()].concat());

    let mut listener = End::listen(&sandbox, "--timeout 600");
    let address = listener.address();
    for _ in 0..300 {
        let (mut stranger, mut answer) = (dial(address), [0; PREAMBLE_LEN + CHALLENGE_LEN]);
        stranger.write_all(&hello).and_then(|()| stranger.read_exact(&mut answer)).unwrap();
        stranger.write_all(&[&answer[PREAMBLE_LEN..], &[0; 41 + 24]].concat()).unwrap();
    }
    complete(&mut listener, &mut End::connect(&sandbox, "", address));
}
