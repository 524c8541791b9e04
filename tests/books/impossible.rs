//! Books whose checksums are right, but whose numbers otmac would not have written.

use std::fs;

use otmac::book::{Book, Error, ErrorKind::*};
use otmac::{Poly1305, hazmat};

use crate::site::*;

/// The places of a state's fields; see `docs/formats.md`.
const SEQUENCE: usize = 0;
const NEXT: usize = 1;
const WIPED: usize = 2;
const BATCHES: usize = 3;
const END: usize = 4;
const ACCEPTING_FROM: usize = 5;
const ACCEPTING_TO: usize = 6;

/// Changes 8-byte fields of a record that ends in the checksum of `context` and itself.
fn rewrite(record: &mut [u8], context: &[u8], fields: &[(usize, u64)]) {
    let (body, checksum) = record.split_last_chunk_mut::<8>().unwrap();
    for &(at, value) in fields {
        body[8 * at..][..8].copy_from_slice(&value.to_le_bytes());
    }
    let key = hazmat::tag_key::<Poly1305>(b"otmac checksum, format version 1").unwrap();
    checksum.copy_from_slice(&key.tag(&[context, body].concat()).as_bytes()[..8]);
}

fn with_states(book: &Book, fields: [&[(usize, u64)]; 2]) -> Vec<u8> {
    let mut bytes = bytes_of(book);
    let (header, states) = bytes.split_at_mut(47);
    states.chunks_mut(72).zip(fields).for_each(|(state, fields)| rewrite(state, header, fields));
    bytes
}

#[test]
fn an_impossible_state_is_damage() {
    let (site, a, _b) = pair(3);
    let open = |fields: &[(usize, u64)]| {
        site.receive("copy", &[with_states(&a, [fields; 2]), vec![0]].concat())
    };
    open(&[(SEQUENCE, (1 << 63) - 1), (NEXT, 3), (WIPED, 3), (ACCEPTING_TO, 3)]).unwrap();
    for field in [(SEQUENCE, 1 << 63), (WIPED, 1), (BATCHES, 0), (ACCEPTING_FROM, 1)] {
        assert_fails(open(&[field]), Damaged, "both copies");
    }
    let longer = (END, bytes_of(&a).len() as u64 + 1);
    for fields in [&[longer][..], &[(NEXT, 4), (WIPED, 4)], &[(ACCEPTING_TO, 4)]] {
        assert_fails(open(fields), Damaged, "does not fit");
    }
}

#[test]
fn the_first_copy_of_the_state_wins_a_tie() {
    let (site, a, _b) = pair(3);
    let book = site.receive("a", &with_states(&a, [&[(NEXT, 1)], &[(NEXT, 2)]])).unwrap();
    assert_eq!(book.status().unwrap().next_key, 1);
}

#[test]
fn a_key_that_is_being_accepted_is_used_though_it_is_not_wiped_yet() {
    let (site, a, b) = pair(3);
    let records = [(); 2].map(|()| tag(&a).unwrap());
    site.receive("b", &with_states(&b, [&[(ACCEPTING_TO, 1)]; 2])).unwrap();
    assert_eq!(records.map(|record| verify(&b, &record)), [Err(AlreadyUsed), Ok(1)]);
}

#[test]
fn an_impossible_batch_is_damage() {
    let (site, a, _b) = pair(1);
    let open = |keys: u64, key_ids_len: u64| -> Result<Book, Error> {
        let end = FIRST_SLOT as u64 + 120 * keys + key_ids_len + 8;
        let mut bytes = with_states(&a, [&[(END, end)]; 2]);
        let context = [&bytes[11..27], &1u64.to_le_bytes()].concat();
        rewrite(&mut bytes[FIRST_SLOT - 48..FIRST_SLOT], &context, &[(2, keys), (4, key_ids_len)]);
        let path = site.write("copy", bytes);
        fs::File::options().write(true).open(&path).unwrap().set_len(end).unwrap();
        Book::open_in(path, &site.folder())
    };
    open(1, (1 << 28) - 1).unwrap();
    assert_fails(open(1, 1 << 28), Damaged, "batch 1");
    assert_fails(open(0, 1), Damaged, "batch 1");
}

#[test]
fn a_wiped_slot_has_nothing_in_place_of_its_checksum() {
    let (_site, a, b) = pair(1);
    let record = tag(&a).unwrap();
    accept(&b, &record).unwrap();
    let mut bytes = bytes_of(&b);
    let elsewhere = Site::new();
    assert_eq!(verify(&elsewhere.receive("b", &bytes).unwrap(), &record), Err(AlreadyUsed));
    bytes[FIRST_SLOT + 52..][..2].fill(1);
    assert_eq!(verify(&elsewhere.receive("b", &bytes).unwrap(), &record), Err(Damaged));
}
