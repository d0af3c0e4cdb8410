//! Links the unwinder into the command, where the host allows.
//!
//! Loading it as a shared library takes a tenth of a short run.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

const OWN_UNWINDER: &str = "-Wl,--whole-archive,-lgcc_eh,--no-whole-archive";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if links_with(OWN_UNWINDER) == Some(true) {
        println!("cargo::rustc-link-arg-bins={OWN_UNWINDER}");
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
