//! Material that is plainly not uniform.

use otmac::book::{Book, Encoding, Error, ErrorKind, Material};
use otmac::format::{Options, Side};

use crate::site::*;

fn import(text: &[u8], encoding: Encoding) -> Result<(), Error> {
    let site = Site::new();
    let material = Material::from_reader(text, encoding)?;
    Book::import(site.path("book"), Side::Solo, Options::default(), material, &site.folder())
        .map(drop)
}

#[track_caller]
fn assert_refused(bytes: &[u8]) {
    assert_fails(import(bytes, Encoding::Raw), ErrorKind::Material, "far from uniform");
}

/// Bits that are 1 with probability `ones`/256.
fn biased(len: usize, ones: u8) -> Vec<u8> {
    let pack = |dice: &[u8]| dice.iter().fold(0, |byte, &die| byte << 1 | u8::from(die < ones));
    random(2, 8 * len).chunks(8).map(pack).collect()
}

#[test]
fn common_mistakes_are_named_from_the_smallest_batch_up() {
    for len in [64, 112, 1000, 300_000] {
        let words = |word: fn(u64) -> [u8; 8]| {
            let dice = random(1, len);
            Vec::from_iter(dice.as_chunks().0.iter().flat_map(|die| word(u64::from_le_bytes(*die))))
        };
        let digits = |base| Vec::from_iter(random(1, 2 * len).iter().map(|die| b'0' + die % base));
        fn unit(die: u64) -> f64 {
            (die >> 11) as f64 / (1u64 << 53) as f64
        }
        for (text, encoding, cause) in [
            (random(1, len).iter().map(|die| die & 1).collect(), Encoding::Raw, "is 0 or 1"),
            (digits(2), Encoding::Hex, "characters 0 and 1"),
            (digits(10), Encoding::Hex, "decimal digits"),
            (words(|die| (die % 256).to_le_bytes()), Encoding::Raw, "int64"),
            (words(|die| (die as i64 >> 32).to_be_bytes()), Encoding::Raw, "int64"),
            (words(|die| unit(die).to_le_bytes()), Encoding::Raw, "float64"),
            (words(|die| (8.0 * unit(die) - 4.0).to_be_bytes()), Encoding::Raw, "float64"),
            (
                words(|die| (0x3f00_0000_3e00_0000 | die & 0xff_ffff_00ff_ffff).to_le_bytes()),
                Encoding::Raw,
                "floats",
            ),
            (words(|die| (1e9 + 1e9 * unit(die)).to_le_bytes()), Encoding::Raw, "array of numbers"),
        ] {
            assert_fails(import(&text, encoding), ErrorKind::Material, cause);
        }
    }
}

#[test]
fn a_bias_is_found_in_the_whole_and_in_a_stretch() {
    assert_fails(import(&biased(1500, 113), Encoding::Raw), ErrorKind::Material, "raw QKD");
    assert_refused(&biased(64, 50));
    assert_refused(&biased(300_000, 127));
    // Each stretch is too short to show in the whole. The last pair cancel out in any longer one.
    let inverted = Vec::from_iter(biased(40_320, 123).iter().map(|byte| !byte));
    for (at, stretch) in [
        (500_001, biased(200, 30)),
        (999_900, biased(100, 10)),
        (700_000, biased(6000, 113)),
        (161_280, [biased(40_320, 123), inverted].concat()),
    ] {
        let mut bytes = random(1, 1_000_000);
        bytes[at..][..stretch.len()].copy_from_slice(&stretch);
        assert_refused(&bytes);
    }
}

#[test]
fn one_stuck_or_copied_bit_is_found_in_every_period() {
    for (period, bit) in (1..=8).flat_map(|period| [(period, 0), (period, 8 * period - 2)]) {
        for copied in [false, true] {
            let mut bytes = random(1, 80 * period);
            for byte in bytes.iter_mut().skip(bit / 8).step_by(period) {
                let mask = 1 << (bit % 8);
                *byte = *byte & !mask | if copied { *byte >> 1 & mask } else { 0 };
            }
            assert_refused(&bytes);
        }
    }
}

#[test]
fn uniform_bytes_of_any_length_are_taken() {
    for len in (64..100).chain([10_079, 10_080, 10_081, 40_320, 3_000_001]) {
        import(&random(len as u64, len), Encoding::Raw).unwrap();
    }
}
