//! When a connector's next client may start a session. Each start costs a key, whatever the forger
//! then does, so starts are slowed after a failure.

use std::ops::Range;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::sockets::lock;

const PAUSE: Range<Duration> = Duration::from_secs(1)..Duration::from_secs(60);

/// A crowd of clients can lose at most this many hellos before the first failure is known.
const MAX_HANDSHAKES: usize = 16;

/// At two sockets each, they fit in a process's usual 1,024 files.
const MAX_SESSIONS: usize = 400;

#[derive(Default)]
pub(super) struct Pause {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// How long the pause is, and when it last began. It begins again with each start, so that the
    /// clients who have waited do not all go at once.
    pause: Option<(Duration, Instant)>,
    /// How often it has doubled.
    failures: u64,
    handshakes: usize,
    sessions: usize,
}

/// One client's permission to start.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    failures: u64,
    is_shaking_hands: bool,
}

/// How a session ended.
#[derive(Clone, Copy)]
pub(super) enum Ending {
    Success,
    /// The forger could have caused it.
    LinkFailure,
    LocalFailure,
}

impl Pause {
    pub(super) fn wait_for_turn(&self) -> Turn {
        let mut state = lock(&self.state);
        loop {
            let is_full = state.handshakes >= MAX_HANDSHAKES || state.sessions >= MAX_SESSIONS;
            let left = state.pause.and_then(|(pause, begun)| pause.checked_sub(begun.elapsed()));
            let Some(wait) = left.or(is_full.then_some(PAUSE.end)) else { break };
            state =
                self.changed.wait_timeout(state, wait).unwrap_or_else(PoisonError::into_inner).0;
        }
        state.pause = state.pause.map(|(pause, _)| (pause, Instant::now()));
        state.handshakes += 1;
        state.sessions += 1;
        Turn { failures: state.failures, is_shaking_hands: true }
    }

    pub(super) fn has_shaken_hands(&self, turn: &mut Turn) {
        turn.is_shaking_hands = false;
        lock(&self.state).handshakes -= 1;
        self.changed.notify_one();
    }

    /// Ends a turn, and returns the pause if that has grown. Sessions that one cut ends together
    /// double it once.
    pub(super) fn end(&self, turn: Turn, ending: Ending) -> Option<Duration> {
        let mut state = lock(&self.state);
        self.changed.notify_one();
        state.sessions -= 1;
        state.handshakes -= usize::from(turn.is_shaking_hands);
        match ending {
            Ending::Success => state.pause = None,
            Ending::LinkFailure if turn.failures == state.failures || state.pause.is_none() => {
                let pause = state.pause.map_or(PAUSE.start, |(pause, _)| PAUSE.end.min(2 * pause));
                state.pause = Some((pause, Instant::now()));
                state.failures += 1;
                return Some(pause);
            }
            Ending::LinkFailure | Ending::LocalFailure => {}
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_doubles_once_for_each_cut_up_to_a_minute_and_ends_with_a_success() {
        let pause = Pause::default();
        let turns = [(); MAX_HANDSHAKES].map(|()| pause.wait_for_turn());
        let [together, local, later @ .., success, after] = turns;
        let end = |turn, ending| pause.end(turn, ending).map(|pause| pause.as_secs());
        let renewed = |turn| Turn { failures: lock(&pause.state).failures, ..turn };

        let grown = later.map(|turn| end(renewed(turn), Ending::LinkFailure).unwrap());
        assert_eq!(grown, [1, 2, 4, 8, 16, 32, 60, 60, 60, 60, 60, 60]);
        assert_eq!(end(together, Ending::LinkFailure), None);
        assert_eq!(end(renewed(local), Ending::LocalFailure), None);
        assert_eq!(end(success, Ending::Success), None);
        assert_eq!(end(after, Ending::LinkFailure), Some(1));
    }
}
