//! The caller's buffers.

use core::mem::MaybeUninit;
use core::{fmt, slice};

use otmac::device::Error;

use crate::code::{MISUSE, Result};

/// Where a call puts a result.
pub(crate) type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

/// A length past `isize::MAX` is most likely a negative one.
fn check(start: *const u8, len: usize) -> Result {
    if start.is_null() || isize::try_from(len).is_err() { Err(MISUSE) } else { Ok(()) }
}

/// Unless `start` is null, it must have `len` bytes that stay as they are for `'a`.
pub(crate) unsafe fn bytes<'a>(start: *const u8, len: usize) -> Result<&'a [u8]> {
    // SAFETY: as above.
    check(start, len).map(|()| unsafe { slice::from_raw_parts(start, len) })
}

/// Zeroes a buffer. Unless `start` is null, it must have `len` bytes that nothing else uses for `'a`.
pub(crate) unsafe fn zeroed<'a>(start: *mut u8, len: usize) -> Result<&'a mut [u8]> {
    check(start, len)?;
    // SAFETY: as above.
    unsafe {
        start.write_bytes(0, len);
        Ok(slice::from_raw_parts_mut(start, len))
    }
}

/// What is left of a zeroed buffer, less the last byte, so that its text always ends in NUL.
pub(crate) struct Text<'a>(slice::IterMut<'a, u8>);

impl Text<'_> {
    /// As for [`zeroed`].
    pub(crate) unsafe fn new(start: *mut u8, size: usize) -> Result<Self> {
        // SAFETY: as above.
        let buffer = unsafe { zeroed(start, size) }?;
        Ok(Self(buffer.split_last_mut().ok_or(Error::BufferTooSmall)?.1.iter_mut()))
    }
}

impl fmt::Write for Text<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.bytes().try_for_each(|byte| self.0.next().map(|to| *to = byte).ok_or(fmt::Error))
    }
}
