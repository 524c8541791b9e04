//! The MAC from any unforgeable family, through its public calls.

#![cfg(feature = "std")]

use std::collections::{HashMap, HashSet};
use std::convert::Infallible;

use otmac::family::{self, Affine, Pairwise, PolyMac, Short, Unforgeable};
use otmac::field::{Field, Modulus, P127, P189, P1305};
use otmac::rand_core::{SeedableRng, TryRng};
use otmac::textbook::{Mac, elements_for, prime};
use otmac::{Bound, Error};
use rand_xoshiro::Xoshiro256PlusPlus;

const LARGEST_PRIME: u64 = u64::MAX - 58;

/// Gives these bytes, and then 255 for ever.
struct Script<'a>(&'a [u8]);

impl TryRng for Script<'_> {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        otmac::rand_core::utils::next_word_via_fill(self)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        otmac::rand_core::utils::next_word_via_fill(self)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        bytes.fill_with(|| self.0.split_off_first().copied().unwrap_or(255));
        Ok(())
    }
}

fn affine(p: u64) -> Mac<Modulus> {
    Mac::new(Affine::new(prime(p).unwrap())).unwrap()
}

fn messages_up_to_one_byte() -> Vec<Vec<u8>> {
    (0..=255).map(|byte| vec![byte]).chain([vec![]]).collect()
}

#[test]
fn a_key_and_a_message_are_never_reduced() {
    let (mac, family) = (affine(65_537), Affine::new(prime(65_537).unwrap()));
    let key = || mac.generate_with(&mut Script(&[3, 0, 0, 4, 0, 0])).unwrap().0;
    assert_eq!(key().tag(&[42]), Ok(130));
    assert_eq!(key().tag(&[65_579]), Err(Error::MessageRange));
    assert!(family.admits(&[3, 4]) && !family.admits(&[3, 65_537]));
    for large in [u128::MAX >> 1, 1 << 127, u128::MAX] {
        let (key, _) = Mac::new(Affine::new(P127)).unwrap().generate().unwrap();
        assert_eq!(key.tag(&[large]), Err(Error::MessageRange));
        assert!(!PolyMac::new(P127, 1).admits(&[large, 4]));
    }
}

#[test]
fn a_composite_modulus_has_no_bound_and_no_key() {
    let ring = Modulus::new(16).unwrap();
    let range = 8.try_into().unwrap();
    assert!(!Affine::new(ring).admits(&[3, 4]));
    assert!(matches!(Mac::new(Affine::new(ring)), Err(Error::NotPrime { modulus: 16, .. })));
    assert!([0, 1, 16, u64::MAX].into_iter().all(|n| prime(n).is_err()));
    let bounds = [
        Affine::new(ring).forgery_bound(),
        Pairwise::new(ring, 2).forgery_bound(),
        PolyMac::new(ring, 2).forgery_bound(),
        Short::new(ring, 2, range).forgery_bound(),
    ];
    assert_eq!(bounds, [Bound::ONE; 4]);
}

#[test]
fn every_key_comes_from_equally_many_draws() {
    for p in [2, 3, 5, 127, 251] {
        let mac = affine(p);
        let mut counts = HashMap::new();
        for draws in 0..=u16::MAX {
            // Draws that would need more bytes than these two are left out.
            let bytes = [&draws.to_le_bytes()[..], &[0; 3]].concat();
            let mut script = Script(&bytes);
            let key = mac.generate_with(&mut script).unwrap().1.into_bytes();
            if script.0.len() == 3 {
                *counts.entry(key.to_vec()).or_insert(0) += 1;
            }
        }
        assert_eq!(counts.len() as u64, p * p);
        assert_eq!(counts.into_values().collect::<HashSet<_>>().len(), 1, "p = {p}");
    }
    assert_eq!(affine(5).generate_with(&mut Script(&[])).unwrap_err(), Error::Random);
}

