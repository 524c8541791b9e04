//! The command, run as a user runs it.

#![cfg(all(unix, feature = "cli"))]

mod channel;
mod faults;
mod lookalikes;
mod privacy;
mod processes;
mod sandbox;
mod saved;
mod standard;
mod streaming;
mod transcript;
mod trees;
mod updates;
