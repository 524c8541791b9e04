//! `listen` and `connect`, over loopback.

pub mod end;
mod keys;
mod plain;
mod relay;
mod service;
mod tunnel;
