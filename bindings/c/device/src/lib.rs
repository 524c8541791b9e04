//! `otmac::device` for C. `include/otmac_device.h` states what each call needs and does.
//!
//! C can copy any struct, and put an old copy back. So no key that can tag is ever in the caller's
//! memory: a counter is opened anew by each call, and a tag is begun and ended within one.

#![no_std]

mod book;
mod code;
mod context;
mod flash;
mod floor;
mod header;
mod pointer;
mod stack;
mod tag;
mod verify;

/// `check` shows that nothing reaches it.
#[cfg(panic = "abort")]
#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {}
}
