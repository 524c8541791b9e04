//! Asking the system what a socket has yet to deliver, for which no crate here has a safe call.

use tokio::net::TcpStream;

/// Whether bytes that were written have not been acknowledged. It is false where the system cannot say.
#[cfg_attr(not(any(target_os = "linux", target_os = "macos")), allow(unused))]
pub(super) fn has_unsent(socket: &TcpStream) -> bool {
    let mut bytes: std::ffi::c_int = 0;
    #[cfg(unix)]
    let descriptor = std::os::fd::AsRawFd::as_raw_fd(socket);
    // SAFETY: the descriptor is open, and this request writes one `int`, or nothing if it fails.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::ioctl(descriptor, libc::TIOCOUTQ, &raw mut bytes);
    }
    // SAFETY: the descriptor is open, and the call writes no more than the size that it is given.
    #[cfg(target_os = "macos")]
    unsafe {
        let mut size = size_of_val(&bytes) as libc::socklen_t;
        libc::getsockopt(
            descriptor,
            libc::SOL_SOCKET,
            libc::SO_NWRITE,
            (&raw mut bytes).cast(),
            &mut size,
        );
    }
    bytes > 0
}
