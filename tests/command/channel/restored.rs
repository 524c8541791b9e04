//! An end that is put back as it was, with its book and its state folder.

use super::end::{End, keys_spent, with_books};
use super::relay::{Relay, Seen, distinct_keys};
use super::service::{Echo, assert_refused, converse, dial, ping};
use crate::sandbox::Sandbox;

/// The listener's machine, and the connector's.
struct Sites([Sandbox; 2]);

impl Sites {
    fn new() -> Self {
        let (far, near) = (Sandbox::new(), with_books(9999));
        std::fs::rename(near.path("b"), far.path("b")).unwrap();
        Self([far, near])
    }

    /// Starts both ends, shows them to `work`, stops them, and returns the records that passed.
    fn run(&self, options: &str, work: impl FnOnce(&[End; 2])) -> Vec<Seen> {
        let listener = End::listen(&self.0[0], &format!("--to {}", Echo::start().address));
        let relay = Relay::to(listener.address());
        let from = format!("{options} --from 127.0.0.1:0");
        let ends = [listener, End::connect(&self.0[1], &from, relay.address)];
        work(&ends);
        for mut end in ends {
            end.terminate();
            end.exits(0);
        }
        relay.seen()
    }

    fn talk(&self) -> Vec<Seen> {
        self.run("", |[_, connector]| {
            let client = dial(connector.address());
            (0..20).for_each(|_| ping(&client).unwrap());
            converse(&client, b"word");
        })
    }
}

#[test]
fn no_key_carries_two_tags_when_either_end_is_restored() {
    let restore = |restored: usize, book: &str, complaint: &str| {
        let sites = Sites::new();
        let site = &sites.0[restored];
        let mut seen = sites.talk();
        site.run(&format!("mkdir copy; cp -a {book} ../state copy"));
        seen.extend(sites.talk());
        let spent = keys_spent(site, book);
        site.run(&format!("cp copy/{book} {book}; rm -r ../state; cp -a copy/state .."));
        seen.extend(sites.run("--timeout 2", |ends| {
            assert_refused(ends[1].address(), b"word");
            ends[restored].logs(complaint);
        }));
        if restored == 0 {
            // The responder has had proof, so it now refuses to tag.
            let mut listener = End::listen(site, "");
            listener.exits(2);
            assert!(!listener.log().contains("listening on"), "{}", listener.log());
        }
        site.run(&format!("otmac skip {book} --to {}", spent + 2000));
        seen.extend(sites.talk());
        assert!(distinct_keys(&seen).len() > 3 * 40);
    };
    std::thread::scope(|scope| {
        scope.spawn(|| restore(0, "b", "stale copy"));
        restore(1, "a", "watermark");
    });
}
