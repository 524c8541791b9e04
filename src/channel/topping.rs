//! The exchange that tops a session up. Neither end tags with new material before it knows that the
//! other has the same.
//!
//! ```text
//! initiator                                    responder
//! offer (the check, the shares, the label)  →  verifies the check; has the keys
//! has the keys                              ←  answer (taken, or why not)
//! ```

use super::event::Received;
use super::machine::{Exchange, Machine, Step};
use super::options::TopUps;
use super::refusal::{self, Misplaced};
use crate::Tag;
use crate::book::material::key_ids;
use crate::book::top_up::TopUp;
use crate::error::{Error, Reason, Result};
use crate::format::link::{Answer, CHECK_LEN, OFFER_LEN, Part};
use crate::sys::process::Process;

impl Machine {
    /// Says whether this end is the one that offers.
    fn check_can_top_up(&self) -> Result<bool> {
        let id = self.established()?;
        if !self.topping.is_agreed {
            return Err(refusal::no_top_ups());
        }
        // After an `end`, the peer may still need keys. A round leaves no room for them.
        match self.sending.closing {
            Some(Part::End) if self.agreement.own.is_closing() => {}
            Some(closing) => return Err(refusal::closing(closing)),
            None => {}
        }
        Ok(id.initiator == self.book.side())
    }

    /// As [`Self::check_can_top_up`], for a call that waits for an offer or an answer.
    fn check_can_wait(&self) -> Result<bool> {
        let is_initiator = self.check_can_top_up()?;
        if self.agreement.have_ended() {
            Err(refusal::closing(Part::End))
        } else {
            Ok(is_initiator)
        }
    }

    /// The check that begins an offer whose other bytes are `rest`.
    fn check(&self, top_up: &TopUp, rest: &[u8]) -> Result<Tag> {
        if top_up.owner != (self.book.id(), self.book.side(), Process::current()) {
            return Err(refusal::foreign_top_up());
        }
        top_up.check(&[&self.established()?.context(rest.len() as u64), rest])
    }

    /// Offers the material in `held`, of whose keys the initiator gets `share`.
    pub(super) fn offer(&mut self, share: u32, out: &mut Vec<u8>) -> Step<()> {
        let is_in_turn =
            self.check_can_top_up()? && matches!(self.topping.exchange, Exchange::None);
        let Some(top_up) = self.topping.held.as_ref().filter(|_| is_in_turn) else {
            return Err(refusal::top_up_out_of_turn().into());
        };
        let share = share.min(top_up.keys());
        let rest = [&share.to_le_bytes()[..], &key_ids::pack(&top_up.key_ids)].concat();
        let offer = [self.check(top_up, &rest)?.as_bytes(), &rest].concat();
        if offer.len() > self.max_len(Part::Offer) {
            return Err(refusal::long_offer(self.max_len(Part::Offer), offer.len()).into());
        }
        self.put(Part::Offer, &offer, out)?;
        self.topping.exchange =
            self.topping.held.take().map_or(Exchange::None, |it| Exchange::Offered(it, share));
        Ok(())
    }

    /// Answers the offer with the material in `held`, or else declines it because of `lack`. The result
    /// inside says whether it was taken.
    pub(super) fn answer_offer(&mut self, lack: Reason, out: &mut Vec<u8>) -> Step<Result<()>> {
        self.check_can_top_up()?;
        let Exchange::Asked(offer) = &self.topping.exchange else {
            return Err(refusal::top_up_out_of_turn().into());
        };
        let (check, rest) = offer.split_at(CHECK_LEN);
        let share = rest.first_chunk().copied().map_or(0, u32::from_le_bytes);
        let answer = match (&self.topping.held, lack) {
            (Some(top_up), _) if Tag::from_bytes(check) == Ok(self.check(top_up, rest)?) => {
                Answer::Taken
            }
            (Some(_), _) => Answer::Differs,
            (None, Reason::TopUpsStopped) => Answer::Repeated,
            (None, Reason::BadMaterial | Reason::NotRandom) => Answer::Unfit,
            (None, _) => Answer::Lacking,
        };
        self.put(Part::Answer, &[answer as u8], out)?;
        self.topping.exchange = Exchange::None;
        if let Some(top_up) = self.topping.held.take().filter(|_| answer == Answer::Taken) {
            self.topping.stock.add(&self.book, &top_up, share, false);
        }
        Ok(refusal::declined(answer))
    }

