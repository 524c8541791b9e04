//! Why a call does not return 0, in the library's words wherever it has them.

use std::borrow::Cow;
use std::ffi::{CStr, CString, c_int};
use std::fmt::Display;

use otmac::book::Reason;

use crate::code::{self, OTMAC_USAGE};

pub type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub struct Failure {
    pub code: c_int,
    pub reason: Cow<'static, CStr>,
    pub message: Cow<'static, CStr>,
    pub hint: Cow<'static, CStr>,
    pub took_effect: bool,
}

pub fn c_text(text: impl Display) -> CString {
    CString::new(text.to_string().replace('\0', r"\x00")).unwrap_or_default()
}

impl Failure {
    /// It allocates nothing, since a session gives one for every provisional part.
    pub const fn fixed(
        code: c_int,
        reason: &'static CStr,
        message: &'static CStr,
        hint: &'static CStr,
    ) -> Self {
        Self {
            code,
            reason: Cow::Borrowed(reason),
            message: Cow::Borrowed(message),
            hint: Cow::Borrowed(hint),
            took_effect: false,
        }
    }

    pub fn new(reason: Reason, message: impl Display, hint: impl Display) -> Self {
        Self {
            code: if reason == Reason::Pending {
                code::OTMAC_PENDING
            } else {
                code::of(reason.kind())
            },
            reason: c_text(reason.name()).into(),
            message: c_text(message).into(),
            hint: c_text(hint).into(),
            took_effect: false,
        }
    }

    pub fn null(argument: &str) -> Self {
        let message = c_text(format_args!("`{argument}` is a null pointer")).into();
        let hint = c"pass a valid pointer; for no bytes, pass \"\" and 0";
        Self { message, ..Self::fixed(OTMAC_USAGE, c"null_pointer", c"", hint) }
    }

    pub fn short(argument: &str, room: usize, needed: usize) -> Self {
        let message =
            c_text(format_args!("`{argument}` has room for {room} bytes, and needs {needed}"));
        let hint = c"call again with more room; no key was spent";
        Self { message: message.into(), ..Self::fixed(OTMAC_USAGE, c"short_buffer", c"", hint) }
    }

    /// `value` is none of the constants that begin with `prefix`.
    pub fn unknown(prefix: &str, value: c_int) -> Self {
        let hint = "pass one from otmac.h, and check that the library is as new as the header";
        Self::new(Reason::BadRequest, format_args!("{value} is no {prefix} constant"), hint)
    }
}

impl From<otmac::book::Error> for Failure {
    fn from(error: otmac::book::Error) -> Self {
        let failure = Self::new(error.reason(), &error, error.hint().unwrap_or_default());
        Self { took_effect: error.took_effect(), ..failure }
    }
}

impl From<otmac::Error> for Failure {
    fn from(error: otmac::Error) -> Self {
        use otmac::Error::{KeyLength, KeyRange, NotAuthentic, Random, TagSyntax, TooLong};
        let (reason, hint) = match error {
            NotAuthentic => {
                return Self::new(Reason::Mismatch, error, otmac::book::Remedy::GetAgain);
            }
            KeyLength { .. } => (Reason::BadMaterial, "otmac_scheme_sizes gives the length"),
            KeyRange => (Reason::NotRandom, "get a new key"),
            Random => (Reason::Io, "try again"),
            TooLong => (Reason::TooLong, "use a longer key"),
            TagSyntax => (Reason::MalformedTag, "pass the whole tag, as bytes"),
            _ => (Reason::BadRequest, "change the request"),
        };
        Self::new(reason, error, hint)
    }
}
