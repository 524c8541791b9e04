//! The bounds, confirmed by games; and broken designs, caught by the same games.

#![cfg(feature = "game")]

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::ops::Range;

use otmac::family::{self, Family, PolyMac};
use otmac::field::{Modulus, is_prime, prime_after};
use otmac::game::FamilyId::*;
use otmac::game::{
    self, Attack, BuiltIn, Class, Dice, FamilyId, Forger, Pads, Playable, RunOptions, Sample,
    Target,
};
use otmac::rand_core::SeedableRng;
use otmac::textbook::{self, Mac};
use otmac::{Bound, SchemeId, Tag};
use rand_xoshiro::Xoshiro256PlusPlus;

fn options() -> RunOptions<'static> {
    RunOptions::default()
}

fn family(id: FamilyId, p: u64, m: u64, n: usize) -> BuiltIn {
    BuiltIn::new(id, p, m, n).unwrap()
}

fn ratio(numerator: u64, denominator: u64) -> Bound {
    Bound::new(numerator.into(), denominator.into()).unwrap()
}

/// The measured interval contains `rate`, so wins are neither far above it nor far below.
fn assert_near(sample: &Sample, rate: Bound, what: impl std::fmt::Debug) {
    let limits = sample.tally.lower_limit()..=sample.tally.upper_limit();
    assert!(
        sample.tally.wins > 0 && limits.contains(&rate.to_f64()),
        "{what:?}: {:?} against {rate}",
        sample.tally
    );
}

/// The definition, played out: a fresh key, one tag, and then a forgery on another message.
#[test]
fn a_forgery_succeeds_one_time_in_m() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for m in [2, 3, 7, 31, 257] {
        let mac = Mac::new(family::Affine::new(textbook::prime(m).unwrap())).unwrap();
        let trials = 1000 * m;
        let mut wins = 0u64;
        for _ in 0..trials {
            let (tag_key, verify_key) = mac.generate_with(&mut rng).unwrap();
            let tag = tag_key.tag(&[0]).unwrap();
            assert!(verify_key.verify(&[0], tag).is_ok());
            wins += u64::from(verify_key.verify(&[1], (tag + 1) % m).is_ok());
        }
        // 1000 wins are expected, and 160 is over five standard deviations.
        assert!(wins.abs_diff(1000) < 160, "m = {m}: {wins} wins in {trials}");
        assert_eq!(mac.bound(), ratio(1, m));
    }
}

#[test]
fn the_games_take_the_mac_itself() {
    let p = textbook::prime(11).unwrap();
    for (mac, built_in) in [
        (Mac::new(family::Affine::new(p)), family(Affine, 11, 11, 1)),
        (Mac::new(family::Pairwise::new(p, 1)), family(Pairwise, 11, 11, 1)),
        (Mac::new(PolyMac::new(p, 2)), family(PolyMac, 11, 11, 2)),
        (Mac::new(family::Short::new(p, 1, 3.try_into().unwrap())), family(Short, 11, 3, 1)),
    ] {
        let mac = mac.unwrap();
        assert_eq!(game::solve(&mac, &options()), game::solve(&built_in, &options()));
        let sample = game::sample(&mac, &built_in.best_forger(), 5000, &options());
        assert_eq!(sample.unwrap(), built_in.sample(5000, &options()).unwrap());
    }
}

/// Asks for the first number, and sends the second with the third as its tag.
struct Always([u64; 3]);

impl Forger for Always {
    fn ask(&self, _: &mut Dice, message: &mut [u64]) {
        message.fill(self.0[0]);
    }

    fn forge(&self, _: &mut Dice, _: &[u64], _: u64, forgery: &mut [u64]) -> u64 {
        forgery.fill(self.0[1]);
        self.0[2]
    }
}

