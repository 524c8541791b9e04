//! Any bytes-like object, readable while the GIL is released.
//!
//! Only `bytes` are sure not to change, so only they are hashed in place. Arithmetic that read a
//! changing byte twice could give a value that is no message's tag, and no bound covers what that
//! says of the key. So other memory is copied, once, a piece at a time.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::{self, Read};
use std::slice;

use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyByteArray, PyBytes, PyMemoryView};
use zeroize::Zeroizing;

use crate::errors::no_room;

/// A copied piece stays in the second-level cache, and repays the table that the hash makes for it.
const PIECE: usize = 128 << 10;

const PAGE: usize = 4096;

/// Shorter work keeps the GIL, since getting it back can take a whole switch interval.
const LONG: usize = 128 << 10;

pub enum Buffer {
    Bytes(PyBackedBytes),
    /// A contiguous view of `bytes`.
    Frozen(PyUntypedBuffer),
    /// Contiguous memory that another thread or process may be writing, even if this view cannot.
    Changeable(PyUntypedBuffer),
}

/// Whether a buffer's format, as in PEP 3118, has an object or a pointer.
fn names_pointer(format: &str) -> bool {
    // The names of fields stand between colons. `Z` is a complex number before a float's code,
    // and otherwise the wide string of ctypes.
    format.split(':').step_by(2).any(|codes| {
        codes.contains(['O', 'P', '&', 'X', 'z'])
            || codes.split('Z').skip(1).any(|rest| !rest.starts_with(['e', 'f', 'd', 'g']))
    })
}

/// The same for a class of ctypes, which calls a union or a packed structure plain bytes, and
/// leaves inherited fields out.
fn declares_pointer(class: &Bound<'_, PyAny>) -> PyResult<bool> {
    if let Some(item) = class.getattr_opt("_type_")? {
        return match item.extract::<String>() {
            Ok(code) => Ok(names_pointer(&code)),
            Err(_) => Ok(!class.hasattr("_length_")? || declares_pointer(&item)?),
        };
    }
    for base in class.getattr("__mro__")?.try_iter()? {
        let Some(fields) = base?.getattr_opt("_fields_")? else { continue };
        for field in fields.try_iter()? {
            if declares_pointer(&field?.get_item(1)?)? {
                return Ok(true);
            }
        }
    }
    // That is a function.
    class.hasattr("_restype_")
}

/// A tag on addresses would still verify once what lies there has changed.
fn refuse_pointers(view: &Bound<'_, PyMemoryView>, owner: &Bound<'_, PyAny>) -> PyResult<()> {
    let py = view.py();
    if names_pointer(&view.getattr(intern!(py, "format"))?.extract::<String>()?)
        || (owner.hasattr(intern!(py, "_b_base_"))? && declares_pointer(&owner.get_type())?)
    {
        return Err(PyTypeError::new_err(
            "this buffer holds objects or pointers, and not their content; serialise it first",
        ));
    }
    Ok(())
}

impl FromPyObject<'_, '_> for Buffer {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if let Ok(bytes) = object.cast_exact::<PyBytes>() {
            return Ok(Self::Bytes(bytes.to_owned().into()));
        }
        let py = object.py();
        // A view fills in the shape and strides that some exporters, such as ctypes, leave out.
        let view = PyMemoryView::from(&object)?;
        let owner = view.getattr(intern!(py, "obj"))?;
        let is_frozen = owner.is_exact_instance_of::<PyBytes>();
        if !is_frozen && !owner.is_exact_instance_of::<PyByteArray>() {
            refuse_pointers(&view, &owner)?;
        }
        match PyUntypedBuffer::get(&view).ok().filter(PyUntypedBuffer::is_c_contiguous) {
            None => view.call_method0("tobytes")?.extract(),
            Some(buffer) if is_frozen => Ok(Self::Frozen(buffer)),
            Some(buffer) => Ok(Self::Changeable(buffer)),
        }
    }
}

impl Buffer {
    pub fn len(&self) -> usize {
        match self {
            Self::Bytes(bytes) => bytes.len(),
            Self::Frozen(buffer) | Self::Changeable(buffer) => buffer.len_bytes(),
        }
    }

