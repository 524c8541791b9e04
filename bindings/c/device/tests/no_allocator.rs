//! Only this package builds the core with no allocator on the host, where it has SIMD back ends.

use otmac::hazmat::{Backend, tag_key, tagger_on};
use otmac::{Poly189, Tag, VerifyKey};

/// Whether `tag` is right for the image, which arrives a page at a time.
fn is_authentic(key: &[u8; 48], pages: &mut dyn Iterator<Item = &[u8]>, tag: &[u8]) -> bool {
    let (Ok(key), Ok(tag)) = (VerifyKey::<Poly189>::from_bytes(key), Tag::from_bytes(tag)) else {
        return false;
    };
    let mut verifier = key.verifier();
    pages.for_each(|page| verifier.update(page));
    verifier.finish(&tag).is_ok()
}

/// Without an allocator the table of powers is smaller and is on the stack.
#[test]
fn pages_of_any_size_agree_with_the_scalar_path() {
    let key = core::array::from_fn(|at| (at * 37) as u8);
    let image = Vec::from_iter((0..300_001u32).map(|at| (at % 251) as u8));
    let mut tagger = tagger_on(tag_key::<Poly189>(&key).unwrap(), Backend::SCALAR);
    tagger.update(&image);
    let tag = tagger.finish();
    for page in [1, 767, 768, 4096, 5001, 65_536, image.len()] {
        assert!(is_authentic(&key, &mut image.chunks(page), tag.as_bytes()));
        assert!(!is_authentic(&key, &mut image[1..].chunks(page), tag.as_bytes()));
        for backend in Backend::available() {
            let mut tagger = tagger_on(tag_key::<Poly189>(&key).unwrap(), backend);
            image.chunks(page).for_each(|page| tagger.update(page));
            assert_eq!(tagger.finish(), tag, "{}", backend.name());
        }
    }
}
