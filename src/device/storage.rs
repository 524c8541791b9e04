//! Where a device's book lies.

use embedded_storage::nor_flash::ReadNorFlash;

use super::error::{Error, Result};
use crate::{SchemeId, Secret};

/// Bytes that begin with a book. More may follow it.
pub trait Storage {
    /// How many bytes there are.
    fn size(&self) -> u64;

    /// Fills `bytes` from `offset`, which may be any byte. Nothing past [`Self::size`] is asked for.
    ///
    /// # Errors
    ///
    /// [`Error::Flash`] if they cannot be read.
    fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> core::result::Result<(), Error>;

    /// Whether a book of that scheme may lie here. The code of any other is not linked.
    #[doc(hidden)]
    #[inline(always)]
    fn admits(_: SchemeId) -> bool
    where
        Self: Sized,
    {
        true
    }
}

/// Storage whose book is of the default scheme, `poly189`, so that no other scheme takes up flash.
///
/// `Book::open(Poly189Only(storage))` refuses any other book with [`Error::OtherScheme`].
pub struct Poly189Only<S>(pub S);

impl<S: Storage> Storage for Poly189Only<S> {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.0.read_at(offset, bytes)
    }

    #[inline(always)]
    fn admits(scheme: SchemeId) -> bool {
        scheme == SchemeId::Poly189
    }
}

/// Flash that is mapped into memory.
impl Storage for &[u8] {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let rest = usize::try_from(offset).ok().and_then(|offset| self.get(offset..));
        bytes.copy_from_slice(rest.and_then(|rest| rest.get(..bytes.len())).ok_or(Error::Flash)?);
        Ok(())
    }
}

/// The longest unit of reading that [`InFlash`] takes.
const BLOCK: usize = 64;

/// Some drivers need their buffers aligned.
#[repr(align(16))]
struct Block(Secret<[u8; BLOCK]>);

/// A book behind a flash driver, which reads in units of at most 64 bytes.
pub struct InFlash<F> {
    flash: F,
    start: u32,
}

impl<F: ReadNorFlash> InFlash<F> {
    /// The book that begins `start` bytes into `flash`.
    pub fn new(flash: F, start: u32) -> Self {
        const { assert!(F::READ_SIZE > 0 && F::READ_SIZE <= BLOCK) };
        Self { flash, start }
    }
}

impl<F: ReadNorFlash> Storage for InFlash<F> {
    fn size(&self) -> u64 {
        (self.flash.capacity() as u64).saturating_sub(self.start.into())
    }

    fn read_at(&mut self, offset: u64, mut bytes: &mut [u8]) -> Result<()> {
        let mut at = offset.saturating_add(self.start.into());
        let Block(block) = &mut Block(Secret([0; BLOCK]));
        while !bytes.is_empty() {
            let from = u32::try_from(at).map_err(|_| Error::Flash)?;
            let skipped = from as usize % F::READ_SIZE;
            let wanted = (skipped + bytes.len()).min(BLOCK - BLOCK % F::READ_SIZE);
            let units =
                block.0.get_mut(..wanted.next_multiple_of(F::READ_SIZE)).unwrap_or_default();
            self.flash.read(from - skipped as u32, units).map_err(|_| Error::Flash)?;
            let taken = bytes
                .iter_mut()
                .zip(units.iter().skip(skipped))
                .map(|(to, from)| *to = *from)
                .count();
            bytes = bytes.get_mut(taken..).unwrap_or_default();
            at += taken as u64;
        }
        Ok(())
    }
}
