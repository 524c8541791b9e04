//! Verifying a tag file or a stream in pieces.

use core::cell::UnsafeCell;
use core::ffi::c_int;
use core::mem::{ManuallyDrop, MaybeUninit};

use otmac::device::{self, Stream, TagFile, Verified};

use crate::book::{Book, Handle, Source};
use crate::code::{MISUSE, Result, code};
use crate::context::{Context, PROOF, VERIFIER};
use crate::header::fits;
use crate::pointer::{Out, bytes, zeroed};
use crate::stack::{VERIFYING, apart, scrub};

/// `otmac_device_proof`
pub(crate) type Proof = Context<Verified, PROOF>;

/// `otmac_device_verifier`. `stage` borrows `book`, and its seal shows that neither has moved.
#[repr(C)]
struct Verifier {
    stage: Context<Stage, VERIFIER>,
    book: UnsafeCell<MaybeUninit<Book>>,
}

fits!(Proof, "PROOF_BYTES");
fits!(Verifier, "VERIFIER_BYTES");

/// It is wiped whole rather than dropped, so that a program links only the stages that it uses.
#[allow(clippy::large_enum_variant)] // There is no heap.
enum Stage {
    Tags(ManuallyDrop<TagFile<'static, Source>>, Option<u64>),
    Content(ManuallyDrop<device::Verifier<'static, Source>>),
    Stream(ManuallyDrop<Stream<'static, Source>>),
}

impl Stage {
    /// Ends the tag file, if that is being read.
    fn begin_content(&mut self) -> Result {
        let Self::Tags(tags, after) = self else { return Ok(()) };
        // SAFETY: the stage is overwritten, or else ended for the failure.
        let (tags, after) = (unsafe { ManuallyDrop::take(tags) }, *after);
        let begun = apart(|| {
            tags.finish(after).map(|content| *self = Self::Content(ManuallyDrop::new(content)))
        });
        scrub::<VERIFYING>();
        Ok(begun?)
    }
}

unsafe fn begin(
    verifier: Option<&Verifier>,
    book: Option<&Handle>,
    first: impl FnOnce(&'static mut Book) -> Result<Stage>,
) -> c_int {
    // SAFETY: the header forbids beginning a verifier that is in a call. So only the old stage
    // borrows the book, and it is wiped first.
    code(|| unsafe {
        let Verifier { stage, book: own } = verifier.ok_or(MISUSE)?;
        stage.begin(|room| {
            let location = book.ok_or(MISUSE)?.with(|location| Ok(*location))?;
            let book = apart(|| location.open().map(|book| (*own.get()).write(book)))?;
            apart(|| first(book).map(|stage| room.write(stage)))
        })
    })
}

/// A failure ends the verifier, so that there is no verdict on content with a piece left out.
fn update(verifier: Option<&Verifier>, body: impl FnOnce(&mut Stage) -> Result) -> c_int {
    let outcome = apart(|| verifier.ok_or(MISUSE)?.stage.with(body));
    code(|| outcome.inspect_err(|_| otmac_device_abandon(verifier)))
}

unsafe fn finish(
    verifier: Option<&Verifier>,
    proof: Option<&Proof>,
    verdict: impl FnOnce(&mut Stage) -> Result<Verified>,
) -> c_int {
    // SAFETY: the header forbids beginning a proof that is in a call.
    let code = code(|| unsafe {
        proof
            .ok_or(MISUSE)?
            .begin(|room| Ok(room.write(verifier.ok_or(MISUSE)?.stage.with(verdict)?)))
    });
    otmac_device_abandon(verifier);
    code
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otmac_device_file_begin(
    verifier: Option<&Verifier>,
    book: Option<&Handle>,
    name: *const u8,
    name_len: usize,
    lowest: u64,
    line: *mut u8,
    size: usize,
) -> c_int {
    // SAFETY: the caller gives so many bytes of each, until the verifier ends.
    unsafe {
        begin(verifier, book, |book| {
            let tags = book.tag_file(bytes(name, name_len)?, zeroed(line, size)?);
            Ok(Stage::Tags(ManuallyDrop::new(tags), lowest.checked_sub(1)))
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otmac_device_file_tags(
    verifier: Option<&Verifier>,
    piece: *const u8,
    len: usize,
) -> c_int {
    update(verifier, |stage| {
        let Stage::Tags(tags, _) = stage else { return Err(MISUSE) };
        // SAFETY: the caller gives so many bytes.
        unsafe { bytes(piece, len) }.map(|piece| tags.update(piece))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otmac_device_file_content(
    verifier: Option<&Verifier>,
    piece: *const u8,
    len: usize,
) -> c_int {
    update(verifier, |stage| {
        stage.begin_content()?;
        let Stage::Content(content) = stage else { return Err(MISUSE) };
        // SAFETY: the caller gives so many bytes.
        unsafe { bytes(piece, len) }.map(|piece| content.update(piece))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otmac_device_file_finish(
    verifier: Option<&Verifier>,
    proof: Option<&Proof>,
) -> c_int {
    // SAFETY: as `finish` says; it ends the stage that is taken from.
    unsafe {
        finish(verifier, proof, |stage| {
            stage.begin_content()?;
            let Stage::Content(content) = stage else { return Err(MISUSE) };
            apart(|| Ok(ManuallyDrop::take(content).finish()?))
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otmac_device_stream_begin(
    verifier: Option<&Verifier>,
    book: Option<&Handle>,
    name: *const u8,
    name_len: usize,
    lowest: u64,
    len: u64,
) -> c_int {
    // SAFETY: the caller gives so many bytes, until the verifier ends.
    unsafe {
        begin(verifier, book, |book| {
            let stream = book.stream(bytes(name, name_len)?, len, lowest.checked_sub(1));
            Ok(Stage::Stream(ManuallyDrop::new(stream)))
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otmac_device_stream_update(
    verifier: Option<&Verifier>,
    piece: *const u8,
    len: usize,
    content: Out<'_, *const u8>,
    content_len: Out<'_, usize>,
) -> c_int {
    let outputs = content.map(|out| out.write(piece)).zip(content_len.map(|out| out.write(0)));
    update(verifier, |stage| {
        let (Stage::Stream(stream), Some((content, content_len))) = (stage, outputs) else {
            return Err(MISUSE);
        };
        // SAFETY: the caller gives so many bytes.
        let part = stream.update(unsafe { bytes(piece, len) }?)?;
        if !part.is_empty() {
            (*content, *content_len) = (part.as_ptr(), part.len());
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn otmac_device_stream_finish(
    verifier: Option<&Verifier>,
    proof: Option<&Proof>,
) -> c_int {
    // SAFETY: as `finish` says; it ends the stage that is taken from.
    unsafe {
        finish(verifier, proof, |stage| {
            let Stage::Stream(stream) = stage else { return Err(MISUSE) };
            apart(|| Ok(ManuallyDrop::take(stream).finish()?))
        })
    }
}

#[unsafe(no_mangle)]
extern "C" fn otmac_device_abandon(verifier: Option<&Verifier>) {
    verifier.inspect(|verifier| verifier.stage.end());
    scrub::<VERIFYING>();
}

#[unsafe(no_mangle)]
extern "C" fn otmac_device_proof_key(proof: Option<&Proof>, key: Out<'_, u64>) -> c_int {
    code(|| {
        let key = key.ok_or(MISUSE)?.write(0);
        proof.ok_or(MISUSE)?.with(|verified| Ok(verified.key())).map(|found| *key = found)
    })
}
