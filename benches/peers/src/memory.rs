//! Tags of messages in memory, on one thread. Every tag sets up a key, and ours also wipe it.

use std::hint::black_box;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Instant;

use otmac::hazmat::{self, Backend};
use otmac::{NamedScheme, Pairwise127, Poly189, Poly1305, SchemeId, Tag, VerifyKey};
use poly1305::universal_hash::KeyInit;

use crate::Outcome;
use crate::timing::{Shell, median};

pub const NAMES: [&str; 11] = [
    "poly189",
    "poly1305",
    "pairwise127",
    "ipsec-mb",
    "OpenSSL",
    "libsodium",
    "poly1305 crate",
    "keyed BLAKE3",
    "plain read",
    "poly189, verify",
    "poly189, in pieces",
];

/// Pairs of columns. The empty name stands for the fastest peer that is a Poly1305.
const RATIOS: [[&str; 2]; 8] = [
    ["poly189", "ipsec-mb"],
    ["poly1305", "ipsec-mb"],
    ["poly189", "OpenSSL"],
    ["poly1305", "OpenSSL"],
    ["poly189", ""],
    ["pairwise127", "keyed BLAKE3"],
    ["poly189, verify", "poly189"],
    ["poly189, in pieces", "poly189"],
];

/// The size of a piece, which is that of an Ethernet packet.
const PIECE: usize = 1500;

/// How often the run goes through the sizes. A neighbour can keep a shared core busy for seconds,
/// so each size's rounds are spread out.
const PASSES: usize = 25;

/// A size, and each rival's gigabytes a second.
pub type Row = (usize, [f64; NAMES.len()]);

