//! How to run a session. Options are set through calls, so that there can be more.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::sync::Mutex;

use otmac::book::Reason;
use otmac::channel::{self, TopUps::*};

use crate::boundary::{free, guard, lock};
use crate::failure::{Failure, Outcome};
use crate::pointer::{bytes, create, given};

/// The longest message to send or to take, in bytes; 16 MiB by default, and below 4 GiB.
pub const OTMAC_OPTION_MAX_MESSAGE: c_int = 101;
/// How many of the book's keys the session must leave unspent; 0 by default.
pub const OTMAC_OPTION_KEEP: c_int = 102;
/// 1 takes the peer's provisional parts. With 0, the default, one of them ends the session.
pub const OTMAC_OPTION_PROVISIONAL: c_int = 103;
/// 1 opts in to top-ups, as both ends must; 2 also keeps data off the book's keys. It is 0 by default.
pub const OTMAC_OPTION_TOP_UPS: c_int = 104;

/// The library checks this only when a session begins, which for a server is when a caller arrives.
const MAX_NAME: usize = 255;

/// How to run a session or a connection, which takes a copy. Null stands for the defaults there.
pub struct Options(Mutex<channel::Options>);

pub fn chosen(options: Option<&Options>) -> Outcome<channel::Options> {
    options.map_or(Ok(Default::default()), |options| Ok(lock(&options.0)?.clone()))
}

/// Makes the default options, which are the command's.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_options_new(options: Option<&mut MaybeUninit<*mut Options>>) -> c_int {
    guard(|| create(options, "options", || Ok(Options(Mutex::default()))))
}

/// Sets the name, which must be the same at both ends: empty by default, and at most 255 bytes. Give
/// each service on a pair of books its own, so that a forger cannot cross them.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_options_set_name(
    options: Option<&Options>,
    name: *const c_void,
    name_len: usize,
) -> c_int {
    guard(|| {
        // SAFETY: the header asks for bytes of the stated length.
        let name = unsafe { bytes(name, name_len, "name") }?;
        if name_len > MAX_NAME {
            let message = format_args!("a name has at most {MAX_NAME} bytes, not {name_len}");
            return Err(Failure::new(Reason::PastLimit, message, "shorten it"));
        }
        lock(&given(options, "options")?.0)?.name = name.to_vec();
        Ok(())
    })
}

/// Sets what an OTMAC_OPTION_ constant names.
#[unsafe(no_mangle)]
#[must_use]
pub extern "C" fn otmac_options_set(options: Option<&Options>, option: c_int, value: u64) -> c_int {
    guard(|| {
        let mut options = lock(&given(options, "options")?.0)?;
        let at_most = |most: u32| {
            u32::try_from(value).ok().filter(|&value| value <= most).ok_or_else(|| {
                let message = format_args!("this option is at most {most}, not {value}");
                Failure::new(Reason::PastLimit, message, "pass a smaller value")
            })
        };
        match option {
            OTMAC_OPTION_MAX_MESSAGE => options.max_message = at_most(u32::MAX)?,
            OTMAC_OPTION_KEEP => options.keep = value,
            OTMAC_OPTION_PROVISIONAL => options.provisional = at_most(1)? == 1,
            OTMAC_OPTION_TOP_UPS => options.top_ups = [Off, First, Only][at_most(2)? as usize],
            other => return Err(Failure::unknown("OTMAC_OPTION_", other)),
        }
        Ok(())
    })
}

/// Frees the options.
#[unsafe(no_mangle)]
pub extern "C" fn otmac_options_free(options: Option<Box<Options>>) -> c_int {
    free(options)
}
