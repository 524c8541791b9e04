//! Names as words of a suggested command, which is then safe to paste into `sh`, `bash` and `zsh`.

use std::path::Path;

/// One word that stands for exactly `name`, or `None` if quotes may not be enough.
///
/// They are not for a byte outside printable ASCII, which a line editor in another locale can take
/// for a key that deletes the opening quote. History expansion reads `!` and `^`, with its own idea
/// of what is quoted. A backquote would end those that a message puts around a command.
pub fn word(name: &[u8]) -> Option<String> {
    let is_safe = |byte: &u8| matches!(byte, b' '..=b'~') && !b"!^`".contains(byte);
    let text = str::from_utf8(name).ok().filter(|_| name.iter().all(is_safe))?;
    shlex::try_quote(text).ok().map(String::from)
}

/// As [`word`], and it cannot be taken for an option.
pub fn path(path: &Path) -> Option<String> {
    match path.as_os_str().as_encoded_bytes() {
        name @ [b'-', _, ..] => word(&[b"./", name].concat()),
        name => word(name),
    }
}
