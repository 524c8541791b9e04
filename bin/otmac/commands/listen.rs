//! `listen`.

use super::tunnel_options::TunnelOptions;
use crate::tunnel;
use crate::ui::{Console, Outcome};

/// Wait for `otmac connect`, and join its session to standard input and output, or to a service
#[derive(clap::Args)]
#[command(after_help = "Nothing is encrypted. Only exit status 0 says that all of it arrived.\n\n\
    Examples:\n  otmac listen --book theirs.book 0.0.0.0:7000 < /dev/null > received\n  \
    otmac listen --book theirs.book --to 127.0.0.1:5432 0.0.0.0:7000")]
pub struct Args {
    #[command(flatten)]
    options: TunnelOptions,
    /// Serve many sessions, and join each to a new connection to this service
    #[arg(long, value_name = "HOST:PORT")]
    to: Option<String>,
    /// Where to listen; port 0 picks a free one
    #[arg(value_name = "HOST:PORT")]
    address: String,
}

pub fn run(args: Args, console: &'static Console) -> Outcome {
    let end = args.options.open(console)?;
    match args.to {
        Some(service) => match tunnel::listen_for_service(end, &args.address, &service)? {},
        None => console.conclude(tunnel::listen(end, &args.address)?),
    }
}
