//! Refusing material that is text: hex digits taken as bytes would be a weak key.

use super::encoding::Encoding;
use super::source::{Source, below, pour};
use crate::Secret;
use crate::error::{Error, Reason, Result, Setting};
use crate::mac::reveal;

const SAMPLE: usize = 1024;

/// The first bytes of a source, which are judged before any is used.
pub(super) struct Sample {
    bytes: Secret<Box<[u8]>>,
    unread: std::ops::Range<usize>,
}

impl Sample {
    pub(super) fn take(source: &mut dyn Source) -> Result<Self> {
        let mut bytes = Secret::zeroed(SAMPLE);
        Ok(Self { unread: 0..source.fill(&mut bytes.0)?, bytes })
    }

    /// As [`Source::fill`], from the sample and then from the `rest` of its source.
    pub(super) fn fill_then(&mut self, rest: &mut dyn Source, bytes: &mut [u8]) -> Result<usize> {
        let len = pour(&self.bytes, &mut self.unread, bytes);
        Ok(len + rest.fill(&mut bytes[len..])?)
    }

    pub(super) fn refuse_text(&self, encoding: Encoding) -> Result<()> {
        if !looks_like_text(&self.bytes[..self.unread.end]) {
            return Ok(());
        }
        Err(if encoding == Encoding::Raw {
            Error::new(
                Reason::BadMaterial,
                "the key material is text, but raw random bytes were expected",
            )
            .change(Setting::Encoding, "a password is not a key; if it is encoded, say how")
        } else {
            Error::new(Reason::BadMaterial, "the key material decodes to text, not to random bytes")
                .with_hint("it may have been encoded twice; decode it once more, at both ends")
        })
    }
}

/// Random bytes pass for text with probability under 2^−39 for 32 of them, and less for more.
fn looks_like_text(bytes: &[u8]) -> bool {
    let no_control = |byte: u8| (1 ^ below(byte, 0x20)) | below(byte.wrapping_sub(9), 5);
    let ascii = |byte: u8| no_control(byte) & below(byte, 0x7f);
    let every = |step: usize, skip: usize, test: &dyn Fn(u8) -> u8| {
        bytes.iter().skip(skip).step_by(step).fold(1, |all, &byte| all & test(byte))
    };
    let zero = |byte: u8| below(byte, 1);
    // The first bytes may be a byte-order mark.
    let utf16 =
        (every(2, 2, &ascii) & every(2, 3, &zero)) | (every(2, 2, &zero) & every(2, 3, &ascii));
    let prose = u8::from(bytes.len() >= 512) & every(1, 0, &no_control);
    bytes.len() >= 32 && reveal(every(1, 3, &ascii) | utf16 | prose)
}
