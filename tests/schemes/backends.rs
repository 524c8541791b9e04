//! Every back end against the reference, wherever a threshold between code paths could lie.

use std::collections::BTreeSet;

use num_bigint::BigUint;
use otmac::SchemeId;
use otmac::hazmat::{self, Backend};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::reference::{self, Prefixes, key_of, prime};
use super::{assert_tag, noise, random_key, seeded, tag_on};

const SWEPT: usize = 2200;

/// All short lengths, then 2^i and 2^i + 2^j up to i = `top`, give or take a byte, chunk or row.
fn lengths(top: u32) -> BTreeSet<usize> {
    const NEAR: [isize; 9] = [0, -1, 1, -16, 16, -17, 17, -32, 32];
    let mut lengths: BTreeSet<_> = (0..=SWEPT).collect();
    for i in 11..=top {
        let power = 1usize << i;
        lengths.extend(NEAR.map(|offset| power.wrapping_add_signed(offset)));
        for j in 6..i {
            // The long sums would take most of the time, so they share the offsets out.
            let offsets = if i <= 15 { &NEAR[..] } else { &NEAR[(i + j) as usize % 9..][..1] };
            lengths.extend(offsets.iter().map(|&by| (power + (1 << j)).wrapping_add_signed(by)));
        }
    }
    lengths
}

fn largest_key(scheme: SchemeId, max_len: usize) -> Vec<u8> {
    if scheme == SchemeId::Poly1305 {
        return vec![0xff; 32];
    }
    let count = scheme.key_len(max_len as u64) as usize / reference::element_len(scheme);
    key_of(scheme, &vec![prime(scheme) - 1u8; count])
}

fn sweep(scheme: SchemeId, key: &[u8], message: &[u8], lengths: &BTreeSet<usize>) {
    let reference = Prefixes::new(scheme, key, message);
    for &len in lengths {
        let expected = reference.tag(len);
        for backend in Backend::available() {
            let whole = hazmat::tag_key_for(scheme, key).unwrap();
            let whole = hazmat::tag_on(whole, backend, &message[..len]).unwrap();
            assert_eq!(whole.as_bytes(), expected, "{scheme} on {}, all {len}", backend.name());
            let tag = tag_on(backend, scheme, key, [&message[..len]]);
            assert_eq!(tag, expected, "{scheme} on {}, {len} bytes", backend.name());
        }
    }
}

fn sweep_random_and_extreme(scheme: SchemeId, top: u32) {
    let lengths = lengths(top);
    let len = *lengths.last().unwrap();
    sweep(scheme, &random_key(scheme, 1, len), &noise(2, len), &lengths);
    sweep(scheme, &random_key(scheme, 3, len), &vec![0xff; len], &lengths);
    sweep(scheme, &largest_key(scheme, len), &vec![0xff; len], &lengths);
}

#[test]
fn poly189_at_every_boundary() {
    sweep_random_and_extreme(SchemeId::Poly189, 20);
}

#[test]
fn poly1305_at_every_boundary() {
    sweep_random_and_extreme(SchemeId::Poly1305, 20);
}

#[test]
fn short128_at_every_boundary() {
    sweep_random_and_extreme("short128".parse().unwrap(), 14);
}

#[test]
fn pairwise127_at_every_boundary() {
    sweep_random_and_extreme(SchemeId::Pairwise127, 15);
}

/// The powers of r = p − 1 are ±1, which hardly loads a table. With r² = −c for a small c, the odd
/// powers of r² start just below p, so their limbs are all but full.
#[test]
fn keys_with_extreme_powers() {
    let (scheme, p) = (SchemeId::Poly189, prime(SchemeId::Poly189));
    // As p ≡ 3 mod 4, a square x has the root x^((p + 1)/4).
    let root = (2u8..)
        .map(|c| (&p - c, (&p - c).modpow(&((&p + 1u8) >> 2), &p)))
        .find_map(|(square, root)| (&root * &root % &p == square).then_some(root))
        .unwrap();
    let lengths = lengths(16);
    let message = vec![0xff; *lengths.last().unwrap()];
    for r in [root, &p - 2u8, BigUint::ZERO, BigUint::from(1u8)] {
        sweep(scheme, &key_of(scheme, &[r, &p - 1u8]), &message, &lengths);
    }
}

