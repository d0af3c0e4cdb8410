//! Only the `os` modules know which operating system the host has.

use std::fs;
use std::path::Path;

use crate::common::repository;

const OS_MODULES: [&str; 2] = ["shared-runtime/src/os", "native/src/os"];
const UNPORTABLE: &str = r#"libc libloading std::os RawFd raw_fd windows_sys cfg(unix target_os /dev/ "/proc /proc/ /bin/sh"#;

fn scan(path: &Path) -> usize {
    if OS_MODULES
        .iter()
        .any(|os| path.with_extension("").ends_with(os))
    {
        return 0;
    }
    if let Ok(entries) = fs::read_dir(path) {
        return entries.map(|entry| scan(&entry.unwrap().path())).sum();
    }
    let text = String::from_utf8_lossy(&fs::read(path).unwrap()).into_owned();
    for word in UNPORTABLE.split(' ') {
        assert!(!text.contains(word), "{} names {word}", path.display());
    }
    1
}

#[test]
fn nothing_outside_the_os_modules_names_a_host() {
    for package in
        ". bridge inspect minimal native pcode shared-runtime spl spl-system stdproc".split(' ')
    {
        assert!(scan(&repository(package).join("src")) > 0);
    }
}
