//! Books and the files that they tag, through the library.

#![cfg(feature = "std")]

mod damage;
mod impossible;
mod limits;
mod manifests;
mod material;
mod misuse;
mod paths;
mod reading;
mod refills;
mod repeats;
mod rollback;
mod rules;
mod sightings;
pub mod site;
mod streams;
mod tag_files;
mod trees;
mod uniformity;
mod vectors;
mod written_material;
mod wrong_batches;
