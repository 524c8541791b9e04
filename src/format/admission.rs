//! Whether a key may check a tag. A host and a device both ask [`addressed`], and then [`admit`].
//!
//! Every field of a tag is the forger's choice, so a refusal here says nothing about the content.

use super::fields::{Id, Side};
use super::header::Header;
use super::state::State;

/// Why a tag gets no key, in the order in which that is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    OtherBook,
    /// Otherwise a forger could hand an end its own message as the peer's.
    OtherSide,
    NotAfter,
    BeyondBook,
    AlreadyUsed,
}

/// Checks that a tag which names this book and sender is one that the book with `header` verifies.
pub(crate) fn addressed(header: &Header, book: Id, sender: Side) -> Result<(), Refusal> {
    if book != header.id {
        Err(Refusal::OtherBook)
    } else if sender != header.side.peer() {
        Err(Refusal::OtherSide)
    } else {
        Ok(())
    }
}

/// Checks that the peer's `key` is above the floor `after`, is among the book's `keys`, and is not
/// being accepted. One that has been accepted is wiped, which shows when its slot is read.
pub(crate) fn admit(state: &State, keys: u64, key: u64, after: Option<u64>) -> Result<(), Refusal> {
    if after.is_some_and(|after| key <= after) {
        Err(Refusal::NotAfter)
    } else if key >= keys {
        Err(Refusal::BeyondBook)
    } else if state.accepting.contains(&key) {
        Err(Refusal::AlreadyUsed)
    } else {
        Ok(())
    }
}
