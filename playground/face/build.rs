//! Bounds the memory of the WebAssembly module.

/// Room for the most deeply nested source that the compilers accept.
const STACK_BYTES: usize = 8 << 20;
/// All that one worker may take, whatever its guest does.
const MEMORY_BYTES: usize = 1 << 30;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_FAMILY").is_ok_and(|family| family == "wasm") {
        println!("cargo::rustc-link-arg-cdylib=-zstack-size={STACK_BYTES}");
        println!("cargo::rustc-link-arg-cdylib=--max-memory={MEMORY_BYTES}");
    }
}
