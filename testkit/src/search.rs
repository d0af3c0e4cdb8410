//! Looks for a generated program that fails a check.

use std::panic::{self, AssertUnwindSafe};
use std::{env, fs};

use crate::dice::Dice;
use crate::sketch::Sketch;

fn setting(name: &str, default: u64) -> u64 {
    let parse = |text: String| {
        text.parse()
            .unwrap_or_else(|_| panic!("{name} must be a number"))
    };
    env::var(name).map_or(default, parse)
}

fn sketches(seed: u64) -> impl Iterator<Item = Sketch> {
    let mut dice = Dice::new(Dice::new(seed).word());
    std::iter::repeat_with(move || Sketch::draw(&mut dice))
}

/// Checks `TWINVM_PROGRAMS` programs, which `TWINVM_SEED` chooses. If one fails, this saves the
/// smallest failing program that shrinking finds at `path`, and panics.
pub fn search(
    path: &str,
    write: fn(&Sketch) -> String,
    check: impl Fn(&str) -> Result<(), String>,
) {
    let (seed, count) = (setting("TWINVM_SEED", 1), setting("TWINVM_PROGRAMS", 100));
    let failure = |sketch: &Sketch| {
        let text = write(sketch);
        let verdict = panic::catch_unwind(AssertUnwindSafe(|| check(&text)));
        verdict.map_or_else(|_| Some("the check panics".into()), Result::err)
    };
    for (number, sketch) in (1..=count).zip(sketches(seed)) {
        if let Some(reason) = failure(&sketch) {
            let (smallest, reason) = shrink(sketch, reason, failure);
            fs::write(path, write(&smallest)).unwrap();
            panic!("program {number} of seed {seed} fails, and shrinks to {path}:\n{reason}");
        }
    }
}

/// Simplifies a sketch until any further step would make it pass.
fn shrink(
    mut sketch: Sketch,
    mut reason: String,
    failure: impl Fn(&Sketch) -> Option<String>,
) -> (Sketch, String) {
    // Each search goes on from where the last one succeeded, and wraps round.
    let mut start = 0;
    loop {
        let mut simpler = sketch.simpler();
        let mut order = (0..simpler.len()).cycle().skip(start).take(simpler.len());
        match order.find_map(|index| Some((index, failure(&simpler[index])?))) {
            Some((index, why)) => {
                (start, sketch, reason) = (index, simpler.swap_remove(index), why)
            }
            None => return (sketch, reason),
        }
    }
}

/// What `examine` makes of a fixed set of programs.
pub fn sample<T>(write: fn(&Sketch) -> String, examine: impl Fn(&str) -> T) -> Vec<T> {
    let texts = sketches(0).take(60).map(|sketch| write(&sketch));
    texts.map(|text| examine(&text)).collect()
}
