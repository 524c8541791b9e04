//! What `otmac listen` and `otmac connect` do.
//!
//! A tunnel joins each session on the *link*, which the forger controls, to something *plain*, which
//! is trusted: standard input and output, or a TCP connection.

mod connector;
mod doorway;
mod failing;
mod gather;
#[cfg(windows)]
#[allow(unsafe_code)]
mod handles;
mod link;
mod listener;
mod pause;
mod plain;
mod relay;
mod settings;
mod sockets;

pub use connector::{connect, connect_clients};
pub use listener::{listen, listen_for_service};
pub use settings::{Event, Summary, Tunnel};
