//! The options that `listen` and `connect` share.

use std::ffi::OsString;
use std::time::Duration;

use otmac::channel::{Options, TopUps};

use super::manager_options::ManagerOptions;
use crate::tunnel::{Rate, Settings};
use crate::ui::Failure;
use crate::ui::numbers::parse_seconds;

#[derive(clap::Args)]
pub struct TunnelOptions {
    /// The same at both ends, so that two services on one pair cannot be crossed; up to 255 bytes
    #[arg(long)]
    name: Option<OsString>,
    /// Keys a second for small messages, once a budget of up to 2000 is spent; or `unlimited`
    #[arg(long, value_name = "KEYS", default_value = "50", value_parser = parse_rate)]
    rate: Rate,
    /// Gather input for at least this long into one message, which costs one key
    #[arg(long, value_name = "MS", default_value_t = 0)]
    linger: u32,
    /// The limit on a handshake, a client's wait, a wait for a refill, and draining
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = parse_seconds)]
    timeout: Duration,
    /// Fail a stream that has carried nothing, either way, for this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    idle: Option<Duration>,
    /// Leave this many of the book's keys unspent
    #[arg(long, value_name = "KEYS", default_value_t = 0)]
    keep: u64,
    /// Log a JSON object for each event
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    manager: ManagerOptions,
}

fn parse_rate(text: &str) -> Result<Rate, &'static str> {
    match text {
        "unlimited" => Ok(Rate(None)),
        _ => text
            .parse()
            .map(|rate| Rate(Some(rate)))
            .map_err(|_| "expected 1 or more, or `unlimited`"),
    }
}

impl TunnelOptions {
    pub fn settings(self, books: usize, streams: bool) -> Result<Settings, Failure> {
        let mut options = Options::default();
        options.name = self.name.unwrap_or_default().into_encoded_bytes();
        options.keep = self.keep;
        options.streams = streams;
        let Self { rate, timeout, idle, .. } = self;
        let managers = self.manager.managers(books, timeout)?;
        options.top_ups = if managers.is_empty() { TopUps::Off } else { TopUps::Only };
        let linger = Duration::from_millis(self.linger.into());
        Ok(Settings { options, rate, linger, timeout, idle, managers })
    }
}
