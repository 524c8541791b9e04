//! `connect`.

use std::path::PathBuf;

use otmac::book::Book;

use super::tunnel_options::TunnelOptions;
use crate::tunnel::{self, Tunnel, parse_address};
use crate::ui::Outcome;

/// Start a session with `otmac listen`, for standard input and output or for many clients
#[derive(clap::Args)]
#[command(after_help = "Nothing is encrypted. Only exit status 0 says that all of it arrived.\n\n\
    Examples:\n  otmac connect --book mine.book peer.example:7000 < report.pdf\n  \
    otmac connect --book mine.book --from 127.0.0.1:5432 peer.example:7000")]
pub struct Args {
    /// This end's book; the peer has the other one of the pair
    #[arg(long, env = "OTMAC_BOOK", hide_env_values = true)]
    book: PathBuf,
    /// Listen here, and carry each client as a stream; whoever reaches it speaks as you
    #[arg(long, value_name = "HOST:PORT", value_parser = parse_address)]
    from: Option<String>,
    #[command(flatten)]
    options: TunnelOptions,
    /// Where `otmac listen` is
    #[arg(value_name = "HOST:PORT", value_parser = parse_address)]
    address: String,
}

pub fn run(Args { book, from, options, address }: Args) -> Outcome {
    tunnel::log::during(options.json, || {
        Tunnel::run(vec![Book::open(book)?], options.settings(1, from.is_some())?, async |end| {
            match from {
                Some(from) => tunnel::connect_clients(end, &address, &from).await,
                None => tunnel::connect(end, &address).await,
            }
        })
    })
}
