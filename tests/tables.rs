//! The dictionaries against the standard collections, and their proven costs against measurement.

#![cfg(feature = "alloc")]

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt::Debug;
use std::hash::{BuildHasher, Hash, Hasher};

use otmac::Error;
use otmac::table::{ChainedMap, PerfectMap, UniversalState, count_distinct, first_repeat};
use proptest::collection::vec;
use proptest::prelude::{Just, Strategy, any};
use proptest::test_runner::{Config, RngSeed};
use proptest::{prop_oneof, proptest};
use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Dice;

const P: u64 = (1 << 61) - 1;

fn state(seed: u64) -> UniversalState {
    UniversalState::from_rng(&mut Dice::seed_from_u64(seed))
}

fn perfect<K: Hash + Eq>(
    keys: impl IntoIterator<Item = K>,
    seed: u64,
) -> Result<PerfectMap<K, usize>, Error> {
    PerfectMap::build_with(keys.into_iter().zip(0..), &mut Dice::seed_from_u64(seed))
}

/// The same `cases` on every run, and no file of past failures.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[derive(Clone, Debug)]
enum Step {
    Clear,
    Insert(Vec<u8>),
    Remove(Vec<u8>),
    Get(Vec<u8>),
}

/// Steps, and keys to look up after them. There are few different keys, so that they recur.
fn steps_and_lookups() -> impl Strategy<Value = (Vec<Step>, Vec<Vec<u8>>)> {
    (0..50usize).prop_flat_map(|longest| {
        let key = || (0..9u8, 0..=longest).prop_map(|(byte, len)| vec![byte; len]);
        let step = prop_oneof![
            1 => Just(Step::Clear),
            249 => key().prop_map(Step::Insert),
            150 => key().prop_map(Step::Remove),
            100 => key().prop_map(Step::Get),
        ];
        (vec(step, 0..4000), vec(key(), 0..1000))
    })
}

fn follow_the_standard_map(seed: u64, steps: Vec<Step>, lookups: &[Vec<u8>]) {
    let mut chained = ChainedMap::with_hasher(state(seed));
    let mut hashed = HashMap::with_hasher(state(seed));
    let mut model = BTreeMap::new();
    for (value, step) in steps.into_iter().enumerate() {
        match step {
            Step::Clear => {
                chained.clear();
                hashed.clear();
                model.clear();
            }
            Step::Insert(key) => assert_eq!(
                [chained.insert(key.clone(), value), hashed.insert(key.clone(), value)],
                [model.insert(key, value); 2]
            ),
            Step::Remove(key) => {
                assert_eq!([chained.remove(&key[..]), hashed.remove(&key)], [model.remove(&key); 2])
            }
            Step::Get(key) => assert_eq!(
                [chained.get_mut(&key[..]), hashed.get_mut(&key)].map(|value| value.copied()),
                [model.get(&key).copied(); 2]
            ),
        }
        assert_eq!(chained.len(), model.len());
    }
    assert_eq!(BTreeMap::from_iter(chained.clone()), model);
    let fixed = PerfectMap::build_with(chained, &mut Dice::seed_from_u64(seed)).unwrap();
    assert!(BTreeMap::from_iter(fixed.iter()).into_iter().eq(&model));
    for key in lookups {
        assert_eq!(fixed.get(&key[..]), model.get(key));
    }
}

#[test]
fn maps_follow_the_standard_ones() {
    proptest!(seeded(50), |(seed in any::<u64>(), (steps, lookups) in steps_and_lookups())| {
        follow_the_standard_map(seed, steps, &lookups);
    });
}

#[test]
fn repeats_are_found_and_counted() {
    proptest!(seeded(100), |(seed in any::<u64>(), items in vec(0..300u64, 0..50))| {
        let repeat = (0..items.len()).find(|&at| items[..at].contains(&items[at]));
        assert_eq!(first_repeat(&items, state(seed)), repeat.map(|at| (at, &items[at])));
        assert_eq!(count_distinct(&items, state(seed)), HashSet::<&u64>::from_iter(&items).len());
    });
}

#[test]
fn empty_and_one_key_tables() {
    let mut chained = ChainedMap::<u8, ()>::with_hasher(state(0));
    assert!(chained.is_empty() && chained.get(&0).is_none() && chained.remove(&0).is_none());
    proptest!(seeded(20), |(seed in any::<u64>())| {
        assert_eq!(perfect::<u8>([], seed).unwrap().get(&0), None);
        let one = perfect([""], seed).unwrap();
        assert_eq!((one.len(), one.get(""), one.get("\0")), (1, Some(&0), None));
    });
}

