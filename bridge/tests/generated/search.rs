//! Looks for a generated program that fails a check.

use std::path::Path;
use std::{env, fs};

use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};

use crate::sketch::{Sketch, sketches};

fn setting(name: &str, default: u64) -> u64 {
    let parse = |text: String| {
        text.parse()
            .unwrap_or_else(|_| panic!("{name} must be a number"))
    };
    env::var(name).map_or(default, parse)
}

/// Panics, with the smallest failing program that shrinking finds, unless every one passes.
pub fn search(
    file: &str,
    write: fn(&Sketch) -> String,
    check: impl Fn(&str) -> Result<(), String>,
) {
    let seed = setting("TWINVM_SEED", 1);
    let config = Config {
        cases: setting("TWINVM_PROGRAMS", 100) as u32,
        rng_seed: RngSeed::Fixed(seed),
        max_shrink_iters: 5000,
        failure_persistence: None,
        ..Config::default()
    };
    let test = |sketch| check(&write(&sketch)).map_err(TestCaseError::fail);
    match TestRunner::new(config).run(&sketches(), test) {
        Ok(()) => {}
        Err(TestError::Fail(reason, smallest)) => {
            let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(file);
            fs::write(&path, write(&smallest)).unwrap();
            panic!("with seed {seed}, {} fails:\n{reason}", path.display());
        }
        Err(TestError::Abort(reason)) => panic!("{reason}"),
    }
}

/// What `examine` makes of a fixed set of programs.
pub fn sample<T>(write: fn(&Sketch) -> String, examine: impl Fn(&str) -> T) -> Vec<T> {
    let (sketches, mut runner) = (sketches(), TestRunner::deterministic());
    let mut next = || sketches.new_tree(&mut runner).unwrap().current();
    (0..60).map(|_| examine(&write(&next()))).collect()
}