#[test]
fn the_encoding_is_injective_across_lengths() {
    let mut messages = messages_up_to_one_byte();
    messages.extend((0..=u16::MAX).map(|pair| pair.to_le_bytes().to_vec()));
    for p in [2, 3, 5, 251, 257, 65_537, LARGEST_PRIME] {
        let field = prime(p).unwrap();
        let mac = Mac::new(PolyMac::new(field, elements_for(field, 2))).unwrap();
        let encodings: HashSet<_> = messages.iter().map(|x| mac.encode(x).unwrap()).collect();
        assert_eq!(encodings.len(), messages.len(), "p = {p}");
        assert!(encodings.iter().all(|elements| mac.check(elements).is_ok()));
    }
}

/// The best forger's success on messages of at most one byte, over every key.
fn best_byte_forger(mac: &Mac<Modulus>) -> Bound {
    let p = mac.field().get() as usize;
    let key_len = family::Family::key_len(mac) as u32;
    let keys: Vec<Vec<u8>> = (0..p.pow(key_len))
        .map(|key| (0..key_len).map(|at| (key / p.pow(at) % p) as u8).collect())
        .collect();
    let tag = |key: &[u8], message: &[u8]| {
        mac.generate_with(&mut Script(key)).unwrap().0.tag_bytes(message).unwrap() as usize
    };
    let tags: Vec<Vec<usize>> = messages_up_to_one_byte()
        .iter()
        .map(|message| keys.iter().map(|key| tag(key, message)).collect())
        .collect();
    let wins = |asked: usize| {
        let mut best = vec![0u128; p];
        for forged in (0..tags.len()).filter(|&forged| forged != asked) {
            let mut counts = vec![0; p * p];
            for (&seen, &sent) in tags[asked].iter().zip(&tags[forged]) {
                counts[seen * p + sent] += 1;
                best[seen] = best[seen].max(counts[seen * p + sent]);
            }
        }
        best.into_iter().sum()
    };
    Bound::new((0..tags.len()).map(wins).max().unwrap(), keys.len() as u128).unwrap()
}

#[test]
fn the_bound_holds_for_bytes_of_unequal_length() {
    let pairwise = Mac::new(Pairwise::new(prime(2).unwrap(), 9)).unwrap();
    assert_eq!(best_byte_forger(&pairwise), pairwise.bound());
    for mac in [
        Mac::new(PolyMac::new(prime(7).unwrap(), 5)).unwrap(),
        Mac::new(PolyMac::new(prime(17).unwrap(), 3)).unwrap(),
        Mac::new(Short::new(prime(11).unwrap(), 3, 4.try_into().unwrap())).unwrap(),
    ] {
        assert!(best_byte_forger(&mac) <= mac.bound() && mac.bound() < Bound::ONE, "{mac:?}");
    }
}

fn round_trip<F: Field + Send + Sync + 'static>(field: F) {
    let mac = Mac::new(PolyMac::new(field, elements_for(field, 50))).unwrap();
    let (tag_key, verify_key) =
        mac.generate_with(&mut Xoshiro256PlusPlus::seed_from_u64(1)).unwrap();
    let tagging = tag_key.into_bytes();
    let verifying = verify_key.into_bytes();
    assert_eq!(mac.tag_key_from_bytes(&verifying).unwrap_err(), Error::WrongKey);
    assert_eq!(mac.verify_key_from_bytes(&tagging).unwrap_err(), Error::WrongKey);

    let mut message = vec![255; mac.max_bytes()];
    let tag = mac.tag_key_from_bytes(&tagging).unwrap().tag_bytes(&message).unwrap();
    let tag = mac.tag_from_bytes(&mac.tag_to_bytes(tag).unwrap()).unwrap();
    let key = mac.verify_key_from_bytes(&verifying).unwrap();
    assert!(key.verify_bytes(&message, tag).is_ok());
    assert!(key.verify_bytes(&message, field.add(tag, field.element(1))).is_err());
    for bit in 0..8 * message.len() {
        let mut changed = message.clone();
        changed[bit / 8] ^= 1 << (bit % 8);
        assert!(key.verify_bytes(&changed, tag).is_err());
    }
    message.push(0);
    assert!(key.verify_bytes(&message, tag).is_err());
    let too_long = mac.tag_key_from_bytes(&tagging).unwrap().tag_bytes(&message);
    assert!(matches!(too_long, Err(Error::TooManyBytes { .. })));

    let bytes = |element| mac.tag_to_bytes(element).unwrap();
    let one = field.element(1);
    assert_eq!(bytes(field.mul(tag, field.invert(tag).unwrap())), bytes(one));
    assert_eq!(bytes(field.add(field.sub(one, tag), tag)), bytes(one));
    assert!(field.invert(field.sub(tag, tag)).is_none());
}

