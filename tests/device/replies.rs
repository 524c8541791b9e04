//! A host accepts a device's tag, once.

use otmac::book::ErrorKind;
use otmac::device::{Book, Counter, Error};
use otmac::format::{Record, Side};

use super::flash::Flash;
use super::site::*;

#[test]
fn as_compact_bytes_in_every_scheme() {
    for options in all_options() {
        let site = Site::new(0, Side::A, options, 1);
        let flashed = site.flashed();
        let mut book = Book::open(&flashed[..]).unwrap();
        let mut counter = Counter::set_up(Flash::blank(), 0, &book).unwrap();
        for key in 0..2 {
            let content = random(key, 130);
            let mut tagger = book.tagger(&mut counter, NAME.as_bytes()).unwrap();
            content.chunks(1 + 40 * key as usize).for_each(|piece| tagger.update(piece));
            let bytes: Vec<_> = tagger.finish().unwrap().bytes().collect();
            let record = Record::from_bytes(&bytes).unwrap();
            let accept = |content| {
                let verified = site.host.accept_message(NAME, content, &record);
                verified.map(|verified| verified.key).map_err(|error| error.kind())
            };
            assert_eq!(
                [&content[1..], &content, &content].map(accept),
                [Err(ErrorKind::NotAuthentic), Ok(key), Err(ErrorKind::AlreadyUsed)]
            );
        }
    }
}

#[cfg(feature = "cli")]
#[test]
fn as_a_line_for_the_command() {
    let site = Site::pair(1);
    let flashed = site.flashed();
    let mut book = Book::open(&flashed[..]).unwrap();
    let mut counter = Counter::set_up(Flash::blank(), 0, &book).unwrap();
    let tagged = book.tag(&mut counter, b"reading", b"21.5").unwrap();
    site.write("reading", b"21.5");
    site.write("reading.otmac", format!("{tagged}\r\n").as_bytes());
    let verify = |()| {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_otmac"));
        command.current_dir(site.path("")).env("OTMAC_STATE_DIR", site.path("host-state"));
        command.args(["verify", "--once", "--book", "host", "reading"]);
        command.output().unwrap().status.code()
    };
    assert_eq!([(); 2].map(verify), [Some(0), Some(1)]);
}

#[test]
fn content_past_the_limit_gets_no_tag() {
    for options in [pairwise(), options("poly189", false, Some(LIMIT))] {
        let flashed = Site::new(0, Side::A, options, 1).flashed();
        let mut book = Book::open(&flashed[..]).unwrap();
        let mut counter = Counter::set_up(Flash::blank(), 0, &book).unwrap();
        let content = [0; LIMIT as usize + 1];
        assert_eq!(book.tag(&mut counter, b"", &content), Err(Error::TooLong));
        assert_eq!(book.tag(&mut counter, &[0; 4097], b""), Err(Error::TooLong));
        let mut tagger = book.tagger(&mut counter, b"").unwrap();
        tagger.update(&content);
        assert_eq!(tagger.finish(), Err(Error::TooLong));
        assert_eq!(book.tag(&mut counter, b"", &content[1..]).unwrap().key, 1);
    }
}
