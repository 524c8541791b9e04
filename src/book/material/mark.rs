//! The mark of a file that otmac wrote as material.

/// The second half of the id. It is not text.
const MARK: [u8; 8] = [0x9d, 0x1b, 0xe6, 0x72, 0xc8, 0x35, 0xaf, 0x54];

/// Whether material that begins with `id` was written by otmac. One byte of the mark may be wrong.
pub(crate) fn is_marked(id: &[u8; 16]) -> bool {
    id[8..].iter().zip(MARK).filter(|&(&byte, mark)| byte != mark).count() <= 1
}
