//! The sizes that readers refuse to go past.

/// The longest name that a tag can cover, in bytes.
pub(crate) const MAX_NAME: usize = 4096;

/// What a frame adds to its name and content.
pub(crate) const FRAME_OVERHEAD: usize = 52;

/// The longest line that is read: the longest name, all escaped, with room for the other fields.
pub(crate) const MAX_LINE: usize = 5 * MAX_NAME;

/// The most books that one tag file, manifest or stream serves.
pub(crate) const MAX_RECORDS: usize = 256;

pub(crate) const MAX_TAG_FILE: u64 = 16 << 20;
pub(crate) const MAX_MANIFEST: u64 = 1 << 30;

/// The most files and links in a tree.
pub(crate) const MAX_ENTRIES: usize = 5_000_000;

/// The most patterns in a manifest. Each is as long as a name at most.
pub(crate) const MAX_PATTERNS: usize = 1000;

/// The most keys that a book has in each direction.
pub(crate) const MAX_KEYS: u64 = 1_000_000_000;

pub(crate) const MAX_BATCHES: u64 = 100_000;