    fn start(&self) -> *const u8 {
        match self {
            Self::Bytes(bytes) => bytes.as_ptr(),
            Self::Frozen(buffer) | Self::Changeable(buffer) => buffer.buf_ptr().cast(),
        }
    }

    /// The bytes in place, if they cannot change.
    #[allow(unsafe_code)]
    pub fn fixed(&self) -> Option<&[u8]> {
        match self {
            Self::Bytes(bytes) => Some(bytes),
            _ if self.len() == 0 => Some(&[]),
            // SAFETY: the export keeps these contiguous bytes alive, and a `bytes` object owns them.
            Self::Frozen(_) => Some(unsafe { slice::from_raw_parts(self.start(), self.len()) }),
            Self::Changeable(_) => None,
        }
    }

    /// Copies up to `most` bytes from `start` on, and returns how many.
    ///
    /// # Safety
    ///
    /// `to` must be the caller's own memory, with room for as many as there are.
    #[allow(unsafe_code)]
    unsafe fn copy_to(&self, start: usize, to: *mut u8, most: usize) -> usize {
        let len = most.min(self.len().saturating_sub(start));
        if len > 0 {
            // SAFETY: the range lies in contiguous memory that cannot be freed or resized while it
            // is exported. No reference to it is made: a writer who races with this `memcpy`, as it
            // could with any C extension's, only decides which bytes are copied.
            unsafe { std::ptr::copy_nonoverlapping(self.start().add(start), to, len) };
        }
        len
    }

    pub fn whole(&self, py: Python<'_>) -> PyResult<Cow<'_, [u8]>> {
        match self.fixed() {
            Some(bytes) => Ok(Cow::Borrowed(bytes)),
            None => self.work_on(py, || self.to_vec()).map(Cow::Owned),
        }
    }

    /// A mapped file can be larger than memory, and Rust's answer to that would be to abort.
    #[allow(unsafe_code)]
    pub fn to_vec(&self) -> PyResult<Vec<u8>> {
        let mut all = Vec::new();
        all.try_reserve_exact(self.len()).map_err(no_room)?;
        // SAFETY: the vector has room for all the bytes, and its length covers only those copied.
        unsafe {
            let len = self.copy_to(0, all.as_mut_ptr(), self.len());
            all.set_len(len);
        }
        Ok(all)
    }

    pub fn to_secret(&self) -> PyResult<Zeroizing<Vec<u8>>> {
        self.to_vec().map(Zeroizing::new)
    }

    pub fn each_piece(&self, mut take: impl FnMut(&[u8])) {
        thread_local! {
            /// It is kept, so that a call does not pay for clearing it.
            static COPY: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
        }
        COPY.with_borrow_mut(|copy| {
            copy.resize(PIECE + PAGE, 0);
            // Some processors copy several times slower between nearly the same places in two pages.
            let skew = self.start().addr().wrapping_sub(copy.as_ptr().addr() + PAGE / 2) % PAGE;
            let piece = &mut copy[skew..][..PIECE];
            let mut reader = self.reader();
            while let Ok(len @ 1..) = reader.read(piece) {
                take(&piece[..len]);
            }
        });
    }

    /// It never fails. It has no buffer of its own, so it leaves no copy of key material.
    pub fn reader(&self) -> impl Read {
        Reader { buffer: self, done: 0 }
    }

    /// Runs `work`, without the GIL if this buffer is long.
    pub fn work_on<Out: Send>(&self, py: Python<'_>, work: impl FnOnce() -> Out + Send) -> Out {
        if self.len() < LONG { work() } else { py.detach(work) }
    }
}

struct Reader<'a> {
    buffer: &'a Buffer,
    done: usize,
}

impl Read for Reader<'_> {
    #[allow(unsafe_code)]
    fn read(&mut self, to: &mut [u8]) -> io::Result<usize> {
        // SAFETY: `to` is borrowed exclusively, and at most its length is written.
        let len = unsafe { self.buffer.copy_to(self.done, to.as_mut_ptr(), to.len()) };
        self.done += len;
        Ok(len)
    }
}
