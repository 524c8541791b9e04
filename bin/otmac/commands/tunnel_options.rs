//! The options that `listen` and `connect` share.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use otmac::channel::Options;

use crate::tunnel::Tunnel;
use crate::ui::numbers::parse_seconds;
use crate::ui::{Console, Failure};

#[derive(clap::Args)]
pub struct TunnelOptions {
    /// This end's book; the peer has the other one of the pair
    #[arg(long, env = "OTMAC_BOOK", hide_env_values = true)]
    book: PathBuf,
    /// The same at both ends, so that two services on one pair cannot be crossed; up to 255 bytes
    #[arg(long)]
    name: Option<OsString>,
    /// Gather input for this long into one message, which costs one key
    #[arg(long, value_name = "MS", default_value_t = 20)]
    linger: u64,
    /// The limit on a handshake, and on each wait for a refill
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = parse_seconds)]
    timeout: Duration,
    /// Fail a session that has carried nothing, either way, for this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    idle: Option<Duration>,
    /// Leave this many of the book's keys unspent
    #[arg(long, value_name = "KEYS", default_value_t = 0)]
    keep: u64,
}

impl TunnelOptions {
    pub fn open(self, console: &'static Console) -> Result<Tunnel, Failure> {
        let mut options = Options::default();
        options.name = self.name.unwrap_or_default().into_encoded_bytes();
        options.keep = self.keep;
        Ok(Tunnel {
            book: Arc::new(console.open_book(&self.book)?),
            options,
            linger: Duration::from_millis(self.linger),
            timeout: self.timeout,
            idle: self.idle,
            report: Box::new(|event| console.log(event)),
        })
    }
}
