//! Keeping the stack shallow, and free of keys.

use zeroize::Zeroize;

/// How many words down the copies of a key lie. The C tests search the stack for any that are left.
pub(crate) const VERIFYING: usize = 448;
pub(crate) const TAGGING: usize = 640;

/// Gives `body` a frame of its own, which has left the stack when this returns.
#[inline(never)]
pub(crate) fn apart<R>(body: impl FnOnce() -> R) -> R {
    body()
}

/// Overwrites the frames of a call that has just returned. Moving a verifier or a tagger leaves a
/// whole key there, and on some chips read protection does not cover RAM.
#[inline(never)]
pub(crate) fn scrub<const WORDS: usize>() {
    [0usize; WORDS].zeroize();
}
