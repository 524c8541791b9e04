//! `textbook`, from drawing a key to a verdict.

use std::hint::black_box;
use std::io::{self, Read};

use otmac::family::{Affine, OverField, Pairwise, PolyMac, Short};
use otmac::field::{Field, P127, P189, P1305};
use otmac::rand_core::{TryRng, utils::next_word_via_fill};
use otmac::textbook::{Mac, elements_for};

use crate::{Outcome, publish};

/// A generator whose every byte is marked as secret.
struct Marked<'a>(&'a [u8]);

impl TryRng for Marked<'_> {
    type Error = io::Error;

    fn try_next_u32(&mut self) -> io::Result<u32> {
        next_word_via_fill(self)
    }

    fn try_next_u64(&mut self) -> io::Result<u64> {
        next_word_via_fill(self)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> io::Result<()> {
        self.0.read_exact(bytes)
    }
}

fn family<F: Field>(
    family: impl OverField<Field = F, Element = F::Element> + Send + Sync + 'static,
    secret: &[u8],
    message: &[u8],
) -> Outcome {
    let mac = Mac::new(family)?;
    let message = &message[..mac.max_bytes()];
    let (tag_key, verify_key) = mac.generate_with(&mut Marked(secret))?;
    black_box(mac.field().invert(tag_key.hazmat_elements()[0]));
    let tag_key = mac.tag_key_from_bytes(&tag_key.into_bytes())?;
    let verify_key = mac.verify_key_from_bytes(&verify_key.into_bytes())?;
    let tag = mac.tag_to_bytes(tag_key.tag_bytes(message)?)?;
    publish(&tag)?;
    let tag = mac.tag_from_bytes(&tag)?;
    verify_key.verify_bytes(message, tag)?;
    assert!(verify_key.verify_bytes(&message[1..], tag).is_err());
    Ok(())
}

pub fn over<F: Field + Send + Sync + 'static>(field: F, secret: &[u8], message: &[u8]) -> Outcome {
    let len = elements_for(field, 5000);
    family(Affine::new(field), secret, message)?;
    family(Pairwise::new(field, len), secret, message)?;
    family(PolyMac::new(field, len), secret, message)
}

pub fn built_in_fields(secret: &[u8], message: &[u8]) -> Outcome {
    over(P127, secret, message)?;
    over(P189::default(), secret, message)?;
    over(P1305::default(), secret, message)?;
    [61, 64, 128]
        .into_iter()
        .try_for_each(|bits| family(Short::new(P189::default(), 9, bits), secret, message))
}
