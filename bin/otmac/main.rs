//! The `otmac` command: it parses, calls the library, and prints.

mod commands;
mod kme;
#[cfg(unix)]
#[allow(unsafe_code)]
mod startup;
mod tunnel;
mod ui;

use std::process::ExitCode;

use commands::Arguments;
use ui::Console;

fn main() -> ExitCode {
    #[cfg(unix)]
    ui::interrupt::forbid_core_dumps();
    let command = Arguments::read().command;
    let console = &*Box::leak(Box::new(Console::new()));
    ui::interrupt::watch(console);
    if let Err(failure) = command.run(console) {
        console.fail(&failure);
    }
    console.progress.hide();
    console.exit_code()
}
