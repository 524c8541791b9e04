//! Names are any bytes, and are always shown as harmless text.

use core::fmt::{self, Write};

/// Shows a name on one line, with `\\` for a backslash and `\xNN` for each byte that is not
/// UTF-8, is invisible, or moves text.
///
/// ```
/// use otmac::format::Escaped;
///
/// assert_eq!(Escaped::new(b"caf\xc3\xa9\n\xff").to_string(), r"café\x0a\xff");
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Escaped<'a> {
    name: &'a [u8],
    style: Style,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Style {
    Bare,
    Quoted,
    /// Bare, with a slash for each backslash.
    #[cfg_attr(not(feature = "std"), allow(dead_code))]
    WindowsPath,
}

impl<'a> Escaped<'a> {
    /// The name, bare.
    pub fn new(name: &'a [u8]) -> Self {
        Self { name, style: Style::Bare }
    }

    /// The name in double quotes, with `\"` for a quote, as a tag file has it.
    pub fn quoted(name: &'a [u8]) -> Self {
        Self { name, style: Style::Quoted }
    }

    /// A path, bare. On Windows its separators are shown as `/`, which works there too.
    #[cfg(feature = "std")]
    pub fn path(path: &'a std::path::Path) -> Self {
        let style = if cfg!(windows) { Style::WindowsPath } else { Style::Bare };
        Self { name: path.as_os_str().as_encoded_bytes(), style }
    }

    /// Whether a character is invisible or moves text, and so is never shown as itself.
    #[doc(hidden)]
    pub fn hides(c: char) -> bool {
        matches!(c, '\0'..='\x1f' | '\x7f'..='\u{a0}' | '\u{ad}' | '\u{61c}' | '\u{200b}'..='\u{200f}'
            | '\u{2028}'..='\u{202f}' | '\u{2060}'..='\u{206f}' | '\u{feff}' | '\u{fff9}'..='\u{fffd}')
    }
}

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let in_hex = |f: &mut fmt::Formatter<'_>, bytes: &[u8]| {
            bytes.iter().try_for_each(|byte| write!(f, "\\x{byte:02x}"))
        };
        let quote = (self.style == Style::Quoted).then_some('"');
        quote.map_or(Ok(()), |quote| f.write_char(quote))?;
        for part in self.name.utf8_chunks() {
            for c in part.valid().chars() {
                let c = if c == '\\' && self.style == Style::WindowsPath { '/' } else { c };
                if Self::hides(c) {
                    in_hex(f, c.encode_utf8(&mut [0; 4]).as_bytes())?;
                    continue;
                }
                if c == '\\' || Some(c) == quote {
                    f.write_char('\\')?;
                }
                f.write_char(c)?;
            }
            in_hex(f, part.invalid())?;
        }
        quote.map_or(Ok(()), |quote| f.write_char(quote))
    }
}