#[test]
fn illegal_moves_are_reported_with_their_values() {
    for (moves, report) in [
        ([9, 1, 0], "asked for [9]; each element must be below 7"),
        ([1, 7, 0], "sent [7]; each element must be below 7"),
        ([3, 3, 0], "sent [3], the message that it asked for"),
        ([1, 2, 7], "the tag 7 with [2]; a tag must be below 7"),
    ] {
        let result = game::sample(&family(Affine, 7, 7, 1), &Always(moves), 100, &options());
        assert!(result.unwrap_err().to_string().contains(report), "{report}");
    }
}

/// Adds its key to its message, and forgets to reduce.
struct Unreduced;

impl Family for Unreduced {
    type Element = u64;

    fn key_len(&self) -> usize {
        1
    }

    fn message_len(&self) -> usize {
        1
    }

    fn hash(&self, key: &[u64], message: &[u64]) -> Option<u64> {
        Some(key[0] + message[0])
    }
}

impl Playable for Unreduced {
    fn key_values(&self, _: usize) -> Range<u64> {
        0..7
    }

    fn message_values(&self) -> u64 {
        7
    }

    fn range(&self) -> u64 {
        7
    }
}

#[test]
fn a_hash_out_of_range_is_reported_with_its_values() {
    let exact = game::solve(&Unreduced, &options()).unwrap_err();
    assert!(exact.to_string().contains("the hash 7 for the message [1] under the key [6]"));
    assert_eq!(game::sample(&Unreduced, &Always([0, 1, 0]), 1000, &options()), Err(exact));
}

#[test]
fn the_ten_known_values() {
    for (id, p, m, n, collision, success) in [
        (MultiplyMod, 5, 2, 1, "1/2", "1"),
        (MultiplyMod, 11, 4, 1, "2/5", "1"),
        (CarterWegman, 7, 7, 1, "0", "1/6"),
        (InnerProduct, 5, 5, 3, "1/5", "1"),
        (Polynomial, 7, 7, 3, "2/7", "1"),
        (Affine, 7, 7, 1, "1/7", "1/7"),
        (Affine, 6, 6, 1, "1/2", "1/2"),
        (Pairwise, 5, 5, 2, "1/5", "1/5"),
        (PolyMac, 7, 7, 3, "3/7", "3/7"),
        (Short, 11, 2, 2, "791/1331", "791/1331"),
    ] {
        let family = family(id, p, m, n);
        let solution = game::solve(&family, &options()).unwrap();
        assert_eq!(
            game::audit(&family, &options()).unwrap().collision.to_string(),
            collision,
            "{family}"
        );
        assert_eq!(solution.success.to_string(), success, "{family}");
        assert_near(&family.sample(20_000, &options()).unwrap(), solution.success, &family);
    }
}

/// Every family on every prime to 13, at each length with at most `budget` keys × messages².
fn sweep(budget: f64, ranges: fn(u64) -> Vec<u64>) -> usize {
    let mut played = 0;
    for (id, p) in FamilyId::all().flat_map(|id| [2, 3, 5, 7, 11, 13].map(|p| (id, p))) {
        for (m, n) in ranges(p).into_iter().flat_map(|m| (1..17).map(move |n| (m, n))) {
            let Ok(family) = BuiltIn::new(id, p, m, n) else { continue };
            let keys: f64 =
                (0..family.key_len()).map(|at| family.key_values(at).count() as f64).product();
            if keys * (p as f64).powi(2 * n as i32) > budget {
                continue;
            }
            let Ok(audit) = game::audit(&family, &options()) else { continue };
            let best = game::solve(&family, &options()).unwrap();
            assert!(audit.collision <= family.collision_bound(), "{family}");
            assert!(best.holds() || !family.is_mac(), "{family}");
            assert!(best.success >= ratio(1, m), "{family}");
            match id {
                Affine | Pairwise | RandomTable => {
                    assert_eq!(
                        (best.success, audit.joint),
                        (ratio(1, m), ratio(1, m * m)),
                        "{family}"
                    );
                    assert_eq!(audit.class, Class::PairwiseIndependent);
                }
                PolyMac if (n as u64) < p => {
                    assert_eq!(best.success, ratio(n as u64, p), "{family}")
                }
                BinaryMatrix => assert_eq!(audit.collision, ratio(1, m), "{family}"),
                _ => {}
            }
            played += 1;
        }
    }
    played
}

