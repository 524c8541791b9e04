//! The state folder, and each kind of file in it.

mod bare_keys;
pub(super) mod binding;
pub(super) mod folder;
pub(crate) mod history;
pub(super) mod id_table;
pub(super) mod index;
pub(super) mod marks;
pub(crate) mod sighting;
pub(crate) mod superseded;
pub(crate) mod top_ups;
pub(crate) mod watermark;
