//! Gets a checkout from a repository, with the user's own `git` and so with their settings and keys.

use std::ffi::OsStr;
use std::io::{self, ErrorKind, IsTerminal};
use std::path::Path;
use std::process::{Command, Output};

use twinvm_runtime::{Diagnostic, describe};

use crate::Error;

/// Whether the user has named a repository to clone, rather than a checkout.
pub(super) fn is_repository(place: &Path) -> bool {
    if place.exists() {
        return place.join("HEAD").is_file() && place.join("objects").is_dir();
    }
    // Both `scheme://host/path` and `host:path`. One letter before the colon is a drive.
    let text = place.to_string_lossy();
    text.split_once(':')
        .is_some_and(|(start, _)| start.len() > 1 && !start.contains(['/', '\\']))
}

/// The address as it may be shown and kept: without any name or token for logging in.
pub(super) fn shown(repository: &Path) -> String {
    let text = repository.to_string_lossy();
    let Some((scheme, rest)) = text.split_once("://") else {
        return text.into_owned();
    };
    let authority = rest.split('/').next().unwrap_or_default();
    let host = authority.rfind('@').map_or(0, |at| at + 1);
    format!("{scheme}://{}", &rest[host..])
}

/// Fills an empty directory with the latest files of a repository.
pub(super) fn clone(repository: &Path, into: &Path) -> Result<(), Error> {
    let shown = shown(repository);
    if io::stderr().is_terminal() {
        eprintln!("cloning {shown}");
    }
    let attempt = |options: &[&str]| {
        run_clone(options, repository.as_os_str(), into).map_err(|error| {
            let message = format!("cannot run `git` to clone {shown}: {}", describe(&error));
            match error.kind() {
                ErrorKind::NotFound => Error::from(
                    Diagnostic::missing(message)
                        .note("install git, or download the files and add their directory instead"),
                ),
                _ => Error::host(message),
            }
        })
    };
    let mut outcome = attempt(&["--depth", "1"])?;
    // A plain web server can only give the whole history.
    if !outcome.status.success() && complaint(&outcome).contains("shallow") {
        outcome = attempt(&[])?;
    }
    if outcome.status.success() {
        return Ok(());
    }
    let mut failure = Diagnostic::missing(format!("cannot clone {shown}"));
    for line in complaint(&outcome).lines().filter(|line| !line.is_empty()) {
        failure = failure.note(format!("git: {line}"));
    }
    Err(failure.into())
}

fn run_clone(options: &[&str], repository: &OsStr, into: &Path) -> io::Result<Output> {
    let mut git = Command::new("git");
    git.args(["-c", "core.autocrlf=false", "clone", "--quiet"]);
    git.args(options).arg("--").arg(repository).arg(into);
    // In a hook these are set, and would send the files to another repository's tree.
    git.env_remove("GIT_WORK_TREE").env_remove("GIT_INDEX_FILE");
    git.env("LC_ALL", "C").output()
}

fn complaint(outcome: &Output) -> String {
    String::from_utf8_lossy(&outcome.stderr).into_owned()
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("https://example.org/x64", true)]
    #[case("git@example.org:spitbol/x64.git", true)]
    #[case("file:///absent/x64", true)]
    #[case(r"C:\absent\x64", false)]
    #[case("absent/a:b", false)]
    #[case("absent", false)]
    fn addresses_are_told_from_paths(#[case] place: &str, #[case] expected: bool) {
        assert_eq!(is_repository(Path::new(place)), expected);
    }

    #[rstest]
    #[case("https://me:secret@example.org/a@b", "https://example.org/a@b")]
    #[case("git@example.org:x64", "git@example.org:x64")]
    fn a_password_is_not_shown(#[case] address: &str, #[case] expected: &str) {
        assert_eq!(shown(Path::new(address)), expected);
    }
}
