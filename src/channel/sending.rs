//! This end's direction, from calls to bytes.

use super::agreement::Closing;
use super::keys::{Lease, Renewal};
use super::machine::{Chore, Machine, Stage, Step, Stop, frame};
use super::options::TopUps;
use super::refusal;
use crate::book::Spent;
use crate::book::key::{BookKey, OpenFrame, Sink};
use crate::book::spend::Demand;
use crate::error::Result;
use crate::format::link::{MAX_OFFER, PART_HEAD_LEN, Part, SessionId};

const HEAD: u64 = PART_HEAD_LEN as u64;

/// The room that a part takes. A provisional one must leave enough to close its record.
fn needed(part: Part, len: usize) -> u64 {
    len as u64 + if part == Part::Provisional { 2 * HEAD } else { HEAD }
}

impl Machine {
    pub(super) fn demand(&self, most: u64) -> Demand {
        Demand { least: 1, most, keep: self.options.keep, watermark: 0 }
    }

    /// The most of the book's keys to hold.
    pub(super) fn allowance(&self) -> u64 {
        match (self.options.top_ups, self.stage) {
            // The `ready`, and the first offer.
            (TopUps::Only, Stage::SendReady(_)) => 2,
            (TopUps::Only, _) => 1,
            _ => {
                Lease::allowance(&self.book, self.counts.records_sent - self.topping.stock.own.used)
            }
        }
    }

    pub(super) fn renew(&mut self, mut renewal: Renewal) {
        self.counts.keys_spent += renewal.keys.len() as u64;
        renewal.notices.drain(..).for_each(|notice| self.notice(notice));
        self.lease.renew(renewal, self.options.keep);
    }

    /// Asks for `most` more keys, or for none but a look at the book.
    pub(super) fn renewal(&self, most: u64) -> Chore {
        self.chore(self.lease.renewal((most > 0).then(|| self.demand(most))), Self::renew)
    }

    /// Begins a record with `key`, and adds `part` to it.
    pub(super) fn put_record(
        &mut self,
        key: BookKey<Spent>,
        id: SessionId,
        part: Part,
        bytes: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        self.counts.records_sent += 1;
        out.extend(key.number().to_le_bytes());
        let frame = frame(key, &self.book, &self.options.name, id, self.sending.place);
        self.add((frame, self.room()), part, bytes, out)
    }

    /// Adds a part that fits. Any but a provisional one ends the record.
    fn add(
        &mut self,
        (mut frame, room): (OpenFrame<'static, Spent>, u64),
        part: Part,
        bytes: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let start = out.len();
        out.extend(part.head(bytes.len() as u32));
        out.extend_from_slice(bytes);
        frame.absorb(&out[start..]);
        if part == Part::Provisional {
            self.sending.open = Some((frame, room - HEAD - bytes.len() as u64));
            return Ok(());
        }
        out.extend_from_slice(frame.finish().map_err(|error| self.fail(error))?.tag.as_bytes());
        self.sending.place += 1;
        Ok(())
    }

    pub(super) fn established(&self) -> Result<SessionId> {
        self.check_alive()?;
        if let Stage::Open(id) = self.stage { Ok(id) } else { Err(refusal::not_established()) }
    }

    /// Adds a part to the open record, or else to a new one.
    pub(super) fn put(&mut self, part: Part, bytes: &[u8], out: &mut Vec<u8>) -> Step<()> {
        let id = self.established()?;
        if !self.lease.is_fresh() {
            return Err(Stop::Ask(self.renewal(0)));
        }
        if let Some(full) = self.sending.open.take_if(|(_, room)| *room < needed(part, bytes.len()))
        {
            self.add(full, Part::Seal, &[], out)?;
        }
        if let Some(record) = self.sending.open.take() {
            return Ok(self.add(record, part, bytes, out)?);
        }
        if self.must_wait(part) {
            return Err(refusal::awaits_top_up().into());
        }
        let key = self.topping.stock.spend(&self.book).or_else(|| self.lease.take());
        let key = key.ok_or_else(|| Stop::Ask(self.renewal(self.allowance())))?;
        Ok(self.put_record(key, id, part, bytes, out)?)
    }

    /// The longest message, provisional part or offer.
    pub(super) fn max_len(&self, part: Part) -> usize {
        let most = (self.room() - needed(part, 0)).min(self.options.max_message.into()) as usize;
        if part == Part::Offer { most.min(MAX_OFFER) } else { most }
    }

    /// Sends a message or a provisional part.
    pub(super) fn send(&mut self, part: Part, bytes: &[u8], out: &mut Vec<u8>) -> Step<()> {
        self.established()?;
        self.sending.closing.map_or(Ok(()), |closing| Err(refusal::closing(closing)))?;
        if bytes.len() > self.max_len(part) {
            return Err(refusal::long_message(self.max_len(part), bytes.len()).into());
        }
        let watch = self.sending.watch.after(self.book.state_folder(), bytes)?;
        self.put(part, bytes, out)?;
        (self.sending.watch, self.sending.is_confirmed) = (watch, false);
        Ok(())
    }

    /// Sends `confirm` or `end`, unless that is done already.
    pub(super) fn close(&mut self, part: Part, out: &mut Vec<u8>) -> Step<()> {
        self.established()?;
        if let Some(closing) = self.sending.closing {
            return if closing == part { Ok(()) } else { Err(refusal::closing(closing).into()) };
        }
        self.put(part, &[], out)?;
        (self.sending.closing, self.sending.is_confirmed) = (Some(part), false);
        let closing = Closing { part, place: self.sending.place - 1 };
        Ok(self.update(|agreement| agreement.own.close(closing))?)
    }

    /// Sends this end's `agreed` if that is due, and says whether both ends have agreed.
    pub(super) fn answer(&mut self, out: &mut Vec<u8>) -> Step<bool> {
        self.check_alive()?;
        if let Some(place) = self.agreement.due() {
            self.put(Part::Agreed, &place.to_le_bytes(), out)?;
            self.update(|agreement| agreement.own.agree())?;
        }
        Ok(self.agreement.is_reached())
    }

    /// Takes the exchange that `close` began as far as it can go, and says whether it has succeeded.
    /// It never begins one. The caller has dealt with all that it was handed.
    pub(super) fn agree(&mut self, part: Part, out: &mut Vec<u8>) -> Step<bool> {
        self.established()?;
        match self.sending.closing {
            None if part == Part::Confirm && self.sending.is_confirmed => return Ok(true),
            None => return Err(refusal::no_round().into()),
            Some(closing) if closing != part => return Err(refusal::closing(closing).into()),
            Some(_) => {}
        }
        let is_reached = self.answer(out)?;
        if is_reached && part == Part::Confirm {
            (self.sending.closing, self.sending.is_confirmed) = (None, true);
        }
        Ok(is_reached)
    }
}
