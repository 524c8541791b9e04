//! The manifests of a book whose places later ones have taken, each known by its list's key.
//!
//! Such a manifest stays authentic. Without this record, whoever put one back with its files would
//! have the next update renew it under a fresh key, and no later check could tell.

use crate::book::handle::Book;
use crate::error::Result;

fn name(book: &Book) -> String {
    format!("{}.{}.superseded", book.id(), book.side())
}

fn load(book: &Book) -> Result<Vec<[u8; 8]>> {
    let keys = |bytes: &[u8]| Some(bytes.as_chunks().0.to_vec());
    Ok(book.folder.load_up_to(&name(book), 1 << 30, keys)?.unwrap_or_default())
}

pub(crate) fn contains(book: &Book, key: u64) -> Result<bool> {
    Ok(load(book)?.contains(&key.to_le_bytes()))
}

pub(crate) fn record(book: &Book, key: u64) -> Result<()> {
    let folder = book.folder.lock()?;
    folder.store(&name(book), &[load(book)?.as_flattened(), &key.to_le_bytes()].concat())
}
