//! The typed keys, as a user of the library holds them.

use std::io::{self, Read, Write};

use otmac::{
    Error, NamedScheme, Pairwise127, Pairwise127Array, Poly189, Poly1305, SchemeId, ShortN,
    VerifyKey, hazmat,
};
use rand_core::{TryCryptoRng, TryRng};

use super::{noise, reference};

/// Gives these bytes and then fails.
struct Replay<'a>(&'a [u8]);

impl TryRng for Replay<'_> {
    type Error = io::Error;

    fn try_next_u32(&mut self) -> io::Result<u32> {
        self.try_next_u64().map(|value| value as u32)
    }

    fn try_next_u64(&mut self) -> io::Result<u64> {
        let mut bytes = [0; 8];
        self.try_fill_bytes(&mut bytes).map(|()| u64::from_le_bytes(bytes))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> io::Result<()> {
        self.0.read_exact(bytes)
    }
}

impl TryCryptoRng for Replay<'_> {}

#[test]
fn receiver_verifies_with_the_exported_key() {
    let (tag_key, verify_key) = Poly189::generate().unwrap();
    let secret = verify_key.into_bytes();
    let tag = tag_key.tag(b"pay 10");

    let key = VerifyKey::<Poly189>::from_bytes(&secret).unwrap();
    assert!(key.verify(b"pay 99", &tag).is_err());
    assert!(key.verify(b"pay 10\0", &tag).is_err());
    assert_eq!(key.verify(b"pay 10", &tag), Ok(()));
    assert_eq!(hazmat::tag_key::<Poly189>(&secret).unwrap().tag(b"pay 10"), tag);
    assert!(Poly189::generate().unwrap().1.verify(b"pay 10", &tag).is_err());
}

#[test]
fn each_type_is_its_scheme_keyed_by_the_generator() {
    let random = noise(21, 72);
    macro_rules! check {
        ($name:literal, $pair:expr, $unwrap:expr) => {
            let (scheme, (tag_key, verify_key)) = ($name.parse().unwrap(), $pair.unwrap());
            assert_eq!(verify_key.scheme(), scheme);
            let key = &random[..scheme.key_len(6) as usize];
            assert_eq!(&*verify_key.into_bytes(), key);
            let tag: otmac::Tag = $unwrap(tag_key.tag(b"pay 10"));
            assert_eq!(tag.as_bytes(), reference::tag(scheme, key, b"pay 10"));
        };
    }
    let rng = || Replay(&random);
    check!("poly189", Poly189::generate_with(&mut rng()), Into::into);
    check!("poly1305", Poly1305::generate_with(&mut rng()), Into::into);
    check!("short8", ShortN::<8>::generate_with(&mut rng()), Into::into);
    check!("short128", ShortN::<128>::generate_with(&mut rng()), Into::into);
    check!("pairwise127", Pairwise127::generate_with(6, &mut rng()), Result::unwrap);
    check!("pairwise127", Pairwise127Array::<32>::generate_with(&mut rng()), Result::unwrap);
}

#[test]
fn generic_code_generates_keys_and_gets_tags() {
    fn check<S: NamedScheme>() -> Result<(), Error> {
        let message = [7; 30];
        let random = noise(28, 72);
        let (tag_key, verify_key) = S::generate_with(30, &mut Replay(&random))?;
        let key = &random[..S::ID.key_len(30) as usize];
        assert_eq!(&*verify_key.into_bytes(), key);
        let tag = tag_key.tag(&message).into()?;
        assert_eq!(tag.as_bytes(), reference::tag(S::ID, key, &message));

        let (tag_key, verify_key) = S::generate(30)?;
        let mut tagger = tag_key.tagger();
        tagger.update(&message);
        assert_eq!(verify_key.verify(&message, &tagger.finish().into()?), Ok(()));
        assert!(verify_key.verify(&message, &tag).is_err());
        Ok(())
    }
    check::<Poly189>().unwrap();
    check::<Poly1305>().unwrap();
    check::<ShortN<64>>().unwrap();
    check::<Pairwise127>().unwrap();
    check::<Pairwise127Array<48>>().unwrap();
}

#[test]
fn generic_code_gets_no_key_that_is_too_short() {
    fn refusal<S: NamedScheme>(max_len: u64) -> Option<Error> {
        S::generate(max_len).err()
    }
    assert_eq!(refusal::<Pairwise127Array<48>>(31), Some(Error::TooLong));
    assert_eq!(refusal::<Pairwise127>(u64::MAX), Some(Error::TooLong));
    assert_eq!(refusal::<Poly189>(u64::MAX), None);
}