#[test]
fn the_encoding_is_injective_across_lengths_and_writes() {
    let hash = |writes: &[&[u8]]| {
        let mut hasher = state(1).build_hasher();
        writes.iter().for_each(|bytes| hasher.write(bytes));
        hasher.finish()
    };
    let strings = HashSet::<Vec<u8>>::from_iter((0..=22).flat_map(|len| {
        (0..=len).map(move |one| (0..len).map(|at| u8::from(at == one)).collect())
    }));
    let mut hashes = HashSet::from([hash(&[])]);
    for first in &strings {
        assert!(hashes.insert(hash(&[first])));
        assert!(strings.iter().all(|second| hashes.insert(hash(&[first, second]))));
    }
}

/// Measures every claim on one set of keys, as averages over many hash keys.
fn measure<K: Hash + Eq + Debug>(keys: Vec<K>, bytes: u64) {
    const SEEDS: u64 = 6000;
    let n = keys.len() as f64;
    let bits = keys.len().next_power_of_two().ilog2();
    let epsilon = UniversalState::collision_bound(bits, 2, bytes).to_f64();
    let mut sums = [0.0; 7];
    for seed in 0..SEEDS {
        let mut chained = ChainedMap::with_hasher(state(seed));
        chained.extend(keys.iter().map(|key| (key, ())));
        assert_eq!(chained.chain_lengths().len(), 1 << bits);
        let met = chained.chain_lengths().map(|len| len * len).sum::<usize>() as f64 / n;

        let map = perfect(&keys, seed).unwrap();
        let stats = map.stats();
        assert!(keys.iter().enumerate().all(|(at, key)| map.get(&key) == Some(&at)));
        assert!(stats.slots + map.len() < 5 * keys.len());
        let counts = [
            chained.chain_lengths().max().unwrap(),
            stats.slots,
            stats.fingerprint_draws,
            stats.top_draws,
            stats.bucket_draws,
            stats.shared_buckets,
        ];
        sums.iter_mut()
            .zip([met].into_iter().chain(counts.map(|count| count as f64)))
            .for_each(|(sum, value)| *sum += value);
    }
    let averages = sums.map(|sum| sum / SEEDS as f64);
    let [met, longest, squares, fingerprint_draws, top_draws, bucket_draws, shared] = averages;
    // A key meets itself and ε of the other n − 1, so `met` also measures the collision bound.
    assert!(
        met <= 1.0 + epsilon * n && met > 1.0 + 0.9 * epsilon * (n - 1.0),
        "{averages:?} {keys:?}"
    );
    assert!(longest <= (epsilon * n * n + n).sqrt() && squares < 2.0 * n, "{averages:?} {keys:?}");
    assert!(
        fingerprint_draws <= 2.0 && top_draws <= 2.0 && bucket_draws <= 2.0 * shared,
        "{averages:?} {keys:?}"
    );
}

#[test]
fn costs_hold_on_keys_that_break_weak_hashes() {
    for n in [8u64, 50] {
        for stride in [1, 1 << 32, 1 << 56, n, n.next_power_of_two()] {
            measure::<u64>((0..n).map(|at| at * stride).collect(), 8);
        }
        measure::<u128>((0..n).map(|at| u128::from(at) * u128::from(P)).collect(), 16);
        measure((0..n).map(|len| vec![0u8; len as usize]).collect(), 8 + n);
    }
    measure::<u64>((0..8).map(|at| at * P).collect(), 8);
}

/// Gives `first`, and then random words.
struct Rigged(Option<u64>, Option<Dice>);

impl rand_core::TryRng for Rigged {
    type Error = std::convert::Infallible;

    fn try_next_u64(&mut self) -> Result<u64, Self::Error> {
        Ok(self.0.take().or(self.1.as_mut().map(Dice::next_u64)).unwrap_or(0))
    }

    fn try_next_u32(&mut self) -> Result<u32, Self::Error> {
        self.try_next_u64().map(|word| word as u32)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Self::Error> {
        rand_core::utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

#[test]
fn a_shared_first_stage_hash_causes_a_redraw() {
    // With r = 1 the order of the chunks is lost.
    let entries = [("aaaaaaabbbbbbb", 1), ("bbbbbbbaaaaaaa", 2)];
    let map =
        PerfectMap::build_with(entries, &mut Rigged(Some(1 << 3), Some(Dice::seed_from_u64(0))))
            .unwrap();
    assert_eq!(
        (map.stats().fingerprint_draws, map.get(entries[0].0), map.get(entries[1].0)),
        (2, Some(&1), Some(&2))
    );
}

#[test]
fn no_input_redraws_for_ever() {
    assert!(matches!(
        perfect(["a", "b", "a"], 0),
        Err(Error::RepeatedKey { first: 0, second: 2, .. })
    ));
    assert!(matches!(
        perfect(vec![7; 100_000], 0),
        Err(Error::RepeatedKey { first: 0, second: 1, .. })
    ));
    assert_eq!(
        PerfectMap::build_with([(1, ()), (2, ())], &mut Rigged(None, None)).unwrap_err(),
        Error::Inseparable
    );
}
