//! Standard input and output, which the path `-` stands for.

#![allow(clippy::missing_errors_doc, reason = "what is public here is for the command alone")]

use std::fs::File;
use std::io;
#[cfg(unix)]
use std::os::fd::BorrowedFd;
use std::path::Path;

#[cfg(unix)]
use rustix::fs::OFlags;

use super::disk::folder_of;
use super::file_system::or_plain_sync;
use super::read;
use super::rename::is_unsupported;
use super::waiting::Waiting;

/// Whether `path` stands for standard input or output.
pub(crate) fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Opens a file to read, or standard input.
pub(crate) fn open_input(path: &Path) -> io::Result<Waiting<File>> {
    if is_standard(path) {
        return input();
    }
    #[cfg(unix)]
    if ["/dev/stdin", "/dev/fd/0", "/proc/self/fd/0"].map(Path::new).contains(&path) {
        input()?;
    }
    File::open(path).map(Waiting)
}

/// Standard input, if it can be read.
pub fn input() -> io::Result<Waiting<File>> {
    #[cfg(unix)]
    check_open(
        rustix::stdio::stdin(),
        OFlags::WRONLY,
        "it is closed, or is open only for writing",
    )?;
    standard_file(io::stdin())
}

/// Standard output, if it can be written.
pub fn output() -> io::Result<Waiting<File>> {
    #[cfg(unix)]
    check_open(
        rustix::stdio::stdout(),
        OFlags::RDONLY,
        "it is closed, or is open only for reading",
    )?;
    standard_file(io::stdout())
}

/// Fails if the stream has the `wrong` mode, which is also how the command marks one that was closed.
#[cfg(unix)]
fn check_open(stream: BorrowedFd<'_>, wrong: OFlags, cause: &str) -> io::Result<()> {
    if rustix::fs::fcntl_getfl(stream)? & OFlags::RWMODE == wrong {
        return Err(io::Error::other(cause));
    }
    Ok(())
}

/// Fails if it is known already that a write to standard output would fail or go nowhere.
pub(crate) fn check_output() -> io::Result<()> {
    let _output = output()?;
    #[cfg(unix)]
    {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        let mut polled = [PollFd::new(&_output.0, PollFlags::OUT)];
        if poll(&mut polled, Some(&Timespec::default())).is_ok()
            && polled[0].revents().intersects(PollFlags::ERR | PollFlags::HUP)
        {
            return Err(rustix::io::Errno::PIPE.into());
        }
    }
    Ok(())
}

/// Whether `path` is a name such as `/dev/stdin` or `/dev/fd/3`, for whatever is open there.
pub(crate) fn is_descriptor(path: &Path) -> bool {
    let is_one = |folder: std::path::PathBuf| {
        folder == Path::new("/dev")
            || (folder.ends_with("fd")
                && (folder == Path::new("/dev/fd") || folder.starts_with("/proc")))
    };
    // The name is looked at first, since a run may have many thousands of paths.
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    (matches!(name, b"stdin" | b"stdout" | b"stderr") || name.iter().all(u8::is_ascii_digit))
        && folder_of(path).canonicalize().is_ok_and(is_one)
}

/// A standard stream as a plain file, so that no buffer outside our care holds its bytes.
pub(crate) fn standard_file(
    #[cfg(unix)] stream: impl std::os::fd::AsFd,
    #[cfg(windows)] stream: impl std::os::windows::io::AsHandle,
) -> io::Result<Waiting<File>> {
    #[cfg(unix)]
    let owned = stream.as_fd().try_clone_to_owned()?;
    #[cfg(windows)]
    let owned = stream.as_handle().try_clone_to_owned()?;
    Ok(Waiting(owned.into()))
}

/// `path`, spelt so that it names a file even if it is `-`.
pub(crate) fn literal(path: &Path) -> &Path {
    if is_standard(path) { Path::new("./-") } else { path }
}

/// Makes what was written to standard output durable, if that is a file or a disk, and reports
/// what closing this copy of it says.
pub fn finish_output(Waiting(file): Waiting<File>) -> io::Result<()> {
    let is_stored = |found: std::fs::Metadata| {
        #[cfg(unix)]
        if std::os::unix::fs::FileTypeExt::is_block_device(&found.file_type()) {
            return true;
        }
        found.is_file()
    };
    if read::metadata(&file)?.is_some_and(is_stored) {
        match or_plain_sync(&file, file.sync_data()) {
            // Some file systems have no sync at all.
            Err(e) if e.kind() == io::ErrorKind::InvalidInput || is_unsupported(&e) => {}
            synced => synced?,
        }
    }
    #[cfg(unix)]
    super::close::checked(file)?;
    Ok(())
}
