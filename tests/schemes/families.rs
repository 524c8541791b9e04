//! The generic families, run on the large fields, are the schemes.

use otmac::SchemeId;
use otmac::family::{Affine, Family, Pairwise, PolyMac, Short, Unforgeable};
use otmac::field::{Field, P127, P189, P1305};

use super::{assert_tag, noise, random_key};

type Element189 = <P189 as Field>::Element;
type Element1305 = <P1305 as Field>::Element;

const LENGTHS: [usize; 7] = [0, 1, 15, 16, 17, 100, 5000];

fn chunks<const N: usize>(message: &[u8], width: usize) -> impl Iterator<Item = [u8; N]> {
    message.chunks(width).map(|chunk| {
        let mut bytes = [0; N];
        bytes[..chunk.len()].copy_from_slice(chunk);
        bytes[chunk.len()] = 1;
        bytes
    })
}

fn elements189(key: &[u8]) -> Vec<Element189> {
    key.as_chunks().0.iter().map(Element189::from_bytes).collect()
}

#[test]
fn poly_mac_is_poly189() {
    for len in LENGTHS {
        let (key, message) = (noise(14, 48), noise(15, len));
        let x: Vec<_> = chunks(&message, 16).map(|c| Element189::from_bytes(&c)).collect();
        let (family, k) = (PolyMac::new(P189::default(), x.len()), elements189(&key));
        assert!(family.admits(&k) && family.covers(&x));
        assert_eq!(family.forgery_bound(), SchemeId::Poly189.bound(len as u64));
        assert_tag(SchemeId::Poly189, &key, &message, &family.hash(&k, &x).unwrap().to_bytes());
    }
}

#[test]
fn poly_mac_is_poly1305_without_its_pad() {
    for len in LENGTHS {
        let (mut key, message) = ([0; 32], noise(16, len));
        // Clamping leaves this r as it is.
        key[..16].fill(0x0c);
        let x: Vec<_> = chunks(&message, 16).map(|c| Element1305::from_bytes(&c)).collect();
        let field = P1305::default();
        let k = [Element1305::from_bytes(key.first_chunk().unwrap()), field.element(0)];
        let hash = PolyMac::new(field, x.len()).hash(&k, &x).unwrap();
        assert_tag(SchemeId::Poly1305, &key, &message, &hash.to_bytes()[..16]);
    }
}

#[test]
fn short_is_short_n() {
    for (scheme, len) in SchemeId::all().flat_map(|scheme| LENGTHS.map(|len| (scheme, len))) {
        let SchemeId::Short(bits) = scheme else { continue };
        let (key, message) = (noise(17, 72), noise(18, len));
        let x: Vec<_> = chunks(&message, 16).map(|c| Element189::from_bytes(&c)).collect();
        let family = Short::new(P189::default(), x.len(), bits.get());
        let hash = family.hash(&elements189(&key), &x).unwrap().to_bytes();
        let (tag, rest) = hash.split_at(scheme.tag_len());
        assert_tag(scheme, &key, &message, tag);
        assert!(rest.iter().all(|&byte| byte == 0));
        assert_eq!(family.forgery_bound(), scheme.bound(len as u64));
    }
}

#[test]
fn pairwise_and_affine_are_pairwise127() {
    let scheme = SchemeId::Pairwise127;
    for len in LENGTHS {
        let (key, message) = (random_key(scheme, 19, len), noise(20, len));
        let x: Vec<_> = chunks(&message, 15).map(u128::from_le_bytes).collect();
        let k: Vec<_> =
            key.as_chunks().0.iter().map(|k| u128::from_le_bytes(*k) % (1 << 127)).collect();
        let family = Pairwise::new(P127, x.len());
        let hash = family.hash(&k, &x).unwrap();
        assert_tag(scheme, &key, &message, &hash.to_le_bytes());
        assert_eq!(family.forgery_bound(), scheme.bound(len as u64));
        if let [b, a] = k[..] {
            assert_eq!(Affine::new(P127).hash(&[a, b], &x), Some(hash));
        }
    }
}
