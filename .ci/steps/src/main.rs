//! `steps BACKEND...` requires that tagging and verifying take the same steps under different keys.
//! Each trace is of a fresh child, `steps child ...`, whose memory is laid out as every other's is.

mod trace;

use std::error::Error;
use std::fs::File;
use std::hint::black_box;
use std::io::{Read, Write, stdin};
use std::process::{Command, Stdio};

use iced_x86::Mnemonic;
use nix::sys::personality::{self, Persona};
use nix::unistd::Pid;
use otmac::hazmat::{self, Backend};
use otmac::{Poly189, Poly1305, SchemeId, Tag, VerifyKey};
use trace::Step;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const IFMA: &str = "avx512-ifma";

/// On IFMA: no vectors; two rows; four rows, of which the first is short; a block and a part block;
/// several blocks; a table that is kept from piece to piece; and the longest kind of table.
const POLY_LENGTHS: &[usize] = &[47, 260, 400, 1400, 4999, 20_000, 262_400];

/// No vectors; one dot product; and two.
const PAIRWISE_LENGTHS: &[usize] = &[47, 1400, 16_100];

/// Steps are slow, so a message this long is only tagged.
const LONG: usize = 30_000;

fn random(len: usize) -> Outcome<Vec<u8>> {
    let mut bytes = vec![0; len];
    File::open("/dev/urandom")?.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// A random key, one whose elements are the largest allowed, and one whose elements are 1.
fn keys(scheme: SchemeId, len: usize) -> Outcome<[Vec<u8>; 3]> {
    let (width, lowest, highest) = match scheme {
        SchemeId::Poly189 => (24, 0xe6, 0x1f),
        SchemeId::Pairwise127 => (16, 0xfe, 0x7f),
        _ => (16, 0xff, 0xff),
    };
    let count = scheme.key_len(len as u64) as usize / width;
    let (mut largest, mut one) = (vec![0xff; width], vec![0; width]);
    (largest[0], largest[width - 1], one[0]) = (lowest, highest, 1);
    Ok([random(count * width)?, largest.repeat(count), one.repeat(count)])
}

/// Tags a message whole, verifies it in pieces, and refuses a tag that is wrong at a secret place.
fn child(backend: &str, scheme: SchemeId, len: usize, leak: &str) -> Outcome {
    let backend = Backend::available().find(|b| b.name() == backend).ok_or("no such back end")?;
    let mut key = vec![0; scheme.key_len(len as u64) as usize];
    stdin().read_exact(&mut key)?;
    let message = Vec::from_iter((0..len).map(|at| (at * at / 7) as u8));
    let mut wrong = hazmat::tag_key_for(scheme, &key)?.tag(&[])?.as_bytes().to_vec();
    wrong[usize::from(key[0]) % scheme.tag_len()] ^= 1;
    let wrong = Tag::from_bytes(&wrong)?;

    trace::watched(|| {
        let (key, message) = black_box((&key[..], &message[..]));
        match leak {
            "branch" if key[0] == 1 => _ = black_box(0),
            "index" => _ = black_box(black_box(&[0u8; 256])[usize::from(key[0])]),
            _ => {}
        }
        // A named scheme's one call is compiled apart, and always takes the fastest back end.
        let tag = match (scheme, backend == Backend::fastest()) {
            (SchemeId::Poly189, true) => hazmat::tag_key::<Poly189>(key)?.tag(message),
            (SchemeId::Poly1305, true) => hazmat::tag_key::<Poly1305>(key)?.tag(message),
            _ => hazmat::tag_on(hazmat::tag_key_for(scheme, key)?, backend, message)?,
        };
        black_box(&tag);
        if len >= LONG {
            return Ok(());
        }
        let key = VerifyKey::for_scheme(scheme, key)?;
        let mut verifier = hazmat::verifier_on(&key, backend);
        let (first, rest) = message.split_at(len / 3);
        [first, &rest[..21], &rest[21..]].into_iter().for_each(|piece| verifier.update(piece));
        verifier.finish(&tag)?;
        assert!(hazmat::verifier_on(&key, backend).finish(&wrong).is_err());
        Ok(())
    })?
}

/// The steps that every key takes, or else the first place where two keys part.
fn compare(
    backend: &str,
    scheme: SchemeId,
    len: usize,
    leak: &str,
) -> Outcome<Result<Vec<Step>, String>> {
    let mut traces = Vec::new();
    for key in keys(scheme, len)? {
        let mut child = Command::new(std::env::current_exe()?)
            .args(["child", backend, &scheme.to_string(), &len.to_string(), leak])
            // Otherwise `memset` would use `rep stosb`, which takes a step for each byte.
            .env("GLIBC_TUNABLES", "glibc.cpu.x86_rep_stosb_threshold=1000000")
            .stdin(Stdio::piped())
            .spawn()?;
        child.stdin.take().ok_or("no pipe")?.write_all(&key)?;
        let steps = trace::follow(Pid::from_raw(child.id().try_into()?));
        traces.push(steps.inspect_err(|_| drop(child.kill()))?);
        if !child.wait()?.success() {
            return Err("the child failed".into());
        }
    }
    let first = traces.remove(0);
    // Each trace ends at the same instruction, so none is the mere start of another.
    let parting = traces.iter().flat_map(|other| first.iter().zip(other)).find(|(a, b)| a != b);
    Ok(parting.map(|(a, b)| format!("{a:x?} against {b:x?}")).map_or(Ok(first), Err))
}

fn check(backend: &str) -> Outcome {
    for (scheme, lengths) in [
        (SchemeId::Poly189, POLY_LENGTHS),
        (SchemeId::Poly1305, POLY_LENGTHS),
        (SchemeId::Pairwise127, PAIRWISE_LENGTHS),
    ] {
        // Valgrind follows the longest messages on the other back ends.
        for &len in lengths.iter().filter(|&&len| backend == IFMA || len < 10_000) {
            let case = format!("{scheme} on {backend}, {len} bytes");
            let steps = compare(backend, scheme, len, "none")?
                .map_err(|parting| format!("{case}: the keys part: {parting}"))?;
            let fused = [Mnemonic::Vpmadd52luq, Mnemonic::Vpmadd52huq];
            let fused = steps.iter().filter(|step| fused.contains(&step.mnemonic)).count();
            println!("{case}: the same {} steps, {fused} of them vpmadd52", steps.len());
            if backend == IFMA && len > 47 && fused == 0 {
                return Err(format!("{case}: the kernel was not reached").into());
            }
        }
    }
    for leak in ["branch", "index"] {
        let Err(parting) = compare(backend, SchemeId::Poly189, 47, leak)? else {
            return Err(format!("the leaky {leak} was not caught").into());
        };
        println!("the leaky {leak} was caught: {parting}");
    }
    Ok(())
}

fn main() -> Outcome {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    match &arguments[..] {
        [] => Err("name the back ends to check".into()),
        [role, backend, scheme, len, leak] if role == "child" => {
            child(backend, scheme.parse()?, len.parse()?, leak)
        }
        backends => {
            personality::set(personality::get()? | Persona::ADDR_NO_RANDOMIZE)?;
            backends.iter().try_for_each(|backend| check(backend))
        }
    }
}
