//! What otmac asks of the operating system. Nothing here knows of keys or tags.

pub(crate) mod backups;
pub(crate) mod disk;
pub(crate) mod file_system;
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
