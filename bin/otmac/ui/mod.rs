//! What the user sees, and how the run ends. Nothing here depends on a command.

pub mod advice;
pub mod book;
mod console;
mod events;
mod failure;
pub mod interrupt;
pub mod json;
pub mod numbers;
mod progress;
pub mod shell;

pub use console::{Console, exit_with, verdict_line};
pub use failure::{Failure, Outcome};
