//! The peer's direction, from the forger's bytes to what has verified.

use std::ops::RangeInclusive;

use super::agreement::Closing;
use super::event::{Batches, Received, Unverified};
use super::keys::{FRESH, survey};
use super::machine::{Chore, Field, Machine, Stage, Step, Stop, frame};
use super::options::TopUps;
use super::refusal::{self, Misplaced};
use crate::Tag;
use crate::book::accept::accept;
use crate::book::key::Sink;
use crate::book::state::watermark;
use crate::book::verdict::check_addressed;
use crate::error::{Reason, Result};
use crate::format::link::{
    CHALLENGE_LEN, Challenge, FIRST_TOP_UP_KEY, HELLO_LEN, KEY_LEN, MAX_NAME, MAX_OFFER, OFFER_LEN,
    PART_HEAD_LEN, PREAMBLE_LEN, Part, REPLY_LEN, SessionId, TOP_UPS, read_preamble, read_terms,
};

/// A part's buffer grows past this only as its bytes arrive.
const TRUSTED_LEN: usize = 1 << 20;

impl Machine {
    /// Takes the handshake as far as `input` allows, and takes no byte that follows it. It says
    /// whether the session is established.
    pub(super) fn shake_hands(&mut self, input: &mut &[u8], out: &mut Vec<u8>) -> Step<bool> {
        loop {
            self.check_alive()?;
            self.speak(out)?;
            if let Stage::Open(_) = self.stage {
                return Ok(true);
            }
            if !self.gather(input) {
                return Ok(false);
            }
            self.take_field()?;
        }
    }

    /// Takes bytes of an established session until it has something to hand over. It takes none past
    /// the peer's `agreed` until [`Self::agree`] has reported it, so that no part of the next round
    /// can be taken for a confirmed one.
    pub(super) fn feed(&mut self, input: &mut &[u8]) -> Step<Option<Received>> {
        self.established()?;
        while !(self.sending.closing.is_some() && self.agreement.is_answered())
            && self.gather(input)
        {
            if let Some(received) = self.take_field()? {
                self.sending.is_confirmed &=
                    !matches!(received, Received::Message(_) | Received::Provisional(_));
                return Ok(Some(received));
            }
        }
        Ok(None)
    }

    /// Adds the front of `input` to the field that is arriving, and says whether that is whole.
    fn gather(&mut self, input: &mut &[u8]) -> bool {
        let len = match self.receiving.field {
            Field::Preamble => PREAMBLE_LEN,
            Field::Challenge => CHALLENGE_LEN,
            Field::Key => KEY_LEN,
            Field::Head => PART_HEAD_LEN,
            Field::Body(_, len) => len,
            Field::Tag(_) => self.book.options().scheme.tag_len(),
        };
        let (bytes, taken);
        bytes = &mut self.receiving.bytes;
        (taken, *input) = input.split_at(input.len().min(len - bytes.len()));
        let needed = bytes.len() + taken.len();
        if needed > bytes.capacity() {
            // Never past `len`, since a message's whole buffer is held for as long as any of it is.
            bytes.reserve_exact(needed.saturating_mul(2).max(TRUSTED_LEN).min(len) - bytes.len());
        }
        bytes.extend_from_slice(taken);
        bytes.len() == len
    }

    fn fixed<const N: usize>(&self) -> [u8; N] {
        self.receiving.bytes.first_chunk().copied().unwrap_or([0; N])
    }

    /// A field that stops stays whole, so that it can be tried again after a chore or a refill.
    fn take_field(&mut self) -> Step<Option<Received>> {
        let taken = match self.receiving.field {
            Field::Preamble => self.take_preamble().map(|()| None).map_err(Stop::from),
            Field::Challenge => {
                if let Stage::AwaitChallenge(nonce) = self.stage {
                    self.stage = Stage::SendHello(nonce, Challenge::from_bytes(self.fixed()));
                }
                self.receiving.field = Field::Key;
                Ok(None)
            }
            Field::Key => self.take_key(u64::from_le_bytes(self.fixed())).map(|()| None),
            Field::Head => self.take_head(self.fixed()).map(|()| None).map_err(Stop::from),
            Field::Body(part, _) => Ok(self.take_body(part)),
            Field::Tag(part) => self.take_tag(part),
        };
        match taken {
            Ok(_) => self.receiving.bytes.clear(),
            Err(Stop::Failed(error)) => return Err(self.fail(error).into()),
            Err(Stop::Ask(_)) => {}
        }
        taken
    }

