//! Opens a book, reads a tag file and verifies. The book decides the scheme, so all are linked.

#![no_std]
#![no_main]

use otmac::device::Book;

#[cortex_m_rt::entry]
fn main() -> ! {
    rig::measure(|book, tag_file, message| {
        Book::open(book).as_mut().is_ok_and(|book| rig::verify(book, tag_file, message).is_ok())
    })
}