#[test]
fn every_small_prime_keeps_its_bounds() {
    assert!(sweep(2e7, |p| (1..=p.max(8)).collect()) > 300);
}

#[test]
#[ignore = "takes minutes; .ci/deep runs it"]
fn every_enumerable_length_keeps_its_bounds() {
    assert!(sweep(f64::INFINITY, |p| Vec::from_iter(HashSet::from([2, p]))) > 150);
}

/// Plays an exact solution's moves.
struct Scripted(game::Solution);

impl Forger for Scripted {
    fn ask(&self, _: &mut Dice, message: &mut [u64]) {
        message.copy_from_slice(&self.0.message);
    }

    fn forge(&self, _: &mut Dice, _: &[u64], tag: u64, forgery: &mut [u64]) -> u64 {
        let answer = self.0.moves.iter().find(|answer| answer.seen == tag).unwrap();
        forgery.copy_from_slice(&answer.message);
        answer.tag
    }
}

#[test]
fn the_strategy_reaches_the_figure() {
    for family in [family(Short, 7, 3, 2), family(CarterWegman, 11, 4, 1), family(PolyMac, 6, 6, 2)]
    {
        let solution = game::solve(&family, &options()).unwrap();
        let success = solution.success;
        assert_near(
            &game::sample(&family, &Scripted(solution), 50_000, &options()).unwrap(),
            success,
            &family,
        );
        assert_near(&family.sample(50_000, &options()).unwrap(), success, &family);
    }
}

#[test]
fn audits_name_the_class() {
    for (family, class) in [
        (family(Affine, 5, 5, 1), Class::PairwiseIndependent),
        (family(CarterWegman, 7, 3, 1), Class::Universal),
        (family(MultiplyMod, 11, 4, 1), Class::CUniversal(2)),
        (family(Short, 11, 2, 2), Class::EpsilonUniversal(ratio(791, 1331))),
        (family(NoPrime, 7, 3, 1), Class::NotUniversal),
    ] {
        assert_eq!(game::audit(&family, &options()).unwrap().class, class);
    }
}

#[test]
fn sampled_games_win_as_often_as_they_should() {
    for (scheme, trials) in [("short8", 20_000), ("short16", 1_100_000)] {
        let scheme: SchemeId = scheme.parse().unwrap();
        for attack in Attack::all().filter(|&attack| attack != Attack::KeyReuse) {
            let sample = game::attack(&scheme, attack, trials, &options()).unwrap();
            assert!(sample.holds());
            assert_near(&sample, sample.bound, (scheme, attack));
        }
    }
    let p = prime_after(1 << 16).unwrap();
    for family in [family(Affine, p, p, 1), family(PolyMac, p, p, 8), family(RandomTable, p, p, 1)]
    {
        let sample = family.sample(4_000_000, &options()).unwrap();
        assert!(sample.holds());
        assert_near(&sample, sample.bound, &family);
    }
}

#[test]
fn only_a_reused_key_beats_the_real_schemes() {
    for (scheme, attack) in
        SchemeId::all().flat_map(|scheme| Attack::all().map(move |attack| (scheme, attack)))
    {
        let sample = game::attack(&scheme, attack, 500, &options()).unwrap();
        assert_eq!(sample.holds(), attack != Attack::KeyReuse, "{scheme} {attack}");
        if attack == Attack::KeyReuse && !matches!(scheme, SchemeId::Short(_)) {
            assert_eq!(sample.tally.wins, 500, "{scheme}");
        }
    }
}

#[test]
fn a_seed_gives_one_result_on_any_number_of_threads() {
    let play = |seed, threads| {
        let mut options = options();
        (options.seed, options.threads) = (seed, NonZeroUsize::new(threads));
        family(Affine, 101, 101, 1).sample(1_000_000, &options).unwrap()
    };
    assert_eq!(play(1, 1), play(1, 7));
    assert_ne!(play(1, 2), play(2, 2));
    assert_eq!(play(1, 2).tally.wins, 9941, "seeded results are stable from release to release");
}