#[test]
fn every_alignment() {
    const LEN: usize = 9001;
    for scheme in SchemeId::all().take(4) {
        let (key, message) = (random_key(scheme, 4, LEN), noise(5, LEN));
        let expected = reference::tag(scheme, &key, &message);
        let mut buffer = vec![0; LEN + 64];
        for offset in 0..64 {
            buffer[offset..][..LEN].copy_from_slice(&message);
            assert_tag(scheme, &key, &buffer[offset..][..LEN], &expected);
        }
    }
}

/// A scheme, a key for it, and a message that the key covers.
fn keyed_message() -> impl Strategy<Value = (SchemeId, Vec<u8>, Vec<u8>)> {
    (select(Vec::from_iter(SchemeId::all())), 0..5000usize).prop_flat_map(|(scheme, len)| {
        let key_len = scheme.key_len(len as u64) as usize;
        (Just(scheme), vec(any::<u8>(), key_len), vec(any::<u8>(), len))
    })
}

/// Lengths below 2^`bits`, of which many are far below it. The first is not 0.
fn piece_lengths(bits: u32) -> impl Strategy<Value = Vec<usize>> {
    let length = (0..1usize << bits, 0..4).prop_map(|(len, shrink)| len >> (2 * shrink));
    (1..1usize << bits, vec(length, 500..1024))
        .prop_map(|(first, rest)| [vec![first], rest].concat())
}

/// Cuts `message` at `lengths`, over and over, and ends with an empty piece.
fn cut<'a>(message: &'a [u8], lengths: &[usize]) -> Vec<&'a [u8]> {
    let mut pieces = Vec::new();
    let mut rest = message;
    for &len in lengths.iter().cycle() {
        let Some((piece, after)) = rest.split_at_checked(len) else { break };
        pieces.push(piece);
        rest = after;
    }
    pieces.extend([rest, &[]]);
    pieces
}

#[test]
fn many_random_keys() {
    proptest!(seeded(380), |((scheme, key, message) in keyed_message())| {
        assert_tag(scheme, &key, &message, &reference::tag(scheme, &key, &message));
    });
}

/// Pieces of one length, whose sum lands on and around the end of the buffer that gathers them.
#[test]
fn even_pieces() {
    let message = noise(8, 140_000);
    for scheme in [SchemeId::Poly189, SchemeId::Poly1305] {
        let key = random_key(scheme, 9, 0);
        let reference = Prefixes::new(scheme, &key, &message);
        for piece in [127, 128, 1024, 1279, 1280, 1500, 8191, 8192, 8193] {
            let ends = [8192, piece + 8192, 16_384]
                .map(|end| [end - 16, end - 1, end, end + 1, end + 128]);
            for len in ends.concat().into_iter().chain([140_000]) {
                for backend in Backend::available() {
                    let tag = tag_on(backend, scheme, &key, message[..len].chunks(piece));
                    assert_eq!(tag, reference.tag(len), "{scheme}, {len} bytes by {piece}");
                }
            }
        }
    }
}

/// Short pieces are gathered and long ones are not, and a piece may start in the middle of a chunk.
#[test]
fn uneven_pieces() {
    const LEN: usize = (1 << 20) + 70_001;
    let message = noise(7, LEN);
    for scheme in SchemeId::all().take(4) {
        let key = random_key(scheme, 6, LEN);
        let expected = reference::tag(scheme, &key, &message);
        for bits in [6, 11, 13, 16, 18] {
            proptest!(seeded(2), |(lengths in piece_lengths(bits))| {
                for backend in Backend::available() {
                    let tag = tag_on(backend, scheme, &key, cut(&message, &lengths));
                    prop_assert_eq!(&tag, &expected, "{} on {}", scheme, backend.name());
                }
            });
        }
    }
}

#[test]
fn a_long_piece_among_short_ones() {
    let (scheme, backend) = (SchemeId::Poly189, Backend::fastest());
    let (key, message) = (noise(1, 48), noise(2, 200_000));
    let pieces = [0..1000, 1000..2000, 2000..199_000, 199_000..200_000].map(|at| &message[at]);
    assert_eq!(
        tag_on(backend, scheme, &key, pieces),
        tag_on(backend, scheme, &key, [&message[..]])
    );
}
