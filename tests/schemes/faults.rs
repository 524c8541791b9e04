//! Kinds of fault that other MAC libraries have shipped.

use num_bigint::BigUint;
use otmac::hazmat::{self, Backend};
use otmac::{Error, Pairwise127, Poly189, Poly1305, SchemeId, ShortN, Tag, VerifyKey};

use super::reference::{self, Prefixes, key_of, low_bytes, prime, two_to_the};
use super::{assert_tag, noise, random_key, tag_on};

fn around(value: &BigUint) -> [BigUint; 3] {
    [value - 1u8, value.clone(), value + 1u8]
}

#[test]
fn last_sum_lands_around_p() {
    for name in ["poly189", "pairwise127", "short8", "short128"] {
        let scheme: SchemeId = name.parse().unwrap();
        let (p, size) = (prime(scheme), reference::element_len(scheme));
        for len in [1, 16, 65, 4096, 20_000] {
            let (mut key, message) = (random_key(scheme, 8, len), vec![0xff; len]);
            let mut unpadded = Prefixes::new(scheme, &key, &message).hash(len);
            if let SchemeId::Short(_) = scheme {
                let a = BigUint::from_bytes_le(&key[24..48]) % two_to_the(189);
                unpadded = unpadded * a % &p;
            }
            let pad_at = if scheme == SchemeId::Pairwise127 { 0 } else { key.len() - size };
            for sum in around(&p) {
                key[pad_at..][..size].copy_from_slice(&low_bytes(&(&sum - &unpadded), size));
                assert_tag(scheme, &key, &message, &low_bytes(&(sum % &p), scheme.tag_len()));
            }
        }
    }
}

#[test]
fn poly189_hash_lands_around_p() {
    let (scheme, p) = (SchemeId::Poly189, prime(SchemeId::Poly189));
    // One chunk c hashes to c·r, so r = h/c reaches any h.
    let inverse = (two_to_the(129) - 1u8).modinv(&p).unwrap();
    for hash in (0u8..=50).map(|i| (&p - 25u8 + i) % &p) {
        let key = key_of(scheme, &[&hash * &inverse % &p, BigUint::ZERO]);
        assert_tag(scheme, &key, &[0xff; 16], &low_bytes(&hash, 24));
    }
}

#[test]
fn poly1305_hash_lands_around_p() {
    let (scheme, p) = (SchemeId::Poly1305, prime(SchemeId::Poly1305));
    let key = key_of(scheme, &[BigUint::from(1u8), BigUint::ZERO]);
    // With r = 1 the hash is the sum of the chunks. Zero chunks count 2^128 each, so the first
    // chunk can close the gap to a multiple of p when their number is 3 mod 4.
    for chunks in [3u32, 259, 1027] {
        let multiple = &p * (chunks + 1) / 4u8;
        assert_eq!(&multiple % &p, BigUint::ZERO);
        for sum in around(&multiple) {
            let mut message = low_bytes(&(&sum - two_to_the(128) * chunks), 16);
            message.resize(16 * chunks as usize, 0);
            assert_tag(scheme, &key, &message, &low_bytes(&(sum % &p), 16));
        }
    }
}

#[test]
fn pad_is_added_under_the_right_modulus() {
    // With r = 1, the hash of the one chunk is 2^129 − 1.
    let (message, one) = ([0xff; 16], BigUint::from(1u8));
    let key = key_of(SchemeId::Poly1305, &[one.clone(), two_to_the(128) - 1u8]);
    assert_tag(SchemeId::Poly1305, &key, &message, &(u128::MAX - 1).to_le_bytes());

    // Two such chunks hash to 2^130 − 2 ≡ 3, so this sum passes 2^128 but not p.
    assert_tag(SchemeId::Poly1305, &key, &[0xff; 32], &2u128.to_le_bytes());

    // This hash is p − 1, so the sum passes p, which must not be subtracted.
    let mut below_p = (u128::MAX - 5).to_le_bytes().to_vec();
    below_p.resize(48, 0);
    assert_tag(SchemeId::Poly1305, &key, &below_p, &(u128::MAX - 6).to_le_bytes());

    let scheme = SchemeId::Poly189;
    for (s, tag) in [
        (two_to_the(128), two_to_the(128) * 3u8 - 1u8),
        (prime(scheme) - 1u8, two_to_the(129) - 2u8),
    ] {
        assert_tag(scheme, &key_of(scheme, &[one.clone(), s]), &message, &low_bytes(&tag, 24));
    }
}

