//! NOR flash that enforces its rules, and loses power when it is told to.

use std::cell::{RefCell, RefMut};
use std::ops::Range;
use std::rc::Rc;

use otmac::device::embedded_storage::nor_flash::{
    ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash,
};
use otmac::device::{self, Error, Flash as _, Sizes};
use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub const UNIT: usize = 128;

/// Which of its bits an interrupted operation has changed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tear {
    None,
    All,
    Random,
    One,
    AllButOne,
    FirstHalf,
}

pub const TEARS: [Tear; 6] =
    [Tear::None, Tear::All, Tear::Random, Tear::One, Tear::AllButOne, Tear::FirstHalf];

#[derive(Clone)]
pub struct Chip {
    pub bytes: Vec<u8>,
    pub sizes: Sizes,
    pub erased: u8,
    /// Whether what was torn cannot be read until it is erased.
    pub has_ecc: bool,
    pub unreadable: Vec<Range<usize>>,
    /// Where such flash was torn before a bit changed. It reads as blank, and refuses a write.
    begun: Vec<usize>,
    /// How many more writes and erases succeed, and what the next does.
    pub cut: Option<(usize, Tear)>,
    pub is_off: bool,
    /// The unit that reports success and keeps nothing.
    pub worn: Option<usize>,
    pub erases: usize,
    pub writes: usize,
    /// Where the last operation was, if it was a whole erase.
    fresh: Option<usize>,
    dice: Xoshiro256PlusPlus,
}

impl Chip {
    pub fn unit(&mut self, unit: usize) -> &mut [u8] {
        self.bytes.chunks_mut(self.sizes.erase as usize).nth(unit).unwrap()
    }

    fn change(&mut self, at: usize, target: &[u8]) -> Result<(), Error> {
        let tear = self.cut.filter(|&(left, _)| left == 0).map(|(_, tear)| tear);
        self.cut = self.cut.and_then(|(left, tear)| Some((left.checked_sub(1)?, tear)));
        let bytes = &mut self.bytes[at..][..target.len()];
        let Some(tear) = tear else {
            bytes.copy_from_slice(target);
            return Ok(());
        };
        let differing: Vec<_> = (0..target.len()).filter(|&i| bytes[i] != target[i]).collect();
        let chosen = self.dice.next_u32() as usize % differing.len().max(1);
        for (index, &i) in differing.iter().enumerate() {
            let bits = bytes[i] ^ target[i];
            let one = if index == chosen { bits & bits.wrapping_neg() } else { 0 };
            bytes[i] ^= match tear {
                Tear::All => bits,
                Tear::FirstHalf if 2 * i < target.len() => bits,
                Tear::None | Tear::FirstHalf => 0,
                Tear::Random => bits & self.dice.next_u32() as u8,
                Tear::One => one,
                Tear::AllButOne => bits ^ one,
            };
        }
        if self.has_ecc && !matches!(tear, Tear::None | Tear::All) {
            self.unreadable.push(at..at + target.len());
        }
        self.is_off = true;
        Err(Error::Flash)
    }
}

/// A handle on a chip, which its clones share.
#[derive(Clone)]
pub struct Flash(Rc<RefCell<Chip>>);

impl Flash {
    pub fn blank() -> Self {
        Self::holding(vec![0xff; 4 * UNIT])
    }

    pub fn holding(bytes: Vec<u8>) -> Self {
        Self(Rc::new(RefCell::new(Chip {
            sizes: Sizes { read: 4, write: 16, erase: UNIT as u32, capacity: bytes.len() as u32 },
            bytes,
            erased: 0xff,
            has_ecc: false,
            unreadable: Vec::new(),
            begun: Vec::new(),
            cut: None,
            is_off: false,
            worn: None,
            erases: 0,
            writes: 0,
            fresh: None,
            dice: Xoshiro256PlusPlus::seed_from_u64(1),
        })))
    }

    /// Two blank units.
    pub fn shaped(write: u32, erase: u32, erased: u8) -> Self {
        let flash = Self::holding(vec![erased; 2 * erase as usize]);
        flash.chip().sizes = Sizes { read: write, write, erase, capacity: 2 * erase };
        flash.chip().erased = erased;
        flash
    }

