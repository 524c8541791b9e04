//! A book's own file.

mod batches;
pub(super) mod draft;
pub(super) mod file;
pub(super) mod ledger;
pub(super) mod slots;
