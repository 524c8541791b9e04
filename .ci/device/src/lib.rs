//! What the programs that `measure.py` runs have in common.

#![no_std]

use core::hint::black_box;

use otmac::device::{Book, Error, Storage, Verified};

/// The byte strings that were loaded in the book's place, each after its length in four bytes.
pub fn inputs() -> impl Iterator<Item = &'static [u8]> {
    let mut rest = board::book();
    core::iter::from_fn(move || {
        let (len, after) = rest.split_first_chunk()?;
        let input;
        (input, rest) = after.split_at_checked(u32::from_le_bytes(*len) as usize)?;
        Some(input)
    })
}

/// Out of line, so that the stack for opening and for verifying do not add up.
#[inline(never)]
pub fn verify(
    book: &mut Book<impl Storage>,
    tag_file: &[u8],
    message: &[u8],
) -> Result<Verified, Error> {
    let mut line = [0; 160];
    let mut tags = book.tag_file(b"image.bin", &mut line);
    tags.update(tag_file);
    tags.verify(black_box(None), |verifier| {
        verifier.update(message);
        Ok(())
    })
}

const PAINT: u32 = 0xa5c3_5a3c;
const PAINTED_WORDS: usize = 4096;

/// Runs `verify` on a key, a tag and a message, prints how much stack it took, and exits with its
/// verdict.
pub fn measure(verify: fn(&[u8], &[u8], &[u8]) -> bool) -> ! {
    let mut inputs = inputs();
    let [key, tag, message] = [(); 3].map(|()| inputs.next().unwrap_or_default());
    let top: *mut u32;
    // SAFETY: this only reads the stack pointer.
    unsafe { core::arch::asm!("mov {}, sp", out(reg) top) };
    for depth in 1..=PAINTED_WORDS {
        // SAFETY: the RAM below the stack pointer is free, and no interrupt is enabled.
        unsafe { top.sub(depth).write_volatile(PAINT) };
    }
    let is_authentic = black_box(verify)(key, tag, message);
    let mut depth = PAINTED_WORDS;
    // SAFETY: as above.
    while depth > 0 && unsafe { top.sub(depth).read_volatile() } == PAINT {
        depth -= 1;
    }
    board::print(4 * depth);
    board::stop((!is_authentic).into())
}
