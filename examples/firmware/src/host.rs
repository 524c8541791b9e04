//! The host's files and console, through semihosting.

use core::ffi::CStr;
use core::fmt;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use cortex_m_semihosting::syscall;

use crate::Failure;

/// Semihosting's numbers for the modes `rb`, `r+b` and `wb` of `fopen`.
const READ: usize = 1;
const EDIT: usize = 3;
const CREATE: usize = 5;

const FAILED: usize = usize::MAX;

pub struct File(usize);

fn succeeded(result: usize) -> Result<(), Failure> {
    (result == 0).then_some(()).ok_or(Failure::Link)
}

// SAFETY, for each call below: the host touches only the buffer that it is given, within its length.
impl File {
    fn with_mode(name: &CStr, mode: usize) -> Result<Self, Failure> {
        match unsafe { syscall!(OPEN, name.as_ptr(), mode, name.count_bytes()) } {
            FAILED => Err(Failure::Link),
            handle => Ok(Self(handle)),
        }
    }

    pub fn open(name: &CStr) -> Result<Self, Failure> {
        Self::with_mode(name, READ)
    }

    pub fn create(name: &CStr) -> Result<Self, Failure> {
        Self::with_mode(name, CREATE)
    }

    pub(crate) fn edit(name: &CStr, offset: u32) -> Result<Self, Failure> {
        let file = Self::with_mode(name, EDIT)?;
        succeeded(unsafe { syscall!(SEEK, file.0, offset) }).map(|()| file)
    }

    pub fn size(&self) -> Result<u32, Failure> {
        match unsafe { syscall!(FLEN, self.0) } {
            FAILED => Err(Failure::Link),
            size => Ok(size as u32),
        }
    }

    pub(crate) fn get(&mut self, bytes: &mut [u8]) -> Result<(), Failure> {
        succeeded(unsafe { syscall!(READ, self.0, bytes.as_mut_ptr(), bytes.len()) })
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        if is_power_failing() {
            self.write(bytes.get(..bytes.len() / 2).unwrap_or_default())?;
            print("the power failed");
            stop(4);
        }
        self.write(bytes)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        succeeded(unsafe { syscall!(WRITE, self.0, bytes.as_ptr(), bytes.len()) })
    }

    pub fn put_line(&mut self, line: impl fmt::Display) -> Result<(), Failure> {
        fmt::write(self, format_args!("{line}\n")).map_err(|_| Failure::Link)
    }

    /// Hands over the file one packet at a time, as a link would.
    pub fn receive(
        mut self,
        mut take: impl FnMut(&[u8]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let mut left = self.size()? as usize;
        while left > 0 {
            let packet = &mut [0; 256][..left.min(256)];
            self.get(packet)?;
            left -= packet.len();
            take(packet)?;
        }
        Ok(())
    }
}

impl fmt::Write for File {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.write(text.as_bytes()).map_err(|_| fmt::Error)
    }
}

impl Drop for File {
    fn drop(&mut self) {
        // SAFETY: the host touches no memory.
        unsafe { syscall!(CLOSE, self.0) };
    }
}

/// If there is a file `power` of N bytes, the power fails in the write after the Nth.
fn is_power_failing() -> bool {
    static WRITES: AtomicU32 = AtomicU32::new(0);
    let writes = WRITES.load(Relaxed);
    WRITES.store(writes + 1, Relaxed);
    File::open(c"power").and_then(|power| power.size()).is_ok_and(|allowed| allowed == writes)
}

pub(crate) fn remove(name: &CStr) -> Result<(), Failure> {
    // SAFETY: the host only reads the name.
    succeeded(unsafe { syscall!(REMOVE, name.as_ptr(), name.count_bytes()) })
}

/// Writes a line to the console, if there is one.
pub fn print(line: impl fmt::Display) {
    let _ = File::create(c":tt").and_then(|mut console| console.put_line(line));
}

/// Stops the emulator with an exit status.
pub fn stop(status: usize) -> ! {
    const EXIT_EXTENDED: usize = 0x20;
    const APPLICATION_EXIT: usize = 0x2_0026;
    loop {
        // SAFETY: the host only reads these two words.
        unsafe { syscall(EXIT_EXTENDED, &[APPLICATION_EXIT, status]) };
    }
}
