//! The state folder, and each kind of file in it.

mod bare_keys;
pub(super) mod binding;
pub(super) mod folder;
pub(super) mod history;
pub(super) mod id_table;
pub(super) mod index;
pub(super) mod marks;
mod sighting;
mod superseded;
