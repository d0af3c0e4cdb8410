//! The bridge between the machines: [`translate`] turns P-Code into MINIMAL, and a [`CrossCheck`]
//! runs both, each on both engines, and finds the first point at which they differ.

#![forbid(unsafe_code)]

mod crosscheck;
mod translate;

pub use crosscheck::{Agreement, CheckError, CrossCheck, Difference, Verdict, Way};
use rustc_hash::FxHashSet;
pub use translate::{TooLarge, translate};
use twinvm_pcode::{Op, Pc, Program};

/// Where these ops of a program can jump to.
fn jump_targets(program: &Program, code: &[Op]) -> FxHashSet<Pc> {
    let mut targets = FxHashSet::default();
    for op in code {
        match *op {
            Op::Jump(target) | Op::JumpIfFalse(target) | Op::LongJump { target, .. } => {
                _ = targets.insert(target)
            }
            Op::Case(id) => targets.extend(program.case(id).targets()),
            _ => {}
        }
    }
    targets
}