#[test]
fn families_that_are_no_mac_and_composite_moduli_are_caught() {
    for family in [
        family(NoPrime, 7, 3, 1),
        family(MultiplyMod, 11, 4, 1),
        family(CarterWegman, 7, 7, 1),
        family(InnerProduct, 5, 5, 3),
        family(Polynomial, 7, 7, 3),
        family(BinaryMatrix, 2, 4, 3),
        family(Affine, 6, 6, 1),
        family(Pairwise, 9, 9, 2),
        family(PolyMac, 15, 15, 2),
    ] {
        assert!(!game::solve(&family, &options()).unwrap().holds(), "{family}");
        assert!(!family.sample(100_000, &options()).unwrap().holds(), "{family}");
    }
}

/// `poly-mac` on two elements modulo 7, with the pad drawn from the given values.
struct Padded(Range<u64>);

impl Family for Padded {
    type Element = u64;

    fn key_len(&self) -> usize {
        2
    }

    fn message_len(&self) -> usize {
        2
    }

    fn hash(&self, key: &[u64], message: &[u64]) -> Option<u64> {
        PolyMac::new(Modulus::new(7)?, 2).hash(key, message)
    }
}

impl Playable for Padded {
    fn key_values(&self, index: usize) -> Range<u64> {
        if index == 0 { 0..7 } else { self.0.clone() }
    }

    fn message_values(&self) -> u64 {
        7
    }

    fn range(&self) -> u64 {
        7
    }

    fn claimed_bound(&self) -> Bound {
        ratio(2, 7)
    }
}

#[test]
fn a_missing_pad_is_caught() {
    assert!(game::solve(&Padded(0..7), &options()).unwrap().holds());
    assert_eq!(game::solve(&Padded(0..1), &options()).unwrap().success, Bound::ONE);
}

#[test]
fn recycling_needs_fresh_pads() {
    for (family, most) in [
        (family(PolyMac, 7, 7, 1), 3),
        (family(PolyMac, 5, 5, 2), 2),
        (family(Short, 7, 2, 1), 3),
        (family(Short, 5, 4, 1), 2),
    ] {
        let one = game::solve_recycled(&family, 1, Pads::Fresh, &options()).unwrap();
        assert!(one <= family.claimed_bound() && one >= ratio(1, family.range()), "{family}");
        for tags in 2..=most {
            assert_eq!(
                game::solve_recycled(&family, tags, Pads::Fresh, &options()),
                Ok(one),
                "{family}"
            );
        }
        assert!(
            game::solve_recycled(&family, most, Pads::Reused, &options()).unwrap()
                > family.claimed_bound(),
            "{family}"
        );
    }
}

/// `poly189` on the message filled out to whole chunks with zeros.
struct ZeroFilled;

fn zero_filled(message: &[u8]) -> Vec<u8> {
    [message, &[0; 16][..message.len().next_multiple_of(16) - message.len()]].concat()
}

impl Target for ZeroFilled {
    fn scheme(&self) -> SchemeId {
        SchemeId::Poly189
    }

    fn tag_with_raw_key(&self, key: &[u8], message: &[u8]) -> Result<Tag, otmac::Error> {
        self.scheme().tag_with_raw_key(key, &zero_filled(message))
    }

    fn accepts(&self, key: &[u8], message: &[u8], tag: &Tag) -> bool {
        self.scheme().accepts(key, &zero_filled(message), tag)
    }
}

#[test]
fn an_encoding_that_pads_with_zeros_is_caught() {
    assert!(!game::attack(&ZeroFilled, Attack::Extend, 200, &options()).unwrap().holds());
}

