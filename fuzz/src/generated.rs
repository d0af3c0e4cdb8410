//! Well-formed programs, grown from the fuzzer's bytes, on which all engines must agree.

use std::sync::Arc;
use std::{env, iter};

use twinvm_bridge::{CrossCheck, Verdict};
use twinvm_pcode::{Options, Program};
use twinvm_runtime::Source;
use twinvm_testkit::{Node, Sketch, generate};

use crate::{minimal, world};

const MAX_STATEMENTS: usize = 11;
const MAX_NESTED_STATEMENTS: usize = 5;

/// Runs P-Code and its translation, each on both engines.
pub fn check_pcode(bytes: &[u8]) {
    let text = write(generate::pcode::write, bytes);
    let source = Source::generated("generated.pcode", text.as_str());
    let program = Program::load(&[source], &Options::default());
    let program = Arc::new(program.unwrap_or_else(|errors| panic!("{errors}")));
    // Watching calls would hinder the optimiser.
    let check = CrossCheck {
        watch_calls: false,
        timeout: Some(world::PATIENCE),
        ..CrossCheck::default()
    };
    match check.run(&program, &|| world::sandbox().0) {
        Ok(Verdict::Agree(_)) => {}
        Ok(Verdict::Differ(difference)) => panic!("{difference}"),
        Err(error) => panic!("{error}"),
    }
}

/// Runs MINIMAL in every way.
pub fn check_minimal(bytes: &[u8]) {
    let text = write(generate::minimal::write, bytes);
    minimal::engines_agree(&minimal::assemble_generated(&text), None);
}

/// With `TWINVM_FUZZ_SHOW` set this also prints the program, for the study of a failure.
fn write(writer: fn(&Sketch) -> String, bytes: &[u8]) -> String {
    let text = writer(&sketch(bytes));
    if env::var_os("TWINVM_FUZZ_SHOW").is_some() {
        print!("{text}");
    }
    text
}

/// Every node takes four bytes, so that most mutations change one statement and leave the rest.
fn sketch(bytes: &[u8]) -> Sketch {
    let mut cells = bytes.as_chunks().0.iter().copied();
    let mut procedure = || node(&mut cells, 0);
    let main = procedure().unwrap_or(Node {
        seed: 0,
        detail: 0,
        body: Vec::new(),
    });
    let procedures = iter::from_fn(procedure)
        .take(Sketch::MAX_PROCEDURES)
        .collect();
    Sketch { procedures, main }
}

fn node(cells: &mut impl Iterator<Item = [u8; 4]>, depth: u32) -> Option<Node> {
    let [shape, detail, low, high] = cells.next()?;
    let statements = match (depth, usize::from(shape)) {
        (0, shape) => shape % (MAX_STATEMENTS + 1),
        (..=Sketch::MAX_NESTING, shape @ 192..) => 1 + shape % MAX_NESTED_STATEMENTS,
        _ => 0,
    };
    Some(Node {
        seed: u32::from_le_bytes([low, high, detail, 0]).into(),
        detail: detail % (Sketch::MAX_DETAIL + 1),
        body: (0..statements)
            .map_while(|_| node(cells, depth + 1))
            .collect(),
    })
}
