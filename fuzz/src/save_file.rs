//! A save file is refused, or resumes alike on every engine.

use std::sync::{Arc, LazyLock};

use twinvm_minimal::{Options, Program};
use twinvm_runtime::Source;
use twinvm_stdproc::osint::SaveFile;
use xxhash_rust::xxh3::xxh3_128;

use crate::{minimal, world};

/// The program that wrote the seed, `version1.spx`.
static PROGRAM: LazyLock<Arc<Program>> = LazyLock::new(|| {
    let text = include_str!("../../tests/snobol/fixtures/suspend.min");
    let source = Source::generated("suspend.min", text);
    Arc::new(Program::load(&source, &Options::default()).unwrap())
});

/// Reads a file as it is, then with the checksum that a mutation would otherwise never match.
pub fn check(file: &[u8]) {
    world::accepted(SaveFile::parse(file));
    let saved = world::accepted(SaveFile::parse(&resealed(file)));
    if let Some(saved) = saved.filter(|saved| saved.fits(&**PROGRAM)) {
        minimal::engines_agree(&PROGRAM, Some(&Arc::new(saved)));
    }
}

fn resealed(file: &[u8]) -> Vec<u8> {
    let mut file = file.to_vec();
    if let Some((body, checksum)) = file.split_last_chunk_mut() {
        let signature = body.windows(4).position(|bytes| bytes == b"\x89SPX");
        *checksum = xxh3_128(&body[signature.unwrap_or(0)..]).to_le_bytes();
    }
    file
}
