//! What `otmac listen` and `otmac connect` do, on one thread.
//!
//! A tunnel joins each session on the *link*, which the forger controls, to *plain* things, which are
//! trusted: standard input and output, or TCP connections. Each plain thing is a *stream*. A session
//! is a *conversation* if it has one stream, and otherwise carries its streams in frames.

mod account;
mod appetite;
mod connector;
mod conversation;
mod doorway;
mod frames;
#[cfg(windows)]
#[allow(unsafe_code)]
mod handles;
mod link;
mod listener;
pub mod log;
mod outbox;
mod plain;
mod settings;
mod sockets;
mod standard;
mod stream;
mod streams;
mod supplier;
mod supply;
#[allow(unsafe_code)]
mod unsent;

pub use account::Rate;
pub use connector::{connect, connect_clients};
pub use listener::{Service, listen};
pub use settings::{Settings, Tunnel};
pub use sockets::parse_address;
