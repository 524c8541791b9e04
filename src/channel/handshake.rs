//! The handshake. An end that was restored has forgotten which keys it used, but its peer has not,
//! so each end hears the other's watermark before it spends a key.
//!
//! ```text
//! initiator                                      responder
//! preamble                                    →
//!                                             ←  preamble, challenge (random bytes, its watermark)
//! hello (the challenge, its watermark, nonce) →  verifies, compares, accepts, spends
//!                                             ←  reply (the nonce)
//! ready                                       →
//! ```

use super::keys::Renewal;
use super::machine::{Greeting, Machine, Stage, Step, Stop, frame};
use super::options::TopUps;
use super::refusal;
use crate::Tag;
use crate::book::Book;
use crate::book::accept::accept_one;
use crate::book::key::Sink;
use crate::book::lend::{Whose, lend_one};
use crate::book::spend::{self, Demand};
use crate::book::state::{sighting, watermark};
use crate::error::{Reason, Result};
use crate::format::link::{Challenge, Hello, Part, SessionId, TOP_UPS, preamble, terms};
use crate::sys::threads::lock;

impl Machine {
    /// Sends what is due in the handshake, if anything is.
    pub(super) fn speak(&mut self, out: &mut Vec<u8>) -> Step<()> {
        let own_preamble = preamble(self.book.id(), self.book.side());
        self.stage = match self.stage {
            Stage::SendPreamble(nonce) => {
                out.extend(own_preamble);
                Stage::AwaitChallenge(nonce)
            }
            Stage::SendChallenge(random) => {
                let Some(watermark) = watermark::recent(&self.book) else {
                    return Err(Stop::Ask(self.chore(watermark::refresh, |_, ()| {})));
                };
                let challenge = Challenge { random, watermark };
                out.extend(own_preamble.into_iter().chain(challenge.to_bytes()));
                Stage::AwaitHello(challenge)
            }
            Stage::SendHello(nonce, challenge) => {
                let Greeting { key, batches, watermark } =
                    self.greeting(challenge.watermark, None)?;
                let id = SessionId::of_hello(self.book.side(), key.number());
                let (has_streams, name) = (self.options.streams, self.options.name.clone());
                let has_top_ups = self.options.top_ups != TopUps::Off;
                let hello = Hello {
                    challenge,
                    watermark,
                    has_streams,
                    has_top_ups,
                    batches,
                    nonce,
                    name: &name,
                };
                self.put_record(key, id, Part::Hello, &hello.to_bytes(), out)?;
                Stage::AwaitReply(id, nonce)
            }
            Stage::SendReply(hello, theirs, nonce) => {
                let Greeting { key, batches, .. } = self.greeting(theirs, Some(hello.hello_key))?;
                let id = SessionId { reply_key: key.number(), ..hello };
                let flags = if self.topping.is_agreed { TOP_UPS } else { 0 };
                self.put_record(key, id, Part::Reply, &terms(flags, batches, nonce), out)?;
                Stage::AwaitReady(id)
            }
            Stage::SendReady(id) => {
                let Some(key) = self.lease.take() else {
                    let renew = self.lease.renewal(Some(self.demand(self.allowance())));
                    let work = |book: &Book| watermark::record(book).and_then(|()| renew(book));
                    return Err(Stop::Ask(self.chore(work, Self::renew)));
                };
                self.put_record(key, id, Part::Ready, &[], out)?;
                Stage::Open(id)
            }
            waiting => waiting,
        };
        Ok(())
    }

    /// One key, spent only if the peer's watermark is not past it. A responder gives the key of the
    /// `hello`, whose tag makes that watermark proof. To an initiator it is only a claim.
    fn greeting(&mut self, theirs: u64, hello: Option<u64>) -> Step<Greeting> {
        if let Some(greeting) = self.greeting.take() {
            return Ok(greeting);
        }
        let demand = Demand { watermark: theirs, ..self.demand(1) };
        let renew = self.lease.renewal(Some(demand));
        let work = move |book: &Book| {
            let answer = |hello| {
                spend::check(book, demand).map_err(|error| match error.reason() {
                    Reason::PeerAhead => {
                        sighting::record(book, theirs - 1);
                        refusal::stale(book, theirs)
                    }
                    _ => error,
                })?;
                accept_one(book, hello)?;
                watermark::saw(book, hello + 1);
                watermark::record(book)
            };
            hello.map_or(Ok(()), answer)?;
            let own = watermark::of(book)?;
            Ok((renew(book)?, own))
        };
        Err(Stop::Ask(self.chore(work, |machine, (renewal, watermark): (Renewal, u64)| {
            let batches = renewal.batches;
            machine.own_batches = Some(batches);
            machine.renew(renewal);
            machine.greeting = machine.lease.take().map(|key| Greeting { key, batches, watermark });
        })))
    }

    /// Asks for a stranger's hello to be checked, under the name that it carries.
    pub(super) fn check_hello(&mut self, sent: Challenge, tag: Tag) -> Result<Stop> {
        let (body, key) = (self.receiving.body.clone(), self.receiving.key);
        let hello = Hello::from_bytes(&body).filter(|hello| hello.challenge == sent);
        let Hello { watermark, has_streams, has_top_ups, batches, nonce, name, .. } =
            hello.ok_or_else(|| refusal::no_answer("hello"))?;
        let (id, name) = (SessionId::of_hello(self.book.side().peer(), key), name.to_vec());
        let is_served = self.options.names().any(|own| own == name);
        let (own_name, takes_streams) = (self.options.name.clone(), self.options.streams);
        let top_ups = self.options.top_ups;
        let work = move |book: &Book| {
            // One at a time, and behind any lease: a flood then neither multiplies the keys in
            // memory nor starves sessions.
            let _alone = lock(&book.sessions.gate);
            drop(lock(&book.sessions.turnstile));
            let key = lend_one(book, Whose::PEERS, key).map_err(refusal::perhaps_missing_batch)?;
            let mut frame = frame(key, book, &name, id, 0);
            frame.absorb(&Part::Hello.head(body.len() as u32));
            frame.absorb(&body);
            frame.check(&tag).map_err(refusal::in_session)?;
            match (is_served, has_streams && !takes_streams) {
                (false, _) => Err(refusal::other_name(&name, &own_name)),
                (_, true) => Err(refusal::streams()),
                _ if top_ups == TopUps::Only && !has_top_ups => {
                    Err(refusal::peer_takes_no_top_ups())
                }
                _ => Ok(name),
            }
        };
        Ok(Stop::Ask(self.chore(work, move |machine, name| {
            (machine.options.name, machine.options.streams) = (name, has_streams);
            machine.peer_batches = Some(batches);
            machine.topping.is_agreed = has_top_ups && top_ups != TopUps::Off;
            machine.stage = Stage::SendReply(id, watermark, nonce);
            machine.next_record();
        })))
    }
}
