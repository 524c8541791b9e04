//! How to run a session.

/// How to run a session. Only the name must be the same at both ends.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// At most 255 bytes, and empty by default. Give each service on a pair of books its own, so
    /// that a forger cannot connect a caller to the wrong one.
    pub name: Vec<u8>,
    /// More names that a responder answers to.
    pub other_names: Vec<Vec<u8>>,
    /// An initiator's messages carry the streams of `otmac connect`, rather than one conversation.
    /// A responder takes such a session only if this is set, and takes a plain one in any case.
    pub streams: bool,
    /// The longest message to send or to take, in bytes; 16 MiB by default. A book's size limit
    /// may lower it.
    pub max_message: u32,
    /// How many of the book's keys this session must leave unspent.
    pub keep: u64,
    /// Take the peer's provisional parts. Otherwise one of them ends the session.
    pub provisional: bool,
    /// Whether it can be topped up with keys in memory. Both ends must opt in.
    pub top_ups: TopUps,
}

/// What a session does with top-ups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TopUps {
    /// It takes none.
    #[default]
    Off,
    /// It uses their keys while it has any, and otherwise the book's.
    First,
    /// Data takes no key of the book's, and fails with `NoKeysLeft` until the next top-up. The
    /// handshake fails if the peer takes none.
    Only,
}

impl TopUps {
    /// Under [`Self::Only`], data leaves this many keys to arrange a top-up and to end the session.
    pub const HELD_BACK: u64 = 4;
}

impl Options {
    pub(super) fn names(&self) -> impl Iterator<Item = &[u8]> {
        [&self.name].into_iter().chain(&self.other_names).map(Vec::as_slice)
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            name: Vec::new(),
            other_names: Vec::new(),
            streams: false,
            max_message: 16 << 20,
            keep: 0,
            provisional: false,
            top_ups: TopUps::Off,
        }
    }
}