#[test]
fn bad_generator_gives_no_key() {
    assert_eq!(Poly189::generate_with(&mut Replay(&[1; 47])).unwrap_err(), Error::Random);
    assert_eq!(Poly189::generate_with(&mut Replay(&[0xff; 48])).unwrap_err(), Error::KeyRange);
}

#[test]
fn streams_are_writers() {
    let (key, message) = (noise(22, 48), noise(23, 100_000));
    let mut tagger = hazmat::tag_key::<Poly189>(&key).unwrap().tagger();
    io::copy(&mut &message[..], &mut tagger).unwrap();
    let tag = tagger.finish();
    assert_eq!(tag.as_bytes(), reference::tag(SchemeId::Poly189, &key, &message));

    let key = VerifyKey::<Poly189>::from_bytes(&key).unwrap();
    for len in [message.len() - 1, message.len()] {
        let mut verifier = key.verifier();
        verifier.write_all(&message[..len]).unwrap();
        assert_eq!(verifier.finish(&tag).is_ok(), len == message.len());
    }
}

#[test]
fn pairwise127_refuses_a_longer_message_and_never_cuts_it() {
    for n in 0..4 {
        let (key, message) = (noise(24, 16 * (n + 1)), noise(25, 100));
        let tag_key = || hazmat::tag_key::<Pairwise127>(&key).unwrap();
        let verify_key = VerifyKey::<Pairwise127>::from_bytes(&key).unwrap();
        let tag = tag_key().tag(&message[..15 * n]).unwrap();
        for len in 15 * n + 1..100 {
            assert_eq!(tag_key().tag(&message[..len]), Err(Error::TooLong));
            assert!(verify_key.verify(&message[..len], &tag).is_err());

            let (mut tagger, mut verifier) = (tag_key().tagger(), verify_key.verifier());
            for piece in [&message[..15 * n], &message[15 * n..len], &[]] {
                tagger.update(piece);
                verifier.update(piece);
            }
            assert!(tagger.write_all(b"more").is_err());
            assert_eq!(tagger.finish(), Err(Error::TooLong));
            assert!(verifier.finish(&tag).is_err());
        }
    }
}

#[test]
fn debug_output_does_not_depend_on_the_key() {
    for scheme in SchemeId::all() {
        let [first, second] = [26, 27].map(|seed| {
            let key = super::random_key(scheme, seed, 40);
            let tag_key = || hazmat::tag_key_for(scheme, &key).unwrap();
            let verify_key = || VerifyKey::for_scheme(scheme, &key).unwrap();
            let (mut tagger, held) = (tag_key().tagger(), verify_key());
            let mut verifier = held.verifier();
            tagger.update(&[1; 40]);
            verifier.update(&[1; 40]);
            let error = VerifyKey::for_scheme(scheme, &key[1..]).unwrap_err();
            assert_eq!(held.scheme(), scheme);
            let shown = format!("{:?}", (tag_key(), &held, &tagger, &verifier));
            assert_eq!(shown.matches(&format!("({scheme}, ..)")).count(), 4);
            let all = (tag_key(), &held, verify_key().into_bytes(), tagger, verifier, error);
            format!("{all:?} {all:#?} {error}")
        });
        assert_eq!(first, second);
    }
}

#[test]
fn scheme_names_have_one_spelling() {
    assert_eq!(SchemeId::all().count(), 19);
    for scheme in SchemeId::all() {
        assert_eq!(scheme.to_string().parse(), Ok(scheme));
    }
    for name in ["", "short", "short0", "short12", "short136", "short064", "short+64", "Poly189"] {
        assert_eq!(name.parse::<SchemeId>(), Err(Error::UnknownScheme), "{name}");
    }
}

#[test]
fn differences_between_tags_never_cancel() {
    let zeros = otmac::Tag::from_bytes(&[0; 24]).unwrap();
    for (first, second) in (0..24).flat_map(|first| (0..first).map(move |second| (first, second))) {
        let mut bytes = [0; 24];
        (bytes[first], bytes[second]) = (1, 1);
        assert_ne!(otmac::Tag::from_bytes(&bytes).unwrap(), zeros);
    }
}
