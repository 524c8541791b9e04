//! As `book`, with no scheme linked but `poly189`.

#![no_std]
#![no_main]

use otmac::device::{Book, Poly189Only};

#[cortex_m_rt::entry]
fn main() -> ! {
    rig::measure(|book, tag_file, message| {
        Book::open(Poly189Only(book))
            .as_mut()
            .is_ok_and(|book| rig::verify(book, tag_file, message).is_ok())
    })
}
