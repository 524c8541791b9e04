//! What a book promises about its keys.

use std::fs;

use otmac::book::{Book, ErrorKind};

use crate::site::{FIRST_SLOT, holds, pair};

#[test]
fn a_pair_book_wipes_the_key_it_tagged_with() {
    let (_dir, a, _b) = pair(2);
    let before = fs::read(a.path()).unwrap();
    a.tag_message("n", &b"m"[..], drop).unwrap();
    let after = fs::read(a.path()).unwrap();
    assert!(before[FIRST_SLOT..][..48].chunks(8).all(|part| !holds(&after, part)));
    assert!(holds(&after, &before[FIRST_SLOT + 60..][..48]));
}

#[test]
fn a_key_is_spent_before_content_is_read_and_no_lock_is_held() {
    struct Nested<'a>(&'a Book);
    impl std::io::Read for Nested<'_> {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            assert_eq!(self.0.tag_message("inner", std::io::empty(), drop).unwrap().key, 1);
            Err(std::io::Error::other("the disk failed"))
        }
    }
    let (_dir, a, _b) = pair(3);
    assert_eq!(a.tag_message("outer", Nested(&a), drop).unwrap_err().kind(), ErrorKind::Io);
    assert_eq!(a.tag_message("next", std::io::empty(), drop).unwrap().key, 2);
}

#[test]
fn a_zeroed_key_verifies_nothing() {
    let (_dir, a, b) = pair(2);
    let mut record = a.tag_message("n", &b"m"[..], drop).unwrap();
    record.tag = otmac::Tag::from_bytes(&[0; 24]).unwrap();
    for zeroed in [48, 60] {
        let mut bytes = fs::read(b.path()).unwrap();
        bytes[FIRST_SLOT..][..zeroed].fill(0);
        fs::write(b.path(), bytes).unwrap();
        assert_eq!(
            b.verify_message("n", &b"m"[..], &record, drop).unwrap_err().kind(),
            ErrorKind::Damaged
        );
    }
}

#[test]
fn bytes_cannot_move_between_name_and_content() {
    let (_dir, a, b) = pair(1);
    let mut record = a.tag_message("ab", &b"c"[..], drop).unwrap();
    record.name = b"a".to_vec();
    assert_eq!(
        b.verify_message("a", &b"bc"[..], &record, drop).unwrap_err().kind(),
        ErrorKind::NotAuthentic
    );
}

#[test]
fn a_tag_cannot_be_reflected_to_its_sender() {
    let (_dir, a, _b) = pair(1);
    let mut record = a.tag_message("n", &b"m"[..], drop).unwrap();
    record.sender = record.sender.peer();
    assert_eq!(
        a.verify_message("n", &b"m"[..], &record, drop).unwrap_err().kind(),
        ErrorKind::NotAuthentic
    );
}

#[test]
fn threads_that_share_a_book_get_different_keys() {
    let (_dir, a, _b) = pair(16);
    let mut keys: Vec<u64> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..16)
            .map(|_| scope.spawn(|| a.tag_message("n", std::io::empty(), drop).unwrap().key))
            .collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    keys.sort_unstable();
    assert_eq!(keys, Vec::from_iter(0..16));
    assert_eq!(
        a.tag_message("n", std::io::empty(), drop).unwrap_err().kind(),
        ErrorKind::Exhausted
    );
}

#[test]
fn differences_in_a_tag_cannot_cancel() {
    let (_dir, a, b) = pair(1);
    let mut record = a.tag_message("n", &b"m"[..], drop).unwrap();
    let right = record.tag;
    for (first, second) in (0..24).flat_map(|first| (first..24).map(move |second| (first, second)))
    {
        let bytes = Vec::from_iter(
            right
                .as_bytes()
                .iter()
                .enumerate()
                .map(|(at, byte)| byte ^ u8::from(at == first || at == second)),
        );
        record.tag = otmac::Tag::from_bytes(&bytes).unwrap();
        assert!(b.verify_message("n", &b"m"[..], &record, drop).is_err());
    }
}
