//! A link on the keys of key managers.

use std::io::{Read, Write};
use std::net::TcpStream;

use tokio_rustls::rustls::version::{TLS12, TLS13};

use super::end::{End, Nobody, keys_spent, wait_for, with_books};
use super::manager::Quirk::*;
use super::manager::{CERTIFICATES, Manager};
use super::relay::Sender::{Initiator, Responder};
use super::relay::{ANSWER, Fault, MESSAGE, OFFER, Relay};
use super::service::{Echo, assert_refused, converse, dial, noise, ping};
use crate::sandbox::Sandbox;

fn site() -> Sandbox {
    let sandbox = with_books(100);
    std::os::unix::fs::symlink(CERTIFICATES, sandbox.path("c")).unwrap();
    sandbox
}

fn link(sandbox: &Sandbox, manager: &Manager, more: &str) -> (End, Relay, End) {
    let [listen, connect] =
        manager.options().map(|options| format!("{options} --rate unlimited {more}"));
    let to = Echo::start().address;
    End::pair(sandbox, &format!("{listen} --to {to}"), &format!("{connect} --from 127.0.0.1:0"))
}

/// Pings until one has no answer while `end` logs `trouble`, and leaves that one unanswered.
fn ping_into_trouble(mut client: &TcpStream, end: &End, trouble: &str) {
    client.set_nonblocking(true).unwrap();
    let mut awaited = 0;
    wait_for(|| {
        if awaited == 0 {
            client.write_all(b"ping").unwrap();
            awaited = 4;
        }
        std::thread::sleep(std::time::Duration::from_millis(1));
        if end.log().contains(trouble) {
            return Some(());
        }
        awaited -= client.read(&mut [0; 4]).unwrap_or(0);
        None
    });
    client.set_nonblocking(false).unwrap();
}

#[test]
fn data_runs_on_the_keys_of_any_kind_of_manager_and_none_is_stored_or_logged() {
    let kinds: [&[_]; 6] = [
        &[],
        &[ZeroLimits, AllowsOnly(10)],
        &[IgnoresSize, GivesFewer],
        &[RefusesSize],
        &[AllowsOnly(1)],
        &[DropsUncollected, AllowsOnly(10)],
    ];
    for quirks in kinds {
        let (sandbox, manager) = (site(), Manager::start(quirks));
        let (listener, relay, mut connector) = link(&sandbox, &manager, "");
        let client = dial(connector.address());
        (0..110).for_each(|_| ping(&client).unwrap());
        converse(&client, b"word");
        connector.terminate();
        connector.exits(0);
        listener.logs("session succeeded");
        assert!(relay.seen().iter().all(|seen| seen.part != MESSAGE || seen.key >= 1 << 63));
        assert!(keys_spent(&sandbox, "a") + keys_spent(&sandbox, "b") <= 7, "{quirks:?}");

        let stored = sandbox.bash("find .. -type f -exec cat {} +").stdout;
        let stored = std::collections::HashSet::<_>::from_iter(stored.windows(12));
        for (seed, text) in manager.state().given.iter().enumerate() {
            assert!(
                !stored.contains(&noise(!(seed as u64), 32)[20..])
                    && !stored.contains(&text.as_bytes()[..12])
            );
        }
    }
}

#[test]
fn an_end_that_has_ended_keeps_the_other_in_keys() {
    for talker in 0..2 {
        let (sandbox, manager) = (site(), Manager::start(&[]));
        let [listen, connect] =
            manager.options().map(|options| format!("{options} --rate unlimited"));
        let (listener, _, connector) = End::pair(&sandbox, &listen, &connect);
        let mut ends = [listener, connector];
        ends[1 - talker].close();
        for _ in 0..150 {
            ends[talker].say(b"word");
            ends[1 - talker].hear(b"word");
        }
        ends[talker].close();
        ends.iter_mut().for_each(|end| end.exits(0));
    }
}