    fn take_preamble(&mut self) -> Result<()> {
        let (id, sender) = read_preamble(&self.fixed()).map_err(refusal::not_a_session)?;
        let chosen = std::mem::take(&mut self.books).into_iter().find(|book| book.id() == id);
        self.book = chosen.unwrap_or_else(|| self.book.clone());
        check_addressed(&self.book, id, sender)?;
        (self.stage, self.receiving.field) = match self.stage {
            Stage::AwaitPreamble(random) => (Stage::SendChallenge(random), Field::Key),
            stage => (stage, Field::Challenge),
        };
        Ok(())
    }

    fn take_key(&mut self, key: u64) -> Step<()> {
        let place = self.receiving.place;
        if key < self.receiving.floor {
            return Err(Misplaced::KeyOrder.error().into());
        }
        let id = match self.stage {
            Stage::AwaitReply(hello, _) => Some(SessionId { reply_key: key, ..hello }),
            Stage::AwaitReady(id) | Stage::Open(id) => Some(id),
            _ => None,
        };
        if let Some(id) = id.filter(|_| key >= FIRST_TOP_UP_KEY) {
            let lent = self.topping.stock.lend(&self.book, key);
            let lent = lent.ok_or_else(|| Misplaced::KeyOrder.error())?;
            self.receiving.frame = Some(frame(lent, &self.book, &self.options.name, id, place));
            self.receiving.batch = None;
        } else if let Some(id) = id {
            let Some((lent, seen)) = self.peer_keys.take(key) else {
                let work = self.peer_keys.reading(key);
                return Err(Stop::Ask(
                    self.chore(work, |machine, keys| machine.peer_keys.hold(keys)),
                ));
            };
            self.receiving.batch =
                Some((Batches { count: lent.batch(), last: lent.batch_id() }, seen));
            self.receiving.frame = Some(frame(lent, &self.book, &self.options.name, id, place));
        }
        (self.receiving.key, self.receiving.room) = (key, self.room());
        self.receiving.field = Field::Head;
        Ok(())
    }

    /// The lengths that this part may have here, if it may be here at all.
    fn lengths(&self, part: Part) -> Option<RangeInclusive<usize>> {
        let is_first = self.receiving.room == self.room();
        let (is_closing, most) =
            (self.agreement.peer.is_closing(), self.options.max_message as usize);
        match (self.stage, part) {
            (Stage::AwaitHello(_), Part::Hello) => Some(HELLO_LEN..=HELLO_LEN + MAX_NAME),
            (Stage::AwaitReply(..), Part::Reply) => Some(REPLY_LEN..=REPLY_LEN),
            (Stage::AwaitReady(_), Part::Ready) => Some(0..=0),
            (Stage::Open(_), Part::Agreed) if is_closing => Some(8..=8),
            (Stage::Open(id), Part::Offer | Part::Answer) => {
                let is_from_initiator = id.initiator != self.book.side();
                let is_in_turn = self.topping.is_agreed
                    && is_from_initiator == (part == Part::Offer)
                    && is_closing == self.agreement.peer.has_ended();
                is_in_turn.then_some(if is_from_initiator {
                    OFFER_LEN..=most.min(MAX_OFFER)
                } else {
                    1..=1
                })
            }
            (Stage::Open(_), _) if is_closing => None,
            (Stage::Open(_), Part::Message) => Some(0..=most),
            (Stage::Open(_), Part::Provisional) if self.options.provisional => Some(0..=most),
            (Stage::Open(_), Part::Seal) if !is_first => Some(0..=0),
            (Stage::Open(_), Part::Confirm | Part::End) => Some(0..=0),
            _ => None,
        }
    }

    fn take_head(&mut self, head: [u8; PART_HEAD_LEN]) -> Result<()> {
        let (part, len) = Part::from_head(head).ok_or_else(|| Misplaced::Unknown.error())?;
        let lengths = self.lengths(part).ok_or_else(|| Misplaced::Part(part).error())?;
        let receiving = &mut self.receiving;
        let room = receiving.room.checked_sub(PART_HEAD_LEN as u64 + u64::from(len));
        let len = len as usize;
        receiving.room =
            room.filter(|_| lengths.contains(&len)).ok_or_else(|| refusal::oversized(len))?;
        receiving.frame.as_mut().map(|frame| frame.absorb(&head));
        receiving.field = Field::Body(part, len);
        Ok(())
    }

    fn take_body(&mut self, part: Part) -> Option<Received> {
        let receiving = &mut self.receiving;
        let body = std::mem::take(&mut receiving.bytes);
        receiving.frame.as_mut().map(|frame| frame.absorb(&body));
        if part == Part::Provisional {
            receiving.field = Field::Head;
            return Some(Received::Provisional(Unverified(body)));
        }
        (receiving.body, receiving.field) = (body, Field::Tag(part));
        None
    }

