//! The exchange that ends a round or a session.
//!
//! Each end sends a closing record, which is a `confirm` or an `end`, and then answers the peer's
//! with an `agreed`. Records are tagged with their places, so an `agreed` that names this end's
//! closing record shows that the peer has verified everything up to it, with nothing left out.

use crate::format::link::Part;

/// A `confirm` or `end` record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Closing {
    pub(super) part: Part,
    pub(super) place: u64,
}

/// What has been sent in one direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Direction {
    pub(super) latest: Option<Closing>,
    closings: u64,
    agreements: u64,
}

impl Direction {
    pub(super) fn close(&mut self, closing: Closing) {
        self.latest = Some(closing);
        self.closings += 1;
    }

    pub(super) fn agree(&mut self) {
        self.agreements += 1;
    }

    /// Whether its `agreed` is still to follow its latest closing record.
    pub(super) fn is_closing(&self) -> bool {
        self.agreements < self.closings
    }

    pub(super) fn has_ended(&self) -> bool {
        self.latest.is_some_and(|closing| closing.part == Part::End)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Agreement {
    pub(super) own: Direction,
    /// Only records that have verified and been handed over count.
    pub(super) peer: Direction,
}

impl Agreement {
    /// Both ends' closing records of one exchange, own first, if both have been sent.
    fn pair(&self) -> Option<[Closing; 2]> {
        let pair = [self.own.latest?, self.peer.latest?];
        (self.own.closings == self.peer.closings).then_some(pair)
    }

    /// Whether one end is confirming while the other has ended, so that neither can succeed.
    pub(super) fn is_at_odds(&self) -> bool {
        self.pair().is_some_and(|[own, peer]| own.part != peer.part)
    }

    /// The place that this end's `agreed` is to name, if that is due.
    pub(super) fn due(&self) -> Option<u64> {
        let [_, peer] = self.pair().filter(|_| self.own.is_closing() && !self.is_at_odds())?;
        Some(peer.place)
    }

    /// Whether the peer may now send an `agreed` that names `place`.
    pub(super) fn expects(&self, place: u64) -> bool {
        self.peer.is_closing() && self.pair().is_some_and(|[own, _]| own.place == place)
    }

    /// Whether the peer has agreed to every closing record of this end's.
    pub(super) fn is_answered(&self) -> bool {
        self.peer.agreements == self.own.closings
    }

    /// Whether the exchange that this end last entered has succeeded.
    pub(super) fn is_reached(&self) -> bool {
        !self.own.is_closing() && self.is_answered()
    }

    pub(super) fn have_ended(&self) -> bool {
        self.own.has_ended() && self.peer.has_ended()
    }

    /// Whether the peer's last record has verified.
    pub(super) fn is_over(&self) -> bool {
        self.peer.has_ended() && !self.peer.is_closing()
    }
}
