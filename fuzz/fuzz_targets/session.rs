//! A live conversation whose flights a forger edits. The input is the list of edits.

#![no_main]

use std::fs;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use otmac::book::{Book, Error, Reason, StateFolder};
use otmac::channel::{Options, Received, Session, TopUp, TopUps};
use otmac_fuzz::{new_folder, released, write};

/// Enough flights for the whole conversation. The initiator's are even.
const FLIGHTS: u8 = 14;

/// What the initiator and the responder send in the handshake, as `docs/formats.md` gives it.
const HANDSHAKE_LEN: [usize; 2] = [31 + (37 + 65) + 37, 31 + 24 + (37 + 33)];

/// How many things each end says, and how many calls it makes.
const SAID: usize = 7;

struct End {
    session: Session,
    calls: usize,
    heard: Vec<Received>,
    sent: Vec<u8>,
    arrived: Vec<u8>,
    taken: usize,
}

fn begin(own: usize, folder: &StateFolder) -> End {
    let name = ["a.book", "b.book"][own];
    let path = write(name, &fs::read(released(&format!("../0.2/{name}"))).unwrap());
    let book = Arc::new(Book::open_in(path, folder).unwrap());
    // A new state folder lets a book tag only after this.
    book.skip_to(book.status().unwrap().next_key).unwrap();
    let mut options = Options::default();
    (options.provisional, options.top_ups) = (true, TopUps::First);
    let session = [Session::connect, Session::accept][own](book, &options).unwrap();
    End { session, calls: 0, heard: Vec::new(), sent: Vec::new(), arrived: Vec::new(), taken: 0 }
}

/// Two keys each way, so that an end's last record has a key of the book again.
fn material(book: &Book) -> Vec<u8> {
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    (0..TopUp::len_for(book, 4)).map(|at| hasher.hash_one(at) as u8).collect()
}

/// Asserts that `heard` is the start of what the peer says.
fn assert_authentic(heard: &[Received], peer: u8) {
    for (at, received) in heard.iter().enumerate() {
        match (at, received) {
            (0, Received::Message(bytes)) => assert_eq!(bytes, &[peer]),
            (1, Received::Provisional(part)) => assert_eq!(part.unverified_bytes(), [1; 40]),
            (2, Received::Provisional(part)) => assert_eq!(part.unverified_bytes(), [2; 41]),
            (4, Received::Offer(key_ids)) => assert!(peer == 0 && key_ids.is_empty()),
            (4, Received::Answer) => assert_eq!(peer, 1),
            (5, Received::Message(bytes)) => assert!(bytes.is_empty()),
            (3, Received::Confirm) | (6, Received::End) => {}
            _ => panic!("{received:?} was not said at {at}"),
        }
    }
}

impl End {
    /// Under the book's size limit a seal parts the two provisional parts, so every type is sent.
    fn speak(&mut self, own: u8) -> Result<(), Error> {
        let session = &mut self.session;
        while session.is_established() && self.calls < SAID {
            match self.calls {
                0 => session.send(&[own]),
                1 => session.send_provisional(&[1; 40]),
                2 => session.send_provisional(&[2; 41]),
                3 => session.begin_confirm().and_then(|()| session.confirm()),
                4 => session.top_up(&material(&session.terms()?.0)),
                5 => session.send(b""),
                _ => session.finish(),
            }?;
            self.calls += 1;
        }
        Ok(())
    }

    fn listen(&mut self, peer: u8, piece_len: usize) {
        loop {
            let unread = &self.arrived[self.taken..];
            let mut piece = &unread[..piece_len.min(unread.len())];
            let before = piece.len();
            let fed = self.session.feed(&mut piece);
            self.taken += before - piece.len();
            match fed {
                Ok(Some(received)) => {
                    assert!(!self.session.has_failed());
                    let is_verified = !matches!(received, Received::Provisional(_));
                    self.heard.push(received);
                    if is_verified {
                        assert_authentic(&self.heard, peer);
                    }
                }
                Ok(None) if piece.len() < before => {}
                _ => return,
            }
        }
    }
}

/// `seen` is all that either end has sent, for repeats and reflections.
fn edit(flight: &mut Vec<u8>, [_, kind, at, from, len]: [u8; 5], seen: &[u8]) {
    let at = usize::from(at) * flight.len().div_ceil(256).max(1) % (flight.len() + 1);
    let end = flight.len().min(at + usize::from(len));
    let copied = seen.iter().copied().skip(usize::from(from) + 256 * usize::from(kind >> 6));
    match kind % 8 {
        0 | 1 => flight.iter_mut().skip(at).take(1).for_each(|byte| *byte ^= from),
        2 => flight[at..end].fill(from),
        3 => drop(flight.drain(at..end)),
        4 => flight.truncate(at),
        5 => drop(flight.splice(at..at, copied.take(len.into()))),
        6 => drop(flight.splice(at..end, copied.take(len.into()))),
        _ => flight.insert(at, from),
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (folder, edits) = (new_folder(), data.as_chunks::<5>().0);
    let mut ends = [0, 1].map(|own| begin(own, &folder));
    let mut seen = Vec::new();
    for number in 0..FLIGHTS {
        let (from, to) = (usize::from(number % 2), usize::from(1 - number % 2));
        let mut flight = ends[from].session.output().to_vec();
        ends[from].session.consume_output(flight.len());
        ends[from].sent.extend(&flight);
        seen.extend(&flight);
        for &how in edits.iter().take(64).filter(|how| how[0] % FLIGHTS == number) {
            edit(&mut flight, how, &seen);
        }
        let end = &mut ends[to];
        end.arrived.extend(flight);
        // A round's end holds back what follows it, so that is offered again.
        for _ in 0..2 {
            end.listen(from as u8, 1 + data.len() % 61);
            let spoken = end.speak(to as u8).map_err(|error| error.reason());
            assert!(matches!(spoken, Ok(()) | Err(Reason::Pending)) || end.session.has_failed());
        }
    }
    let is_untouched = [0, 1].into_iter().all(|own| ends[own].arrived == ends[1 - own].sent);
    for (own, peer) in [(0, 1), (1, 0)] {
        let authentic = ends[peer].sent.clone();
        let end = &mut ends[own];
        if end.session.is_established() {
            assert!(end.arrived.starts_with(&authentic[..HANDSHAKE_LEN[peer]]));
        } else {
            assert!(end.heard.is_empty());
        }
        let succeeded = end.calls == SAID && end.session.close_input().is_ok();
        assert!(!succeeded || end.arrived.starts_with(&authentic) && end.heard.len() == SAID);
        assert!(succeeded || !is_untouched);
    }
});
