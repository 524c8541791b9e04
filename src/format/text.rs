//! Lines of UTF-8 as people save them, with any spacing and byte-order marks.

use super::syntax::SyntaxError;

/// The length of the white space that `text` begins with, in UTF-8. These are the characters of
/// [`char::is_whitespace`], whose table and decoders would cost firmware over a kilobyte.
fn space_len(text: &[u8]) -> usize {
    match text {
        [b'\t'..=b'\r' | b' ', ..] => 1,
        [0xc2, 0x85 | 0xa0, ..] => 2,
        &[a, b, c, ..] => match u32::from_be_bytes([0, a, b, c]) {
            0xe19a80 | 0xe28080..=0xe2808a | 0xe280a8 | 0xe280a9 | 0xe280af => 3,
            0xe2819f | 0xe38080 => 3,
            _ => 0,
        },
        _ => 0,
    }
}

#[cfg_attr(not(target_pointer_width = "64"), inline(never))]
pub(super) fn trim_start(mut text: &[u8]) -> &[u8] {
    while let Some(([_, ..], rest)) = text.split_at_checked(space_len(text)) {
        text = rest;
    }
    text
}

/// UTF-8 without the white space at its ends.
pub(super) fn trim(text: &[u8]) -> &[u8] {
    let mut text = trim_start(text);
    // No character begins with a byte that continues another.
    while let Some(last) = text.iter().rposition(|byte| byte & 0xc0 != 0x80)
        && let Some((rest, character)) = text.split_at_checked(last)
        && space_len(character) > 0
    {
        text = rest;
    }
    text
}

/// As [`str::from_utf8`] decides, with no table: that would cost firmware half a kilobyte.
fn is_utf8(text: &[u8]) -> bool {
    // This only saves time.
    if usize::BITS == 64 && text.is_ascii() {
        return true;
    }
    // How many more bytes the character has, and the range of the next.
    let (mut more, mut low, mut high) = (0, 0x80, 0xbf);
    for &byte in text {
        if more > 0 {
            if byte < low || byte > high {
                return false;
            }
            (more, low, high) = (more - 1, 0x80, 0xbf);
        } else if !byte.is_ascii() {
            match byte {
                0xe0 => low = 0xa0,
                0xed => high = 0x9f,
                0xf0 => low = 0x90,
                0xf4 => high = 0x8f,
                0xc2..0xf4 => {}
                _ => return false,
            }
            more = byte.leading_ones() - 1;
        }
    }
    more == 0
}

/// A line of UTF-8, without its byte-order marks and the white space at its ends.
pub(super) fn content(mut line: &[u8]) -> Result<&[u8], SyntaxError> {
    // Files that were joined may each have brought a byte-order mark.
    while let [0xef, 0xbb, 0xbf, rest @ ..] = line {
        line = rest;
    }
    if is_utf8(line) { Ok(trim(line)) } else { Err(SyntaxError("it is not UTF-8 text")) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn utf8_is_what_the_standard_library_takes() {
        let edges = [0, 0x7f, 0x80, 0xbf, 0xc0, 0xc2, 0xff];
        for [a, b] in (0..=u16::MAX).map(u16::to_be_bytes) {
            for (c, d) in edges.into_iter().flat_map(|c| edges.map(|d| (c, d))) {
                for len in 1..=5 {
                    let text = &[a, b, c, d, 0x80][..len];
                    assert_eq!(is_utf8(text), str::from_utf8(text).is_ok(), "{text:x?}");
                }
            }
        }
    }

    #[test]
    fn every_character_is_trimmed_as_the_standard_library_trims_it() {
        for c in '\0'..=char::MAX {
            for text in [format!("{c}"), format!("{c} {c}a{c}é{c}\t{c}")] {
                assert_eq!(trim(text.as_bytes()), text.trim().as_bytes(), "{c:?}");
            }
        }
    }
}
