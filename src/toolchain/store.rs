//! Changes to the store. Each takes effect whole or not at all, and only on twinvm's own files.

use std::ffi::OsStr;
use std::path::Path;
use std::{fs, io};

use twinvm_runtime::{StagedDirectory, clear_abandoned};

use super::checkout::{self, Checkout};
use super::{FORMAT, Kind, MANIFEST};

pub(super) fn install(checkout: &Checkout, store: &Path) -> io::Result<()> {
    let Checkout {
        kind,
        program,
        version,
        origin,
        files,
    } = checkout;
    let target = store.join(kind.name());
    if target.exists() {
        require_own(*kind, &target)?;
    }
    fs::create_dir_all(store)?;
    let staged = StagedDirectory::new(store)?;
    for (name, contents) in files {
        staged.add(name, contents)?;
    }
    let origin = origin.replace('\n', " ");
    let manifest =
        format!("format {FORMAT}\nprogram {program}\nversion {version}\norigin {origin}\n");
    staged.add(MANIFEST, manifest.as_bytes())?;
    staged.publish(&target)
}

/// Says whether there was anything to remove.
pub(super) fn remove(kind: Kind, store: &Path) -> io::Result<bool> {
    let target = store.join(kind.name());
    if !target.exists() {
        return Ok(false);
    }
    require_own(kind, &target)?;
    StagedDirectory::remove(&target).map(|()| true)
}

pub(super) fn clear_leftovers(store: &Path) {
    clear_abandoned(store);
    // Release 0.1.0 staged in `.tmpXXXXXX/new` and `.tmpXXXXXX/old`.
    for entry in fs::read_dir(store).into_iter().flatten().flatten() {
        let name = entry.file_name();
        if name.len() == ".tmpXXXXXX".len()
            && name.as_encoded_bytes().starts_with(b".tmp")
            && holds_only(&entry.path(), |name| name == "new" || name == "old")
        {
            fs::remove_dir_all(entry.path()).ok();
        }
    }
}

/// `TWINVM_HOME` may lead to a directory of the user's that merely has a toolchain's name.
fn require_own(kind: Kind, directory: &Path) -> io::Result<()> {
    let has_manifest =
        fs::read(directory.join(MANIFEST)).is_ok_and(|it| it.starts_with(b"format "));
    if has_manifest
        || holds_only(directory, |name| {
            name == MANIFEST || checkout::is_kept(kind, name)
        })
    {
        return Ok(());
    }
    Err(io::Error::other(format!(
        "`{}` holds files that twinvm did not put there",
        kind.name()
    )))
}

fn holds_only(directory: &Path, is_expected: impl Fn(&OsStr) -> bool) -> bool {
    fs::read_dir(directory).is_ok_and(|mut entries| {
        entries.all(|entry| entry.is_ok_and(|entry| is_expected(&entry.file_name())))
    })
}