#[test]
fn every_field_tags_moves_and_inverts() {
    round_trip(prime(LARGEST_PRIME).unwrap());
    round_trip(P127);
    round_trip(P189::default());
    round_trip(P1305::default());
}

#[test]
fn small_moduli_invert_just_their_units() {
    for ring in (2..40).filter_map(Modulus::new) {
        for a in 0..ring.get() {
            assert_eq!(ring.invert(a), (0..ring.get()).find(|&b| a * b % ring.get() == 1));
        }
    }
}

#[test]
fn what_is_out_of_range_is_refused() {
    let mac = affine(7);
    let tag = |x: &[u64]| mac.tag_key_from_bytes(b"T\x07\x03\x04").unwrap().tag(x);
    assert_eq!(tag(&[2]), Ok(3));
    assert_eq!(tag(&[9]), Err(Error::MessageRange));
    assert!(matches!(tag(&[]), Err(Error::MessageLength { expected: 1, found: 0, .. })));

    let key = mac.verify_key_from_bytes(b"V\x07\x03\x04").unwrap();
    assert!(key.verify(&[2], 3).is_ok());
    assert!(key.verify(&[9], 3).is_err() && key.verify(&[2], 10).is_err());
    assert_eq!(format!("{key:?}"), "VerifyKey(Mac(p = 7, n = 1, 1/7), ..)");

    let refusal = |bytes: &[u8]| mac.verify_key_from_bytes(bytes).unwrap_err();
    assert_eq!(refusal(b"V\x07\x03\x07"), Error::NumberRange);
    assert_eq!(refusal(b"V\x05\x03\x04"), Error::WrongKey);
    assert!(matches!(refusal(b""), Error::ByteLength { expected: 4, found: 0, .. }));
    for len in [0, (1 << 24) + 1, usize::MAX] {
        assert_eq!(Mac::new(PolyMac::new(P127, len)).unwrap_err(), Error::FamilySize);
    }
    let short = Mac::new(Short::new(P189::default(), 1, 12)).unwrap();
    assert!(short.tag_from_bytes(&[255, 15]).is_ok() && short.tag_from_bytes(&[0, 16]).is_err());
}

#[test]
fn each_family_takes_only_elements_of_a_prime_field() {
    fn check<F: Unforgeable<Element = u64>>(over: impl Fn(Modulus) -> F) {
        let family = over(prime(17).unwrap());
        let key = vec![3; family.key_len()];
        assert!(family.admits(&key) && !family.admits(&vec![17; key.len()]));
        assert!(!over(Modulus::new(16).unwrap()).admits(&key));
        assert!(family.covers(&[16, 0]) && !family.covers(&[0, 17]));
        assert!(family.hash(&key, &[1, 2]).is_some());
        assert_eq!([family.hash(&key, &[1]), family.hash(&key[1..], &[1, 2])], [None; 2]);
    }
    check(|field| PolyMac::new(field, 2));
    check(|field| Pairwise::new(field, 2));
    check(|field| Short::new(field, 2, 4.try_into().unwrap()));
}
