//! Verifying files, trees and streams. All that is read here is the forger's until it has verified.

pub(super) mod choice;
mod entries;
pub(super) mod extract;
mod judge;
pub(super) mod options;
pub(super) mod own_tags;
pub(super) mod run;
mod sightings;
mod stream;
pub(super) mod tag_file;
pub(super) mod tree;