#[test]
fn no_three_way_split_changes_the_tag() {
    let message = noise(9, 65);
    for scheme in SchemeId::all() {
        let key = random_key(scheme, 10, 65);
        let expected = reference::tag(scheme, &key, &message);
        for backend in Backend::available() {
            for (i, j) in (0..=65).flat_map(|j| (0..=j).map(move |i| (i, j))) {
                let pieces = [&message[..i], &message[i..j], &message[j..]];
                assert_eq!(tag_on(backend, scheme, &key, pieces), expected, "{scheme} {i} {j}");
            }
        }
    }
}

#[test]
fn empty_message_tags_and_verifies() {
    for scheme in SchemeId::all() {
        let key = random_key(scheme, 11, 0);
        let expected = reference::tag(scheme, &key, b"");
        assert_tag(scheme, &key, b"", &expected);
        assert_eq!(tag_on(Backend::fastest(), scheme, &key, []), expected);
    }
}

#[test]
fn only_the_whole_tag_verifies() {
    assert_eq!(Tag::from_bytes(&[]), Err(Error::TagSyntax));
    assert_eq!(Tag::from_bytes(&[0; 25]), Err(Error::TagSyntax));
    for digits in ["", "0", "abc", "zz"] {
        assert_eq!(digits.parse::<Tag>(), Err(Error::TagSyntax));
    }
    for scheme in SchemeId::all() {
        let random = random_key(scheme, 12, 6);
        // Under the zero key the tag is zeros, so only its length tells it from a cut or padded one.
        for key in [vec![0; random.len()], random] {
            let right = reference::tag(scheme, &key, b"pay 10");
            let key = VerifyKey::for_scheme(scheme, &key).unwrap();
            let accepts = |bytes: &[u8]| {
                let (tag, mut verifier) = (Tag::from_bytes(bytes).unwrap(), key.verifier());
                verifier.update(b"pay 10");
                let verdict = key.verify(b"pay 10", &tag);
                assert_eq!(verifier.finish(&tag), verdict);
                verdict.is_ok()
            };
            for len in 1..=24 {
                let mut resized = right.clone();
                resized.resize(len, 0);
                assert_eq!(accepts(&resized), len == right.len(), "{scheme}, {len} bytes");
            }
            for bit in 0..8 * right.len() {
                let mut flipped = right.clone();
                flipped[bit / 8] ^= 1 << (bit % 8);
                assert!(!accepts(&flipped), "{scheme}, bit {bit}");
            }
        }
    }
}

#[test]
fn key_of_the_wrong_length_is_refused_with_the_right_one() {
    for len in 0..=100 {
        let key = noise(13, len);
        assert_eq!(hazmat::tag_key::<Poly189>(&key).is_ok(), len == 48);
        assert_eq!(hazmat::tag_key::<Poly1305>(&key).is_ok(), len == 32);
        assert_eq!(VerifyKey::<ShortN<64>>::from_bytes(&key).is_ok(), len == 72);
        assert_eq!(VerifyKey::<Pairwise127>::from_bytes(&key).is_ok(), len > 0 && len % 16 == 0);
    }
    let error = VerifyKey::<Poly189>::from_bytes(&[0xab; 47]).unwrap_err();
    assert_eq!(error.to_string(), "a poly189 key is 48 bytes, not 47");
}

#[test]
fn key_element_is_never_reduced() {
    let (scheme, p) = (SchemeId::Poly189, prime(SchemeId::Poly189));
    for value in (0u8..50).map(|i| &p - 25u8 + i) {
        for ignored in [0u8, 1, 7] {
            let element = &value + two_to_the(189) * ignored;
            for elements in [[element.clone(), BigUint::ZERO], [BigUint::ZERO, element]] {
                let error = hazmat::tag_key::<Poly189>(&key_of(scheme, &elements)).err();
                assert_eq!(error, (value >= p).then_some(Error::KeyRange), "{value}");
            }
        }
    }
}

#[test]
fn elements_that_are_too_large_do_not_cancel() {
    for (scheme, element_len) in [(SchemeId::Poly189, 24), (SchemeId::Pairwise127, 16)] {
        let error = hazmat::tag_key_for(scheme, &vec![0xff; 2 * element_len]).err();
        assert_eq!(error, Some(Error::KeyRange));
    }
}
