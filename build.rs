//! Tells the linker what the command needs on each host.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

/// Loading the unwinder as a shared library takes a tenth of a short run.
const OWN_UNWINDER: &str = "-Wl,--whole-archive,-lgcc_eh,--no-whole-archive";
/// What Linux gives the main thread. Windows would give an eighth of it, or a quarter.
const STACK_BYTES: usize = 8 << 20;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if links_with(OWN_UNWINDER) == Some(true) {
        println!("cargo::rustc-link-arg-bins={OWN_UNWINDER}");
    }
    match env::var("TARGET").unwrap_or_default() {
        name if name.contains("windows-msvc") => {
            println!("cargo::rustc-link-arg-bins=/STACK:{STACK_BYTES}")
        }
        name if name.contains("windows") => {
            println!("cargo::rustc-link-arg-bins=-Wl,--stack,{STACK_BYTES}")
        }
        _ => {}
    }
}

/// Whether an empty program for a GNU target links with this argument.
fn links_with(argument: &str) -> Option<bool> {
    let target = env::var("TARGET")
        .ok()
        .filter(|name| name.contains("linux-gnu"))?;
    let directory = env::var_os("OUT_DIR")?;
    let source = Path::new(&directory).join("empty.rs");
    fs::write(&source, "fn main() {}").ok()?;

    let flags = env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let mut rustc = Command::new(env::var_os("RUSTC")?);
    rustc.arg(source).arg("--out-dir").arg(directory);
    rustc.args(["--target", &target, &format!("-Clink-arg={argument}")]);
    rustc.args(flags.split('\x1f').filter(|flag| !flag.is_empty()));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    Some(rustc.output().ok()?.status.success())
}
