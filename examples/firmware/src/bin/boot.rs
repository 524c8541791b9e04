//! One boot: runs the image that the loader picks, and stages a newer one for a trial.

#![no_std]
#![no_main]

use board::{DOWNLOAD, Failure, File, Flash, Image, Loader};
use otmac::device::{self, Counter, Floor, Verified};

type Book = device::Book<&'static [u8]>;

/// The name that an image must have been tagged under.
const NAME: &[u8] = b"image.bin";

#[cortex_m_rt::entry]
fn main() -> ! {
    board::exit(boot())
}

fn boot() -> Result<(), Failure> {
    let mut loader = Loader::start()?;
    let mut book = Book::open(board::book())?;
    let mut floor = Floor::open(Flash, board::FLOOR, &book)?;

    let running = verify(&mut book, loader.running(), floor.boot_after()?)?;
    loader.running().test_itself()?;
    // The loader comes first: a floor above the image that it would revert to leaves nothing to run.
    let was_on_trial = loader.confirm()?;
    // At every boot, in case the power failed just here.
    floor.confirm(&running)?;
    loader.running().announce("running")?;

    // Not at every boot, or whoever can reset the board could spend all its keys.
    if was_on_trial {
        let reply = b"installed\n";
        let mut counter = Counter::open(Flash, board::COUNTER, &book)?;
        let record = book.tag(&mut counter, b"reply", reply)?;
        File::create(c"reply")?.put(reply)?;
        File::create(c"reply.otmac")?.put_line(record)?;
    }

    // Only now is the other slot free. What is verified is what it holds.
    if DOWNLOAD.is_there() {
        DOWNLOAD.move_to(loader.spare())?;
        verify(&mut book, loader.spare(), floor.after()?)?;
        loader.request_trial()?;
        loader.spare().announce("staged")?;
    }
    Ok(())
}

fn verify(book: &mut Book, image: Image, after: Option<u64>) -> Result<Verified, Failure> {
    let mut line = [0; 160];
    let mut tags = book.tag_file(NAME, &mut line);
    File::open(image.tag_file)?.receive(|packet| {
        tags.update(packet);
        Ok(())
    })?;
    tags.verify(after, |verifier| {
        File::open(image.content)?.receive(|packet| {
            verifier.update(packet);
            Ok(())
        })
    })
}
