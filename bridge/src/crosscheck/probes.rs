//! Makes a program report the state of its stack.
//!
//! The probes are ordinary operations that call standard procedures of ours. So every engine runs
//! them as it runs anything else, and the translator needs to know nothing about them.

use std::collections::BTreeMap;
use std::sync::Arc;

use twinvm_pcode::{Op, Pc, Program, Returns, Var, Width};
use twinvm_stdproc::pascal::{Kind, Procedure, Procedures, Value};

use super::trace;

/// A call, return or non-local jump.
pub(super) struct Site {
    /// In the original program.
    pub(super) pc: Pc,
    /// What is reported there, in order.
    pub(super) slots: Vec<(Slot, Kind)>,
}

#[derive(Clone, Copy)]
pub(super) enum Slot {
    /// On the operand stack, counted from the deepest.
    Operand(usize),
    /// At this offset in the callee's frame.
    Argument(u32),
}

/// The operations that call our procedures.
struct Calls {
    int: Op,
    real: Op,
    event: Op,
}

impl Calls {
    /// No `CSP` in a program's text can have these names.
    fn add_to(procedures: &mut Procedures) -> Calls {
        let mut index = procedures.added_count() as u16;
        let mut call = |takes| {
            index += 1;
            Op::CallStandard {
                procedure: Procedure::Added(index - 1),
                takes,
                keeps: 0,
                returns: Returns::Nothing,
            }
        };
        procedures.add("probe an integer", &[Kind::Int], None, |args, _, _| {
            trace::note(Value::int(args[0].as_int()));
            Ok(Value::NONE)
        });
        procedures.add("probe a real", &[Kind::Real], None, |args, _, _| {
            // IEEE leaves open which NaN an operation gives.
            trace::note(if args[0].as_real().is_nan() {
                Value::real(f64::NAN)
            } else {
                args[0]
            });
            Ok(Value::NONE)
        });
        procedures.add("probe a frame", &[Kind::Int; 3], None, |args, memory, _| {
            trace::conclude(
                args[0].as_int() as u32,
                args[1].as_addr(),
                args[2].as_int() as u32,
                memory,
            )?;
            Ok(Value::NONE)
        });
        Calls {
            int: call(1),
            real: call(1),
            event: call(3),
        }
    }

    fn note(&self, kind: Kind) -> Op {
        match kind {
            Kind::Int => self.int,
            Kind::Real => self.real,
        }
    }
}

/// The program with a probe before each site, and the sites by the numbers that it reports.
pub(super) fn insert(program: &Program) -> (Arc<Program>, Vec<Site>) {
    let mut procedures = program.standard_procedures().clone();
    let calls = Calls::add_to(&mut procedures);
    let mut sites = Vec::new();
    let mut stack = Vec::new();
    // What has been stored in the running frame since the last branch or label, by offset.
    let mut stored = BTreeMap::new();
    let targets = crate::jump_targets(program, program.code());

    let probed = program.with_insertions(procedures, |pc, code| {
        let (op, running) = (
            program.code()[pc.index()],
            program.procedure(program.procedure_at(pc)),
        );
        let local = |offset: u32| Var {
            level: running.level,
            offset: offset.cast_signed(),
        };
        if targets.contains(&pc) {
            stored.clear();
        }
        // The arguments, and how much of the frame to show.
        let site = match op {
            Op::Store(width, var)
                if var.level == running.level
                    && (0..running.frame_size).contains(&var.offset.cast_unsigned()) =>
            {
                stored.insert(var.offset.cast_unsigned(), width);
                None
            }
            Op::Call { frame, .. } | Op::CallIndirect { frame, .. } => {
                Some((Some((frame, stored.split_off(&frame))), running.frame_size))
            }
            Op::Return(_) | Op::LongJump { .. } => Some((None, running.frame_size)),
            Op::CallStandard { .. } | Op::CallRoutine(_) => Some((None, 0)),
            _ => None,
        };
        if let Some((arguments, shown)) = site {
            let mut slots = Vec::new();
            for (index, &kind) in stack.iter().enumerate() {
                code.extend([Op::Pick((stack.len() - 1 - index) as u8), calls.note(kind)]);
                slots.push((Slot::Operand(index), kind));
            }
            let (frame, arguments): (u32, BTreeMap<u32, Width>) = arguments.unwrap_or_default();
            for (offset, width) in arguments {
                code.extend([Op::Load(width, local(offset)), calls.note(width.kind())]);
                slots.push((Slot::Argument(offset - frame), width.kind()));
            }
            // The frame's end gives it away, but lets no pointer reach its variables, which an
            // optimiser may therefore still keep in registers.
            let end = Op::Address(local(running.frame_size));
            code.extend([
                Op::Int(sites.len() as i32),
                end,
                Op::Int(shown.cast_signed()),
                calls.event,
            ]);
            sites.push(Site { pc, slots });
        }
        program.apply_to_kinds(op, &mut stack);
        if op.ends_flow() {
            stored.clear();
        }
    });
    (Arc::new(probed), sites)
}
