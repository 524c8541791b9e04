//! The schemes as types.

#[cfg(feature = "alloc")]
use alloc::boxed::Box;

use rand_core::TryCryptoRng;

use super::key::{TagKey, VerifyKey};
use super::named::{NamedScheme, draw_key};
use super::scheme::{Scheme, sealed};
use super::{Error, SchemeId, ShortBits, Tag};

macro_rules! fixed_size {
    ([$($generics:tt)*] $scheme:ty, $id:expr, $len:expr, $tagged:ty, $convert:expr) => {
        impl<$($generics)*> sealed::Sealed for $scheme {
            const KNOWN: Option<SchemeId> = Some($id);
        }

        impl<$($generics)*> Scheme for $scheme {
            type Bytes = [u8; $len];
            type Output = $tagged;

            #[inline(always)]
            fn tagged(tag: Result<Tag, Error>) -> $tagged {
                $convert(tag)
            }
        }

        impl<$($generics)*> NamedScheme for $scheme {
            const ID: SchemeId = $id;
            const LEN: Option<usize> = Some($len);

            #[inline(always)]
            fn copy(bytes: &[u8]) -> [u8; $len] {
                bytes.as_chunks().0[0]
            }

            fn storage_for(max_len: u64) -> Result<[u8; $len], Error> {
                let covered = Self::ID.key_len(max_len) <= $len as u128;
                covered.then_some([0; $len]).ok_or(Error::TooLong)
            }
        }

        impl<$($generics)*> $scheme {
            /// A fresh key in its two roles, from the operating system's generator.
            ///
            /// # Errors
            ///
            /// [`Error::Random`] if the generator fails, and [`Error::KeyRange`] if it gives an
            /// element that is not below the prime, which a sound generator all but never does.
            #[cfg(feature = "getrandom")]
            pub fn generate() -> Result<(TagKey<Self>, VerifyKey<Self>), Error> {
                Self::generate_with(&mut getrandom::SysRng)
            }

            /// A fresh key in its two roles. It is only as strong as `rng`.
            ///
            /// # Errors
            ///
            /// [`Error::Random`] if the generator fails, and [`Error::KeyRange`] if it gives an
            /// element that is not below the prime, which a sound generator all but never does.
            pub fn generate_with<R: TryCryptoRng + ?Sized>(
                rng: &mut R,
            ) -> Result<(TagKey<Self>, VerifyKey<Self>), Error> {
                draw_key([0; $len], rng)
            }
        }
    };
}

#[inline(always)]
fn any_length(tag: Result<Tag, Error>) -> Tag {
    tag.expect("only pairwise127 refuses a message")
}

/// The default: a 48-byte key, a 24-byte tag, and a bound under 2^−128 at every length.
///
/// The tag is H(r) + s modulo 2^189 − 25; see [`poly_mac`](crate::family::poly_mac).
#[derive(Debug)]
pub enum Poly189 {}
fixed_size!([] Poly189, SchemeId::Poly189, 48, Tag, any_length);

/// RFC 8439's Poly1305, for talking to other programs: a 32-byte key and a 16-byte tag.
#[derive(Debug)]
pub enum Poly1305 {}
fixed_size!([] Poly1305, SchemeId::Poly1305, 32, Tag, any_length);

/// Tags of `N` bits, for `N` = 8, 16 … 128, from a 72-byte key; see [`short`](crate::family::short).
///
/// Below 64 bits, whoever may verify repeatedly can guess a tag.
///
/// ```
/// let (tag_key, _) = otmac::ShortN::<64>::generate()?;
/// assert_eq!(tag_key.tag(b"pay 10").as_bytes().len(), 8);
/// # Ok::<(), otmac::Error>(())
/// ```
#[derive(Debug)]
pub enum ShortN<const N: u32> {}
fixed_size!(
    [const N: u32] ShortN<N>,
    SchemeId::Short(ShortBits::new(N).expect("N is one of 8, 16 … 128")),
    72,
    Tag,
    any_length
);