#[test]
fn open_streams_outlast_each_trouble_and_the_log_names_it() {
    let troubles = [
        (Empty(true), 1, "failed `enc_keys`: status 400 Bad Request, \"the pool is empty\""),
        (Empty(false), 1, "failed `enc_keys`: status 404 Not Found book"),
        (Down(1), 1, "failed `enc_keys`"),
        (Down(0), 0, "failed `status`"),
        (Hangs("dec_keys"), 0, "failed `dec_keys`: no answer in"),
        (Differs, 1, "the two ends have different bytes"),
    ];
    std::thread::scope(|scope| {
        for (quirk, end, trouble) in troubles {
            scope.spawn(move || {
                let (sandbox, manager) = (site(), Manager::start(&[]));
                let (listener, _, connector) = link(&sandbox, &manager, "--timeout 4");
                let mut client = dial(connector.address());
                ping(&client).unwrap();
                manager.set(&[quirk]);
                let end = [&listener, &connector][end];
                ping_into_trouble(&client, end, trouble);
                assert!(
                    end.log().contains(&format!("key manager https://127.0.0.1:{}", manager.port))
                );
                manager.set(&[]);
                client.read_exact(&mut [0; 4]).unwrap();
                (0..80).for_each(|_| ping(&client).unwrap());
                converse(&client, b"word");
                assert!(keys_spent(&sandbox, "a") <= 5, "{quirk:?}");
            });
        }
    });
}

#[test]
fn a_client_that_finds_no_keys_is_refused_and_silence_fetches_nothing() {
    let (sandbox, manager) = (site(), Manager::start(&[Empty(true)]));
    let [listen, connect] = manager.options();
    let service = Echo::start();
    let (_listener, _, connector) = End::pair(
        &sandbox,
        &format!("{listen} --to {}", service.address),
        &format!("{connect} --timeout 3 --from 127.0.0.1:0"),
    );
    let address = connector.address();
    assert_eq!(manager.count("enc_keys"), 0);
    assert_refused(address, b"too late");
    manager.set(&[]);
    connector.logs("top-ups succeed again");
    let calls = manager.count("enc_keys");
    converse(&dial(address), b"word");
    assert_eq!((service.calls(), manager.count("enc_keys")), (1, calls));
}

#[test]
fn an_offer_that_does_not_fit_costs_no_session() {
    let (sandbox, manager) = (site(), Manager::start(&[LongIds]));
    sandbox.run("rm a b; otmac keygen a b --max-size 1000 --tags 100");
    let (listener, _, connector) = link(&sandbox, &manager, "--timeout 60");
    let client = dial(connector.address());
    connector.logs("an offer has at most");
    manager.set(&[]);
    converse(&client, b"word");
    assert_eq!(listener.log().matches("session started").count(), 1);
}

#[test]
fn keys_that_repeat_under_new_ids_stop_top_ups_until_they_are_resumed() {
    let (sandbox, manager) = (site(), Manager::start(&[]));
    manager.state().next_seed = 3;
    let (_listener, relay, connector) = link(&sandbox, &manager, "");
    let mut client = dial(connector.address());
    ping(&client).unwrap();
    manager.state().next_seed = 0;
    ping_into_trouble(&client, &connector, "--resume-top-ups");
    assert_eq!(relay.lengths(Initiator, OFFER).len(), 1);
    let mut again = End::connect(&sandbox, &manager.options()[1], relay.address);
    again.exits(2);
    again.logs("takes no more top-ups");

    manager.state().next_seed = 1 << 32;
    sandbox.run("otmac skip a --resume-top-ups");
    client.read_exact(&mut [0; 4]).unwrap();
    (0..80).for_each(|_| ping(&client).unwrap());
}

/// After the kill the manager starts again from its first key. Those keys may be offered only if they
/// never were, so their offer and every record under them are unique.
#[test]
fn whichever_end_is_killed_at_whichever_step_no_keys_are_used_twice() {
    let steps = [
        (Some(Hangs("enc_keys")), None, 0),
        (None, Some(Fault::Hold(Initiator, OFFER)), 1),
        (Some(Hangs("dec_keys")), None, 1),
        (None, Some(Fault::Hold(Responder, ANSWER)), 1),
        (None, Some(Fault::Hold(Initiator, MESSAGE)), 1),
    ];
    for ((quirk, fault, offers), killed) in
        steps.into_iter().flat_map(|step| [(step, 0), (step, 1)])
    {
        let (sandbox, manager) = (site(), Manager::start(quirk.as_slice()));
        let (listener, relay, connector) = link(&sandbox, &manager, "");
        relay.set(fault);
        let _client = dial(connector.address());
        match (quirk, fault) {
            (Some(Hangs(call)), _) => wait_for(|| (manager.count(call) > 0).then_some(())),
            (_, Some(Fault::Hold(sender, part))) => relay.awaits(1, sender, part),
            _ => unreachable!(),
        }
        let mut ends = [listener, connector];
        ends[killed].kill();
        drop(ends);
        relay.set(None);
        manager.set(&[]);
        manager.state().next_seed = 0;

        let (_listener, relay, connector) = link(&sandbox, &manager, "");
        let client = dial(connector.address());
        if offers == 0 {
            converse(&client, b"word");
        } else {
            connector.logs("have been used before");
            assert!(relay.lengths(Initiator, OFFER).is_empty());
        }
    }
}

