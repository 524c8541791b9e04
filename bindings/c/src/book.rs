//! Books: opening, tagging, verifying and refilling.

use std::ffi::{c_char, c_int, c_void};
use std::fmt::Display;
use std::mem::MaybeUninit;
use std::path::Path;
use std::sync::Arc;

use otmac::book::{self, Encoding, Material, Reason, Remedy, StateFolder};
use otmac::format::Record;

use crate::boundary::{free, guard, keep_notice};
use crate::failure::{Failure, Outcome};
use crate::pointer::{Buffer, as_path, bytes, create, given, output, text};
use crate::process::Unforked;

/// The room that a record needs besides its name. Use OTMAC_RECORD_BYTES.
pub const OTMAC_RECORD_FIXED_BYTES: usize = 128;

/// Key material is the bytes themselves.
pub const OTMAC_ENCODING_RAW: c_int = 0;
/// Key material is hex digits.
pub const OTMAC_ENCODING_HEX: c_int = 1;
/// Key material is base64.
pub const OTMAC_ENCODING_BASE64: c_int = 2;
/// Key material is ETSI GS QKD 014 key containers, in JSON.
pub const OTMAC_ENCODING_ETSI014: c_int = 3;

/// A file of numbered keys that hands each out once, as `otmac keygen` and `otmac import` make.
pub struct Book(Unforked<Arc<book::Book>>);

pub fn opened(book: Option<&Book>) -> Outcome<&Arc<book::Book>> {
    given(book, "book")?.0.get()
}

fn open(path: &Path, folder: &StateFolder) -> Outcome<Book> {
    let book = book::Book::open_in(path, folder)?;
    book.take_exposure().into_iter().for_each(keep_notice);
    Ok(Book(Unforked::new(book.into())))
}

fn parse(record: &[u8]) -> Outcome<Record> {
    let malformed = |why: &dyn Display, hint: &dyn Display| {
        Failure::new(Reason::MalformedTag, format_args!("the record is malformed: {why}"), hint)
    };
    if record.contains(&0) {
        return Err(malformed(&"it has a NUL", &"pass UTF-8, and the length that strlen gives"));
    }
    let line = str::from_utf8(record).map_err(|e| malformed(&e, &Remedy::GetAgain))?;
    let line = line.trim_start_matches('\u{feff}').trim();
    if line.contains('\n') {
        return Err(malformed(&"it has more than one line", &"pass the line with this book's id"));
    }
    line.parse().map_err(|e| malformed(&e, &Remedy::GetAgain))
}

fn decode(material: &[u8], encoding: c_int) -> Outcome<Material<'_>> {
    let encoding = match encoding {
        OTMAC_ENCODING_RAW => Encoding::Raw,
        OTMAC_ENCODING_HEX => Encoding::Hex,
        OTMAC_ENCODING_BASE64 => Encoding::Base64,
        OTMAC_ENCODING_ETSI014 => Encoding::Etsi014,
        other => return Err(Failure::unknown("OTMAC_ENCODING_", other)),
    };
    Ok(Material::from_reader(material, encoding)?)
}

/// Opens a book with the state folder that the command uses: OTMAC_STATE_DIR, or else the user's.
/// The handle holds no key and no lock, so other handles and processes can use the book meanwhile.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_book_open(
    book: Option<&mut MaybeUninit<*mut Book>>,
    path: *const c_char,
) -> c_int {
    guard(|| {
        create(book, "book", || {
            // SAFETY: the header asks for text that ends in NUL.
            let path = as_path(unsafe { text(path, "path") }?);
            open(path, &StateFolder::default())
        })
    })
}

/// Opens a book with the state folder at `state_folder`. Always give a book the same one: the folder
/// is what stops a restored copy from reusing keys.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_book_open_in(
    book: Option<&mut MaybeUninit<*mut Book>>,
    path: *const c_char,
    state_folder: *const c_char,
) -> c_int {
    guard(|| {
        create(book, "book", || {
            // SAFETY: the header asks for texts that end in NUL.
            let (path, folder) =
                unsafe { (text(path, "path")?, text(state_folder, "state_folder")?) };
            open(as_path(path), &StateFolder::at(as_path(folder)))
        })
    })
}

