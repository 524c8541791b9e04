//! A disk in memory that can fail, and that loses or tears whatever was not synced.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use rand_core::Rng;

use super::disk::{Access, Disk, Handle, folder_of};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// One step fails, and the process goes on.
    Error,
    /// The process dies; what it wrote stays in the cache.
    Kill,
    /// The machine dies.
    PowerCut,
}

#[derive(Clone)]
enum Change {
    Write(usize, Vec<u8>),
    Resize(usize),
}

impl Change {
    fn apply(&self, bytes: &mut Vec<u8>) {
        match self {
            Self::Write(offset, new) => {
                bytes.resize(bytes.len().max(offset + new.len()), 0);
                bytes[*offset..][..new.len()].copy_from_slice(new);
            }
            Self::Resize(len) => bytes.resize(*len, 0),
        }
    }
}

#[derive(Clone, Default)]
struct Content {
    cached: Vec<u8>,
    durable: Vec<u8>,
    unsynced: Vec<Change>,
}

impl Content {
    fn sync(&mut self) {
        self.unsynced.drain(..).for_each(|change| change.apply(&mut self.durable));
    }
}

/// Names that change together: each comes to stand for a file, or for none.
type Renaming = Vec<(PathBuf, Option<usize>)>;

#[derive(Default)]
pub(crate) struct Machine {
    files: Vec<Content>,
    names: BTreeMap<PathBuf, Option<usize>>,
    durable_names: BTreeMap<PathBuf, Option<usize>>,
    unsynced_names: Vec<Renaming>,
    /// The fault, and how many steps pass before it.
    pub(crate) planned: Option<(Fault, usize)>,
    pub(crate) free_space: Option<u64>,
    pub(crate) max_file_len: Option<u64>,
    /// How many reads there have been.
    pub(crate) reads: u64,
    /// How many syncs, of files and of folders.
    pub(crate) syncs: u64,
    dead: bool,
    locks: Vec<PathBuf>,
}

impl Machine {
    fn step(&mut self) -> io::Result<()> {
        match &mut self.planned {
            _ if self.dead => {}
            Some((fault, 0)) => (self.dead, self.planned) = (*fault != Fault::Error, None),
            planned => {
                planned.iter_mut().for_each(|(_, left)| *left -= 1);
                return Ok(());
            }
        }
        Err(io::ErrorKind::StorageFull.into())
    }

    fn find(&self, path: &Path) -> io::Result<usize> {
        self.names.get(path).copied().flatten().ok_or(io::ErrorKind::NotFound.into())
    }

    fn rename(&mut self, renaming: Renaming) {
        self.names.extend(renaming.clone());
        self.unsynced_names.push(renaming);
    }

    fn change(&mut self, file: usize, change: Change) {
        change.apply(&mut self.files[file].cached);
        self.files[file].unsynced.push(change);
    }

    /// Starts the next process, after `fault`.
    pub(crate) fn recover(&mut self, fault: Fault, rng: &mut impl Rng) {
        (self.dead, self.planned) = (false, None);
        if fault != Fault::PowerCut {
            return;
        }
        for file in &mut self.files {
            for mut change in file.unsynced.drain(..) {
                match (rng.next_u32() % 4, &mut change) {
                    (0, _) => continue,
                    (1, Change::Write(_, bytes)) => {
                        bytes.truncate(rng.next_u32() as usize % (bytes.len() + 1))
                    }
                    (2, Change::Write(_, bytes)) => rng.fill_bytes(bytes),
                    _ => {}
                }
                change.apply(&mut file.durable);
            }
            file.cached = file.durable.clone();
        }
        self.durable_names
            .extend(self.unsynced_names.drain(..).filter(|_| rng.next_u32() & 1 == 0).flatten());
        self.names = self.durable_names.clone();
    }

    pub(crate) fn read(&self, path: &str) -> Vec<u8> {
        self.files[self.find(path.as_ref()).unwrap()].cached.clone()
    }

    /// The name and content of each file in `folder`.
    pub(crate) fn list(&self, folder: &Path) -> Vec<(String, Vec<u8>)> {
        let inside = self.names.iter().filter(|(path, _)| folder_of(path) == folder);
        let name = |path: &Path| path.file_name().unwrap().to_string_lossy().into_owned();
        inside
            .filter_map(|(path, file)| Some((name(path), self.files[(*file)?].cached.clone())))
            .collect()
    }

