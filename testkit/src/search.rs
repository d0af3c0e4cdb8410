//! Looks for a generated program that fails a check.

use std::{env, fs};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};

use crate::sketch::{Node, Sketch};

fn node(body: impl Strategy<Value = Vec<Node>>) -> impl Strategy<Value = Node> {
    let parts = (body, 0..=4_u8, any::<u64>().no_shrink());
    parts.prop_map(|(body, detail, seed)| Node { seed, detail, body })
}

fn statement(depth: u32) -> BoxedStrategy<Node> {
    let simple = node(Just(Vec::new()));
    match depth {
        0 => simple.boxed(),
        _ => prop_oneof![5 => simple, 2 => node(vec(statement(depth - 1), 1..6))].boxed(),
    }
}

fn sketches() -> impl Strategy<Value = Sketch> {
    let procedure = || node(vec(statement(3), 0..12));
    let parts = (vec(procedure(), 0..7), procedure());
    parts.prop_map(|(procedures, main)| Sketch { procedures, main })
}

fn setting(name: &str, default: u64) -> u64 {
    let parse = |text: String| {
        text.parse()
            .unwrap_or_else(|_| panic!("{name} must be a number"))
    };
    env::var(name).map_or(default, parse)
}

/// Checks `TWINVM_PROGRAMS` programs, which `TWINVM_SEED` chooses. If one fails, this saves the
/// smallest failing program that shrinking finds at `path`, and panics.
pub fn search(
    path: &str,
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
            fs::write(path, write(&smallest)).unwrap();
            panic!("with seed {seed}, {path} fails:\n{reason}");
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
