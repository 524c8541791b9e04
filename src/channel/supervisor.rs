//! Watching a session from another thread.

use std::fmt;
use std::sync::Arc;

use super::shared::{Counts, Shared, cut};
use crate::error::{Error, Notice};

/// Reports on a session, and can end it, even while both of its halves wait for the peer.
pub struct Supervisor(pub(super) Arc<Shared>);

impl Supervisor {
    /// Fails the session as cut, for the reason `how`, so that it tags and delivers nothing more.
    /// Returns its first failure.
    pub fn abort(&self, how: impl fmt::Display) -> Error {
        self.0.fail(cut(how))
    }

    /// Whether both ends have ended, and each has agreed.
    pub fn has_succeeded(&self) -> bool {
        self.0.state().agreement.has_succeeded()
    }

    /// What it has cost so far.
    pub fn counts(&self) -> Counts {
        self.0.state().counts
    }

    /// The latest notice of each kind since the last call.
    pub fn take_notices(&self) -> Vec<Notice> {
        std::mem::take(&mut self.0.state().notices)
    }
}

impl fmt::Debug for Supervisor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Supervisor").finish_non_exhaustive()
    }
}
