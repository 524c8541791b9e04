//! What a session hands over, and what it tells of itself.

pub use crate::format::link::Batches;

/// Something that came from the peer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Received {
    /// A message that has verified, as has everything before it.
    Message(Vec<u8>),
    /// A part that has not verified yet. Only a session that opted in gets one.
    Provisional(Unverified),
    /// The peer asks to confirm the round, and sends no more until this end has confirmed it too.
    Confirm,
    /// The peer has sent its last message.
    End,
    /// The initiator offers a top-up, and waits for this end's. These are its key manager's IDs for it, if any.
    Offer(Vec<String>),
    /// The responder has answered this end's top-up.
    Answer,
}

/// Bytes that a forger may have written. The peer's next message, or a confirmation, vouches for them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unverified(pub(super) Vec<u8>);

impl Unverified {
    /// The bytes. Do nothing with them that cannot be undone, and disclose nothing because of them.
    pub fn unverified_bytes(&self) -> &[u8] {
        &self.0
    }
}

/// What a session has cost so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Keys that the book has spent on it, used or not.
    pub keys_spent: u64,
    /// Records that it has begun, each with one key.
    pub records_sent: u64,
    /// Records of the peer's whose tags it has checked, apart from the hello.
    pub records_checked: u64,
    /// Keys that it could still tag with, as of its latest lease, with those of top-ups.
    pub keys_left: u64,
    /// Keys of top-ups that this end has used, and then that the peer has.
    pub top_up_keys_used: [u64; 2],
    /// The same for those that are left.
    pub top_up_keys_left: [u64; 2],
}
