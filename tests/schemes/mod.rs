//! The schemes through the public API, against published vectors and a big-integer reference.

mod api;
mod backends;
mod bounds;
mod families;
mod faults;
mod reference;
#[cfg(feature = "serde")]
mod serde;
mod vectors;

use otmac::hazmat::{self, Backend};
use otmac::{SchemeId, VerifyKey};
use proptest::test_runner::{Config, RngSeed};
use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The same `cases` on every run, and no file of past failures.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Xoshiro256PlusPlus::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

fn random_key(scheme: SchemeId, seed: u64, max_len: usize) -> Vec<u8> {
    noise(seed, scheme.key_len(max_len as u64) as usize)
}

fn tag_on<'a>(
    backend: Backend,
    scheme: SchemeId,
    key: &[u8],
    pieces: impl IntoIterator<Item = &'a [u8]>,
) -> Vec<u8> {
    let mut tagger = hazmat::tagger_on(hazmat::tag_key_for(scheme, key).unwrap(), backend);
    pieces.into_iter().for_each(|piece| tagger.update(piece));
    tagger.finish().unwrap().as_bytes().to_vec()
}

/// Tagging and verifying agree on `expected`, in one call and on every back end.
#[track_caller]
fn assert_tag(scheme: SchemeId, key: &[u8], message: &[u8], expected: &[u8]) {
    let case =
        format!("{scheme}, {} bytes, key {}", message.len(), base16ct::lower::encode_string(key));
    let tag = hazmat::tag_key_for(scheme, key).unwrap().tag(message).unwrap();
    assert_eq!(tag.as_bytes(), expected, "{case}");
    let verify_key = VerifyKey::for_scheme(scheme, key).unwrap();
    assert_eq!(verify_key.verify(message, &tag), Ok(()), "{case}");
    for backend in Backend::available() {
        assert_eq!(tag_on(backend, scheme, key, [message]), expected, "{backend:?}, {case}");
        let mut verifier = hazmat::verifier_on(&verify_key, backend);
        verifier.update(message);
        assert_eq!(verifier.finish(&tag), Ok(()), "{backend:?}, {case}");
    }
}
