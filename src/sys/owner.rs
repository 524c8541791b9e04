//! Files and folders that only this user can open on Windows, for which the standard library has
//! no safe call. The list of rights is there from the start, since a handle that another user
//! opened before a change would outlast it.

use std::fs::File;
use std::io;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::io::FromRawHandle;
use std::path::Path;
use std::ptr::null_mut;

use windows_sys::Win32::Foundation::{GENERIC_READ, GENERIC_WRITE, HANDLE, INVALID_HANDLE_VALUE};
use windows_sys::Win32::Security::{
    ACL, ACL_REVISION, AddAccessAllowedAceEx, CONTAINER_INHERIT_ACE, GetTokenInformation,
    InitializeAcl, InitializeSecurityDescriptor, OBJECT_INHERIT_ACE, SE_DACL_PROTECTED,
    SECURITY_ATTRIBUTES, SECURITY_DESCRIPTOR, SetSecurityDescriptorControl,
    SetSecurityDescriptorDacl, TOKEN_USER, TokenUser,
};
use windows_sys::Win32::Storage::FileSystem::{
    CREATE_NEW, CreateDirectoryW, CreateFileW, FILE_ALL_ACCESS, FILE_FLAG_OPEN_REPARSE_POINT,
    FILE_SHARE_DELETE, FILE_SHARE_READ, FILE_SHARE_WRITE,
};

/// `GetCurrentThreadEffectiveToken`, which is a constant in the headers.
const OUR_TOKEN: HANDLE = -6isize as HANDLE;

const DESCRIPTOR_REVISION: u32 = 1;

/// Bytes for a header and one user's id, which has at most 68.
const ROOM: u32 = 128;

fn check(succeeded: i32) -> io::Result<()> {
    if succeeded == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Calls `create` with `path` for the system, and with rights for this user and none inherited.
fn privately<Out>(
    path: &Path,
    passed_on: u32,
    create: impl FnOnce(*const u16, &SECURITY_ATTRIBUTES) -> io::Result<Out>,
) -> io::Result<Out> {
    // Only the canonical form of a path may be longer than 260 characters.
    let path = std::path::absolute(path)?;
    let canonical = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    let mut wide = Vec::from_iter(canonical().as_ref().unwrap_or(&path).as_os_str().encode_wide());
    if wide.contains(&0) {
        return Err(io::ErrorKind::InvalidFilename.into());
    }
    wide.push(0);

    let [mut user, mut list] = [[0u64; ROOM as usize / 8]; 2];
    let mut descriptor = SECURITY_DESCRIPTOR::default();
    let (user, list) = (user.as_mut_ptr().cast::<TOKEN_USER>(), list.as_mut_ptr().cast::<ACL>());
    let descriptor = (&raw mut descriptor).cast();
    // SAFETY: each pointer is to an aligned local of the stated size, which outlives `create`. The
    // first call fills `user`, with an id that lies in the same buffer, before that is read.
    unsafe {
        check(GetTokenInformation(OUR_TOKEN, TokenUser, user.cast(), ROOM, &mut 0))?;
        check(InitializeAcl(list, ROOM, ACL_REVISION))?;
        let id = (*user).User.Sid;
        check(AddAccessAllowedAceEx(list, ACL_REVISION, passed_on, FILE_ALL_ACCESS, id))?;
        check(InitializeSecurityDescriptor(descriptor, DESCRIPTOR_REVISION))?;
        check(SetSecurityDescriptorDacl(descriptor, 1, list, 0))?;
        check(SetSecurityDescriptorControl(descriptor, SE_DACL_PROTECTED, SE_DACL_PROTECTED))?;
    }
    let attributes = SECURITY_ATTRIBUTES {
        nLength: size_of::<SECURITY_ATTRIBUTES>() as u32,
        lpSecurityDescriptor: descriptor,
        bInheritHandle: 0,
    };
    create(wide.as_ptr(), &attributes)
}

/// Fails if the name is taken, even by a link.
pub(crate) fn create_file(path: &Path) -> io::Result<File> {
    let access = GENERIC_READ | GENERIC_WRITE;
    let share = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    let flags = FILE_FLAG_OPEN_REPARSE_POINT;
    // SAFETY: the name ends in NUL, both pointers outlive the call, and nothing else owns the handle.
    privately(path, 0, |name, rights| unsafe {
        let handle = CreateFileW(name, access, share, rights, CREATE_NEW, flags, null_mut());
        check((handle != INVALID_HANDLE_VALUE).into()).map(|()| File::from_raw_handle(handle))
    })
}

/// Makes the folder and any missing parents. What is made in them later inherits their rights.
pub(crate) fn create_folders(path: &Path) -> io::Result<()> {
    if path.as_os_str().is_empty() || path.is_dir() {
        return Ok(());
    }
    path.parent().map_or(Ok(()), create_folders)?;
    let made = privately(path, OBJECT_INHERIT_ACE | CONTAINER_INHERIT_ACE, |name, rights| {
        // SAFETY: the name ends in NUL, and both pointers outlive the call.
        check(unsafe { CreateDirectoryW(name, rights) })
    });
    // Another process may have made it meanwhile.
    if path.is_dir() { Ok(()) } else { made }
}
