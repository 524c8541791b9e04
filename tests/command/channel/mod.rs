//! `listen` and `connect`, over loopback.

pub mod end;
mod forgeries;
mod keys;
mod operating;
mod plain;
mod relay;
mod restored;
mod service;
mod troubles;
mod tunnel;
