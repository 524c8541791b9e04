//! Books behind a flash driver, and storage that cannot be trusted to read the same twice.

use otmac::device::{Book, Counter, Error, InFlash, Storage};
use otmac::format::Side;

use super::flash::{Flash, Nor};
use super::judges::{Case, Outcome::*};
use super::site::*;

/// Any storage as one type, so that the device's code is compiled once for all the drivers.
struct Driver(Box<dyn Storage>);

impl Storage for Driver {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> Result<(), Error> {
        self.0.read_at(offset, bytes)
    }
}

fn in_flash<const READ: usize>(book: &[u8], start: usize) -> Driver {
    let mut bytes = [&vec![0xff; start], book].concat();
    bytes.resize(bytes.len().next_multiple_of(READ), 0xff);
    Driver(Box::new(InFlash::new(Nor::<READ>::new(Flash::holding(bytes)), start as u32)))
}

#[test]
fn a_book_may_lie_anywhere_behind_any_driver() {
    for options in layouts() {
        let site = Site::new(0, Side::B, options, 1);
        site.host.skip_to(1).unwrap();
        let (book, tags) = (site.flashed(), site.tag(b"m", true));
        let case = Case::new(&tags, true, b"m");
        for start in 0..=65 {
            let outcomes = [
                case.on_device(in_flash::<1>(&book, start)),
                case.on_device(in_flash::<3>(&book, start)),
                case.on_device(in_flash::<16>(&book, start)),
                case.on_device(in_flash::<48>(&book, start)),
                case.on_device(in_flash::<64>(&book, start)),
            ];
            assert_eq!(outcomes, [Authentic(1); 5]);
        }
        assert_eq!(case.on_device(in_flash::<1>(&book[..book.len() - 1], 5)), Damage);
        assert_eq!(
            case.on_device(Driver(Box::new(InFlash::new(<Nor>::new(Flash::blank()), u32::MAX)))),
            Damage
        );
    }
}

/// One read goes wrong, and all the others are right.
struct Fickle<'a> {
    book: &'a [u8],
    /// How many reads come before that one. It is negative afterwards.
    countdown: &'a mut i32,
    is_reported: bool,
}

impl Storage for Fickle<'_> {
    fn size(&self) -> u64 {
        self.book.size()
    }

    fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> Result<(), Error> {
        self.book.read_at(offset, bytes).expect("nothing past the end is asked for");
        *self.countdown -= i32::from(!bytes.is_empty());
        if *self.countdown == -1 && !bytes.is_empty() {
            bytes.fill(0);
            return if self.is_reported { Err(Error::Flash) } else { Ok(()) };
        }
        Ok(())
    }
}

/// Each read matters, so its fault must be named, whatever the content: never a verdict or a tag.
fn assert_each_fault_is_named(book: &[u8], run: impl Fn(Fickle<'_>) -> Result<(), Error>) {
    for is_reported in [false, true] {
        for read in 0.. {
            let mut countdown = read;
            let outcome = run(Fickle { book, countdown: &mut countdown, is_reported });
            match outcome {
                _ if countdown >= 0 => {
                    assert_eq!(outcome, Ok(()));
                    break;
                }
                Err(Error::Flash) if is_reported => {}
                Err(Error::Damaged(_)) if !is_reported => {}
                _ => panic!("read {read} went wrong, and the outcome was {outcome:?}"),
            }
        }
    }
}

#[test]
fn a_key_is_checked_on_the_bytes_that_were_used() {
    for options in layouts() {
        let site = Site::new(0, Side::A, options, 1);
        for content in [random(1, 1), random(2, 130)] {
            let (book, tags) = (site.flashed(), site.tag(&content, false));
            let case = Case::new(&tags, false, &content);
            assert_each_fault_is_named(&book, |storage| case.verified(storage).map(drop));
            assert_each_fault_is_named(&book, |storage| {
                let mut book = Book::open(storage)?;
                let mut counter = Counter::set_up(Flash::blank(), 0, &book)?;
                book.tag(&mut counter, b"n", &content).map(drop)
            });
        }
    }
}
