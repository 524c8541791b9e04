//! Writing a stream that carries its own tags.

use super::keyring::tag_with;
use crate::book::key::{BookKey, absorb_all};
use crate::book::{Book, KeyWatch, Spent};
use crate::error::Result;
use crate::files::input::open::Input;
use crate::files::input::reader::Reader;
use crate::files::output::file::Output;
use crate::format::Record;
use crate::format::frame::Kind;
use crate::format::stream::{Receiver, Start};

/// Writes header, content and tags.
pub(super) fn attach(
    keys: Vec<(&Book, BookKey<Spent>)>,
    name: &[u8],
    input: &Input<'_>,
    output: &mut Output<'_>,
    reader: &mut Reader<'_>,
) -> Result<Vec<Record>> {
    let receivers = keys.iter().map(|(book, key)| Receiver {
        book: book.id(),
        sender: book.side(),
        key: key.number(),
        tag_len: book.options().scheme.tag_len(),
    });
    let start = Start { receivers: keys.len(), name_len: name.len() };
    let receivers = Vec::from_iter(receivers.flat_map(Receiver::to_bytes));
    output.write(&[&start.to_bytes(), name, &receivers].concat())?;
    let (folder, mut watch) = (keys[0].0.state_folder(), KeyWatch::default());
    let records = tag_with(keys, (Kind::File, name, input.path), |framers| {
        reader.each_piece(input, 0, |piece| {
            watch = watch.after(folder, piece).map_err(|e| e.about(input.path))?;
            output.write(piece).map(|()| absorb_all(framers, piece))
        })
    })?;
    output
        .write(&Vec::from_iter(records.iter().flat_map(|record| record.tag.as_bytes()).copied()))?;
    Ok(records)
}
