//! Runs once, when the book is programmed. It is apart from `boot` so that a device whose flash was
//! erased cannot start its keys again.

#![no_std]
#![no_main]

use board::{Failure, Flash, Loader};
use otmac::device::{Book, Counter, Floor};

#[cortex_m_rt::entry]
fn main() -> ! {
    board::exit(install())
}

fn install() -> Result<(), Failure> {
    let book = Book::open(board::book())?;
    Floor::set_up(Flash, board::FLOOR, &book)?;
    Counter::set_up(Flash, board::COUNTER, &book)?;
    Loader::install()
}
