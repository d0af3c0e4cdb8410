//! Links the command so that it starts quickly, as far as the host's linker allows.
//!
//! A short run is mostly page faults. Each of these choices spares about a tenth of them.

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// Spares loading the unwinder as a shared library.
const OWN_UNWINDER: &str = "-Wl,--whole-archive,-lgcc_eh,--no-whole-archive";

fn main() {
    println!("cargo::rerun-if-changed=build");
    println!("cargo::rerun-if-env-changed=SOURCE_DATE_EPOCH");
    let target = env::var("TARGET").unwrap_or_default();
    let is_for_this_host = env::var("HOST").is_ok_and(|host| host == target);
    let directory = env::var_os("OUT_DIR").map(PathBuf::from);
    let Some(directory) = directory.filter(|_| is_for_this_host && target.contains("linux-gnu"))
    else {
        return;
    };

    let choices = [
        Some(OWN_UNWINDER.to_owned()),
        early_functions_together(&directory),
        private_address().filter(|_| target.starts_with("x86_64-")),
    ];
    let mut arguments = Vec::new();
    for choice in choices.into_iter().flatten() {
        arguments.push(choice);
        if works_with(&arguments, &directory) != Some(true) {
            arguments.pop();
        }
    }
    for argument in arguments {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
}

/// Puts the functions that every short run calls on as few pages as possible.
fn early_functions_together(directory: &Path) -> Option<String> {
    let names = include_str!("early-functions.txt").lines();
    let sections = names.map(|name| format!("*(.text.{name} .text.unlikely.{name})\n"));
    let sections: String = sections.collect();
    let script = format!(
        "SECTIONS {{ .text.early : {{ *crt*.o(.text)\n{sections} }} }} INSERT AFTER .text;"
    );
    let path = directory.join("early-functions.ld");
    fs::write(&path, script).ok()?;
    Some(format!("-T{}", path.to_str()?))
}

/// Draws the command's address once, which spares relocating it on every run.
///
/// A build that is to be reproduced, as a distribution's is, would share that address with all its
/// users. It is left to be placed anew each time.
fn private_address() -> Option<String> {
    const PAGE: u64 = 4096;
    /// Above the guest's 4 GiB, and below where Valgrind keeps its own memory.
    const PAGES: std::ops::Range<u64> = (8 << 30) / PAGE..(56 << 30) / PAGE;

    let page = PAGES.start + RandomState::new().hash_one(()) % (PAGES.end - PAGES.start);
    let argument = format!("-Wl,-no-pie,--image-base={:#x}", page * PAGE);
    env::var_os("SOURCE_DATE_EPOCH")
        .is_none()
        .then_some(argument)
}

/// Whether a program that is linked with these arguments runs, and can catch a panic.
fn works_with(arguments: &[String], directory: &Path) -> Option<bool> {
    const PROBE: &str = "fn main() { std::panic::catch_unwind(|| panic!()).unwrap_err(); }";

    let (source, program) = (directory.join("probe.rs"), directory.join("probe"));
    fs::write(&source, PROBE).ok()?;
    let flags = env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let mut rustc = Command::new(env::var_os("RUSTC")?);
    rustc.arg(source).arg("-o").arg(&program);
    rustc.args(flags.split('\x1f').filter(|flag| !flag.is_empty()));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.args(
        arguments
            .iter()
            .map(|argument| format!("-Clink-arg={argument}")),
    );

    let succeeds = |command: &mut Command| Some(command.output().ok()?.status.success());
    Some(succeeds(&mut rustc)? && succeeds(&mut Command::new(program))?)
}
