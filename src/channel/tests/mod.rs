//! Sessions on the simulated disk, with a forger in the middle.

mod forger;
mod leases;
mod link;
mod restores;
mod rules;
mod top_ups;
mod vectors;

use std::cell::Cell;

use crate::format::Side;
use crate::format::link::SessionId;

thread_local! {
    /// The control: tags that do not cover the session id.
    static WITHOUT_ID: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn as_tagged(id: SessionId) -> SessionId {
    if WITHOUT_ID.get() { SessionId { initiator: Side::A, hello_key: 0, reply_key: 0 } } else { id }
}
