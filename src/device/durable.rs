//! A number in NOR flash that only rises, whenever the power fails.
//!
//! It has two copies, each a log in an erase unit of its own. A copy counts if its head and its last
//! entry are intact, and the greater one that counts is the value. A new value goes first to a copy
//! that lacks the old one, if there is one, and the other is untouched until this one has been read
//! back. Nothing may rely on the new value until both have it; so either copy alone, if it counts,
//! is at least every value that was relied on.
//!
//! Cells whose erase was interrupted can read as blank and not hold what is written to them. So a
//! head always follows an erase of its own. A copy that lags is erased too, since an erase that took
//! only the end of a log leaves the same sight as a power cut between the two copies.

use super::error::{Error, Result};
use super::flash::{Flash, PAGE};
use crate::format::counter::{HEAD_LEN, Head, Log, Owner};

/// Some drivers need their buffers aligned.
#[repr(align(16))]
struct Page([u8; PAGE as usize]);

impl Page {
    fn first(&mut self, len: u32) -> &mut [u8] {
        &mut self.0[..len.min(PAGE) as usize]
    }

    /// The erased value, if a head's room holds nothing else.
    fn blank(&self) -> Option<u8> {
        let erased = self.0[0];
        let is_even = self.0[..HEAD_LEN].iter().all(|&byte| byte == erased);
        (is_even && matches!(erased, 0 | 0xff)).then_some(erased)
    }
}

#[derive(Clone, Copy)]
struct Intact {
    head: Head,
    value: u64,
    /// Where in the unit the next entry would go.
    end: u32,
}

/// Why a copy does not count.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flaw {
    Foreign,
    Blank(u8),
    Damaged,
    /// Flash with error correction may refuse to read what was torn.
    Unreadable,
}

type Found = core::result::Result<Intact, Flaw>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    /// Version 1: a head alone, so that each change erases.
    Head,
    Log,
}

impl Intact {
    fn layout(&self) -> Layout {
        if self.head.log.is_some() { Layout::Log } else { Layout::Head }
    }
}

/// `unit` is a power of two.
fn round_up(len: u32, unit: u32) -> u32 {
    len.saturating_add(unit.wrapping_sub(1)) & unit.wrapping_neg()
}

pub(super) struct Durable<F> {
    flash: F,
    start: u32,
    pub(super) owner: Owner,
}

impl<F: Flash> Durable<F> {
    /// The number in the two erase units from `start` on.
    pub(super) fn at(flash: F, start: u32, owner: Owner) -> Result<Self> {
        let sizes = flash.sizes();
        let fits = u64::from(start) + 2 * u64::from(sizes.erase) <= sizes.capacity.into();
        if !sizes.are_usable() || !fits || !start.is_multiple_of(sizes.erase) {
            return Err(Error::BadPlace);
        }
        Ok(Self { flash, start, owner })
    }

    fn units(&self) -> [u32; 2] {
        [self.start, self.start + self.flash.sizes().erase]
    }

    fn fetch_head(&mut self, unit: u32, page: &mut Page) -> Result<()> {
        self.flash.fetch(unit, page.first(round_up(HEAD_LEN as u32, self.flash.sizes().read)))
    }

    /// Reads a copy whose unit is blank from `limit` on. It looks for the last entry from that end,
    /// because a search from the start would stop at an entry that has faded.
    #[inline(never)]
    fn read(&mut self, unit: u32, limit: u32, page: &mut Page) -> Found {
        self.fetch_head(unit, page).map_err(|_| Flaw::Unreadable)?;
        let head = match Head::read(&page.0, &self.owner) {
            Some((head, true)) => head,
            Some(_) => return Err(Flaw::Foreign),
            None => return Err(page.blank().map_or(Flaw::Damaged, Flaw::Blank)),
        };
        let Some(log) = head.log else { return Ok(Intact { head, value: head.value, end: 0 }) };
        let first = round_up(HEAD_LEN as u32, log.slot_len());
        let mut end = round_up(limit, self.flash.sizes().read);
        while end > first {
            // A slot's length divides a page's, so no slot lies in two pages.
            let from = (end - 1) / PAGE * PAGE;
            let bytes = page.first(end - from);
            self.flash.fetch(unit + from, bytes).map_err(|_| Flaw::Unreadable)?;
            let last = bytes.iter().rposition(|&byte| byte != log.erased);
            let slot = last.map(|last| last as u32 & log.slot_len().wrapping_neg());
            if let Some(slot) = slot.filter(|slot| from + slot >= first) {
                let value = bytes.get(slot as usize..).and_then(|slot| head.read_entry(slot));
                let end = from + slot + log.slot_len();
                return value.map(|value| Intact { head, value, end }).ok_or(Flaw::Damaged);
            }
            end = from;
        }
        Ok(Intact { head, value: head.value, end: first })
    }

