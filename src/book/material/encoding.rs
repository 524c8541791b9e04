//! The forms that key material arrives in.

/// How key material is written.
///
/// Text may be UTF-8 or UTF-16, with any line ends and spacing. A book refuses material whose
/// decoded bytes look like text, are far from uniform, start again or end in a loop, and material with two equal
/// lines or ETSI keys of 16 bytes or more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// The bytes themselves.
    #[default]
    Raw,
    /// Hex digits in either case, with whole bytes on each line.
    Hex,
    /// Standard base64, wrapped or with one padded key on each line.
    Base64,
    /// One or more ETSI GS QKD 014 key containers. Keys are joined in the order of their
    /// lower-cased `key_ID`s. At most 64 MiB, nested at most 32 deep.
    Etsi014,
}
