//! Sequences of power cuts, in any write or erase and with any tear, and then damage.

use otmac::device::{Book, Counter, Error, Floor, Verified};

use super::flash::{Flash, TEARS, UNIT};
use super::judges::Case;
use super::released::released;
use super::site::Site;

/// Returns the number that it has relied on.
type Act<'a> = &'a dyn Fn(Flash) -> Result<u64, Error>;

/// Is given the highest number that was relied on.
type Check<'a> = &'a dyn Fn(Flash, u64) -> Result<(), Error>;

/// What `act` leaves under a cut at each of its steps, and last of all under none.
fn cuts<T>(flash: &Flash, act: impl Fn(Flash) -> Result<T, Error>) -> Vec<(Flash, Option<T>)> {
    let mut outcomes = Vec::new();
    for cut in (0..).flat_map(|step| TEARS.map(|tear| (step, tear))) {
        let flash = flash.fork();
        flash.chip().cut = Some(cut);
        let outcome = act(flash.clone());
        let is_off = flash.chip().is_off;
        assert_eq!(outcome.as_ref().err(), is_off.then_some(&Error::Flash));
        outcomes.push((flash.fork(), outcome.ok()));
        if !is_off {
            break;
        }
    }
    outcomes
}

/// Runs `act` under each cut and under none, `depth` times in a row. `check` gets each state of the
/// chip, both whole and with one copy lost.
fn explore(flash: &Flash, relied_on: u64, depth: usize, act: Act, check: Check) {
    check(flash.fork(), relied_on).expect("power cuts alone lose nothing");
    let survivals = [0, 1].map(|unit| {
        let damaged = flash.fork();
        damaged.chip().unit(unit).fill(0x5a);
        check(damaged, relied_on)
    });
    assert!(survivals.contains(&Ok(())));
    let is_refusal = |error| matches!(error, Error::CounterDamaged | Error::Flash);
    assert!(survivals.into_iter().filter_map(Result::err).all(is_refusal));
    let Some(depth) = depth.checked_sub(1) else { return };
    for (flash, number) in cuts(flash, act) {
        assert!(number.is_none_or(|number| number > relied_on));
        explore(&flash, number.unwrap_or(relied_on), depth, act, check);
    }
}

fn tag(flashed: &[u8], flash: Flash) -> Result<u64, Error> {
    let mut book = Book::open(flashed)?;
    let mut counter = Counter::open(flash, 0, &book)?;
    book.tag(&mut counter, b"", b"").map(|tagged| tagged.key)
}

fn explore_tags(flashed: &[u8], flash: &Flash, used: u64, depth: usize) {
    let check = |flash, used| tag(flashed, flash).map(|key| assert!(key > used));
    explore(flash, used, depth, &|flash| tag(flashed, flash), &check);
}

/// The host's first `count` messages.
fn messages(site: &Site, count: usize) -> Vec<Verified> {
    let flashed = site.flashed();
    let next = |_| Case::new(&site.tag(b"m", false), false, b"m").verified(&flashed[..]).unwrap();
    (0..count).map(next).collect()
}

/// Logs that have one entry, one free slot and none, on chips of every word and kind.
fn no_key_tags_twice(unit: u32, depth: usize) {
    let flashed = Site::pair(unit as usize / 32 + 8).flashed();
    let mut book = Book::open(&flashed[..]).unwrap();
    for (slot, words) in [(16, &[1, 2, 4, 8, 16][..]), (32, &[32])] {
        let slots = u64::from((unit - 80) / slot);
        for erased in [0xff, 0] {
            let filling = Flash::shaped(slot, unit, erased);
            let mut counter = Counter::set_up(filling.clone(), 0, &book).unwrap();
            for entries in 1..=slots {
                book.tag(&mut counter, b"", b"").unwrap();
                if entries > 1 && entries < slots - 1 {
                    continue;
                }
                assert_eq!(filling.chip().erases, 2);
                for (&word, has_ecc) in words.iter().flat_map(|word| [(word, false), (word, true)])
                {
                    let flash = filling.fork();
                    flash.chip().sizes.read = word;
                    flash.chip().sizes.write = word;
                    flash.chip().has_ecc = has_ecc;
                    explore_tags(&flashed, &flash, entries - 1, depth);
                }
            }
        }
    }
}

#[test]
fn no_key_tags_twice_in_units_of_256_bytes() {
    no_key_tags_twice(256, 2);
}

#[test]
fn no_key_tags_twice_in_units_of_4_kib() {
    no_key_tags_twice(4096, 1);
}

#[test]
fn no_key_tags_twice_in_units_of_128_kib() {
    no_key_tags_twice(128 << 10, 1);
}

