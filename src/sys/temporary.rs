//! Files that have a temporary name until they are whole. The process keeps a list of them, so
//! that an interrupt can leave none behind.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use super::disk::{Access, Disk, Handle, folder_of};
use super::process::Process;

/// How the name of an unfinished output begins.
pub(crate) const OUTPUT: &str = ".otmac-";

/// The same for a file that holds keys.
pub(crate) const KEYS: &str = ".otmac-keys-";

/// Each file, and whether it is precious. `None` once the process is being abandoned.
type Files = Option<BTreeMap<PathBuf, bool>>;

/// One process's files. A forked child adds a list of its own, since it may have inherited its
/// parent's locked.
struct List {
    process: Process,
    files: Mutex<Files>,
    next: OnceLock<Box<List>>,
}

static LISTS: OnceLock<Box<List>> = OnceLock::new();

fn files_of(process: Process) -> MutexGuard<'static, Files> {
    let new =
        || Box::new(List { process, files: Some(BTreeMap::new()).into(), next: OnceLock::new() });
    let mut list = LISTS.get_or_init(new);
    while list.process != process {
        list = list.next.get_or_init(new);
    }
    list.files.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

fn files() -> MutexGuard<'static, Files> {
    files_of(Process::current())
}

fn fresh_name(prefix: &str) -> io::Result<String> {
    Ok(format!("{prefix}{:016x}.tmp", getrandom::u64()?))
}

/// The name of a temporary file. Dropping it removes the file, unless that has been renamed.
pub(crate) struct Temporary {
    disk: Arc<dyn Disk>,
    path: PathBuf,
    owned: bool,
}

impl Temporary {
    /// Makes a file in `folder` with a fresh name that begins with `prefix`.
    pub(crate) fn create(
        disk: &Arc<dyn Disk>,
        folder: &Path,
        prefix: &str,
        access: Access,
    ) -> io::Result<(Box<dyn Handle>, Self)> {
        let path = folder.join(fresh_name(prefix)?);
        let mut files = files();
        let files = files.as_mut().ok_or(io::ErrorKind::Interrupted)?;
        let file = disk.open(&path, access)?;
        files.insert(path.clone(), false);
        Ok((file, Self { disk: disk.clone(), path, owned: true }))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Gives the file its real name. That is not durable until its folder is synced.
    pub(crate) fn rename(&self, to: &Path, replace: bool) -> io::Result<()> {
        if replace {
            self.disk.rename_over(&self.path, to)
        } else {
            self.disk.rename_new(&self.path, to)
        }
    }

    /// Durably gives `file`, which has this name, its real one. The name never comes before the content.
    pub(crate) fn publish(&self, file: &dyn Handle, to: &Path, replace: bool) -> io::Result<()> {
        file.sync_all()?;
        self.rename(to, replace)?;
        self.disk.sync_folder(folder_of(to))
    }

    /// Durably gives the file a fresh name that begins with `prefix`, and makes an interrupt keep
    /// it and report it. An interrupt sees both changes or neither, and after one this fails.
    pub(crate) fn make_precious(&mut self, prefix: &str) -> io::Result<()> {
        let path = self.path.with_file_name(fresh_name(prefix)?);
        let mut guard = files();
        let files = guard.as_mut().ok_or(io::ErrorKind::Interrupted)?;
        // Nobody can guess the name, so it is free. Reserving it would show an empty file under it.
        self.disk.rename_over(&self.path, &path)?;
        files.remove(&self.path);
        files.insert(path.clone(), true);
        self.path = path;
        drop(guard);
        self.disk.sync_folder(folder_of(&self.path))
    }

    /// Leaves the file where it is, and returns that place if it is still there.
    pub(crate) fn leave(mut self) -> Option<PathBuf> {
        self.owned = false;
        Some(self.path.clone()).filter(|path| self.disk.exists(path))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if self.owned {
            let _gone_if_renamed = self.disk.remove(&self.path);
        }
        files().as_mut().map(|files| files.remove(&self.path));
    }
}

/// Removes every unfinished output of this process, and makes new ones fail. Call it from an
/// ordinary thread just before exiting on an interrupt.
///
/// It keeps, and returns, any file with verified content whose key may already be used up.
pub fn abandon_outputs() -> Vec<PathBuf> {
    let (precious, others): (Vec<_>, _) =
        files().take().into_iter().flatten().partition(|&(_, precious)| precious);
    others.into_iter().for_each(|(path, _)| drop(std::fs::remove_file(path)));
    // A file that has just been delivered is no longer under this name.
    precious.into_iter().map(|(path, _)| path).filter(|path| path.exists()).collect()
}

#[test]
fn a_child_neither_waits_for_its_parents_list_nor_sees_it() {
    let mut parent = files_of(Process { id: 0, forks: 0 });
    parent.as_mut().unwrap().insert("unfinished".into(), false);
    assert_eq!(*files_of(Process { id: 0, forks: 1 }), Some(BTreeMap::new()));
}
