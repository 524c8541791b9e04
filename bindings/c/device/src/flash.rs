//! The caller's flash.

use core::ffi::{c_int, c_void};

use otmac::device::{Error, Flash, Sizes};

use crate::code::{MISUSE, Result};

/// `otmac_device_flash`
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Driver {
    context: *mut c_void,
    read: Option<unsafe extern "C" fn(*mut c_void, u32, *mut u8, usize) -> c_int>,
    write: Option<unsafe extern "C" fn(*mut c_void, u32, *const u8, usize) -> c_int>,
    erase: Option<unsafe extern "C" fn(*mut c_void, u32) -> c_int>,
    read_size: u32,
    write_size: u32,
    erase_size: u32,
    capacity: u32,
}

/// `otmac_device_place`
#[repr(C)]
pub(crate) struct Place<'a> {
    flash: Option<&'a Driver>,
    start: u32,
}

impl Place<'_> {
    pub(crate) fn readable(place: Option<&Self>) -> Result<(Driver, u32)> {
        match place {
            Some(&Self { flash: Some(flash), start }) if flash.read.is_some() => {
                Ok((*flash, start))
            }
            _ => Err(MISUSE),
        }
    }

    pub(crate) fn writable(place: Option<&Self>) -> Result<(Driver, u32)> {
        let (flash, start) = Self::readable(place)?;
        flash.write.and(flash.erase).map(|_| (flash, start)).ok_or(MISUSE)
    }
}

fn succeeded(code: Option<c_int>) -> core::result::Result<(), Error> {
    if code == Some(0) { Ok(()) } else { Err(Error::Flash) }
}

impl Flash for Driver {
    fn sizes(&self) -> Sizes {
        let Self { read_size: read, write_size: write, erase_size: erase, capacity, .. } = *self;
        Sizes { read, write, erase, capacity }
    }

    fn fetch(&mut self, at: u32, bytes: &mut [u8]) -> core::result::Result<(), Error> {
        let (start, len) = (bytes.as_mut_ptr(), bytes.len());
        // SAFETY: the callback gets its own context, and a buffer of that length.
        succeeded(self.read.map(|read| unsafe { read(self.context, at, start, len) }))
    }

    fn program(&mut self, at: u32, bytes: &[u8]) -> core::result::Result<(), Error> {
        let (start, len) = (bytes.as_ptr(), bytes.len());
        // SAFETY: as in `fetch`.
        succeeded(self.write.map(|write| unsafe { write(self.context, at, start, len) }))
    }

    fn erase_unit(&mut self, at: u32) -> core::result::Result<(), Error> {
        // SAFETY: the callback gets its own context.
        succeeded(self.erase.map(|erase| unsafe { erase(self.context, at) }))
    }
}