/// A unit of 128 bytes has three slots, so these cuts fall before, in and after its erase.
#[test]
fn no_floor_falls() {
    let site = Site::pair(4);
    let (flashed, messages) = (site.flashed(), messages(&site, 7));
    let book = Book::open(&flashed[..]).unwrap();
    let raise = |flash| {
        let mut floor = Floor::open(flash, 0, &book)?;
        let key = floor.after()?.map_or(0, |key| key + 1);
        floor.raise(&messages[key as usize]).map(|()| key)
    };
    for (erased, has_ecc) in [(0xff, false), (0, true)] {
        let flash = Flash::shaped(4, UNIT as u32, erased);
        flash.chip().has_ecc = has_ecc;
        Floor::set_up(flash.clone(), 0, &book).unwrap();
        raise(flash.clone()).unwrap();
        explore(&flash, raise(flash.clone()).unwrap(), 3, &raise, &|flash, accepted| {
            let mut floor = Floor::open(flash, 0, &book)?;
            assert!(floor.after()? >= Some(accepted));
            assert_eq!(floor.raise(&messages[accepted as usize]), Err(Error::NotAfter));
            Ok(())
        });
    }
}

#[test]
fn the_released_counter_yields_no_key_twice_before_in_or_after_its_conversion() {
    let flashed = released("0.2/b.book");
    let book = Book::open(&flashed[..]).unwrap();
    let convert = |flash| Counter::open(flash, 0, &book)?.convert();
    for has_ecc in [false, true] {
        let flash = Flash::holding(released("0.2/b.flash"));
        flash.chip().has_ecc = has_ecc;
        explore_tags(&flashed, &flash, 2, 2);
        for (once, _) in cuts(&flash, convert) {
            for (twice, converted) in cuts(&once, convert) {
                assert_eq!(tag(&flashed, twice.fork()), Ok(3));
                explore_tags(&flashed, &twice, 2, 1);
                let versions = [0, 1].map(|unit| twice.chip().unit(unit)[13]);
                assert!(converted.is_none() || versions == [2, 2]);
            }
        }
    }
}

#[test]
fn the_released_floor_does_not_fall_in_its_conversion() {
    let flashed = released("0.2/b.book");
    let book = Book::open(&flashed[..]).unwrap();
    let open = |flash| Floor::open(flash, 2 * UNIT as u32, &book);
    let convert = |flash| open(flash)?.convert();
    for (once, _) in cuts(&Flash::holding(released("0.2/b.flash")), convert) {
        for (twice, converted) in cuts(&once, convert) {
            let versions = [2, 3].map(|unit| twice.chip().unit(unit)[13]);
            assert!(converted.is_none() || versions == [2, 2]);
            assert_eq!(open(twice).unwrap().after(), Ok(Some(0)));
        }
    }
}

/// A boot loader runs an image whose key the floor has reached, so both copies must then have it.
#[test]
fn a_refusal_finishes_an_interrupted_raise_and_a_plain_replay_writes_nothing() {
    let site = Site::pair(3);
    let (flashed, message) = (site.flashed(), messages(&site, 1).remove(0));
    let book = Book::open(&flashed[..]).unwrap();
    let open = |flash: &Flash| Floor::open(flash.clone(), 0, &book).unwrap();
    let flash = Flash::blank();
    Floor::set_up(flash.clone(), 0, &book).unwrap();
    for (flash, _) in cuts(&flash, |flash| open(&flash).raise(&message)) {
        assert!(matches!(open(&flash).raise(&message), Ok(()) | Err(Error::NotAfter)));
        for unit in [0, 1] {
            let damaged = flash.fork();
            damaged.chip().unit(unit).fill(0);
            assert_eq!(open(&damaged).after(), Ok(Some(message.key())));
        }
        let writes = flash.chip().writes;
        assert_eq!(open(&flash).raise(&message), Err(Error::NotAfter));
        assert_eq!((open(&flash).confirm(&message), flash.chip().writes), (Ok(()), writes));
    }
}

#[test]
fn an_erase_that_took_only_the_end_of_a_log_is_done_again() {
    let flashed = Site::pair(3).flashed();
    for unit in [0, 1] {
        let flash = Flash::blank();
        Counter::set_up(flash.clone(), 0, &Book::open(&flashed[..]).unwrap()).unwrap();
        (0..2).for_each(|key| assert_eq!(tag(&flashed, flash.clone()), Ok(key)));
        flash.chip().unit(unit)[96..].fill(0xff);
        assert_eq!(tag(&flashed, flash.clone()), Ok(2));
        assert_eq!(flash.chip().erases, 3);
    }
}

#[test]
fn an_interrupted_set_up_starts_no_lower_than_the_book() {
    let site = Site::pair(3);
    site.peer.skip_to(2).unwrap();
    let flashed = site.flashed();
    let book = Book::open(&flashed[..]).unwrap();
    for erased in [0xff, 0] {
        let set_up = |flash| Counter::set_up(flash, 0, &book).map(drop);
        for (flash, _) in cuts(&Flash::shaped(4, 256, erased), set_up) {
            match Counter::open(flash.clone(), 0, &book).err() {
                Some(Error::CounterBlank) => set_up(flash.clone()).unwrap(),
                Some(error) => {
                    assert_eq!((error, flash.chip().writes), (Error::CounterDamaged, 1));
                    continue;
                }
                None => {}
            }
            assert_eq!(tag(&flashed, flash), Ok(2));
        }
    }
}
