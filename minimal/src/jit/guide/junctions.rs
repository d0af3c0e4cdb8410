//! Finds where paths meet, and which of those places are the heads of loops.

use twinvm_runtime::CodePos;

use super::{Duty, Junction, Role};
use crate::op::{Op, Place, Reg};
use crate::program::{Callee, Program};

/// Each instruction's role, as far as the code alone shows it.
pub(super) fn find(program: &Program) -> Vec<Role> {
    let mut roles = vec![Role::default(); program.code.len()];
    let mut is_reached = vec![false; roles.len()];
    let mut successors = Vec::new();
    for at in (0..roles.len() as u32).map(CodePos) {
        add_successors(program, at, &mut successors);
        for to in successors.drain(..) {
            if std::mem::replace(&mut is_reached[to.index()], true) {
                roles[to.index()].junction = Junction::Join;
            }
        }
    }

    let bodies = program.calls.iter().filter_map(|call| match call.callee {
        Callee::Internal(procedure) => Some(procedure.body),
        Callee::External(_) => None,
    });
    for at in bodies.chain(program.entries.iter().map(|entry| entry.at)) {
        roles[at.index()].junction = Junction::Counted;
    }
    for at in loop_heads(program) {
        roles[at.index()].junction = Junction::Loop;
    }
    for (index, op) in program.code.iter().enumerate() {
        if matches!(op, Op::Move(Place::Reg(Reg::Cp), _)) {
            roles[index + 1].junction = Junction::Code;
        }
    }
    roles
}

/// Moves each join down to where less is alive, if such a place comes before any choice.
pub(super) fn sink_joins(program: &Program, roles: &mut [Role]) {
    let mut leads_to_better = false;
    for (role, op) in roles.iter_mut().zip(program.code.iter()).rev() {
        let is_straight = matches!(op, Op::Nop | Op::Move(..) | Op::Word(..));
        match (role.junction, role.duty) {
            (Junction::None, Duty::NextWord) => role.junction = Junction::Join,
            (Junction::Join, duty) if duty != Duty::NextWord && is_straight && leads_to_better => {
                role.junction = Junction::None
            }
            _ => {}
        }
        let is_better = role.duty == Duty::NextWord
            || matches!(role.junction, Junction::Code | Junction::Node { .. });
        leads_to_better = is_better || is_straight && leads_to_better;
    }
}

/// The targets of the edges that close a cycle in a depth-first walk.
fn loop_heads(program: &Program) -> Vec<CodePos> {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        NotYet,
        Open,
        Closed,
    }
    let mut visits = vec![Visit::NotYet; program.code.len()];
    let mut heads = Vec::new();
    // The open instructions, each with the number of edges that were waiting when it was opened.
    let mut path: Vec<(CodePos, usize)> = Vec::new();
    let mut waiting: Vec<CodePos> = (0..visits.len() as u32).rev().map(CodePos).collect();
    while let Some(at) = waiting.pop() {
        match visits[at.index()] {
            Visit::NotYet => {
                visits[at.index()] = Visit::Open;
                path.push((at, waiting.len()));
                add_successors(program, at, &mut waiting);
            }
            Visit::Open => heads.push(at),
            Visit::Closed => {}
        }
        while let Some((done, _)) = path.pop_if(|(_, before)| *before == waiting.len()) {
            visits[done.index()] = Visit::Closed;
        }
    }
    heads
}

/// Where control can go from `at` within its procedure, other than by a code address.
fn add_successors(program: &Program, at: CodePos, successors: &mut Vec<CodePos>) {
    match program.code[at.index()] {
        Op::Jump(to) => successors.push(to),
        Op::Branch(_, to)
        | Op::Count(_, to)
        | Op::AddWithCarry(_, _, to)
        | Op::StoreUnsigned(_, to)
        | Op::AppendDigit(to)
        | Op::RealToInteger(Some(to)) => successors.extend([to, at.next()]),
        Op::CompareChars { less, greater } => successors.extend([less, greater, at.next()]),
        Op::Switch(_, table) => {
            let switch = &program.switches[table as usize];
            successors.extend(switch.cases.iter().chain([&switch.default]).flatten());
        }
        Op::Call(id) => {
            let call = program.call(id);
            successors.extend((0..=call.exits).rev().filter_map(|exit| call.after(exit)));
        }
        Op::JumpToEntry(_) | Op::Exit(..) | Op::Error(_) | Op::DeadEnd(_) => {}
        _ => successors.push(at.next()),
    }
}
