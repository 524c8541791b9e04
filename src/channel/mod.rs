//! Sessions: a conversation between the two ends of a pair of books, over a byte stream that a
//! forger controls.
//!
//! Each end gets the other's messages whole, in order and once, and can tell a finished conversation
//! from a cut one. Nothing is encrypted. [`Connection`] runs a session over anything that reads and
//! writes, and with the feature `tokio` so does `AsyncConnection`; [`Session`]
//! is the same protocol as bytes in and bytes out. `docs/channel.md` is the guide.
//!
//! ```
//! use std::net::{TcpListener, TcpStream};
//! use std::sync::Arc;
//!
//! use otmac::channel::{Connection, Options, Received};
//!
//! # let dir = tempfile::tempdir()?;
//! # let folder = otmac::book::StateFolder::at(dir.path().join("state"));
//! # let (ours, theirs) = otmac::book::Book::generate_pair(dir.path().join("a"), dir.path().join("b"), Default::default(), 999, &folder)?;
//! let listener = TcpListener::bind("127.0.0.1:0")?;
//! let socket = TcpStream::connect(listener.local_addr()?)?;
//! let peer = std::thread::spawn(move || {
//!     let mut link = Connection::connect(Arc::new(theirs), socket, &Options::default())?;
//!     link.send(b"pay 10")?;
//!     link.finish()
//! });
//!
//! let mut link = Connection::accept(Arc::new(ours), listener.accept()?.0, &Options::default())?;
//! assert_eq!(link.receive()?, Received::Message(b"pay 10".to_vec()));
//! assert_eq!(link.receive()?, Received::End);
//! link.finish()?; // only now is it known that the peer got everything
//! # peer.join().unwrap()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod agreement;
#[cfg(feature = "tokio")]
mod asynchronous;
mod connection;
mod event;
mod handshake;
mod inbox;
mod keys;
mod machine;
mod options;
mod receiving;
mod refusal;
mod sending;
mod session;
#[cfg(test)]
mod tests;
mod topping;

#[cfg(feature = "tokio")]
pub use asynchronous::{AsyncConnection, AsyncReadHalf, AsyncWriteHalf};
pub use connection::{Connection, ReadHalf, WriteHalf};
pub use event::{Batches, Counts, Received, Unverified};
pub use options::{Options, TopUps};
pub use session::Session;

pub use crate::book::material::Fetched;
pub use crate::book::top_up::TopUp;

macro_rules! opaque_debug {
    ($($name:ident),*) => {$(
        impl<T> std::fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

opaque_debug!(Connection, ReadHalf, WriteHalf);
#[cfg(feature = "tokio")]
opaque_debug!(AsyncConnection, AsyncReadHalf, AsyncWriteHalf);
