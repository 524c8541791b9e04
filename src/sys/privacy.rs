//! Keeping other users of a Unix system away from a file.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use super::disk::Exposure;

const GROUP: u32 = 0o070;
const WORLD: u32 = 0o007;
const READ_OR_WRITE: u32 = 0o066;
const ENTER: u32 = 0o011;
const ROOT: u32 = 0;

/// The bits of its mode that let in users whom root did not choose.
///
/// Root gives a file or a folder of its own to a service or a user through the group, or through an
/// access list, whose mask shows as the group's bits. So it is with systemd's credentials, and with
/// the folders under `/media`.
fn for_strangers(found: &Metadata) -> u32 {
    found.mode() & if found.uid() == ROOT { WORLD } else { GROUP | WORLD }
}

/// Whether a folder above the file keeps everyone out but root, this user and the file's owner.
fn is_shut_in(file: &Metadata, path: &Path) -> bool {
    let trusted = [ROOT, rustix::process::geteuid().as_raw(), file.uid()];
    let shuts =
        |folder: Metadata| trusted.contains(&folder.uid()) && for_strangers(&folder) & ENTER == 0;
    // A second name could be anywhere.
    file.nlink() == 1
        && path.canonicalize().is_ok_and(|path| {
            path.ancestors().skip(1).any(|folder| folder.metadata().is_ok_and(shuts))
        })
}

/// Takes away others' permission to read or write `file`, which is at `path`.
pub(super) fn make_private(file: &File, path: &Path) -> io::Result<Exposure> {
    let before = file.metadata()?;
    // Root's own group is what any file of root's gets, so that one was no choice.
    let is_granted = before.uid() == ROOT && before.gid() != ROOT;
    let unwanted = before.mode() & if is_granted { WORLD } else { GROUP | WORLD };
    if unwanted & READ_OR_WRITE == 0 {
        return Ok(Exposure::None);
    }
    // A file system with no modes may report success and change nothing.
    let _judged_by_its_effect =
        file.set_permissions(Permissions::from_mode(before.mode() & !unwanted));
    let after = file.metadata()?;
    Ok(if after.mode() & unwanted & READ_OR_WRITE == 0 {
        Exposure::Ended { mode: before.mode() & 0o777 }
    } else if for_strangers(&after) & READ_OR_WRITE == 0 || is_shut_in(&after, path) {
        Exposure::None
    } else {
        Exposure::Lasting
    })
}
