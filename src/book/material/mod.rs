//! Key material, from the forms that it arrives in to the slots of a batch. No error repeats any of it.

pub(crate) mod balance;
mod blocks;
mod cutting;
mod dead;
mod decode;
mod digits;
mod duplicates;
mod encoding;
mod etsi;
mod fetched;
pub(crate) mod key_ids;
mod mark;
mod raw;
mod repeats;
mod screen;
mod source;
mod tested;

pub(super) use cutting::{check_count, cut_into_batch, room_needed};
pub use decode::Material;
pub(super) use decode::screened;
pub(crate) use decode::{first_block, read_all};
pub use encoding::Encoding;
pub use fetched::Fetched;
pub(super) use mark::SUM_LEN;
pub(crate) use mark::{is_marked, mark};
pub(super) use source::{Generator, Source, is_zero};