#[test]
fn what_is_wrong_from_the_start_is_found_before_listening() {
    let sandbox = site();
    let refuses = |options: &str, cause: &str| {
        let mut listener = End::listen(&sandbox, options);
        listener.exits(2);
        let log = listener.log();
        assert!(
            log.contains(cause) && !log.contains("listening on") && !log.contains('\x1b'),
            "{log}"
        );
    };
    let manager = Manager::start(&[]);
    let [usual, _] = manager.options();
    for (old, new, cause) in [
        ("east/1", "north", "failed `status`: status 400 Bad Request, \"no such SAE\\"),
        ("c/client", "c/manager", "failed `status`"),
        ("ca c/ca.crt", "ca c/client.crt", "failed `status`: invalid peer certificate"),
        ("ca c/ca.crt", "pin c/old-manager.crt", "not the pinned one"),
        ("127.0.0.1", "localhost", "not valid for name"),
        ("client.key", "client.crt", "as a private key"),
        (" --kme-ca c/ca.crt", "", "--kme-pin"),
        ("https://127.0.0.1", "http://kme.invalid", "only for a loopback address"),
        (&manager.port.to_string(), &Nobody::new().address.port().to_string(), "refused"),
    ] {
        refuses(&usual.replace(old, new), cause);
    }
    refuses(&format!("{usual} --kme-peer other"), "one --kme-peer for each --book");
    for (quirk, cause) in [
        (Megabytes, "over 4 MiB"),
        (Redirects, "no redirect is followed"),
        (Hangs("status"), "no answer in"),
    ] {
        manager.set(&[quirk]);
        refuses(
            &format!("{usual} --timeout {}", if quirk == Hangs("status") { 1 } else { 30 }),
            cause,
        );
    }
    manager.set(&[ZeroLimits]);
    assert_eq!(keys_spent(&sandbox, "b"), 0);
    sandbox.run("rm a b; otmac keygen a b --scheme pairwise127 --max-size 1000 --tags 9");
    refuses(&usual, "its offer can name only");
}

#[test]
fn a_pinned_certificate_may_be_of_version_1_but_its_key_must_sign() {
    let sandbox = site();
    sandbox.run(r"{ printf '\357\273\277'; sed 's/$/\r/' c/old-manager.crt; } > notepad.crt");
    for (version, key) in
        [(&TLS12, "old-manager"), (&TLS13, "old-manager"), (&TLS12, "manager"), (&TLS13, "manager")]
    {
        let [options, _] = Manager::showing("old-manager", key, version, &[]).options();
        let listener = End::listen(&sandbox, &options.replace("ca c/ca.crt", "pin notepad.crt"));
        listener.logs(if key == "manager" { "BadSignature" } else { "listening on" });
    }
}

#[test]
fn both_ends_need_a_manager_or_neither() {
    let (sandbox, manager) = (site(), Manager::start(&[]));
    let [listen, connect] = manager.options();
    let (listener, _, mut connector) = End::pair(&sandbox, &listen, "");
    connector.exits(1);
    listener.logs("give both ends a key manager");
    let (_listener, _, mut connector) = End::pair(&sandbox, "", &connect);
    connector.exits(1);
    connector.logs("give both ends a key manager");
}

#[test]
fn import_shows_a_managers_message() {
    let script = r#"echo '{"message": "not enough keys\n"}' | otmac import x --side a --format etsi014 --from -"#;
    let output = Sandbox::new().bash(script);
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(2) && said.contains("said \"not enough keys\\"), "{said}");
}