/// Equal encodings would give equal tags under every key.
#[test]
fn chunk_encodings_are_injective_across_lengths() {
    // Zeros, with a 1 at up to two places: a 1 can pass for the bit that marks a chunk's end.
    let mut messages = HashSet::new();
    for len in 0..=49 {
        for (i, j) in (0..=len).flat_map(|i| (i..=len).map(move |j| (i, j))) {
            messages.insert(Vec::from_iter((0..len).map(|at| u8::from(at == i || at == j))));
        }
    }
    for scheme in [SchemeId::Poly189, SchemeId::Pairwise127, SchemeId::Poly1305] {
        let key: Vec<u8> = (0..scheme.key_len(49)).map(|at| (at * at * at % 251) as u8).collect();
        let tags: HashSet<_> = messages
            .iter()
            .map(|message| scheme.tag_with_raw_key(&key, message).unwrap().to_string())
            .collect();
        assert_eq!(tags.len(), messages.len(), "{scheme}");
    }
}

#[test]
fn frames_are_injective_across_lengths() {
    let strings: [&[u8]; 7] =
        [b"", b"\0", b"\x01", b"\0\0", b"\x01\0", b"\0\x01", b"\x01\0\0\0\0\0\0\0\0\0"];
    let pairs: Vec<_> =
        strings.iter().flat_map(|&name| strings.map(|content| (name, content))).collect();
    let dir = tempfile::tempdir().unwrap();
    let folder = otmac::book::StateFolder::at(dir.path().join("state"));
    let book =
        otmac::book::Book::generate_solo(dir.path().join("book"), Default::default(), 49, &folder)
            .unwrap();
    for &tagged in &pairs {
        let mut record = book.tag_message(tagged.0, tagged.1, drop).unwrap();
        for &(name, content) in &pairs {
            record.name = name.to_vec();
            assert_eq!(
                book.verify_message(name, content, &record, drop).is_ok(),
                (name, content) == tagged
            );
        }
    }
}

#[test]
fn too_much_is_refused_at_once() {
    for family in [
        family(Affine, 307, 307, 1),
        family(Pairwise, u64::MAX, u64::MAX, 4096),
        family(RandomTable, u64::MAX, 2, 1),
    ] {
        assert_eq!(game::solve(&family, &options()), Err(game::Error::TooLarge));
        assert!(family.sample(10, &options()).is_ok());
    }
}

#[test]
fn primes() {
    for n in 0..5000u64 {
        assert_eq!(is_prime(n), n >= 2 && (2..n).all(|factor| n % factor != 0), "{n}");
        assert_eq!(prime_after(n), (n + 1..=2 * n).find(|&candidate| is_prime(candidate)));
    }
    // Each passes the test to many of the first bases.
    for composite in [3_215_031_751, 341_550_071_728_321, 149_491 * 747_451 * 34_233_211, u64::MAX]
    {
        assert!(!is_prime(composite));
    }
    assert_eq!(prime_after(u64::MAX - 82), Some(u64::MAX - 58));
    assert_eq!((prime_after(u64::MAX - 58), prime_after(u64::MAX)), (None, None));
}

#[test]
fn no_named_family_hashes_a_key_or_a_message_of_the_wrong_length() {
    for id in FamilyId::all() {
        let shapes = [(5, 5, 2), (5, 2, 2), (5, 5, 1), (5, 2, 1), (2, 2, 2)];
        let built = shapes.map(|(p, m, n)| BuiltIn::new(id, p, m, n));
        let family = built.into_iter().flatten().next().unwrap();
        let right = (family.key_len(), family.message_len());
        for lens in (0..7).flat_map(|key| (0..4).map(move |message| (key, message))) {
            let hash = family.hash(&vec![1; lens.0], &vec![1; lens.1]);
            assert_eq!(hash.is_some(), lens == right, "{id} {lens:?}");
        }
    }
}

/// The tag of x is the value there of a random polynomial of this degree.
fn random_polynomial(p: u64, degree: usize) -> game::CustomFamily {
    let value = move |key: &[u64], x: &[u64]| key.iter().fold(0, |sum, k| (sum * x[0] + k) % p);
    game::CustomFamily::new(
        vec![0..p; degree + 1],
        ..p,
        ..p,
        Bound::new(1, p.into()).unwrap(),
        value,
    )
}

