//! A value in the caller's memory, which may be anything until it is begun.

use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::slice;
use core::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use zeroize::Zeroize;

use crate::code::{BUSY, MISUSE, Result};

/// Its seal is its own address, mixed with `KIND`, just while it holds a value. So neither zeros,
/// nor a copy, nor a context of another kind passes for it. The value is never dropped.
#[repr(C)]
pub(crate) struct Context<T, const KIND: usize> {
    seal: AtomicUsize,
    value: UnsafeCell<MaybeUninit<T>>,
}

/// The kinds differ only in the two bits that are 0 in every context's address.
pub(crate) const BOOK: usize = 1;
pub(crate) const VERIFIER: usize = 2;
pub(crate) const PROOF: usize = 3;

const IDLE: usize = 0x6f74_6d60;
const IN_A_CALL: usize = 0x5a3c_96a4;

impl<T, const KIND: usize> Context<T, KIND> {
    fn seal(&self, state: usize) -> usize {
        (&raw const *self).addr() ^ state ^ KIND
    }

    /// Holds what `fill` writes, or nothing if it fails. It cannot refuse a context that seems to
    /// be in a call, since a reset leaves one so; the caller answers for that.
    pub(crate) unsafe fn begin(
        &self,
        fill: impl FnOnce(&mut MaybeUninit<T>) -> Result<&mut T>,
    ) -> Result {
        self.seal.store(self.seal(IN_A_CALL), SeqCst);
        // SAFETY: no other call has the value, and the seal now keeps them out.
        let outcome = unsafe {
            self.wipe();
            fill(&mut *self.value.get()).map(drop)
        };
        self.seal.store(if outcome.is_ok() { self.seal(IDLE) } else { 0 }, SeqCst);
        outcome
    }

    /// Lends the value to one call at a time.
    pub(crate) fn with<R>(&self, body: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        self.enter()?;
        // SAFETY: the seal shows that `begin` wrote a value here, and now keeps other calls out.
        let outcome = body(unsafe { (*self.value.get()).assume_init_mut() });
        self.seal.store(self.seal(IDLE), SeqCst);
        outcome
    }

    fn enter(&self) -> Result {
        let (idle, in_a_call) = (self.seal(IDLE), self.seal(IN_A_CALL));
        #[cfg(target_has_atomic = "ptr")]
        let entered = self.seal.compare_exchange(idle, in_a_call, SeqCst, SeqCst).map(drop);
        // This keeps out callbacks and interrupts, but a task could be switched in between.
        #[cfg(not(target_has_atomic = "ptr"))]
        let entered = match self.seal.load(SeqCst) {
            found if found == idle => Ok(self.seal.store(in_a_call, SeqCst)),
            found => Err(found),
        };
        entered.map_err(|found| if found == in_a_call { BUSY } else { MISUSE })
    }

    /// No reference to the value may be live.
    unsafe fn wipe(&self) {
        let start = self.value.get().cast::<MaybeUninit<u8>>();
        // SAFETY: these are the value's bytes, which may hold anything.
        unsafe { slice::from_raw_parts_mut(start, size_of::<T>()) }.zeroize();
    }

    /// Wipes it, unless a call has it.
    #[inline(never)]
    pub(crate) fn end(&self) {
        if self.enter() != Err(BUSY) {
            // SAFETY: no other call has the value.
            unsafe { self.wipe() };
            self.seal.store(0, SeqCst);
        }
    }
}
