//! Books on a simulated disk, and the promises that must hold whatever happens to them.

use std::collections::HashSet;
use std::sync::Arc;

use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::book::state::folder::Tuning;
use crate::book::{Book, Encoding, ErrorKind, Material, StateFolder};
use crate::error::Result;
use crate::format::{Id, Options, Record, Side};
use crate::sys::simulated::{Fault, Simulated};

/// Batch `number` of a solo book or of a pair: the same bytes each time.
pub(crate) fn material(side: Side, number: u64) -> Material<'static> {
    let mut bytes = vec![0; 16 + 48 * 24];
    Xoshiro256PlusPlus::seed_from_u64(2 * number + u64::from(side == Side::Solo))
        .fill_bytes(&mut bytes);
    Material::from_reader(std::io::Cursor::new(bytes), Encoding::Raw).unwrap()
}

pub(crate) struct World {
    pub(crate) disk: Simulated,
    pub(crate) folder: StateFolder,
    pub(crate) rng: Xoshiro256PlusPlus,
    pub(crate) options: Options,
    /// Every tag that left a process. Each covers its own name as its content.
    pub(crate) released: Vec<Record>,
    accepted: HashSet<(Id, Side, u64)>,
}

impl World {
    pub(crate) fn new(seed: u64) -> Self {
        let disk = Simulated::default();
        // Small books then have both caches, and no other thread meets a planned fault.
        let tuning = Tuning { unindexed: 2, uncovered: 1, watermark_delay: None };
        let folder =
            StateFolder { disk: Arc::new(disk.clone()), path: Some("/state".into()), tuning };
        let options = Options { recycle: seed % 2 == 1, ..Options::default() };
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self { disk, folder, rng, options, released: Vec::new(), accepted: HashSet::new() }
    }

    pub(crate) fn open(&self, path: &str) -> Result<Book> {
        Book::open_in(path, &self.folder)
    }

    pub(crate) fn import(&mut self, path: &str, side: Side) -> Result<()> {
        Book::import(path, side, self.options, material(side, 1), &self.folder).map(drop)
    }

    pub(crate) fn refill(&mut self, path: &str) -> Result<()> {
        let book = self.open(path)?;
        let number = book.status()?.batches.len() as u64 + 1;
        book.add_batch(number, material(book.side(), number), drop).map(drop)
    }

    pub(crate) fn tag(&mut self, path: &str) -> Result<()> {
        let name = self.released.len().to_string();
        let record = self.open(path)?.tag_message(&name, &name, drop)?;
        self.release(record);
        Ok(())
    }

    pub(crate) fn tag_all(&mut self, path: &str, count: usize) -> Result<()> {
        let names = (0..count).map(|at| (self.released.len() + at).to_string());
        let messages = Vec::from_iter(names.map(|name| (name.clone(), name)));
        let records = self.open(path)?.tag_messages(&messages, drop)?;
        records.into_iter().for_each(|record| self.release(record));
        Ok(())
    }

    fn release(&mut self, record: Record) {
        let key = |record: &Record| (record.book, record.sender, record.key);
        assert!(self.released.iter().all(|old| key(old) != key(&record)), "a key tagged twice");
        self.released.push(record);
    }

    pub(crate) fn skip(&mut self, path: &str) -> Result<()> {
        let book = self.open(path)?;
        book.skip_to(book.status()?.next_key + 2)
    }

    pub(crate) fn accept(&mut self, path: &str, which: usize) -> Result<()> {
        self.accept_all(path, &[which])
    }

    /// Fails as the first of these records does.
    pub(crate) fn accept_all(&mut self, path: &str, which: &[usize]) -> Result<()> {
        let records = which.iter().map(|&at| &self.released[at]);
        let messages = records.clone().map(|record| (&record.name, &record.name, record));
        let mut verdicts = self.open(path)?.accept_messages(messages);
        for (record, _) in records.zip(&verdicts).filter(|(_, verdict)| verdict.is_ok()) {
            let is_new = self.accepted.insert((record.book, record.sender, record.key));
            assert!(is_new, "a tag was accepted twice");
        }
        verdicts.remove(0).map(drop)
    }

    /// Runs `operation` with a fault after `steps` steps, and says whether it got that far.
    pub(crate) fn interrupted(
        &mut self,
        fault: Fault,
        steps: usize,
        operation: impl FnOnce(&mut Self) -> Result<()>,
    ) -> bool {
        self.disk.machine().planned = Some((fault, steps));
        if let Err(error) = operation(self) {
            assert!(
                !matches!(
                    error.kind(),
                    ErrorKind::Damaged | ErrorKind::NoHistory | ErrorKind::Material
                ),
                "{error}"
            );
        }
        let reached = self.disk.machine().planned.is_none();
        self.disk.machine().recover(fault, &mut self.rng);
        reached
    }

    /// The book opens, and gives the right verdict on every tag that it has the key for.
    pub(crate) fn check(&self, path: &str) {
        let book = self.open(path).unwrap();
        let keys = book.status().unwrap().keys;
        let own = |record: &&Record| {
            (record.book, record.sender) == (book.id(), book.side().peer()) && record.key < keys
        };
        for record in self.released.iter().filter(own) {
            let accepted = self.accepted.contains(&(record.book, record.sender, record.key));
            match book.verify_message(&record.name, &record.name[..], record, drop) {
                Ok(_) => assert!(!accepted, "an accepted tag verified again"),
                // An acceptance that was interrupted may have used the key up.
                Err(error) => assert!(
                    error.kind() == ErrorKind::AlreadyUsed && book.side() != Side::Solo,
                    "{error}"
                ),
            }
        }
    }
}

/// Runs `case` for 0 steps, 1 step and so on, until it says that its fault was not reached.
pub(crate) fn to_the_last_step(mut case: impl FnMut(usize) -> bool) {
    let steps = (0..200).find(|&steps| !case(steps));
    assert!(steps.is_some_and(|steps| steps > 5), "{steps:?}");
}
