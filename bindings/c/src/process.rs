//! Values that only the process which made them may use.
//!
//! After `fork`, parent and child would tag with the same key, and the child could wait for ever for
//! a mutex that one of the parent's threads held. So the check comes before any lock.

use otmac::Process;
use otmac::book::Reason;

use crate::failure::{Failure, Outcome};

pub struct Unforked<T> {
    process: Process,
    value: T,
}

impl<T> Unforked<T> {
    pub fn new(value: T) -> Self {
        Self { process: Process::current(), value }
    }

    pub fn get(&self) -> Outcome<&T> {
        if !self.process.is_current() {
            return Err(Failure::new(
                Reason::Forked,
                "this handle belongs to the parent process",
                "in the child, open the book again, and make new keys and sessions",
            ));
        }
        Ok(&self.value)
    }
}
