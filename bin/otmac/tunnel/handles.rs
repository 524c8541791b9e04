//! Replacing standard output on Windows, for which the standard library has no safe call.

use std::fs::File;
use std::io::{self, Write};
use std::os::windows::io::{AsRawHandle, FromRawHandle, IntoRawHandle, OwnedHandle, RawHandle};

const STD_OUTPUT_HANDLE: u32 = -11i32 as u32;

// SAFETY: this is the signature that Windows gives it.
#[link(name = "kernel32")]
unsafe extern "system" {
    fn SetStdHandle(stream: u32, handle: RawHandle) -> i32;
}

/// Makes `file` standard output, and closes what was there.
pub(crate) fn replace_output(file: File) -> io::Result<()> {
    let mut output = io::stdout().lock();
    output.flush()?;
    let old = output.as_raw_handle();
    // SAFETY: the handle is open, and from here on nothing else owns it.
    if unsafe { SetStdHandle(STD_OUTPUT_HANDLE, file.into_raw_handle()) } == 0 {
        return Err(io::Error::last_os_error());
    }
    // A parent may give one handle for several streams.
    if ![std::ptr::null_mut(), io::stdin().as_raw_handle(), io::stderr().as_raw_handle()]
        .contains(&old)
    {
        // SAFETY: only its place as standard output owned it. The standard library asks Windows for
        // that place in each write, and the lock shows that none is under way.
        drop(unsafe { OwnedHandle::from_raw_handle(old) });
    }
    Ok(())
}
