//! Sessions of streams that meet a forger, or a peer who breaks the rules of frames.

use std::io::Write;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;

use otmac::channel::{Connection, Options};

use super::end::{End, Nobody, open, with_books};
use super::relay::Sender::{Initiator, Responder};
use super::relay::{AGREED, Fault, MESSAGE, Relay};
use super::service::{Echo, accept, assert_reset, converse, dial, joined, until_reset};
use super::tunnel::tunnel;
use crate::sandbox::Sandbox;

#[test]
fn any_forgery_resets_every_stream_and_delivers_no_wrong_byte() {
    let forge = |fault: Fault, sender, speaker: usize| {
        let sandbox = with_books(999);
        let service = TcpListener::bind("127.0.0.1:0").unwrap();
        let (_listener, relay, connector) = tunnel(&sandbox, service.local_addr().unwrap());
        let [busy, silent] = [(); 2].map(|()| joined(&connector, &service));
        let before = relay.lengths(sender, MESSAGE).len();
        relay.set(Some(fault));
        (&busy[speaker]).write_all(b"word").unwrap();
        relay.awaits(before + 1, sender, MESSAGE);
        if matches!(fault, Fault::Drop(..) | Fault::Swap(..)) {
            // The next record is authentic, and would end the stream cleanly.
            relay.set(None);
            busy[speaker].shutdown(Shutdown::Write).unwrap();
        }
        let verified = if matches!(fault, Fault::Repeat(..)) { &b"word"[..] } else { b"" };
        assert_eq!(until_reset(&busy[1 - speaker]), verified, "{fault:?}");
        silent.iter().chain([&busy[speaker]]).for_each(assert_reset);
    };
    thread::scope(|scope| {
        for (sender, speaker) in [(Initiator, 0), (Responder, 1)] {
            scope.spawn(move || {
                for fault in [Fault::Change, Fault::Cut, Fault::Drop, Fault::Repeat, Fault::Swap] {
                    forge(fault(sender, MESSAGE), sender, speaker);
                }
            });
        }
    });
}

#[test]
fn bytes_that_have_not_verified_do_not_hold_off_idle() {
    let sandbox = with_books(999);
    let listener = End::listen(&sandbox, &format!("--idle 1 --to {}", Echo::start().address));
    let relay = Relay::to(listener.address());
    relay.set(Some(Fault::Trickle(Initiator, MESSAGE)));
    let mut plain = End::connect(&sandbox, "", relay.address);
    plain.say(b"word");
    // The record that would open this client's stream never verifies, so there is none to be idle.
    let connector = End::connect(&sandbox, "--timeout 600 --from 127.0.0.1:0", relay.address);
    assert_reset(&dial(connector.address()));
    plain.exits(1);
    listener.logs("longer than --idle");
    listener.logs("it was idle");
}

#[test]
fn idle_resets_a_silent_stream_and_leaves_the_session() {
    let sandbox = with_books(999);
    let to = format!("--idle 1 --to {}", Echo::start().address);
    let (listener, _, connector) = End::pair(&sandbox, &to, "--from 127.0.0.1:0");
    assert_reset(&dial(connector.address()));
    thread::sleep(std::time::Duration::from_millis(300));
    converse(&dial(connector.address()), b"word");
    assert_eq!(listener.log().matches("session started").count(), 1);
}

#[test]
fn a_session_that_goes_unanswered_is_cut() {
    let sandbox = with_books(999);
    let to = format!("--to {}", Echo::start().address);
    let (_listener, relay, connector) = End::pair(&sandbox, &to, "--timeout 1 --from 127.0.0.1:0");
    relay.set(Some(Fault::Drop(Responder, MESSAGE)));
    assert_reset(&dial(connector.address()));
    connector.logs("did not answer a new stream");
}

#[test]
fn a_last_agreed_that_is_held_back_does_not_hold_the_connector() {
    let sandbox = with_books(999);
    let to = format!("--to {}", Echo::start().address);
    let (listener, relay, connector) = End::pair(&sandbox, &to, "--timeout 2 --from 127.0.0.1:0");
    converse(&dial(connector.address()), b"word");
    relay.set(Some(Fault::Hold(Responder, AGREED)));
    listener.terminate();
    connector.logs("did not end in time");
    relay.set(None);
}

const OPEN: u8 = 1;
const DATA: u8 = 2;
const END: u8 = 3;

fn frame(kind: u8, stream: u64, value: u32) -> Vec<u8> {
    [&[kind][..], &stream.to_le_bytes(), &value.to_le_bytes()].concat()
}

fn peer(sandbox: &Sandbox, listener: &End) -> Connection<TcpStream> {
    let mut options = Options::default();
    options.streams = true;
    Connection::connect(open(sandbox, "a").into(), dial(listener.address()), &options).unwrap()
}

#[test]
fn a_peer_that_breaks_the_rules_of_frames_loses_only_its_session() {
    let sandbox = with_books(999);
    let service = TcpListener::bind("127.0.0.1:0").unwrap();
    let listener = End::listen(&sandbox, &format!("--to {}", service.local_addr().unwrap()));
    let past_window = (16 << 10) + 1;
    for (frames, complaint) in [
        ([frame(DATA, 1, past_window), vec![0; past_window as usize]].concat(), "past a stream's"),
        ([frame(OPEN, 2, 0), frame(END, 2, 0), frame(DATA, 2, 1), vec![0]].concat(), "or its end"),
        (frame(OPEN, 1, 0), "out of turn"),
        (frame(OPEN, u64::MAX, u32::MAX), "out of turn"),
        (frame(END, 2, 0), "never opened"),
        (frame(99, 1, 0), "unknown kind"),
    ] {
        let (mut peer, logged) = (peer(&sandbox, &listener), listener.log().len());
        peer.send(&frame(OPEN, 1, u32::MAX)).unwrap();
        let served = accept(&service);
        peer.send(&frames).unwrap();
        assert_reset(&served);
        while peer.receive().is_ok() {}
        assert!(listener.log()[logged..].contains(complaint), "{}", listener.log());
        if complaint == "or its end" {
            accept(&service);
        }
    }
}

#[test]
fn a_peer_that_opens_streams_and_never_reads_is_cut() {
    let (sandbox, nobody) = (with_books(999), Nobody::new());
    let listener = End::listen_with_few_files(&sandbox, &format!("--to {}", nobody.address));
    let (mut peer, mut opens) = (peer(&sandbox, &listener), (1..).map(|n| frame(OPEN, n, 0)));
    let flood = |_| peer.send(&Vec::from_iter(opens.by_ref().take(80_000)).concat());
    assert!((0..100).try_for_each(flood).is_err());
    listener.logs("does not read the answers");
}
