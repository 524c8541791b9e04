//! What a call returns, and its words.

use core::ffi::c_int;
use core::fmt::{self, Write};
use core::num::NonZero;

use otmac::device::Error;

use crate::header::defined;
use crate::pointer::Text;

/// It is never 0, which is success.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Failure(NonZero<c_int>);

pub(crate) type Result<T = ()> = core::result::Result<T, Failure>;

macro_rules! failure {
    ($name:literal) => {
        const { Failure(NonZero::new(defined!($name)).unwrap()) }
    };
}

pub(crate) const MISUSE: Failure = failure!("MISUSE");
pub(crate) const BUSY: Failure = failure!("BUSY");
pub(crate) const STOPPED: Failure = failure!("STOPPED");
const MALFORMED: Failure = failure!("MALFORMED");
const DAMAGED: Failure = failure!("DAMAGED");

macro_rules! plain_errors {
    ($($error:ident $name:literal,)*) => {
        impl From<Error> for Failure {
            #[inline(never)]
            fn from(error: Error) -> Self {
                match error {
                    $(Error::$error => failure!($name),)*
                    Error::Malformed(_) => MALFORMED,
                    Error::Damaged(_) => DAMAGED,
                    _ => failure!("OTHER"),
                }
            }
        }

        const PLAIN_ERRORS: &[Error] = &[$(Error::$error),*];
    };
}

plain_errors! {
    Mismatch "MISMATCH",
    Oversized "OVERSIZED",
    OtherBook "OTHER_BOOK",
    OtherSide "OTHER_SIDE",
    OtherName "OTHER_NAME",
    BeyondBook "BEYOND_BOOK",
    NotAfter "NOT_AFTER",
    AlreadyUsed "ALREADY_USED",
    Flash "FLASH",
    BufferTooSmall "BUFFER_TOO_SMALL",
    TooLong "TOO_LONG",
    NeedsPair "NEEDS_PAIR",
    NoKeysLeft "NO_KEYS_LEFT",
    CounterBlank "COUNTER_BLANK",
    CounterDamaged "COUNTER_DAMAGED",
    OtherCounter "OTHER_COUNTER",
    CounterExists "COUNTER_EXISTS",
    BadPlace "BAD_PLACE",
    OtherScheme "OTHER_SCHEME",
}

/// Runs the body of a call.
pub(crate) fn code(body: impl FnOnce() -> Result) -> c_int {
    body().map_or_else(|Failure(code)| code.get(), |()| defined!("OK"))
}

fn explain(code: c_int, text: &mut Text<'_>) -> fmt::Result {
    let failure = NonZero::new(code).map(Failure);
    if let Some(error) = PLAIN_ERRORS.iter().find(|&&error| failure == Some(error.into())) {
        return write!(text, "{error}");
    }
    text.write_str(match failure {
        None => "it succeeded",
        Some(MALFORMED) => "the tag file or stream is cut or not in its format; get it again",
        Some(DAMAGED) => "the book is damaged; write it again, or a new one",
        Some(MISUSE) => "a pointer is null, or a context is not begun or has moved; fix the call",
        Some(BUSY) => "the book or verifier is in another call; let that one return first",
        Some(STOPPED) => "the content's callback failed; tag it again",
        Some(_) => "it failed, for a reason that has no words here",
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otmac_device_explain(code: c_int, text: *mut u8, size: usize) {
    // SAFETY: the caller gives `size` bytes.
    if let Ok(mut text) = unsafe { Text::new(text, size) } {
        let _cut = explain(code, &mut text);
    }
}
