//! The kernels with the largest limbs that their types allow, which no key is known to reach.

use num_bigint::BigUint;

use super::lanes::Number;
use super::*;

fn big(words: &[u64]) -> BigUint {
    words.iter().rev().fold(BigUint::ZERO, |high, &word| (high << 64) + word)
}

/// Every number is `number`, and every byte of the message is `ff`.
struct Largest<'a> {
    number: &'a BigUint,
    p: &'a BigUint,
}

impl Job for Largest<'_> {
    type Output = ();

    fn in_pairs(self, pairs: impl Pairs) {
        let (x, p) = (self.number, self.p);
        let words: Number = x.to_u64_digits().try_into().unwrap();
        let (table, mut square) = ([pairs.gather([words; 8]); MAX_ROWS / 8], [Default::default()]);
        pairs.scale(&table, words, &mut square);
        assert_eq!(big(&pairs.number(&square[0], 7)) % p, x * x % p);
        for rows in 1..=MAX_ROWS {
            let sums = pairs.block(&vec![[[0xff; 16]; 2]; rows], &table, &pairs.ones(&table, rows));
            let expected = big(&[u64::MAX, u64::MAX, 1]) * x * rows;
            assert!(sums.iter().all(|sum| big(sum) == expected), "{rows} rows");
        }
    }

    fn in_lanes(self, lanes: impl Lanes) {
        let (x, p) = (self.number, self.p);
        let words: Number = x.to_u64_digits().try_into().unwrap();
        let eight = lanes.gather([words; 8]);
        let total = |sum| big(&lanes.total(&sum, &eight)) % p;
        assert_eq!(total(eight), 8u8 * x * x % p);
        assert_eq!(total(lanes.mul(&eight, &eight)), 8u8 * x * x * x % p);

        let message = vec![[0xff; 16]; MAX_ROWS * 8];
        // The sum of a row's eight lanes.
        let row = 8u8 * big(&[u64::MAX, u64::MAX, 1]);
        let table = vec![eight; MAX_ROWS / 8];
        let start = lanes.start(&message[..8], words);
        assert_eq!(total(start), (&row + x) * x % p);
        for rows in 1..=MAX_ROWS {
            let block = &message[..rows * 8];
            let (mut sum, mut expected) = (start, &row + x);
            for _ in 0..3 {
                sum = lanes.blocks(&sum, block, rows, &table);
                expected = (expected * x + &row * (x * (rows - 1) + 1u8)) % p;
                assert_eq!(total(sum), &expected * x % p, "{rows} rows");
            }
        }
    }
}

fn largest<const BITS: usize>(cpu: Vector, c: u8) {
    let power = |bits: usize| BigUint::from(1u8) << bits;
    let p = power(BITS) - c;
    for number in [power(BITS) - 1u8, power(BITS) + power(BITS - 40) - 1u8] {
        cpu.run::<BITS, _>(Largest { number: &number, p: &p });
    }
}

#[test]
fn no_lane_overflows_in_a_block_of_any_length() {
    for cpu in Backend::available().filter_map(Backend::vector) {
        largest::<130>(cpu, 5);
        largest::<189>(cpu, 25);
    }
}

#[test]
fn no_lane_overflows_in_a_dot_product_of_any_length() {
    let product = BigUint::from(u128::MAX >> 7) * (u128::MAX >> 1);
    for cpu in Backend::available().filter_map(Backend::vector) {
        for len in (0..=DOT_LEN).step_by(8) {
            let sum = cpu.dot(&vec![[0xff; 15]; len], &vec![[0xff; 16]; len]);
            assert_eq!(big(&sum), &product * len);
        }
    }
}

#[test]
fn the_tests_reach_every_back_end_of_this_cpu() {
    #[cfg(target_arch = "x86_64")]
    let vectors = [
        ("avx2", std::is_x86_feature_detected!("avx2")),
        ("avx512-ifma", std::is_x86_feature_detected!("avx512ifma")),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let vectors = [("neon", cfg!(all(target_arch = "aarch64", target_endian = "little")))];
    let expected = vectors.into_iter().filter_map(|(name, present)| present.then_some(name));
    assert!(Backend::available().skip(1).map(Backend::name).eq(expected));
    assert_eq!(Backend::available().last(), Some(Backend::fastest()));
}
