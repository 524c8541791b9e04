//! The log of `listen` and `connect`. It all goes to standard error.

use std::net::SocketAddr;

use super::console::Console;
use super::failure::{Failure, Outcome};
use super::numbers::count;
use crate::tunnel::{Event, Summary};

fn with(word: &str, address: Option<SocketAddr>) -> String {
    address.map(|address| format!(" {word} {address}")).unwrap_or_default()
}

/// The cause and the hint on one line, since other sessions write to the log too.
fn explained(failure: &Failure) -> String {
    let hint = failure.hint.as_ref().map(|hint| format!(" (hint: {hint})"));
    failure.cause.iter().cloned().chain(hint).collect()
}

fn summary_line(summary: &Summary) -> String {
    format!(
        "session{} {}: sent {}, received {}, spent {}",
        with("with", summary.peer),
        if summary.outcome.is_ok() { "succeeded" } else { "failed" },
        count(summary.sent, "byte"),
        count(summary.received, "byte"),
        count(summary.counts.keys_spent, "key")
    )
}

impl Console {
    /// Reports the one session of a run, which gives the exit status.
    pub fn conclude(&self, summary: Summary) -> Outcome {
        if summary.peer.is_some() || summary.counts.keys_spent > 0 {
            self.note(summary_line(&summary));
        }
        summary.outcome
    }

    pub fn log(&self, event: Event<'_>) {
        match event {
            Event::Listening(address) => self.say(format_args!("listening on {address}")),
            Event::Exposed(address) => self.note(format_args!(
                "warning: {address} is not a loopback address; whoever reaches it speaks as you and spends your keys"
            )),
            Event::Refused { from, error, unreported } => {
                if unreported > 0 {
                    self.note(format_args!("refused {}", count(unreported, "more connection")));
                }
                let from = with("from", from);
                self.note(format_args!("refused a connection{from}: {}", explained(error)));
            }
            Event::WeakBound { bits } => self.note(format_args!(
                "warning: over the hellos and records checked, the bound is only 2^-{bits}; a book of the default scheme gives more"
            )),
            Event::Waiting(error) => {
                self.note(format_args!("waiting for a refill: {}", explained(error)));
            }
            Event::Notice(notice) => self.notice(notice),
            Event::Ended(summary) => match &summary.outcome {
                Ok(()) => self.note(summary_line(summary)),
                Err(error) => {
                    self.note(format_args!("{}; {}", summary_line(summary), explained(error)));
                }
            },
            Event::Paused(pause) => {
                self.note(format_args!("pausing for {} s, to save keys", pause.as_secs()));
            }
        }
    }
}
