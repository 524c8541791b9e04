//! The protocol as a state machine that does no I/O. It takes bytes, gives bytes, and asks for
//! whatever needs the disk. Its shells differ only in how they wait for that, and for the peer.

use std::sync::Arc;
use std::time::Instant;

use super::agreement::Agreement;
use super::event::{Batches, Counts};
use super::keys::{Lease, PeerKeys};
use super::options::Options;
use super::refusal;
use crate::book::key::{BookKey, Lent, OpenFrame, Role, Sink};
use crate::book::top_up::{Stock, TopUp};
use crate::book::{Book, KeyWatch, Spent};
use crate::error::{Error, Notice, Reason, Result};
use crate::format::frame::Kind;
use crate::format::link::{
    Answer, CONTEXT_LEN, Challenge, HELLO_LEN, MAX_NAME, Nonce, PART_HEAD_LEN, Part, SessionId,
};
use crate::format::{Side, framer};

/// Work on the book, for any thread. It returns what the machine is then to do.
pub(super) type Chore = Box<dyn FnOnce() -> Sequel + Send>;
pub(super) type Sequel = Box<dyn FnOnce(&mut Machine) -> Result<()> + Send>;

/// Why a call did not get to its end.
pub(super) enum Stop {
    Failed(Error),
    /// Do this, and then make the same call again.
    Ask(Chore),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) type Step<Out> = std::result::Result<Out, Stop>;

/// What an end does next. In the two groups of the handshake, each stage leads to the one below it.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    // The initiator.
    SendPreamble(Nonce),
    AwaitChallenge(Nonce),
    SendHello(Nonce, Challenge),
    AwaitReply(SessionId, Nonce),
    SendReady(SessionId),
    // The responder.
    /// It has the random bytes for its challenge.
    AwaitPreamble([u8; 16]),
    SendChallenge([u8; 16]),
    AwaitHello(Challenge),
    /// The hello has verified, and has the initiator's watermark.
    SendReply(SessionId, u64, Nonce),
    AwaitReady(SessionId),
    // Both.
    Open(SessionId),
}

/// What the next bytes from the peer are.
#[derive(Clone, Copy)]
pub(super) enum Field {
    Preamble,
    Challenge,
    Key,
    Head,
    Body(Part, usize),
    Tag(Part),
}

/// The peer's direction.
pub(super) struct Receiving {
    pub(super) place: u64,
    pub(super) field: Field,
    /// What has arrived of `field`.
    pub(super) bytes: Vec<u8>,
    /// The key of the record that is arriving, or else of the last.
    pub(super) key: u64,
    /// The lowest of the book's keys that the next record may have.
    pub(super) floor: u64,
    /// How many more bytes of parts that record may have.
    pub(super) room: u64,
    /// `None` during a hello, which is held whole until it is checked.
    pub(super) frame: Option<OpenFrame<'static, Lent>>,
    /// The batch of that frame's key, and when it was last seen in the book.
    pub(super) batch: Option<(Batches, Instant)>,
    /// Its last part, which waits for the tag.
    pub(super) body: Vec<u8>,
}

/// This end's direction.
#[derive(Default)]
pub(super) struct Sending {
    pub(super) place: u64,
    /// A record whose key and first parts are out, and how many more bytes of parts fit in it.
    pub(super) open: Option<(OpenFrame<'static, Spent>, u64)>,
    /// The `confirm` or `end` that it has sent, until its caller has been told that it succeeded.
    pub(super) closing: Option<Part>,
    /// Whether a round has succeeded, and no part has been sent or handed over since.
    pub(super) is_confirmed: bool,
    pub(super) watch: KeyWatch,
}

/// The exchange for a top-up that is under way.
#[derive(Default)]
pub(super) enum Exchange {
    #[default]
    None,
    /// The initiator has offered this material, with its own share.
    Offered(TopUp, u32),
    /// The initiator has an answer that its caller has not heard.
    Answered(Answer),
    /// The responder has this offer, and has not answered.
    Asked(Vec<u8>),
}

#[derive(Default)]
pub(super) struct Topping {
    pub(super) stock: Stock,
    pub(super) exchange: Exchange,
    /// Material that the caller has given, and that is neither offered nor checked yet.
    pub(super) held: Option<TopUp>,
    /// Why the caller's material made no top-up, until that is its outcome.
    pub(super) failure: Option<Error>,
    /// How the caller's top-up has ended, until it has heard that.
    pub(super) outcome: Option<Result<()>>,
    /// The id of the caller's latest material, until it has heard how that ended.
    pub(super) asked: Option<[u8; 16]>,
    /// Whether both ends have opted in.
    pub(super) is_agreed: bool,
}

/// What an end brings back from its book for a hello or a reply.
pub(super) struct Greeting {
    pub(super) key: BookKey<Spent>,
    pub(super) batches: Batches,
    pub(super) watermark: u64,
}

pub(super) struct Machine {
    pub(super) book: Arc<Book>,
    /// A responder's books, until the preamble has chosen one.
    pub(super) books: Vec<Arc<Book>>,
    /// A responder takes its name, and whether it has streams, from the hello.
    pub(super) options: Options,
    pub(super) stage: Stage,
    pub(super) sending: Sending,
    pub(super) receiving: Receiving,
    pub(super) agreement: Agreement,
    pub(super) lease: Lease,
    pub(super) peer_keys: PeerKeys,
    pub(super) topping: Topping,
    pub(super) counts: Counts,
    pub(super) greeting: Option<Greeting>,
    pub(super) own_batches: Option<Batches>,
    pub(super) peer_batches: Option<Batches>,
    /// The latest of each kind.
    pub(super) notices: Vec<Notice>,
    pub(super) failure: Option<Error>,
}

/// How many bytes of parts, with their heads, one record can hold.
fn room(book: &Book, name: &[u8]) -> u64 {
    framer::room(&book.options(), name.len()).unwrap_or(0).saturating_sub(CONTEXT_LEN as u64)
}

/// Begins the frame of the record at `place`. Records of both directions begin here.
pub(super) fn frame<R: Role>(
    key: BookKey<R>,
    book: &Book,
    name: &[u8],
    id: SessionId,
    place: u64,
) -> OpenFrame<'static, R> {
    #[cfg(test)]
    let id = super::tests::as_tagged(id);
    let mut frame = key.frame(book, Kind::Session, name).without_name();
    frame.absorb(&id.context(place));
    frame
}

