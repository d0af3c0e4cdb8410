//! Where a path leads.

use std::fs;
use std::path::{Path, PathBuf};

/// The directory that holds a path's last name.
pub(crate) fn directory_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|path| !path.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// The path itself and, if it names a symbolic link, each path on the way to the real file.
pub(crate) fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    /// More than any host follows.
    const MOST: usize = 64;

    let follow = |link: &PathBuf| Some(directory_of(link).join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MOST)
}
