//! Every sequence of three power cuts, in any write or erase and with any tear, and then damage.

use otmac::device::{Book, Counter, Error, Floor};

use super::flash::{Flash, TEARS, UNIT};
use super::judges::Case;
use super::site::Site;

/// Two erases and two writes.
const STEPS: usize = 4;

/// Runs `act` under each fault and under none, `depth` times in a row. It returns the number that
/// it has relied on, if it succeeded. `check` then gets the highest such number, and each state of
/// the chip, both whole and with one copy lost.
fn explore(
    flash: &Flash,
    relied_on: u64,
    depth: usize,
    act: &impl Fn(Flash) -> Result<u64, Error>,
    check: &impl Fn(Flash, u64) -> Result<(), Error>,
) {
    check(flash.fork(), relied_on).expect("power cuts alone lose nothing");
    let survivals = [0, UNIT].map(|unit| {
        let damaged = flash.fork();
        damaged.chip().bytes[unit..][..UNIT].fill(0);
        check(damaged, relied_on)
    });
    assert!(survivals.contains(&Ok(())));
    assert!(survivals.iter().all(|found| matches!(found, Ok(()) | Err(Error::CounterDamaged))));
    let Some(depth) = depth.checked_sub(1) else { return };
    let cuts = (0..STEPS).flat_map(|step| TEARS.map(|tear| Some((step, tear))));
    for cut in cuts.chain([None]) {
        let flash = flash.fork();
        flash.chip().cut = cut;
        let outcome = act(flash.clone());
        assert_eq!(outcome.err(), cut.map(|_| Error::Flash));
        assert!(outcome.iter().all(|&number| number > relied_on));
        explore(&flash, outcome.unwrap_or(relied_on), depth, act, check);
    }
}

#[test]
fn no_key_tags_twice() {
    let flashed = Site::pair(9).flashed();
    let open = || Book::open(&flashed[..]).unwrap();
    let tag = |flash| {
        let mut book = open();
        let mut counter = Counter::open(flash, 0, &book)?;
        book.tag(&mut counter, b"", b"").map(|tagged| tagged.key)
    };
    let flash = Flash::blank();
    Counter::set_up(flash.clone(), 0, &open()).unwrap();
    let first = tag(flash.clone()).unwrap();
    explore(&flash, first, 3, &tag, &|flash, used| tag(flash).map(|key| assert!(key > used)));
}

#[test]
fn no_floor_falls() {
    let site = Site::pair(3);
    let flashed = site.flashed();
    let book = Book::open(&flashed[..]).unwrap();
    let messages = [(); 4]
        .map(|()| Case::new(&site.tag(b"m", false), false, b"m").verified(&flashed[..]).unwrap());
    let raise = |flash| {
        let mut floor = Floor::open(flash, 0, &book)?;
        let key = floor.after()?.map_or(0, |key| key + 1);
        floor.raise(&messages[key as usize]).map(|()| key)
    };
    let flash = Flash::blank();
    Floor::set_up(flash.clone(), 0, &book).unwrap();
    explore(&flash, raise(flash.clone()).unwrap(), 3, &raise, &|flash, accepted| {
        let mut floor = Floor::open(flash, 0, &book)?;
        assert!(floor.after()? >= Some(accepted));
        assert_eq!(floor.raise(&messages[accepted as usize]), Err(Error::NotAfter));
        Ok(())
    });
}

/// A boot loader runs an image whose key the floor has reached, so both copies must then have it.
#[test]
fn a_refusal_finishes_an_interrupted_raise_and_a_plain_replay_writes_nothing() {
    let site = Site::pair(3);
    let flashed = site.flashed();
    let book = Book::open(&flashed[..]).unwrap();
    let message = Case::new(&site.tag(b"m", false), false, b"m").verified(&flashed[..]).unwrap();
    let raise = |flash: &Flash| Floor::open(flash.clone(), 0, &book)?.raise(&message);
    for cut in (0..STEPS).flat_map(|step| TEARS.map(|tear| (step, tear))) {
        let flash = Flash::blank();
        Floor::set_up(flash.clone(), 0, &book).unwrap();
        flash.chip().cut = Some(cut);
        assert_eq!(raise(&flash), Err(Error::Flash));
        let flash = flash.fork();
        assert!(matches!(raise(&flash), Ok(()) | Err(Error::NotAfter)));
        for unit in [0, UNIT] {
            let damaged = flash.fork();
            damaged.chip().bytes[unit..][..UNIT].fill(0);
            assert_eq!(Floor::open(damaged, 0, &book).unwrap().after(), Ok(Some(message.key())));
        }
        let erases = flash.chip().erases;
        assert_eq!((raise(&flash), flash.chip().erases), (Err(Error::NotAfter), erases));
    }
}

#[test]
fn an_interrupted_set_up_starts_no_lower_than_the_book() {
    let site = Site::pair(3);
    site.peer.skip_to(2).unwrap();
    let flashed = site.flashed();
    let mut book = Book::open(&flashed[..]).unwrap();
    for (step, tear) in (0..STEPS).flat_map(|step| TEARS.map(|tear| (step, tear))) {
        let flash = Flash::blank();
        flash.chip().cut = Some((step, tear));
        assert_eq!(Counter::set_up(flash.clone(), 0, &book).err(), Some(Error::Flash));
        let mut counter = match Counter::open(flash.fork(), 0, &book) {
            Err(Error::CounterBlank) => Counter::set_up(flash.fork(), 0, &book).unwrap(),
            Err(error) => {
                assert_eq!((error, step), (Error::CounterDamaged, 1));
                continue;
            }
            Ok(counter) => counter,
        };
        assert_eq!(book.tag(&mut counter, b"", b"").unwrap().key, 2);
    }
}