    pub fn chip(&self) -> RefMut<'_, Chip> {
        self.0.borrow_mut()
    }

    /// Another chip in the same state, with its power on.
    pub fn fork(&self) -> Self {
        let chip = Chip { cut: None, is_off: false, fresh: None, ..self.chip().clone() };
        Self(Rc::new(RefCell::new(chip)))
    }
}

impl device::Flash for Flash {
    fn sizes(&self) -> Sizes {
        self.chip().sizes
    }

    fn fetch(&mut self, at: u32, bytes: &mut [u8]) -> Result<(), Error> {
        let (chip, at) = (self.chip(), at as usize);
        let read = chip.sizes.read as usize;
        assert!(at.is_multiple_of(read) && bytes.len().is_multiple_of(read));
        assert!(bytes.as_ptr().addr().is_multiple_of(16));
        let is_torn = |torn: &Range<usize>| torn.start < at + bytes.len() && at < torn.end;
        if chip.is_off || chip.unreadable.iter().any(is_torn) {
            return Err(Error::Flash);
        }
        bytes.copy_from_slice(&chip.bytes[at..][..bytes.len()]);
        Ok(())
    }

    fn program(&mut self, at: u32, bytes: &[u8]) -> Result<(), Error> {
        let (mut chip, at) = (self.chip(), at as usize);
        let (word, unit) = (chip.sizes.write as usize, chip.sizes.erase as usize);
        assert!(!chip.is_off && at.is_multiple_of(word) && bytes.len().is_multiple_of(word));
        assert!(at % unit + bytes.len() <= unit);
        let old = &chip.bytes[at..][..bytes.len()];
        assert!(old.iter().all(|&byte| byte == chip.erased), "a word is written twice");
        // A cell whose erase was interrupted is weak, however it reads.
        assert!(chip.fresh.take() == Some(at) || at % unit != 0, "a head needs its own erase");
        if chip.begun.contains(&at) {
            return Err(Error::Flash);
        }
        if chip.has_ecc && chip.cut == Some((0, Tear::None)) {
            chip.begun.push(at);
        }
        chip.writes += 1;
        if chip.worn == Some(at / unit) { Ok(()) } else { chip.change(at, bytes) }
    }

    fn erase_unit(&mut self, at: u32) -> Result<(), Error> {
        let (mut chip, at) = (self.chip(), at as usize);
        let (unit, erased) = (chip.sizes.erase as usize, chip.erased);
        assert!(!chip.is_off && at.is_multiple_of(unit));
        chip.erases += 1;
        chip.change(at, &vec![erased; unit])?;
        chip.unreadable.retain(|torn| torn.start / unit != at / unit);
        chip.begun.retain(|word| word / unit != at / unit);
        chip.fresh = Some(at);
        Ok(())
    }
}

/// The chip behind the traits of `embedded-storage`.
pub struct Nor<const READ: usize = 4>(Flash);

impl<const READ: usize> Nor<READ> {
    pub fn new(flash: Flash) -> Self {
        flash.chip().sizes.read = READ as u32;
        Self(flash)
    }
}

impl<const READ: usize> ErrorType for Nor<READ> {
    type Error = NorFlashErrorKind;
}

impl<const READ: usize> ReadNorFlash for Nor<READ> {
    const READ_SIZE: usize = READ;

    fn read(&mut self, at: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        self.0.fetch(at, bytes).map_err(|_| NorFlashErrorKind::Other)
    }

    fn capacity(&self) -> usize {
        self.0.chip().bytes.len()
    }
}

impl NorFlash for Nor {
    const WRITE_SIZE: usize = 16;
    const ERASE_SIZE: usize = UNIT;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        assert_eq!(to, from + UNIT as u32);
        self.0.erase_unit(from).map_err(|_| NorFlashErrorKind::Other)
    }

    fn write(&mut self, at: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        self.0.program(at, bytes).map_err(|_| NorFlashErrorKind::Other)
    }
}
