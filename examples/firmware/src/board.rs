//! What a port to another board replaces. The emulated one has no writable flash and no radio, so
//! files on the host stand in for both, through semihosting.

#![no_std]

mod host;
mod loader;

pub use host::{File, print, stop};
pub use loader::{DOWNLOAD, Image, Loader};

use otmac::device::Error;
use otmac::device::embedded_storage::nor_flash::{
    ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash,
};

const UNIT: usize = 1024;

/// Where the floor and the counter are in [`Flash`]. Each takes two erase units.
pub const FLOOR: u32 = 0;
pub const COUNTER: u32 = 2 * UNIT as u32;

/// The flash that the book was programmed into.
pub fn book() -> &'static [u8] {
    // SAFETY: the board has memory here, which `memory.x` leaves out and nothing writes.
    unsafe { core::slice::from_raw_parts(0x20_0000 as *const u8, 2 << 20) }
}

/// Why a program stops early.
pub enum Failure {
    Otmac(Error),
    Link,
    Crash,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Otmac(error)
    }
}

/// Stops the emulator, with the status that the command would give, or 3 for a crash.
pub fn exit(outcome: Result<(), Failure>) -> ! {
    stop(match outcome {
        Ok(()) => 0,
        Err(Failure::Otmac(error)) => {
            print(format_args!("refused: {error}"));
            if error.is_verdict() { 1 } else { 2 }
        }
        Err(Failure::Link) => {
            print("a file cannot be read or written");
            2
        }
        Err(Failure::Crash) => {
            print("the image crashed");
            3
        }
    })
}

#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    print("the firmware panicked");
    stop(101)
}

/// Four erase units of NOR flash, kept in `flash.bin` so that they outlast a reset.
pub struct Flash;

impl Flash {
    fn at(offset: u32) -> Result<File, NorFlashErrorKind> {
        File::edit(c"flash.bin", offset).map_err(|_| NorFlashErrorKind::Other)
    }
}

impl ErrorType for Flash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        Self::at(offset)?.get(bytes).map_err(|_| NorFlashErrorKind::Other)
    }

    fn capacity(&self) -> usize {
        4 * UNIT
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = UNIT;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        (from / UNIT as u32..to / UNIT as u32)
            .try_for_each(|unit| self.write(unit * UNIT as u32, &[0xff; UNIT]))
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        Self::at(offset)?.put(bytes).map_err(|_| NorFlashErrorKind::Other)
    }
}
