//! Two books, and sessions between them whose bytes the test carries.

use std::sync::Arc;

use rand_core::Rng;

use crate::book::tests::world::World;
use crate::book::{Book, Encoding, Material};
use crate::channel::machine::Stage;
use crate::channel::{Options, Received, Session, TopUps};
use crate::error::{Reason, Result};
use crate::format::link::Part;
use crate::format::{self, Side};
use crate::sys::simulated::Fault;

pub(super) struct Pair {
    pub(super) world: World,
    pub(super) a: Arc<Book>,
    pub(super) b: Arc<Book>,
}

impl Pair {
    pub(super) fn new(keys: u64) -> Self {
        Self::with(0, keys, format::Options::default())
    }

    /// The same seed gives the same keys.
    pub(super) fn with(seed: u64, keys: u64, options: format::Options) -> Self {
        let mut world = World::new(seed);
        let geometry = format::geometry::Geometry::new(options, Side::A).unwrap();
        let mut bytes = vec![0; geometry.material_for(keys) as usize];
        world.rng.fill_bytes(&mut bytes);
        let [a, b] = [Side::A, Side::B].map(|side| {
            let material = Material::from_reader(&bytes[..], Encoding::Raw).unwrap();
            Arc::new(Book::import(side.name(), side, options, material, &world.folder).unwrap())
        });
        Self { world, a, b }
    }

    pub(super) fn begin(&self, options: &Options) -> [Session; 2] {
        [dial(&self.a, options), answer(&self.b, options)]
    }

    /// The initiator, which is side a, and the responder, after their handshake.
    pub(super) fn establish(&self, options: &Options) -> [Session; 2] {
        let [mut a, mut b] = self.begin(options);
        shake(&mut a, &mut b, FLIGHTS).unwrap();
        assert!(a.is_established() && b.is_established());
        [a, b]
    }

    /// The book as another process would find it.
    pub(super) fn reopen(&self, side: &str) -> Arc<Book> {
        Arc::new(self.world.open(side).unwrap())
    }

    /// Asserts that `act` leaves every file as it was, though it may take their locks.
    pub(super) fn without_a_change<Out>(&self, act: impl FnOnce() -> Out) -> Out {
        let files = || {
            let machine = self.world.disk.machine();
            (machine.read("a"), machine.read("b"), machine.list("/state".as_ref()))
        };
        let (before, out) = (files(), act());
        assert!(files() == before, "it changed a file");
        out
    }

    /// Asserts that `act` tries to write nothing, to either book or to the state folder.
    pub(super) fn without_a_write<Out>(&self, act: impl FnOnce() -> Out) -> Out {
        self.world.disk.machine().planned = Some((Fault::Error, 0));
        let out = act();
        assert!(self.world.disk.machine().planned.take().is_some(), "it wrote");
        out
    }
}

/// An initiator whose random bytes are always the same, so that twins send the same bytes.
pub(super) fn dial(book: &Arc<Book>, options: &Options) -> Session {
    Session::new(std::slice::from_ref(book), options, Stage::SendPreamble([9; 8])).unwrap()
}

/// The same for a responder.
pub(super) fn answer(book: &Arc<Book>, options: &Options) -> Session {
    Session::new(std::slice::from_ref(book), options, Stage::AwaitPreamble([7; 16])).unwrap()
}

/// Preamble, challenge, hello, reply and ready.
pub(super) const FLIGHTS: usize = 5;

/// Carries so many flights, beginning with the initiator's.
pub(super) fn shake(
    initiator: &mut Session,
    responder: &mut Session,
    flights: usize,
) -> Result<()> {
    (0..flights).try_for_each(|flight| match flight % 2 {
        0 => carry(initiator, responder).map(drop),
        _ => carry(responder, initiator).map(drop),
    })
}

pub(super) fn reason<T: std::fmt::Debug>(outcome: Result<T>) -> Reason {
    outcome.unwrap_err().reason()
}

/// Whether a `confirm` or a `finish` has succeeded, or is pending.
pub(super) fn agreed(outcome: Result<()>) -> Result<bool> {
    match outcome {
        Err(error) if error.reason() == Reason::Pending => Ok(false),
        outcome => outcome.map(|()| true),
    }
}

pub(super) fn with_rounds() -> Options {
    Options { provisional: true, top_ups: TopUps::First, ..Options::default() }
}

pub(super) fn take(from: &mut Session) -> Vec<u8> {
    let bytes = from.output().to_vec();
    from.consume_output(bytes.len());
    bytes
}

pub(super) fn give(to: &mut Session, mut bytes: &[u8]) -> Result<Vec<Received>> {
    std::iter::from_fn(|| to.feed(&mut bytes).transpose()).collect()
}

pub(super) fn carry(from: &mut Session, to: &mut Session) -> Result<Vec<Received>> {
    give(to, &take(from))
}

pub(super) fn message(text: &str) -> Received {
    Received::Message(text.into())
}

/// Cuts a flight into its records. A preamble counts as one, with its challenge if it has one.
pub(super) fn records(mut bytes: &[u8], tag_len: usize) -> Vec<Vec<u8>> {
    let mut records = Vec::new();
    while !bytes.is_empty() {
        let mut len = bytes.len();
        if !bytes.starts_with(b"otmac-session") {
            len = 8;
            loop {
                let (part, part_len) =
                    Part::from_head(*bytes[len..].first_chunk().unwrap()).unwrap();
                len += 5 + part_len as usize;
                if part != Part::Provisional {
                    break;
                }
            }
            len += tag_len;
        }
        records.push(bytes.split_off(..len).unwrap().to_vec());
    }
    records
}

pub(super) fn next_key(book: &Book) -> u64 {
    book.status().unwrap().next_key
}
