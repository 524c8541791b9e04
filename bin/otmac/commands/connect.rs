//! `connect`.

use super::tunnel_options::TunnelOptions;
use crate::tunnel;
use crate::ui::{Console, Outcome};

/// Start a session with `otmac listen`, for standard input and output or for each client
#[derive(clap::Args)]
#[command(after_help = "Nothing is encrypted. Only exit status 0 says that all of it arrived.\n\n\
    Examples:\n  otmac connect --book mine.book peer.example:7000 < report.pdf\n  \
    otmac connect --book mine.book --from 127.0.0.1:5432 peer.example:7000")]
pub struct Args {
    #[command(flatten)]
    options: TunnelOptions,
    /// Listen here, and start a session for each client; whoever reaches it speaks as you
    #[arg(long, value_name = "HOST:PORT")]
    from: Option<String>,
    /// Where `otmac listen` is
    #[arg(value_name = "HOST:PORT")]
    address: String,
}

pub fn run(args: Args, console: &'static Console) -> Outcome {
    let end = args.options.open(console)?;
    match args.from {
        Some(from) => match tunnel::connect_clients(end, &args.address, &from)? {},
        None => console.conclude(tunnel::connect(end, &args.address)?),
    }
}
