//! `listen`.

use std::path::PathBuf;

use otmac::book::Book;
use otmac::format::Escaped;

use super::tunnel_options::TunnelOptions;
use crate::tunnel::{self, Service, Tunnel, parse_address};
use crate::ui::{Failure, Outcome};

/// Wait for `otmac connect`, and join its session to standard input and output, or to a service
#[derive(clap::Args)]
#[command(after_help = "Nothing is encrypted. Only exit status 0 says that all of it arrived.\n\n\
    Examples:\n  otmac listen --book theirs.book 0.0.0.0:7000 < /dev/null > received\n  \
    otmac listen --book theirs.book --to 127.0.0.1:5432 0.0.0.0:7000")]
pub struct Args {
    /// This end's book of a pair; repeat it for each peer, and each reaches every service
    #[arg(
        long = "book",
        value_name = "BOOK",
        env = "OTMAC_BOOK",
        hide_env_values = true,
        required = true
    )]
    books: Vec<PathBuf>,
    /// Serve many sessions, and join each client to a new connection to this service; repeat it with names
    #[arg(long, value_name = "[NAME=]HOST:PORT", value_parser = parse_service)]
    to: Vec<(Option<String>, String)>,
    #[command(flatten)]
    options: TunnelOptions,
    /// Where to listen; port 0 picks a free one
    #[arg(value_name = "HOST:PORT", value_parser = parse_address)]
    address: String,
}

fn parse_service(text: &str) -> Result<(Option<String>, String), &'static str> {
    let (name, address) = text.rsplit_once('=').map_or((None, text), |(name, to)| (Some(name), to));
    Ok((name.map(String::from), parse_address(address)?))
}

pub fn run(Args { books, to, options, address }: Args) -> Outcome {
    tunnel::log::during(options.json, || {
        let mut settings = options.settings(books.len(), !to.is_empty())?;
        let mut services: Vec<Service> = Vec::new();
        for (name, address) in to {
            let name = name.map_or(settings.options.name.clone(), String::into_bytes);
            if services.iter().any(|earlier| earlier.name == name) {
                let cause = format!("two services have the name {}", Escaped::quoted(&name));
                return Err(Failure::new(cause, "give each as --to NAME=HOST:PORT"));
            }
            services.push(Service { name, address });
        }
        if let Some((first, others)) = services.split_first() {
            settings.options.name = first.name.clone();
            settings.options.other_names = others.iter().map(|to| to.name.clone()).collect();
        }
        let books = books.into_iter().map(Book::open).collect::<Result<_, _>>()?;
        Tunnel::run(books, settings, async |end| tunnel::listen(end, &address, services).await)
    })
}