#[test]
fn a_polynomial_of_degree_d_holds_for_d_tags_and_falls_at_the_next() {
    for (p, degree) in [(7, 1), (7, 2), (5, 3)] {
        let family = random_polynomial(p, degree as usize);
        for tags in 1..=degree + 1 {
            let best = game::solve_after(&family, tags, &options()).unwrap();
            let expected = if tags > degree { Bound::ONE } else { family.claimed_bound() };
            assert_eq!(
                (best.success, best.earlier.len() as u32),
                (expected, tags - 1),
                "{p} {degree} {tags}"
            );
        }
        let played = game::sample_reuse(&family, 5000, &options()).unwrap();
        assert_eq!((played.holds(), played.tally.wins == 5000), (degree > 1, degree == 1));
    }
    assert!(game::solve_after(&random_polynomial(3, 1), 3, &options()).is_err());
}

#[test]
fn affine_falls_at_two_tags_and_the_worked_game_is_true() {
    let affine = BuiltIn::new(FamilyId::Affine, 7, 7, 1).unwrap();
    let best = game::solve_after(&affine, 2, &options()).unwrap();
    assert_eq!((best.success, best.moves.len()), (Bound::ONE, 7));
    for answer in &best.moves {
        let keys = (0..49).map(|key| [key / 7, key % 7]);
        let mut keys =
            keys.filter(|key| affine.hash(key, &best.earlier[0].0) == Some(best.earlier[0].1));
        let key = keys.find(|key| affine.hash(key, &best.message) == Some(answer.seen)).unwrap();
        assert_eq!(affine.hash(&key, &answer.message), Some(answer.tag));
        assert!(![&best.message, &best.earlier[0].0].contains(&&answer.message));
    }
}

#[test]
fn any_family_can_recycle() {
    let recycled = |family: &game::CustomFamily, pads| {
        game::solve_recycled(family, 2, pads, &options()).unwrap()
    };
    let fifth = Bound::new(1, 5).unwrap();
    // It has no pad of its own, and needs none here.
    let slope = game::CustomFamily::new(Some(0..5), ..5, ..5, fifth, |key, x| key[0] * x[0] % 5);
    assert_eq!(
        [recycled(&slope, Pads::Fresh), recycled(&slope, Pads::Reused)],
        [fifth, Bound::ONE]
    );
    assert_eq!(recycled(&random_polynomial(5, 2), Pads::Reused), fifth);
}

#[test]
fn a_mac_of_a_closure_keeps_to_its_ranges() {
    use otmac::textbook::Mac;
    let hash = |key: &[u64], x: &[u64]| (key[0] * (x[0] + x[4]) + key[1] + key[2]) % 6;
    let family = |keys| game::CustomFamily::new([keys, 0..1000, 9..10], ..4, ..6, Bound::ONE, hash);
    assert!(Mac::new(family(3..3)).is_err());
    let mac = Mac::new(family(3..6).with_message_len(5)).unwrap();
    assert_eq!((mac.key_values(0), mac.message_values(), mac.max_bytes()), (3..6, 4, 1));
    let mut rng =
        <rand_xoshiro::Xoshiro256PlusPlus as rand_xoshiro::rand_core::SeedableRng>::seed_from_u64(
            1,
        );
    let mut counts = [0; 6];
    for _ in 0..3000 {
        let (tag_key, verify_key) = mac.generate_with(&mut rng).unwrap();
        counts[tag_key.hazmat_elements()[0] as usize] += 1;
        verify_key.verify_bytes(b"\xff", tag_key.tag_bytes(b"\xff").unwrap()).unwrap();
    }
    assert!(counts[..3] == [0; 3] && counts[3..].iter().all(|count| (900..1100).contains(count)));
    assert_eq!(mac.hazmat_key(&[5, 2, 9]).unwrap().0.tag(&[3, 0, 0, 0, 0]), Ok(2));
    assert!(mac.hazmat_key(&[2, 2, 9]).is_err() && mac.check(&[4, 0, 0, 0, 0]).is_err());
}
