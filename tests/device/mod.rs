//! The code for firmware, against the host's and on flash that fails.

#![cfg(feature = "std")]

mod agreement;
mod counter;
mod flash;
mod judges;
mod power;
mod released;
mod replies;
mod site;
mod storage;
