//! Files of material that a book wrote, and damaged copies of them.

use otmac::book::{Book, Encoding, ErrorKind, Material};
use otmac::format::{Options, Side};

use crate::site::*;

fn options(scheme: &str, recycle: bool) -> Options {
    let mut options = Options::default();
    (options.scheme, options.recycle) = (scheme.parse().unwrap(), recycle);
    options
}

fn written(site: &Site, book: &Book, tags: u64) -> Vec<u8> {
    book.write_material(site.path("material"), tags).unwrap();
    std::fs::read(site.path("material")).unwrap()
}

#[test]
fn every_damaged_or_cut_copy_is_refused() {
    let (site, a, b) = pair(1);
    let whole = written(&site, &a, 2);
    let changed = |places: &[usize]| {
        let mut bytes = whole.clone();
        places.iter().for_each(|&at| bytes[at] ^= 1 << (at % 8));
        bytes
    };
    let copies = (0..whole.len())
        .map(|at| changed(&[at]))
        .chain([changed(&[8, 9, 10, 11, 12, 13, 14, 15]), changed(&[9, 100])])
        .chain((16..whole.len()).map(|len| whole[..len].to_vec()))
        .chain([[&whole[..], b"\n"].concat()]);
    let before = bytes_of(&b);
    for copy in copies {
        assert_fails(b.add_batch(2, raw(&copy), drop), ErrorKind::Material, "damaged, cut");
    }
    assert_eq!(bytes_of(&b), before);

    let import = |bytes: &[u8]| {
        let text = base16ct::lower::encode_string(bytes);
        let material = Material::from_reader(text.as_bytes(), Encoding::Hex)?;
        Book::import(site.path("new"), Side::A, a.options(), material, &site.folder())
    };
    assert_fails(import(&changed(&[100])), ErrorKind::Material, "damaged, cut");
    import(&whole).unwrap();
}

#[test]
fn the_checksum_is_part_of_no_key() {
    for (side, scheme, recycle, tags) in [
        (Side::Solo, "short64", true, 1),
        (Side::Solo, "short64", true, 20_000),
        (Side::A, "short72", true, 3),
        (Side::A, "poly189", false, 1092),
    ] {
        let site = Site::new();
        let book = site.import("book", side, options(scheme, recycle), &random(1, 400)).unwrap();
        let whole = written(&site, &book, tags);
        let batch = book.add_batch(2, raw(&whole), drop).unwrap().batch;
        assert_eq!((batch.keys.end - batch.keys.start, batch.dropped), (tags, 7));
        assert!(!holds(&bytes_of(&book), &whole[whole.len() - 7..]));
    }
    // Pads of 9 bytes would take all but one byte of this one.
    let (site, a, _b) = pair(1);
    let other = site.import("other", Side::Solo, options("short72", true), &written(&site, &a, 2));
    assert_fails(other, ErrorKind::Material, "other options");
}