    fn read_both(&mut self, page: &mut Page) -> [Found; 2] {
        self.units().map(|unit| self.read(unit, self.flash.sizes().erase, page))
    }

    /// The value, and each copy that holds it.
    fn current(&mut self, page: &mut Page) -> Result<(u64, [Option<Intact>; 2])> {
        use Flaw::*;
        let found = self.read_both(page);
        let value = match found {
            [Err(Foreign), _] | [_, Err(Foreign)] => return Err(Error::OtherCounter),
            [Ok(first), Ok(second)] => first.value.max(second.value),
            [Ok(only), _] | [_, Ok(only)] => only.value,
            [Err(Blank(first)), Err(Blank(second))] if first == second => {
                return Err(Error::CounterBlank);
            }
            [Err(Unreadable), _] | [_, Err(Unreadable)] => return Err(Error::Flash),
            _ => return Err(Error::CounterDamaged),
        };
        Ok((value, found.map(|found| found.ok().filter(|copy| copy.value == value))))
    }

    pub(super) fn value(&mut self) -> Result<u64> {
        self.current(&mut Page([0; _])).map(|(value, _)| value)
    }

    /// Appends to `copy` if it is a log that takes the entry, and otherwise begins the unit anew.
    fn write(
        &mut self,
        (unit, copy): (u32, Option<Intact>),
        value: u64,
        layout: Layout,
        page: &mut Page,
    ) -> Result<()> {
        let sizes = self.flash.sizes();
        let check = |found: Found| found.is_ok_and(|copy| copy.value == value).then_some(());
        match copy {
            Some(copy) if copy.value == value && copy.layout() == layout => return Ok(()),
            Some(Intact { head: head @ Head { log: Some(log), .. }, end, .. })
                if sizes.write <= log.slot_len()
                    && log.slot_len() <= sizes.erase.saturating_sub(end) =>
            {
                page.0.fill(log.erased);
                head.put_entry(value, &mut page.0);
                let programmed = self.flash.program(unit + end, page.first(log.slot_len()));
                let found = self.read(unit, end + log.slot_len(), page);
                // A torn word can read as blank and take no write. Without an erase, every later
                // change would fail at that slot.
                if !found.is_ok_and(|copy| copy.end == end) {
                    return programmed.and(check(found).ok_or(Error::Flash));
                }
            }
            _ => {}
        }
        self.flash.erase_unit(unit)?;
        self.fetch_head(unit, page)?;
        let erased = page.blank().ok_or(Error::Flash)?;
        let log = (layout == Layout::Log).then(|| Log::new(erased, sizes.write));
        page.0.fill(erased);
        Head { value, log }.put(&self.owner, &mut page.0);
        self.flash.program(unit, page.first(round_up(HEAD_LEN as u32, sizes.write)))?;
        check(self.read(unit, sizes.erase, page)).ok_or(Error::Flash)
    }

    /// Puts `value` into both units, of which `copies` are those that hold the old value.
    fn write_both(
        &mut self,
        copies: [Option<Intact>; 2],
        value: u64,
        layout: Layout,
        page: &mut Page,
    ) -> Result<()> {
        let [first, second] = self.units();
        let mut order = [(first, copies[0]), (second, copies[1])];
        if copies[1].is_none() {
            order.reverse();
        }
        order.into_iter().try_for_each(|unit| self.write(unit, value, layout, page))
    }

    /// Gives it its first value.
    pub(super) fn set_up(&mut self, value: u64) -> Result<()> {
        let page = &mut Page([0; _]);
        match self.current(page) {
            Err(Error::CounterBlank) => self.write_both([None; 2], value, Layout::Log, page),
            Err(Error::Flash) => Err(Error::Flash),
            _ => Err(Error::CounterExists),
        }
    }

    /// Makes both copies logs.
    pub(super) fn convert(&mut self) -> Result<()> {
        let page = &mut Page([0; _]);
        let (value, copies) = self.current(page)?;
        self.write_both(copies, value, Layout::Log, page)
    }

    /// Puts into both copies the value that `next` makes of the old one, which it may not lower.
    ///
    /// A refusal lets the caller rely on the old value, so a copy that lacks it gets it first.
    pub(super) fn raise(&mut self, next: impl FnOnce(u64) -> Result<u64>) -> Result<()> {
        let page = &mut Page([0; _]);
        let (old, copies) = self.current(page)?;
        // One log shows that a conversion has begun.
        let has_log = copies.iter().flatten().any(|copy| copy.layout() == Layout::Log);
        let layout = if has_log { Layout::Log } else { Layout::Head };
        let new = next(old);
        self.write_both(copies, new.map_or(old, |new| new.max(old)), layout, page)?;
        new.map(drop)
    }
}
