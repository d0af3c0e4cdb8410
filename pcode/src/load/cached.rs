//! Keeps loaded programs in the cache, so that the Pascal compiler starts at once.

use twinvm_runtime::{Cache, CacheEntry, Diagnostics, Source};

use crate::syntax::Sources;
use crate::{Options, Program};

impl Program {
    /// As [`load`](Self::load), but keeps the result and its native code in `cache`.
    pub fn load_cached(
        files: &[Source],
        options: &Options,
        cache: &Cache,
    ) -> Result<Program, Diagnostics> {
        let sources = Sources::gather(files, options.confine_includes)?;
        let bytes = sources.files.iter().map(|file| file.text().len()).sum();
        // A main program that is made up has a source which a later run would lack.
        if !Cache::is_worth_keeping(bytes) || options.main_is_optional {
            return Self::link(files, &sources, options);
        }

        let settings = format!("{options:?} {:?}", sources.roots);
        let texts = sources.files.iter();
        let inputs = texts.flat_map(|file| [file.name().as_bytes(), file.text()]);
        let inputs: Vec<_> = inputs.chain([settings.as_bytes()]).collect();
        let entry = cache.entry("pcode text", &inputs);
        let program = Self::load_through(entry, || Self::link(files, &sources, options))?;
        Ok(Program {
            standard: options.procedures.clone(),
            sources: sources.files,
            ..program
        })
    }

    /// The program that is in `entry`, or else what `load` gives, which is then kept there with
    /// its native code. One from the cache has no text to list, and no added procedures.
    pub fn load_through(
        entry: CacheEntry,
        load: impl FnOnce() -> Result<Program, Diagnostics>,
    ) -> Result<Program, Diagnostics> {
        let mut program = match entry.get() {
            Some(program) => program,
            None => load().inspect(|program| {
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
