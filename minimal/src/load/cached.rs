//! Keeps loaded programs, so that SPITBOL starts in milliseconds.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::LazyLock;

use twinvm_runtime::{Cache, CacheKey, Diagnostics, Limits, Source};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use crate::Options;
use crate::program::{Program, Statements};

impl Program {
    /// As [`load`](Self::load), but keeps the result in `cache`.
    pub fn load_cached(
        source: &Source,
        options: &Options,
        cache: &Cache,
    ) -> Result<Program, Diagnostics> {
        let key = Self::cache_key(source.name(), xxh3_128(source.text()), options);
        let again = source.clone();
        if let Some(program) = Self::from_cache(cache, key, options, move || Some(again)) {
            return Ok(program);
        }
        let program = Self::load(source, options)?;
        // Warnings are not stored, and must be seen on every run.
        if program.warnings.is_empty()
            && let Ok(bytes) = borsh::to_vec(&program)
        {
            cache.put(key, &bytes);
        }
        Ok(program)
    }

    /// As [`load_cached`](Self::load_cached), for a file.
    ///
    /// If its bytes are a text that is in the cache, they are hashed in passing and never held:
    /// fresh pages for a megabyte of SPITBOL would cost more than the rest of a short run.
    pub fn load_file(
        path: &Path,
        options: &Options,
        cache: &Cache,
    ) -> Result<Program, Diagnostics> {
        let key =
            hash_file(path).map(|hash| Self::cache_key(&path.display().to_string(), hash, options));
        let owned = path.to_owned();
        let read_again = move || Source::read(owned).ok();
        match key.and_then(|key| Self::from_cache(cache, key, options, read_again)) {
            Some(program) => Ok(program),
            None => Self::load_cached(&Source::read(path)?, options, cache),
        }
    }

    fn cache_key(name: &str, text_hash: u128, options: &Options) -> CacheKey {
        let options = format!("{options:?}");
        CacheKey::new(
            "minimal program",
            &[
                name.as_bytes(),
                options.as_bytes(),
                &text_hash.to_le_bytes(),
            ],
        )
    }

    fn from_cache(
        cache: &Cache,
        key: CacheKey,
        options: &Options,
        source: impl FnOnce() -> Option<Source> + Send + 'static,
    ) -> Option<Program> {
        let mut program: Program = borsh::from_slice(&cache.get(key)?).ok()?;
        let (options, fingerprint) = (options.clone(), program.fingerprint);
        program.names.statements = Statements::Deferred(LazyLock::new(Box::new(move || {
            let fresh = Self::load(&source()?, &options).ok();
            let same = fresh.filter(|fresh| fresh.fingerprint == fingerprint)?;
            same.names.statements.strings().cloned()
        })));
        Some(program)
    }
}

/// The hash of a regular file's bytes. Anything else, such as a pipe, can be read only once.
fn hash_file(path: &Path) -> Option<u128> {
    path.metadata()
        .ok()
        .filter(|file| file.is_file() && file.len() <= Limits::SOURCE_SIZE as u64)?;
    let (mut file, mut hash, mut buffer) = (File::open(path).ok()?, Xxh3::new(), [0; 32 << 10]);
    loop {
        match file.read(&mut buffer).ok()? {
            0 => return Some(hash.digest128()),
            read => hash.update(&buffer[..read]),
        }
    }
}