    /// Acts on an offer or an answer that has verified.
    pub(super) fn take_top_up_part(
        &mut self,
        part: Part,
        body: Vec<u8>,
    ) -> Result<Option<Received>> {
        let (received, exchange) = match (part, std::mem::take(&mut self.topping.exchange)) {
            (Part::Offer, Exchange::None) => {
                let text = |id| String::from_utf8_lossy(id).into_owned();
                let key_ids = key_ids::unpack(&body[OFFER_LEN..]).map(text).collect();
                (Received::Offer(key_ids), Exchange::Asked(body))
            }
            (Part::Answer, Exchange::Offered(top_up, share)) => {
                let answer = Answer::from_bytes(&body);
                if answer == Answer::Taken {
                    self.topping.stock.add(&self.book, &top_up, share, true);
                }
                (Received::Answer, Exchange::Answered(answer))
            }
            _ => return Err(Misplaced::Part(part).error()),
        };
        self.topping.exchange = exchange;
        // Once both ends have ended, nobody needs to hear of it.
        Ok(Some(received).filter(|_| !self.agreement.have_ended()))
    }

    /// How the initiator's offer was answered, once.
    pub(super) fn take_answer(&mut self) -> Option<Result<()>> {
        let Exchange::Answered(answer) = self.topping.exchange else { return None };
        self.topping.exchange = Exchange::None;
        Some(refusal::declined(answer))
    }

    /// Whether `material` must be made into a top-up, since it is not the one that is under way.
    pub(super) fn needs_top_up(&self, material: &[u8]) -> Result<bool> {
        self.check_can_wait()?;
        let is_new =
            self.topping.asked.is_none() || material.first_chunk() != self.topping.asked.as_ref();
        match self.topping.exchange {
            Exchange::Offered(..) | Exchange::Answered(_) if is_new => {
                Err(refusal::top_up_out_of_turn())
            }
            _ => Ok(is_new),
        }
    }

    /// Takes what became of the caller's material, which began with `id`.
    pub(super) fn hold(&mut self, id: Option<[u8; 16]>, top_up: Result<TopUp>) {
        (self.topping.asked, self.topping.outcome) = (id, None);
        self.topping.failure = top_up.as_ref().err().cloned();
        self.topping.held = top_up.ok();
    }

    /// Takes the caller's top-up as far as it can go, in equal shares, and says whether it has an outcome.
    /// If its material made none, an offer that waits is declined.
    pub(super) fn top_up(&mut self, out: &mut Vec<u8>) -> Step<bool> {
        if self.topping.outcome.is_some() {
            return Ok(true);
        }
        let lack = self.topping.failure.as_ref().map_or(Reason::Io, Error::reason);
        let is_initiator = self.check_can_wait()?;
        if let Some(top_up) = self.topping.held.as_ref().filter(|_| is_initiator) {
            self.offer(top_up.keys() / 2, out)?;
        }
        let outcome = match self.topping.exchange {
            Exchange::Asked(_) => Some(self.answer_offer(lack, out)?),
            _ => self.take_answer(),
        };
        self.topping.outcome = self.topping.failure.take().map(Err).or(outcome);
        Ok(self.topping.outcome.is_some())
    }

    /// Until this has given the outcome, the same bytes are the same top-up. After that they are a repeat.
    pub(super) fn take_outcome(&mut self) -> Result<()> {
        let outcome = self.topping.outcome.take().ok_or_else(refusal::pending)?;
        self.topping.asked = None;
        outcome
    }

    /// Whether `part` must wait for a top-up: the book is not for data, and the last keys are held back.
    pub(super) fn must_wait(&self, part: Part) -> bool {
        matches!(part, Part::Message | Part::Provisional | Part::Confirm)
            && self.options.top_ups == TopUps::Only
            && self.topping.stock.own.left <= TopUps::HELD_BACK
    }
}