/// Spends the next key on `name` and `content`, and writes the record: the line of a tag file, ending
/// in NUL and not in a line feed. `record_room` must be at least OTMAC_RECORD_BYTES(name_len). It waits
/// for the disk. A name or content that is too long costs no key.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_book_tag(
    book: Option<&Book>,
    record: *mut c_char,
    record_room: usize,
    name: *const c_void,
    name_len: usize,
    content: *const c_void,
    content_len: usize,
) -> c_int {
    guard(|| {
        // The other fields and the NUL take at most 123 bytes, and a byte of the name at most `\xNN`.
        let needed = name_len.saturating_mul(4).saturating_add(OTMAC_RECORD_FIXED_BYTES);
        // SAFETY: the header asks for bytes of the stated lengths.
        let (name, content) =
            unsafe { (bytes(name, name_len, "name")?, bytes(content, content_len, "content")?) };
        let line = Buffer::new(record.cast(), record_room, needed, "record")?;
        let records = opened(book)?.tag_messages(&[(name, content)], keep_notice)?;
        // SAFETY: the header asks for a buffer of the stated length, and the inputs have been read.
        unsafe { line.fill(format!("{}\0", records[0]).as_bytes()) };
        Ok(())
    })
}

/// Returns 0 only if the peer tagged exactly this name and content. `record` may end in a line feed.
/// `key_number` then gets the key's number, which orders the sender's messages. The book does not
/// change, so a replayed message verifies again.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_book_verify(
    book: Option<&Book>,
    key_number: Option<&mut MaybeUninit<u64>>,
    record: *const c_char,
    record_len: usize,
    name: *const c_void,
    name_len: usize,
    content: *const c_void,
    content_len: usize,
) -> c_int {
    guard(|| {
        let key_number = output(key_number, "key_number", 0)?;
        // SAFETY: the header asks for bytes of the stated lengths.
        let (record, name, content) = unsafe {
            (
                bytes(record.cast(), record_len, "record")?,
                bytes(name, name_len, "name")?,
                bytes(content, content_len, "content")?,
            )
        };
        *key_number =
            opened(book)?.verify_message(name, content, &parse(record)?, keep_notice)?.key;
        Ok(())
    })
}

/// As otmac_book_verify, but success wipes the key for good, so that the record is OTMAC_ALREADY_USED
/// from then on. It needs a pair of books, and waits for the disk.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_book_verify_once(
    book: Option<&Book>,
    key_number: Option<&mut MaybeUninit<u64>>,
    record: *const c_char,
    record_len: usize,
    name: *const c_void,
    name_len: usize,
    content: *const c_void,
    content_len: usize,
) -> c_int {
    guard(|| {
        let key_number = output(key_number, "key_number", 0)?;
        // SAFETY: the header asks for bytes of the stated lengths.
        let (record, name, content) = unsafe {
            (
                bytes(record.cast(), record_len, "record")?,
                bytes(name, name_len, "name")?,
                bytes(content, content_len, "content")?,
            )
        };
        *key_number = opened(book)?.accept_message(name, content, &parse(record)?)?.key;
        Ok(())
    })
}

/// Adds `material`, in an OTMAC_ENCODING_, as batch number `batch`, which must be the next. The peer
/// does the same. Wipe your copy afterwards. On failure the book is as it was, unless
/// otmac_error_took_effect says otherwise.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_book_refill(
    book: Option<&Book>,
    batch: u64,
    material: *const c_void,
    material_len: usize,
    encoding: c_int,
) -> c_int {
    guard(|| {
        // SAFETY: the header asks for bytes of the stated length.
        let material = unsafe { bytes(material, material_len, "material") }?;
        opened(book)?.add_batch(batch, decode(material, encoding)?, keep_notice)?;
        Ok(())
    })
}

/// As otmac_book_refill, but only if the batch gets the `fingerprint` that the peer's has.
#[unsafe(no_mangle)]
#[must_use]
pub unsafe extern "C" fn otmac_book_refill_expecting(
    book: Option<&Book>,
    batch: u64,
    material: *const c_void,
    material_len: usize,
    encoding: c_int,
    fingerprint: *const c_char,
) -> c_int {
    guard(|| {
        // SAFETY: the header asks for bytes of the stated length, and for text that ends in NUL.
        let (material, fingerprint) = unsafe {
            (bytes(material, material_len, "material")?, text(fingerprint, "fingerprint")?)
        };
        let book = opened(book)?;
        let expected = fingerprint.to_string_lossy().parse().map_err(|error| {
            Failure::new(Reason::BadRequest, error, "pass what otmac_status_fingerprint gave")
        })?;
        book.add_batch(batch, decode(material, encoding)?.expecting(expected), keep_notice)?;
        Ok(())
    })
}

/// Frees the handle. Sessions and connections that were made from it go on.
#[unsafe(no_mangle)]
pub extern "C" fn otmac_book_free(book: Option<Box<Book>>) -> c_int {
    free(book)
}
