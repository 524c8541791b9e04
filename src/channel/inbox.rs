//! What a connection has read, and the calls that wait for more. Each returns `None` to ask for it.

use std::io;
use std::ops::Range;

use super::event::Received;
use super::machine::{Machine, Step};
use super::refusal;
use super::session::cut;
use crate::format::link::Part;

/// The buffer starts at the first size, which is all that a stranger gets, and grows to the second
/// when a read of an established session fills it.
const BUFFER: Range<usize> = 512..256 << 10;

pub(super) struct Inbox {
    buffer: Vec<u8>,
    unread: Range<usize>,
    /// What the bytes came to that nobody has asked for yet.
    held: Option<Received>,
    /// Why no more will come.
    end: Option<String>,
}

impl Inbox {
    pub(super) fn new() -> Self {
        Self { buffer: vec![0; BUFFER.start], unread: 0..0, held: None, end: None }
    }

    pub(super) fn space(&mut self) -> &mut [u8] {
        &mut self.buffer
    }

    /// Takes the result of a read into [`Self::space`].
    pub(super) fn fill(&mut self, read: io::Result<usize>) {
        match read {
            Ok(0) => self.end = Some("it just stopped".to_owned()),
            Ok(len) => self.unread = 0..len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => self.end = Some(error.to_string()),
        }
    }

    /// Lets `take` have the unread bytes, and keeps those that it leaves.
    fn offer<Out>(&mut self, take: impl FnOnce(&mut &[u8]) -> Out) -> Out {
        let mut input = &self.buffer[self.unread.clone()];
        let out = take(&mut input);
        self.unread.start = self.unread.end - input.len();
        out
    }

    fn ask_for_more<Out>(&mut self, machine: &mut Machine) -> Step<Option<Out>> {
        if self.unread.end == self.buffer.len() && machine.established().is_ok() {
            self.buffer.resize(BUFFER.end, 0);
        }
        self.end.as_ref().map_or(Ok(None), |how| Err(cut(machine, how).into()))
    }

    pub(super) fn handshake(
        &mut self,
        machine: &mut Machine,
        out: &mut Vec<u8>,
    ) -> Step<Option<()>> {
        if self.offer(|input| machine.shake_hands(input, out))? {
            return Ok(Some(()));
        }
        self.ask_for_more(machine)
    }

    /// The peer sends nothing more while it waits for this end, so its last word is repeated.
    pub(super) fn receive(&mut self, machine: &mut Machine) -> Step<Option<Received>> {
        machine.established()?;
        let peer = machine.agreement.peer;
        if self.held.is_some() {
            return Ok(self.held.take());
        }
        if peer.has_ended() || peer.is_closing() {
            return Ok(Some(if peer.has_ended() { Received::End } else { Received::Confirm }));
        }
        match self.offer(|input| machine.feed(input))? {
            None if self.unread.is_empty() => self.ask_for_more(machine),
            None => Err(refusal::closing(Part::Confirm).into()),
            received => Ok(received),
        }
    }

    /// Takes the peer's closing record and its `agreed`, as far as they have come, and says whether
    /// anything has. Any other part is kept for [`Self::receive`].
    pub(super) fn await_agreement(&mut self, machine: &mut Machine) -> Step<Option<()>> {
        let before = machine.agreement.peer;
        if self.held.is_none() {
            let received = self.offer(|input| machine.feed(input))?;
            self.held = received.filter(|part| !matches!(part, Received::Confirm | Received::End));
        }
        if self.held.is_some() {
            return Err(refusal::unread().into());
        }
        if machine.agreement.peer != before { Ok(Some(())) } else { self.ask_for_more(machine) }
    }

    /// Takes the peer's offer or answer, if that comes next. Any other part is kept for [`Self::receive`].
    pub(super) fn await_top_up(&mut self, machine: &mut Machine) -> Step<Option<()>> {
        let peer = machine.agreement.peer;
        // A peer that has ended can still offer and answer, but one that is confirming cannot.
        if self.held.is_none() && peer.is_closing() == peer.has_ended() {
            self.held = self.offer(|input| machine.feed(input))?;
            if self.held.is_none() {
                return self.ask_for_more(machine);
            }
        }
        let taken = self.held.take_if(|part| matches!(part, Received::Offer(_) | Received::Answer));
        Ok(Some(taken.map(drop).ok_or_else(refusal::unread)?))
    }
}
