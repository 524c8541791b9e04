//! Telling a forked child from the process that made a value.

/// A process, as distinct from all its descendants.
///
/// Neither half is enough: a descendant can get the same id, once that is free or in another
/// namespace; and a bare `clone` runs no hook that would count it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Process {
    pub(super) id: u32,
    pub(super) forks: usize,
}

impl Process {
    /// The caller's.
    pub fn current() -> Self {
        #[cfg(unix)]
        let forks = super::forks::count();
        #[cfg(not(unix))]
        let forks = 0;
        Self { id: std::process::id(), forks }
    }

    /// Ask this before taking any lock, which a child may have inherited from a thread that held it.
    pub fn is_current(self) -> bool {
        self == Self::current()
    }
}
