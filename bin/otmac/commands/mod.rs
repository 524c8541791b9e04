//! The list of commands. Each one's options live beside its code.

mod audit;
mod book_argument;
mod book_options;
mod bound;
mod completions;
mod connect;
mod demo;
mod family_options;
mod forge;
mod import;
mod keygen;
mod listen;
mod mac;
mod man;
mod manager_options;
mod material;
mod material_options;
mod refill;
mod skip;
mod status;
mod tag;
mod tunnel_options;
mod verify;

use clap::error::{ContextKind, ContextValue};
use clap::{CommandFactory, Parser, Subcommand};
use otmac::format::Escaped;

use crate::ui::{Console, Outcome, exit_with, shell};

/// One-time message authentication, with forgery bounds that no computing power can beat
#[derive(Parser)]
#[command(name = "otmac", version, max_term_width = 100)]
#[command(after_help = "Start with `otmac demo`.\n\n\
    OTMAC_BOOK stands in for --book. OTMAC_STATE_DIR, an absolute path, moves the state folder,\n\
    which remembers the keys that are spent.\n\n\
    Exit status: 0 authentic, or the bound holds; 1 not authentic, a session is cut, or the\n\
    bound is beaten or misses its target; 2 usage, I/O, a damaged book, or no key left.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

impl Arguments {
    /// Exits on an error, as `parse` does. A pattern like `*` can pass any file name as an option,
    /// and the message repeats it, so it is made harmless first.
    pub fn read() -> Self {
        Self::try_parse().unwrap_or_else(|error| {
            let harmless = std::env::args_os().map(|word| {
                match word.to_string_lossy().contains(Escaped::hides) {
                    true => Escaped::new(word.as_encoded_bytes()).to_string().into(),
                    false => word,
                }
            });
            exit_with(&with_inert_tip(Self::try_parse_from(harmless).err().unwrap_or(error)))
        })
    }
}

/// Clap's tip repeats an unknown option, unescaped, as something to type. That is left as it is
/// only if a shell would take the option literally.
fn with_inert_tip(mut error: clap::Error) -> clap::Error {
    let needs_quotes = matches!(
        error.get(ContextKind::InvalidArg),
        Some(ContextValue::String(word)) if shell::word(word.as_bytes()).as_ref() != Some(word)
    );
    if needs_quotes && error.get(ContextKind::Suggested).is_some() {
        let tip = "if it is the name of a file, put ./ before it";
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}

#[derive(Subcommand)]
pub enum Command {
    Demo(demo::Args),
    Keygen(keygen::Args),
    Import(import::Args),
    Refill(refill::Args),
    Material(material::Args),
    Tag(tag::Args),
    Verify(verify::Args),
    Listen(listen::Args),
    Connect(connect::Args),
    Status(status::Args),
    Skip(skip::Args),
    Mac(mac::Args),
    Bound(bound::Args),
    Audit(audit::Args),
    Forge(forge::Args),
    Completions(completions::Args),
    Man(man::Args),
}

impl Command {
    pub fn run(self, console: &'static Console) -> Outcome {
        match self {
            Self::Demo(args) => demo::run(args, console),
            Self::Keygen(args) => keygen::run(args, console),
            Self::Import(args) => import::run(args, console),
            Self::Refill(args) => refill::run(args, console),
            Self::Material(args) => material::run(args, console),
            Self::Tag(args) => tag::run(args, console),
            Self::Verify(args) => verify::run(args, console),
            Self::Listen(args) => listen::run(args),
            Self::Connect(args) => connect::run(args),
            Self::Status(args) => status::run(args, console),
            Self::Skip(args) => skip::run(args, console),
            Self::Mac(args) => mac::run(args, console),
            Self::Bound(args) => bound::run(args, console),
            Self::Audit(args) => audit::run(args, console),
            Self::Forge(args) => forge::run(args, console),
            Self::Completions(args) => completions::run(args, Arguments::command(), console),
            Self::Man(_) => man::run(Arguments::command(), console),
        }
    }
}
