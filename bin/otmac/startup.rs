//! Keeping a closed standard stream from passing for an empty one.
//!
//! Before `main`, Rust's runtime opens `/dev/null` in place of each closed stream, exactly as a parent
//! does that discards one on purpose. So this runs earlier, and fills the place with a `/dev/null`
//! that is open for the wrong direction, which the library refuses.

use std::fs::File;
use std::os::fd::AsRawFd;

extern "C" fn fill_closed_streams() {
    for (descriptor, is_input) in [(0, true), (1, false)] {
        // A new file gets the lowest number that is free.
        if let Ok(null) = File::options().read(!is_input).write(is_input).open("/dev/null")
            && null.as_raw_fd() == descriptor
        {
            std::mem::forget(null);
        }
    }
}

// SAFETY: the loader calls each pointer in this section as a C function, which may ignore its
// arguments. This one needs nothing of Rust's runtime, and cannot panic.
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
#[used]
static BEFORE_MAIN: extern "C" fn() = fill_closed_streams;