impl Machine {
    pub(super) fn new(books: &[Arc<Book>], options: &Options, stage: Stage) -> Result<Self> {
        let book = books.first().ok_or_else(refusal::no_book)?.clone();
        for (at, book) in books.iter().enumerate() {
            if book.side() == Side::Solo {
                return Err(refusal::solo_book());
            }
            if books[..at].iter().any(|earlier| earlier.id() == book.id()) {
                return Err(refusal::repeated_book(book));
            }
            for name in options.names() {
                if name.len() > MAX_NAME {
                    return Err(refusal::long_name(name.len()));
                }
                // A hello is the longest record that is not a message.
                if room(book, name) < (PART_HEAD_LEN + HELLO_LEN + name.len()) as u64 {
                    return Err(refusal::no_room_for_hello());
                }
            }
        }
        let (bytes, body) = (Vec::new(), Vec::new());
        Ok(Self {
            notices: Vec::from_iter(book.take_exposure()),
            book,
            books: books.to_vec(),
            options: options.clone(),
            stage,
            sending: Sending::default(),
            receiving: Receiving {
                place: 0,
                field: Field::Preamble,
                bytes,
                key: 0,
                floor: 0,
                room: 0,
                frame: None,
                batch: None,
                body,
            },
            agreement: Agreement::default(),
            lease: Lease::default(),
            peer_keys: PeerKeys::default(),
            topping: Topping::default(),
            counts: Counts::default(),
            greeting: None,
            own_batches: None,
            peer_batches: None,
            failure: None,
        })
    }

    pub(super) fn room(&self) -> u64 {
        room(&self.book, &self.options.name)
    }

    /// Asks for `work` on the book. If that succeeds, `then` gets its result.
    pub(super) fn chore<Out: Send + 'static>(
        &self,
        work: impl FnOnce(&Book) -> Result<Out> + Send + 'static,
        then: impl FnOnce(&mut Self, Out) + Send + 'static,
    ) -> Chore {
        let book = self.book.clone();
        Box::new(move || {
            let outcome = work(&book);
            Box::new(|machine| outcome.map(|out| then(machine, out)).map_err(|e| machine.fail(e)))
        })
    }

    /// Every call that tags or delivers begins with this.
    pub(super) fn check_alive(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Ends the session for good, in both directions, unless a refill would mend `error`. It returns
    /// the first failure that did so.
    pub(super) fn fail(&mut self, error: Error) -> Error {
        match error.reason() {
            Reason::NoKeysLeft | Reason::MissingBatch => error,
            _ => self.failure.get_or_insert(error).clone(),
        }
    }

    /// Changes the agreement, and fails if the ends are then at odds.
    pub(super) fn update(&mut self, change: impl FnOnce(&mut Agreement)) -> Result<()> {
        change(&mut self.agreement);
        if self.agreement.is_at_odds() { Err(self.fail(refusal::at_odds())) } else { Ok(()) }
    }

    pub(super) fn notice(&mut self, notice: Notice) {
        self.notices.retain(|old| old.kind() != notice.kind());
        self.notices.push(notice);
    }
}