    fn take_tag(&mut self, part: Part) -> Step<Option<Received>> {
        let tag = Tag::from_bytes(&self.receiving.bytes).map_err(|_| Misplaced::Unknown.error())?;
        // Whoever sends a record decides how long it stays open.
        if let Some((batch, _)) = self.receiving.batch.filter(|(_, seen)| seen.elapsed() >= FRESH) {
            let look = move |book: &_| survey(book, Some(batch));
            return Err(Stop::Ask(self.chore(look, |machine, _| machine.receiving.batch = None)));
        }
        let frame = match (self.stage, self.receiving.frame.take()) {
            (Stage::AwaitHello(challenge), _) => return Err(self.check_hello(challenge, tag)?),
            (_, frame) => frame.ok_or_else(|| Misplaced::Part(part).error())?,
        };
        self.counts.records_checked += 1;
        frame.check(&tag).map_err(refusal::in_session)?;
        let key = self.receiving.key;
        if key < FIRST_TOP_UP_KEY {
            self.peer_keys.has_verified(key);
            watermark::raise(&self.book, key + 1, &self.peer_keys.is_recording);
        }
        let received = self.take_verified(part)?;
        self.next_record();
        Ok(received)
    }

    pub(super) fn next_record(&mut self) {
        if self.receiving.key < FIRST_TOP_UP_KEY {
            self.receiving.floor = self.receiving.key + 1;
        }
        self.receiving.place += 1;
        self.receiving.field = Field::Key;
        self.receiving.bytes.clear();
    }

    /// Acts on the last part of a record that has verified.
    fn take_verified(&mut self, part: Part) -> Result<Option<Received>> {
        let body = std::mem::take(&mut self.receiving.body);
        let closing = Closing { part, place: self.receiving.place };
        match (self.stage, part) {
            (Stage::AwaitReply(hello, sent), _) => {
                let terms = read_terms(&body).filter(|&(.., nonce)| nonce == sent);
                let (flags, batches, _) = terms.ok_or_else(|| refusal::no_answer("reply"))?;
                self.peer_batches = Some(batches);
                self.topping.is_agreed = flags & TOP_UPS != 0;
                if self.options.top_ups == TopUps::Only && !self.topping.is_agreed {
                    return Err(refusal::peer_takes_no_top_ups());
                }
                self.stage = Stage::SendReady(SessionId { reply_key: self.receiving.key, ..hello });
                self.compare_batches();
            }
            (Stage::AwaitReady(id), _) => {
                self.stage = Stage::Open(id);
                self.compare_batches();
            }
            (_, Part::Message) => return Ok(Some(Received::Message(body))),
            (_, Part::Offer | Part::Answer) => return self.take_top_up_part(part, body),
            (_, Part::Confirm | Part::End) => {
                self.update(|agreement| agreement.peer.close(closing))?;
                return Ok(Some(if part == Part::End { Received::End } else { Received::Confirm }));
            }
            (_, Part::Agreed) => {
                let place = body.try_into().map(u64::from_le_bytes);
                if !place.is_ok_and(|place| self.agreement.expects(place)) {
                    return Err(Misplaced::Agreement.error());
                }
                self.update(|agreement| agreement.peer.agree())?;
            }
            _ => {}
        }
        Ok(None)
    }

    fn compare_batches(&mut self) {
        if let Some((own, theirs)) = self.own_batches.zip(self.peer_batches).filter(|(a, b)| a != b)
        {
            self.notice(refusal::other_batches(&self.book, own, theirs));
        }
    }

    /// Work that marks and wipes the keys that have verified, and no others, if that is due or the
    /// session is `ending`. No verdict rests on it, since a record cannot verify in another session
    /// or place; so a failure is only a notice.
    pub(super) fn marks(&mut self, ending: bool) -> Option<Chore> {
        let runs =
            self.peer_keys.due(ending || self.failure.is_some() || self.agreement.is_over())?;
        let work = move |book: &_| {
            let mut failures = accept(book, &runs).into_iter().filter_map(Result::err);
            let failure = failures.find(|error| error.reason() != Reason::AlreadyUsed);
            // Marks raise the watermark too, so this writes only if they failed.
            Ok(failure.or(watermark::record(book).err()))
        };
        Some(self.chore(work, |machine, failure| {
            failure.inspect(|error| machine.notice(refusal::unwiped(error)));
        }))
    }
}
