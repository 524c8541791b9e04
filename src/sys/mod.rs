//! What otmac asks of the operating system. Nothing here knows of keys or tags.
//!
//! Three modules use `unsafe`, each for calls that the standard library lacks.

pub(crate) mod backups;
#[cfg(unix)]
#[allow(unsafe_code)]
mod close;
pub(crate) mod disk;
pub(crate) mod file_system;
#[cfg(unix)]
#[allow(unsafe_code)]
mod forks;
#[cfg(windows)]
#[allow(unsafe_code)]
mod owner;
#[cfg(unix)]
mod privacy;
pub(crate) mod process;
pub(crate) mod read;
mod rename;
#[cfg(test)]
pub(crate) mod simulated;
pub(crate) mod standard;
pub(crate) mod temporary;
pub(crate) mod text;
pub(crate) mod threads;
pub(crate) mod unicode;
pub(crate) mod waiting;
