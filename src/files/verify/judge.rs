//! The verdict on a file or a tree: first its tag, then its name, and then a tree's entries.

use std::path::Path;

use super::choice::Books;
use super::options::VerifyOptions;
use super::sightings::Sightings;
use super::tag_file::TagFile;
use super::tree;
use crate::book::Verified;
use crate::book::verdict::with_key;
use crate::error::{Reason, Result};
use crate::files::event::Difference;
use crate::files::input::identity::in_use;
use crate::files::input::open::Input;
use crate::files::input::reader::Reader;
use crate::files::input::scope::Scope;
use crate::format::Record;
use crate::format::manifest::List;

#[derive(Clone, Copy)]
pub(super) enum Content<'a> {
    File(&'a Input<'a>),
    /// `manifest` is given if it may lie in the tree.
    Tree {
        root: &'a Path,
        manifest: Option<&'a Path>,
    },
}

pub(super) fn judge(
    books: Books<'_>,
    mut tags: TagFile,
    (name, content): (&[u8], Content<'_>),
    options: &VerifyOptions,
    sightings: &Sightings<'_>,
    reader: &mut Reader<'_>,
) -> Result<Verified> {
    let Record { book: id, sender, key, .. } = tags.record;
    let book = books.choose(id, sender)?;
    let authentic = with_key(book, (id, sender, key), options.after, |key| {
        let batch = key.batch();
        let list = match content {
            Content::File(input) => {
                tags.authenticate_file(book, key, input, reader).map(|()| List::default())?
            }
            Content::Tree { .. } => tree::authenticate(book, key, &mut tags)?,
        };
        sightings.add(book, sender, tags.last_key);
        Ok((batch, list))
    });
    if let (Content::Tree { root, .. }, Err(error)) = (content, &authentic)
        && error.reason() == Reason::OwnTag
        && let Some(key) = tree::latest_own_entry(book, root, &mut tags)
    {
        sightings.add(book, sender, key);
    }
    let (list_batch, list) = authentic?;
    let mut verified = Verified::named(&tags.record, Some(name))?;
    verified.last_key = tags.last_key;
    if let Content::Tree { root, manifest } = content {
        let scope = Scope::new(&list.patterns, &options.only)?;
        let entries = tree::selected(list.entries, &scope)?;
        let within = (&scope, &in_use(books.all())[..]);
        tree::compare(book, (root, manifest), (&entries, list_batch), within, reader.workers)?
            .verdict(root, |_, difference| options.allow_new && difference == Difference::New)?;
        verified.excluded = scope.excluded();
        verified.partial = options.allow_new || !options.only.is_empty();
    }
    Ok(verified)
}
