//! The public facts about a book that its tags cover.

use core::fmt;

use super::limits::{FRAME_OVERHEAD, MAX_NAME};
use crate::{Bound, SchemeId, ShortBits};

/// The id of a batch, or of the book that began with it. It is independent of every key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Id(pub(crate) [u8; 16]);

/// 32 lowercase hex digits.
impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

/// Whose book it is, and so whose keys made a tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Side {
    /// A book that verifies its own tags.
    Solo = 0,
    /// One half of a pair: it verifies only b's tags.
    A = 1,
    /// The other half: it verifies only a's tags.
    B = 2,
}

impl Side {
    pub(crate) const ALL: [Self; 3] = [Self::Solo, Self::A, Self::B];

    /// The side whose tags this side verifies.
    pub fn peer(self) -> Self {
        match self {
            Self::Solo => Self::Solo,
            Self::A => Self::B,
            Self::B => Self::A,
        }
    }

    /// `solo`, `a` or `b`.
    pub fn name(self) -> &'static str {
        ["solo", "a", "b"][self as usize]
    }

    /// The side of that [`name`](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::from_word(name.as_bytes())
    }

    pub(crate) fn from_word(name: &[u8]) -> Option<Self> {
        match name {
            b"solo" => Some(Self::Solo),
            b"a" => Some(Self::A),
            b"b" => Some(Self::B),
            _ => None,
        }
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::ALL.get(usize::from(code)).copied()
    }

    /// The directions that this side's book holds keys for, in the order they are stored.
    pub(crate) fn directions(self) -> &'static [Self] {
        if self == Self::Solo { &[Self::Solo] } else { &[Self::A, Self::B] }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What both ends of a book must agree on. The default is `poly189` with no size limit.
///
/// ```
/// let mut options = otmac::format::Options::default();
/// options.max_size = Some(1 << 30);
/// assert_eq!(options.bound().bits(), 162);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// `poly189`, `short64` to `short128`, or `pairwise127`.
    pub scheme: SchemeId,
    /// The most content that one tag covers, in bytes. `pairwise127` needs it, and counts the
    /// name too.
    pub max_size: Option<u64>,
    /// Keep one hash key for each batch and direction, and spend only a pad on each tag.
    ///
    /// One leaked or reused pad, one forgery or a stolen book can then expose every tag of the
    /// batch, earlier ones included.
    pub recycle: bool,
}

impl Options {
    /// The greatest probability that one forgery attempt on a book succeeds.
    pub fn bound(&self) -> Bound {
        let limit = u128::from(self.max_size.unwrap_or(u64::MAX));
        self.scheme.bound_past_u64(limit + (MAX_NAME + FRAME_OVERHEAD) as u128)
    }

    pub(crate) fn to_bytes(self) -> [u8; 10] {
        let mut bytes = [0; 10];
        bytes[0] = match self.scheme {
            SchemeId::Poly1305 => 0,
            SchemeId::Poly189 => 1,
            SchemeId::Pairwise127 => 2,
            SchemeId::Short(bits) => bits.get() as u8,
        };
        bytes[1] = u8::from(self.recycle) + 2 * u8::from(self.max_size.is_some());
        bytes[2..].copy_from_slice(&self.max_size.unwrap_or(0).to_le_bytes());
        bytes
    }

    pub(crate) fn from_bytes(bytes: [u8; 10]) -> Option<Self> {
        let [code, flags, limit @ ..] = bytes;
        let scheme = match code {
            1 => SchemeId::Poly189,
            2 => SchemeId::Pairwise127,
            bits => SchemeId::Short(ShortBits::new(bits.into())?),
        };
        let limit = u64::from_le_bytes(limit);
        let max_size = match flags >> 1 {
            0 if limit == 0 => None,
            1 => Some(limit),
            _ => return None,
        };
        Some(Self { scheme, max_size, recycle: flags & 1 != 0 })
    }
}

/// As in `poly189, no size limit, no recycling`.
impl fmt::Display for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.max_size {
            Some(limit) => write!(f, "{}, at most {limit} bytes", self.scheme)?,
            None => write!(f, "{}, no size limit", self.scheme)?,
        }
        f.write_str(if self.recycle { ", recycling" } else { ", no recycling" })
    }
}