struct InC {
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl InC {
    fn start(only_avx2: bool) -> Outcome<Self> {
        let shell = Shell::new()?;
        shell.run(concat!(
            "cc -O2 -o peers '",
            env!("CARGO_MANIFEST_DIR"),
            "/peers.c' -lcrypto -lsodium -lIPSec_MB"
        ));
        let mut peers = Command::new(shell.path("peers"));
        if only_avx2 {
            // This hides AVX512F, IFMA and VL from OpenSSL.
            peers.arg("avx2").env("OPENSSL_ia32cap", "~0:~0x80210000");
        }
        let mut child = peers.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        Ok(Self { answers: BufReader::new(child.stdout.take().ok_or("no pipe")?), child })
    }

    fn time(&mut self, peer: usize, size: usize, count: usize) -> Outcome<f64> {
        writeln!(self.child.stdin.as_mut().ok_or("no pipe")?, "{peer} {size} {count}")?;
        let mut answer = String::new();
        self.answers.read_line(&mut answer)?;
        Ok(answer.trim().parse()?)
    }
}

#[inline(never)]
fn time<Out>(count: usize, keys: &[u8], message: &[u8], tag: impl Fn(&[u8], &[u8]) -> Out) -> f64 {
    let start = Instant::now();
    for at in 0..count {
        black_box(tag(black_box(&keys[at % 256 * 48..]), black_box(message)));
    }
    start.elapsed().as_secs_f64()
}

fn in_pieces(backend: Backend, key: &[u8], message: &[u8]) -> Tag {
    let mut tagger = hazmat::tagger_on(hazmat::tag_key::<Poly189>(key).unwrap(), backend);
    message.chunks(PIECE).for_each(|piece| tagger.update(piece));
    tagger.finish()
}

#[inline(always)]
fn whole<S: NamedScheme>(forced: Option<Backend>, key: &[u8], message: &[u8]) -> S::Output {
    let key = hazmat::tag_key::<S>(key).unwrap();
    match forced {
        None => key.tag(message),
        Some(backend) => hazmat::tag_on(key, backend, message),
    }
}

fn ratio(speeds: &[f64; NAMES.len()], [ours, theirs]: [&str; 2]) -> f64 {
    let speed = |name| NAMES.iter().position(|&known| known == name).map(|at| speeds[at]);
    let fastest = speeds[3..7].iter().copied().fold(0.0, f64::max);
    speed(ours).unwrap_or(f64::NAN) / speed(theirs).unwrap_or(fastest)
}

/// With `only_avx2`, otmac and the peers in C keep to that.
pub fn compare(sizes: &[usize], only_avx2: bool) -> Outcome<Vec<Row>> {
    let most = sizes.iter().copied().max().unwrap_or(0);
    let noise = |len: usize| {
        Vec::from_iter(
            (0..len as u64).map(|at| (at.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as u8),
        )
    };
    let (buffer, keys) = (noise(most + 64), &noise(most / 15 * 16 + 257 * 48));
    let aligned = &buffer[buffer.as_ptr().align_offset(64)..];
    let mut in_c = InC::start(only_avx2)?;
    let forced = Backend::available().find(|backend| only_avx2 && backend.name() == "avx2");
    let backend = forced.unwrap_or(Backend::fastest());
    let claimed = Tag::from_bytes(&[0; 24])?;

    let count_for = |size: usize| ((2 << 20) / (size + 200)).max(1);
    let mut all_times = vec![[const { Vec::new() }; NAMES.len()]; sizes.len()];
    for at in (0..PASSES).flat_map(|_| 0..sizes.len()) {
        let (size, times) = (sizes[at], &mut all_times[at]);
        let (message, long) =
            (&aligned[..size], SchemeId::Pairwise127.key_len(size as u64) as usize);
        let (count, rounds) = (count_for(size), if size > 16 << 20 { 1 } else { 41 });
        for _ in 0..rounds {
            let turn = [
                time(count, keys, message, |key, m| whole::<Poly189>(forced, &key[..48], m)),
                time(count, keys, message, |key, m| whole::<Poly1305>(forced, &key[..32], m)),
                time(count, keys, message, |key, m| whole::<Pairwise127>(forced, &key[..long], m)),
                in_c.time(2, size, count)?,
                in_c.time(0, size, count)?,
                in_c.time(1, size, count)?,
                time(count, keys, message, |key, m| {
                    poly1305::Poly1305::new_from_slice(&key[..32]).unwrap().compute_unpadded(m)
                }),
                time(count, keys, message, |key, m| {
                    blake3::keyed_hash(key.first_chunk().unwrap(), m)
                }),
                time(count, keys, message, |_, m| {
                    m.as_chunks().0.iter().fold(0, |sum, word| sum ^ u64::from_le_bytes(*word))
                }),
                time(count, keys, message, |key, m| {
                    let key = VerifyKey::<Poly189>::from_bytes(&key[..48]).unwrap();
                    let Some(backend) = forced else { return key.verify(m, &claimed) };
                    let mut verifier = hazmat::verifier_on(&key, backend);
                    verifier.update(m);
                    verifier.finish(&claimed)
                }),
                time(count, keys, message, |key, m| in_pieces(backend, &key[..48], m)),
            ];
            times.iter_mut().zip(turn).for_each(|(times, time)| times.push(time));
        }
    }

    println!("GB/s in the best round, on the {} back end\n", backend.name());
    println!("| bytes | {} |\n|{}", NAMES.join(" | "), "--:|".repeat(NAMES.len() + 1));
    let (mut rows, mut medians) = (Vec::new(), Vec::new());
    for (&size, times) in sizes.iter().zip(all_times) {
        let speed = |time: f64| (size * count_for(size)) as f64 / time / 1e9;
        let speeds = times.clone().map(|times| speed(times.into_iter().fold(f64::MAX, f64::min)));
        medians.push(times.map(|times| speed(median(times))));
        println!("| {} | {} |", label(size), speeds.map(|speed| format!("{speed:.2}")).join(" | "));
        rows.push((size, speeds));
    }
    println!("\nRatios, of the best rounds and of the median rounds\n");
    let heads = RATIOS.map(|[ours, theirs]| {
        format!("{ours} / {}", if theirs.is_empty() { "fastest Poly1305" } else { theirs })
    });
    println!("| bytes | {} |\n|{}", heads.join(" | "), "--:|".repeat(RATIOS.len() + 1));
    for ((size, best), usual) in rows.iter().zip(&medians) {
        let cells =
            RATIOS.map(|pair| format!("{:.2}, {:.2}", ratio(best, pair), ratio(usual, pair)));
        println!("| {} | {} |", label(*size), cells.join(" | "));
    }
    Ok(rows)
}

pub fn label(size: usize) -> String {
    match size.trailing_zeros() {
        20.. => format!("{} MiB", size >> 20),
        10.. => format!("{} KiB", size >> 10),
        _ => format!("{size} B"),
    }
}