/// `pairwise127` without an allocator: a bound of exactly 1/(2^127 − 1), from a key as long as
/// the message; see [`pairwise`](crate::family::pairwise).
///
/// `KEY_LEN` is 16·(n + 1), and covers messages of up to 15·n bytes.
///
/// ```
/// let (tag_key, _) = otmac::Pairwise127Array::<32>::generate()?;
/// assert_eq!(tag_key.tag(&[0; 16]), Err(otmac::Error::TooLong));
/// # Ok::<(), otmac::Error>(())
/// ```
#[derive(Debug)]
pub enum Pairwise127Array<const KEY_LEN: usize> {}
fixed_size!(
    [const KEY_LEN: usize] Pairwise127Array<KEY_LEN>,
    SchemeId::Pairwise127,
    KEY_LEN,
    Result<Tag, Error>,
    core::convert::identity
);

#[cfg(feature = "alloc")]
macro_rules! on_the_heap {
    ($scheme:ty) => {
        impl sealed::Sealed for $scheme {}

        impl Scheme for $scheme {
            type Bytes = Box<[u8]>;
            type Output = Result<Tag, Error>;

            fn tagged(tag: Result<Tag, Error>) -> Result<Tag, Error> {
                tag
            }
        }
    };
}

/// `pairwise127` with a key whose length is chosen at run time; see [`Pairwise127Array`].
///
/// ```
/// let (tag_key, verify_key) = otmac::Pairwise127::generate(100)?;
/// let tag = tag_key.tag(b"pay 10")?;
/// assert!(verify_key.verify(b"pay 10", &tag).is_ok());
/// # Ok::<(), otmac::Error>(())
/// ```
#[cfg(feature = "alloc")]
#[derive(Debug)]
pub enum Pairwise127 {}
#[cfg(feature = "alloc")]
on_the_heap!(Pairwise127);

#[cfg(feature = "alloc")]
impl NamedScheme for Pairwise127 {
    const ID: SchemeId = SchemeId::Pairwise127;
    const LEN: Option<usize> = None;

    fn copy(bytes: &[u8]) -> Box<[u8]> {
        bytes.into()
    }

    fn storage_for(max_len: u64) -> Result<Box<[u8]>, Error> {
        let len = usize::try_from(Self::ID.key_len(max_len)).map_err(|_| Error::TooLong)?;
        let mut bytes = alloc::vec::Vec::new();
        bytes.try_reserve_exact(len).map_err(|_| Error::TooLong)?;
        bytes.resize(len, 0);
        Ok(bytes.into_boxed_slice())
    }
}

#[cfg(all(feature = "alloc", feature = "getrandom"))]
impl Pairwise127 {
    /// A fresh key for messages of up to `max_len` bytes, from the operating system's generator.
    ///
    /// # Errors
    ///
    /// [`Error::Random`] if the generator fails, and [`Error::KeyRange`] if it gives an element
    /// that is not below the prime, which a sound generator all but never does. [`Error::TooLong`]
    /// if so long a key does not fit in memory.
    pub fn generate(max_len: u64) -> Result<(TagKey<Self>, VerifyKey<Self>), Error> {
        <Self as NamedScheme>::generate(max_len)
    }
}

/// Whichever scheme a [`SchemeId`] names at run time. Its keys come from
/// [`VerifyKey::for_scheme`] and [`hazmat::tag_key_for`](super::hazmat::tag_key_for).
///
/// ```
/// let (tag_key, verify_key) = otmac::Poly189::generate()?;
/// let key = otmac::VerifyKey::for_scheme("poly189".parse()?, &verify_key.into_bytes())?;
/// key.verify(b"pay 10", &tag_key.tag(b"pay 10"))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[cfg(feature = "alloc")]
#[derive(Debug)]
pub enum AnyScheme {}
#[cfg(feature = "alloc")]
on_the_heap!(AnyScheme);

#[cfg(feature = "alloc")]
impl VerifyKey<AnyScheme> {
    /// Reads a key of a scheme that is chosen at run time.
    ///
    /// # Errors
    ///
    /// [`Error::KeyLength`] if the length does not suit the scheme, and [`Error::KeyRange`] if an
    /// element of the key is not below the prime.
    pub fn for_scheme(scheme: SchemeId, bytes: &[u8]) -> Result<Self, Error> {
        super::key::Key::new(scheme, super::Secret::copy_of(bytes)).map(Self)
    }
}
