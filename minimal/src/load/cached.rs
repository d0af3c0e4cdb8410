//! Keeps loaded programs in the cache, so that SPITBOL starts at once.

use std::path::Path;
use std::sync::LazyLock;

use twinvm_runtime::{Cache, CacheEntry, Diagnostics, FileStamp, Source};

use crate::Options;
use crate::program::{Program, Statements};

impl Program {
    /// As [`load`](Self::load), but keeps the result and its native code in `cache`.
    pub fn load_cached(
        source: &Source,
        options: &Options,
        cache: &Cache,
    ) -> Result<Program, Diagnostics> {
        let entry = entry_for(cache, "minimal text", source.name(), source.text(), options);
        let source = source.clone();
        Self::load_through(entry, options, move || Ok(source.clone()))
    }

    /// As [`load_cached`](Self::load_cached), for a file. Reading a megabyte of SPITBOL would take
    /// longer than the rest of a short run, so that is done only if the file has changed.
    pub fn load_file(
        path: &Path,
        options: &Options,
        cache: &Cache,
    ) -> Result<Program, Diagnostics> {
        let Some(stamp) = FileStamp::of([path]) else {
            return Self::load_cached(&Source::read(path)?, options, cache);
        };
        let name = path.to_string_lossy();
        let entry = entry_for(cache, "minimal file", &name, stamp.as_bytes(), options);
        let path = path.to_owned();
        Self::load_through(entry, options, move || Ok(Source::read(&path)?))
    }

    fn load_through(
        entry: CacheEntry,
        options: &Options,
        read: impl Fn() -> Result<Source, Diagnostics> + Send + 'static,
    ) -> Result<Program, Diagnostics> {
        let mut program = match entry.get::<Program>() {
            Some(mut program) => {
                let (options, fingerprint) = (options.clone(), program.fingerprint);
                program.names.statements =
                    Statements::Deferred(LazyLock::new(Box::new(move || {
                        let fresh = Self::load(&read().ok()?, &options).ok();
                        let same = fresh.filter(|fresh| fresh.fingerprint == fingerprint)?;
                        same.names.statements.strings().cloned()
                    })));
                program
            }
            None => Self::load(&read()?, options).inspect(|program| {
                // Warnings are not stored, and must be seen on every run.
                if program.warnings.is_empty() {
                    entry.put(program);
                }
            })?,
        };
        program.cache_entry = entry;
        Ok(program)
    }
}

fn entry_for(
    cache: &Cache,
    kind: &str,
    name: &str,
    contents: &[u8],
    options: &Options,
) -> CacheEntry {
    let options = format!("{options:?}");
    cache.entry(kind, &[name.as_bytes(), options.as_bytes(), contents])
}
