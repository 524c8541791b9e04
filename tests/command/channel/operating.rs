//! Stopping, hubs and the log.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::process::ExitStatusExt;

use super::end::{End, Nobody, keys_spent, open, wait_for, with_books};
use super::relay::Sender::{Initiator, Responder};
use super::service::{Echo, assert_reset, converse, dial, joined, ping};

#[test]
fn a_signal_lets_streams_end_and_marks_the_keys() {
    for stopped in 0..2 {
        let sandbox = with_books(999);
        let to = format!("--timeout 600 --to {}", Echo::start().address);
        let (listener, relay, connector) =
            End::pair(&sandbox, &to, "--timeout 600 --from 127.0.0.1:0");
        let client = dial(connector.address());
        ping(&client).unwrap();
        let mut ends = [listener, connector];
        ends[stopped].terminate();
        ends[stopped].logs("stopping");
        converse(&client, b"word");
        ends[stopped].exits(0);
        ends.iter().for_each(|end| end.logs("session succeeded"));
        for (book, peer) in [("a", Responder), ("b", Initiator)] {
            let sent = relay.seen().iter().filter(|seen| seen.sender == peer).count();
            let status = open(&sandbox, book).status().unwrap();
            assert_eq!(status.keys - status.left_to_verify, sent as u64);
        }
    }
}

#[test]
fn a_stream_that_outlasts_the_timeout_after_a_signal_is_reset() {
    let sandbox = with_books(99);
    let service = TcpListener::bind("127.0.0.1:0").unwrap();
    let to = format!("--timeout 2 --to {}", service.local_addr().unwrap());
    let (mut listener, _, connector) = End::pair(&sandbox, &to, "--from 127.0.0.1:0");
    let (sockets, address) = (joined(&connector, &service), listener.address());
    listener.terminate();
    wait_for(|| TcpStream::connect(address).err());
    sockets.iter().for_each(assert_reset);
    listener.exits(0);
}

#[test]
fn a_second_signal_stops_at_once() {
    let sandbox = with_books(99);
    let service = TcpListener::bind("127.0.0.1:0").unwrap();
    let to = format!("--to {}", service.local_addr().unwrap());
    let (_listener, _, mut connector) =
        End::pair(&sandbox, &to, "--timeout 600 --from 127.0.0.1:0");
    let sockets = joined(&connector, &service);
    connector.terminate();
    connector.logs("stopping");
    connector.terminate();
    assert_eq!(connector.status().signal(), Some(15));
    sockets.iter().for_each(assert_reset);
}

#[test]
fn a_signal_cuts_a_conversation_unless_its_input_has_ended() {
    let sandbox = with_books(99);
    for code in [1, 0] {
        let (mut listener, _, mut connector) = End::pair(&sandbox, "", "--timeout 600");
        connector.say(b"word");
        listener.hear(b"word");
        if code == 0 {
            connector.close();
            assert_eq!(listener.rest(), b"");
        }
        connector.terminate();
        listener.close();
        connector.exits(code);
        listener.exits(code);
    }
}

#[test]
fn a_hub_picks_the_book_by_the_peer_and_the_service_by_the_name() {
    let sandbox = with_books(99);
    sandbox.run("otmac keygen c d --tags 99");
    let [mail, news] = [(); 2].map(|()| Echo::start());
    let options = format!("--book d --to mail={} --to news={}", mail.address, news.address);
    let hub = End::listen(&sandbox, &options);
    let address = hub.address();
    let call = |book: &str, name: &str| {
        let connect = format!("connect --book {book} --name {name} --from 127.0.0.1:0 {address}");
        converse(&dial(End::start(&sandbox, &connect).address()), b"word");
        (mail.calls(), news.calls())
    };
    assert_eq!([call("a", "mail"), call("a", "news")], [(1, 0), (1, 1)]);
    assert_eq!(keys_spent(&sandbox, "d"), 0);
    assert_eq!([call("c", "news"), call("c", "mail")], [(1, 2), (2, 2)]);
    End::connect(&sandbox, "--name other", address).exits(1);
}

#[test]
fn with_json_each_line_is_an_object_and_a_name_stays_text() {
    const NAME: &str = "\"},\n{\"event\":\"forged\u{1b}[2J";
    let sandbox = with_books(99);
    let service = format!("--json --to {}", Echo::start().address);
    let mut listener = End::listen(&sandbox, &service);
    let address = listener.address().to_string();
    let mut hostile = sandbox.otmac("connect --json --book a --name");
    let hostile = hostile.args([NAME, &address]).output().unwrap();
    let mut connector = End::connect(&sandbox, "--json --from 127.0.0.1:0", listener.address());
    converse(&dial(connector.address()), b"word");
    let mut stranger = dial(listener.address());
    stranger.write_all(&[b'\n'; 99]).unwrap();
    let _closed = stranger.read(&mut [0]);
    for end in [&mut connector, &mut listener] {
        end.terminate();
        end.exits(0);
    }
    let absent = sandbox.otmac("listen --json --book absent 127.0.0.1:0").output().unwrap();
    let [hostile, absent] = [hostile, absent].map(|out| String::from_utf8(out.stderr).unwrap());
    for (log, expected) in [
        (listener.log(), &["listening", "refused", "started", "succeeded", "stopping"][..]),
        (connector.log(), &["listening", "started", "stopping", "succeeded"]),
        (hostile, &["failed"]),
        (absent, &["failed"]),
    ] {
        let events = Vec::from_iter(log.lines().map(|line| {
            let object: serde_json::Value = serde_json::from_str(line).expect(line);
            assert!(object["timestamp"].is_string(), "{line}");
            object["event"].as_str().expect(line).to_owned()
        }));
        let has = |event: &&str| events.iter().any(|it| it == event);
        assert!(expected.iter().all(has) && !has(&"forged") && !log.contains('\u{1b}'), "{log}");
    }
    listener.logs("forged");
}

#[test]
fn a_book_without_keys_is_found_before_listening() {
    let sandbox = with_books(9);
    sandbox.run("otmac skip a --to 9; otmac skip b --to 9");
    let nobody = Nobody::new();
    let listener = End::listen(&sandbox, &format!("--to {}", nobody.address));
    for mut end in [listener, End::connect(&sandbox, "--from 127.0.0.1:0", nobody.address)] {
        end.exits(2);
        assert!(!end.log().contains("listening on"), "{}", end.log());
    }
}
