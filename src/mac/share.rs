//! One thread's share of a message, for the schemes that are polynomials.

use super::engine::{Engine, State};
use super::secret::Housed;

/// H(r) of a stretch of whole chunks in which every chunk that was skipped counts as 0. It is as
/// secret as the key: it lives on the heap, where moving it leaves no copy, and is wiped on drop.
pub(crate) struct Share {
    hash: Housed<Engine>,
    /// How many more bytes the message needs before the stretch can begin.
    pub(crate) to_boundary: usize,
}

impl Share {
    /// Adds `piece`, which must be a whole number of chunks.
    pub(crate) fn update(&mut self, piece: &[u8]) {
        let _needs_no_key = self.hash.get_mut().update(&mut [], piece);
    }

    /// Passes over `len` bytes of whole chunks.
    pub(crate) fn skip(&mut self, len: u64) {
        self.hash.get_mut().join(len, &mut core::iter::empty());
    }
}

impl Engine {
    /// An empty share under the same r. `pairwise127` is no polynomial in r, so it has none.
    pub(crate) fn share(&self) -> Option<Share> {
        let (state, to_boundary) = match &self.0 {
            State::Poly189(hash, _) => (State::Poly189(hash.fresh(), None), hash.to_boundary()),
            State::Poly1305(hash) => (State::Poly1305(hash.fresh()), hash.to_boundary()),
            State::Keyless | State::Pairwise127(_) => return None,
        };
        Some(Share { hash: Housed::new(Self(state)), to_boundary })
    }

    /// Continues from a chunk boundary by a stretch of `len` bytes, of which each chunk is in
    /// exactly one of `shares`: H ← H·r^chunks + Σ shares.
    pub(crate) fn join(&mut self, len: u64, shares: &mut dyn Iterator<Item = &Share>) {
        match &mut self.0 {
            State::Poly189(hash, _) => {
                hash.join(
                    len / 16,
                    shares.filter_map(|share| {
                        if let State::Poly189(share, _) = &share.hash.get().0 {
                            Some(share)
                        } else {
                            None
                        }
                    }),
                );
            }
            State::Poly1305(hash) => {
                hash.join(
                    len / 16,
                    shares.filter_map(|share| {
                        if let State::Poly1305(share) = &share.hash.get().0 {
                            Some(share)
                        } else {
                            None
                        }
                    }),
                );
            }
            State::Keyless | State::Pairwise127(_) => {}
        }
    }
}
