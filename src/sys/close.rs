//! Closing a file and hearing how that went, for which the standard library has no safe call.

use core::ffi::c_int;
use std::fs::File;
use std::io;
use std::os::fd::IntoRawFd;

// SAFETY: this is the signature that POSIX gives it.
unsafe extern "C" {
    fn close(descriptor: c_int) -> c_int;
}

/// A network file system may report a failed write only here.
pub(crate) fn checked(file: File) -> io::Result<()> {
    // SAFETY: the file gives its descriptor up, so nothing else uses or closes it.
    if unsafe { close(file.into_raw_fd()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}
