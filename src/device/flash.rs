//! The NOR flash that a counter or floor is kept in.

use embedded_storage::nor_flash::NorFlash;

use super::error::{Error, Result};

/// The longest unit of reading or writing.
pub(super) const PAGE: u32 = 256;

/// A flash's measures, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    /// The unit of reading: a power of two, at most 256.
    pub read: u32,
    /// The unit of writing, or word: a power of two, at most 256.
    pub write: u32,
    /// The unit of erasing: a multiple of both, and at least 80.
    pub erase: u32,
    /// Where the flash ends.
    pub capacity: u32,
}

impl Sizes {
    pub(super) const fn are_usable(self) -> bool {
        let Self { read, write, erase, .. } = self;
        let fit = read <= PAGE && write <= PAGE && erase >= crate::format::counter::HEAD_LEN as u32;
        fit && read.is_power_of_two()
            && write.is_power_of_two()
            && erase & ((read - 1) | (write - 1)) == 0
    }
}

/// Every [`NorFlash`] is one. Implement it only for a driver whose sizes are not constants.
///
/// Places and lengths are multiples of their unit, and buffers are aligned to 16 bytes. Each call
/// gives [`Error::Flash`] if it fails.
#[allow(clippy::missing_errors_doc)]
pub trait Flash {
    /// The same at every call.
    fn sizes(&self) -> Sizes;

    /// Reads. A word that error correction cannot mend is a failure.
    fn fetch(&mut self, at: u32, bytes: &mut [u8]) -> core::result::Result<(), Error>;

    /// Writes words that read as erased.
    fn program(&mut self, at: u32, bytes: &[u8]) -> core::result::Result<(), Error>;

    /// Erases one unit, to 0xff or to 0x00.
    fn erase_unit(&mut self, at: u32) -> core::result::Result<(), Error>;
}

impl<F: NorFlash> Flash for F {
    fn sizes(&self) -> Sizes {
        let sizes = const {
            let (read, write) = (F::READ_SIZE as u32, F::WRITE_SIZE as u32);
            let sizes = Sizes { read, write, erase: F::ERASE_SIZE as u32, capacity: 0 };
            assert!(sizes.are_usable(), "see otmac::device::Sizes");
            sizes
        };
        Sizes { capacity: self.capacity().try_into().unwrap_or(u32::MAX), ..sizes }
    }

    fn fetch(&mut self, at: u32, bytes: &mut [u8]) -> Result<()> {
        self.read(at, bytes).map_err(|_| Error::Flash)
    }

    fn program(&mut self, at: u32, bytes: &[u8]) -> Result<()> {
        self.write(at, bytes).map_err(|_| Error::Flash)
    }

    fn erase_unit(&mut self, at: u32) -> Result<()> {
        self.erase(at, at + F::ERASE_SIZE as u32).map_err(|_| Error::Flash)
    }
}
