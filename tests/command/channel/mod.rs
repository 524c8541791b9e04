//! `listen` and `connect`, over loopback.

pub mod end;
mod forgeries;
mod keys;
mod manager;
mod operating;
mod plain;
mod relay;
mod restored;
mod service;
mod top_ups;
mod troubles;
mod tunnel;
