//! Tags and verifies with keys that `taint.c` has marked as secret for Valgrind. It runs in a folder
//! that holds `key.secret`. The arguments `branch`, `index`, `modulus` and `leave` are faults that must be caught.
//! `pieces` only hashes the key as a message, as a checksum does. `session A B` only holds a session
//! between those two books.

mod session;
mod textbook;

use std::error::Error;
use std::fs::{self, File};
use std::hint::black_box;
use std::io::Write;
use std::os::unix::fs::FileExt;

use otmac::book::{Book, Encoding, Material, StateFolder};
use otmac::format::{Options, Side};
use otmac::hazmat::{self, Backend};
use otmac::{Poly189, Poly1305, SchemeId, ShortN, Tag, VerifyKey};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// A finished tag is public. `taint.c` takes a write to `/dev/null` as saying so.
fn publish(tagged: &[u8]) -> Outcome {
    Ok(File::create("/dev/null")?.write_all(tagged)?)
}

fn schemes(secret: &[u8], message: &[u8]) -> Outcome {
    for (scheme, backend) in SchemeId::all()
        .flat_map(|scheme| Backend::available().map(move |backend| (scheme, backend)))
    {
        for len in [0, 1, 15, 16, 65, 4099, message.len()] {
            let (key, message) = (&secret[..scheme.key_len(len as u64) as usize], &message[..len]);
            let tag = hazmat::tag_on(hazmat::tag_key_for(scheme, key)?, backend, message)?;
            publish(tag.as_bytes())?;
            let key = VerifyKey::for_scheme(scheme, key)?;
            for (claimed, authentic) in
                [(tag, true), (Tag::from_bytes(&[7; 24][..scheme.tag_len()])?, false)]
            {
                let mut verifier = hazmat::verifier_on(&key, backend);
                message.chunks(len / 3 + 1).for_each(|piece| verifier.update(piece));
                assert_eq!(verifier.finish(&claimed).is_ok(), authentic || claimed == tag);
            }
        }
    }
    // These are compiled apart, once for each type.
    macro_rules! typed {
        ($($scheme:ty: $len:literal),*) => {$(
            let tag = hazmat::tag_key::<$scheme>(&secret[..$len])?.tag(black_box(message));
            publish(tag.as_bytes())?;
            VerifyKey::<$scheme>::from_bytes(&secret[..$len])?.verify(black_box(message), &tag)?;
        )*};
    }
    typed!(Poly189: 48, Poly1305: 32, ShortN<64>: 72);
    println!("back ends: {:?}", Vec::from_iter(Backend::available().map(Backend::name)));
    Ok(())
}

/// Sealing slots, checking them, and tagging frames and the records of a session.
fn books(secret: &[u8], message: &[u8]) -> Outcome {
    for (scheme, recycle) in [
        ("poly189", false),
        ("poly189", true),
        ("short64", false),
        ("short128", true),
        ("pairwise127", false),
    ] {
        let name = format!("{scheme}-{recycle}");
        let mut options = Options::default();
        (options.scheme, options.recycle, options.max_size) =
            (scheme.parse()?, recycle, Some(10_000));
        let import = |side: Side| {
            let material = Material::from_file("material.secret", Encoding::Raw)?;
            Book::import(
                format!("{name}-{side}.book"),
                side,
                options,
                material,
                &StateFolder::at(&name),
            )
        };
        let (a, b) = (import(Side::A)?, import(Side::B)?);
        let record = a.tag_message("name", &message[..9000], drop)?;
        publish(record.tag.as_bytes())?;
        assert!(b.verify_message("name", &message[1..9001], &record, drop).is_err());
        b.accept_message("name", &message[..9000], &record)?;
        session::converse(a, b, &message[..9000], secret)?;
    }
    Ok(())
}

fn open(argument: usize) -> Outcome<Book> {
    Ok(Book::open(std::env::args().nth(argument).ok_or("name two books")?)?)
}

fn main() -> Outcome {
    let message = Vec::from_iter((0..40_000).map(|at| at as u8));
    let secret = fs::read("key.secret")?;
    match std::env::args().nth(1).as_deref() {
        Some("branch") => {
            let right = hazmat::tag_key::<Poly189>(&secret[..48])?.tag(&message);
            black_box(right.as_bytes().iter().position(|&byte| byte != black_box(0)));
        }
        Some("index") => {
            let mut slot = [0; 60];
            // Key 100 is still live: the sessions have wiped only earlier ones.
            let offset = 47 + 2 * 72 + 48 + 100 * 60;
            File::open("poly189-false-b.book")?.read_exact_at(&mut slot, offset)?;
            black_box(black_box(&message)[usize::from(slot[0])]);
        }
        Some("modulus") => {
            textbook::over(otmac::textbook::prime(u64::MAX - 58)?, &secret, &message)?
        }
        Some("pieces") => {
            // The first message only waits in the buffer. The second fills it, and so keeps a table.
            for (backend, len) in Backend::available().flat_map(|on| [(on, 3000), (on, 20_000)]) {
                let mut tagger =
                    hazmat::tagger_on(hazmat::tag_key::<Poly189>(&secret[..48])?, backend);
                secret.chunks(1500).cycle().take(len / 1500).for_each(|piece| tagger.update(piece));
                black_box(tagger.finish());
            }
            std::mem::forget(secret);
        }
        Some("session") => session::converse(open(2)?, open(3)?, &message, secret.leak())?,
        Some("leave") => drop(black_box(secret)),
        _ => {
            schemes(&secret, &message)?;
            textbook::built_in_fields(&secret, &message)?;
            books(&secret, &message)?;
        }
    }
    Ok(())
}
