//! Keeps plain code in the cache, so that SPITBOL runs natively from its first instruction.

use twinvm_native::{Error, Image};
use twinvm_runtime::CacheEntry;

use super::plain::{self, Plain};
use crate::program::Program;

/// The place for a program's plain code.
pub(super) fn entry(program: &Program) -> CacheEntry {
    // A file that changed while it was being loaded has the entry of its earlier text.
    Image::cache_entry(&program.cache_entry, &program.fingerprint.to_le_bytes())
}

/// A program's plain code, which is compiled only if it is not in the cache.
pub(super) fn plain_code(program: &Program) -> Result<Plain, Error> {
    let entry = entry(program);
    if let Some(plain) = entry.get() {
        return Ok(plain);
    }
    let plain = plain::compile(program)?;
    // Without the text there are no hints, and later runs should not have to do without.
    if program.names.statements.strings().is_some() {
        entry.put(&plain);
    }
    Ok(plain)
}