    /// Puts a file in place, durably, as restoring a backup does.
    pub(crate) fn restore(&mut self, path: &str, bytes: Vec<u8>) {
        self.files.push(Content { cached: bytes.clone(), durable: bytes, unsynced: Vec::new() });
        self.unsynced_names
            .retain(|renaming| renaming.iter().all(|(name, _)| name.as_os_str() != path));
        for names in [&mut self.names, &mut self.durable_names] {
            names.insert(path.into(), Some(self.files.len() - 1));
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Simulated(Arc<Mutex<Machine>>);

impl Simulated {
    pub(crate) fn machine(&self) -> MutexGuard<'_, Machine> {
        self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// The machine, unless this step is to fail.
    fn step(&self) -> io::Result<MutexGuard<'_, Machine>> {
        let mut machine = self.machine();
        machine.step().map(|()| machine)
    }
}

impl Disk for Simulated {
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn Handle>> {
        let found = self.machine().find(path);
        let file = match (found, access) {
            (Ok(_), Access::New | Access::NewShared) => {
                return Err(io::ErrorKind::AlreadyExists.into());
            }
            (Err(_), Access::New | Access::NewShared | Access::Any) => {
                let mut machine = self.step()?;
                let file = machine.files.len();
                machine.files.push(Content::default());
                machine.rename(vec![(path.into(), Some(file))]);
                file
            }
            (found, _) => found?,
        };
        Ok(Box::new(Open { disk: self.clone(), file, path: path.into(), access }))
    }

    fn exists(&self, path: &Path) -> bool {
        self.machine().find(path).is_ok()
    }

    fn rename_new(&self, from: &Path, to: &Path) -> io::Result<()> {
        if self.exists(to) {
            Err(io::ErrorKind::AlreadyExists.into())
        } else {
            self.rename_over(from, to)
        }
    }

    fn rename_over(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut machine = self.step()?;
        let file = machine.find(from)?;
        machine.rename(vec![(from.into(), None), (to.into(), Some(file))]);
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        self.step()?.rename(vec![(path.into(), None)]);
        Ok(())
    }

    fn create_folder(&self, _: &Path) -> io::Result<()> {
        self.step().map(drop)
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        let machine = &mut *self.step()?;
        machine.syncs += 1;
        let synced =
            machine.unsynced_names.extract_if(.., |renaming| folder_of(&renaming[0].0) == folder);
        machine.durable_names.extend(synced.flatten());
        Ok(())
    }

    fn free_space(&self, _: &Path) -> Option<u64> {
        self.machine().free_space
    }

    fn max_file_len(&self) -> Option<u64> {
        self.machine().max_file_len
    }
}

struct Open {
    disk: Simulated,
    file: usize,
    path: PathBuf,
    access: Access,
}

impl Handle for Open {
    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        let mut machine = self.disk.machine();
        machine.reads += 1;
        let stored =
            machine.files[self.file].cached.get(offset as usize..offset as usize + bytes.len());
        bytes.copy_from_slice(stored.ok_or(io::ErrorKind::UnexpectedEof)?);
        Ok(())
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        assert_ne!(self.access, Access::Read);
        let mut machine = self.disk.machine();
        let was_dead = machine.dead;
        // The write that fails gets halfway.
        let step = machine.step();
        if !was_dead {
            let len = if step.is_ok() { bytes.len() } else { bytes.len() / 2 };
            machine.change(self.file, Change::Write(offset as usize, bytes[..len].to_vec()));
        }
        step
    }

    fn len(&self) -> io::Result<u64> {
        Ok(self.disk.machine().files[self.file].cached.len() as u64)
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.disk.step()?.change(self.file, Change::Resize(len as usize));
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let machine = &mut *self.disk.machine();
        let (step, file) = (machine.step(), &mut machine.files[self.file]);
        if step.is_ok() {
            file.sync();
            machine.syncs += 1;
        } else if !machine.dead {
            // Linux may mark the pages clean, so that no later sync writes them.
            file.unsynced.clear();
        }
        step
    }

    /// Every process takes at most one book and then the folder, so no two can wait for each other.
    fn lock(&self, _: Access) -> io::Result<()> {
        let is_folder = |path: &Path| path.ends_with("lock");
        let locks = &mut self.disk.machine().locks;
        assert!(
            locks.iter().all(|held| is_folder(&self.path) && !is_folder(held)),
            "{:?} after {locks:?}",
            self.path
        );
        locks.push(self.path.clone());
        Ok(())
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        self.disk.machine().locks.retain(|held| *held != self.path);
    }
}
