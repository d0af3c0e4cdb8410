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

/// A value to report, with the operation that pushes it.
type Observed = (Op, Slot, Kind);

/// Follows the operations in order, and writes a probe for each site.
struct Prober<'a> {
    program: &'a Program,
    calls: Calls,
    sites: Vec<Site>,
    /// The kinds of the operands.
    stack: Vec<Kind>,
    /// What has certainly been stored in the running frame, by offset. Nothing else is looked at,
    /// since the engines need not agree on a variable that has not been set.
    stored: BTreeMap<u32, Width>,
}

impl Prober<'_> {
    fn visit(&mut self, pc: Pc, code: &mut Vec<Op>) {
        let op = self.program.code()[pc.index()];
        let running = self.program.procedure(self.program.procedure_at(pc));
        let local = |offset: u32| Var {
            level: running.level,
            offset: offset.cast_signed(),
        };
        let mut values = match op {
            Op::Call { .. }
            | Op::CallIndirect { .. }
            | Op::Return(_)
            | Op::LongJump { .. }
            | Op::CallStandard { .. } => self.operands(),
            Op::CallRoutine(routine) => self.operands_of_routine(pc, routine.params().len()),
            Op::Store(width, var) if var.level == running.level => {
                let offset = var.offset.cast_unsigned();
                self.stored
                    .extend((offset < running.frame_size).then_some((offset, width)));
                return;
            }
            _ => return,
        };
        if let Op::Call { frame, .. } | Op::CallIndirect { frame, .. } = op {
            let argument = |(offset, width): (u32, Width)| {
                (
                    Op::Load(width, local(offset)),
                    Slot::Argument(offset - frame),
                    width.kind(),
                )
            };
            values.extend(self.stored.split_off(&frame).into_iter().map(argument));
        }
        code.extend(
            values
                .iter()
                .flat_map(|&(push, _, kind)| [push, self.calls.note(kind)]),
        );

        let is_host_call = matches!(op, Op::CallStandard { .. } | Op::CallRoutine(_));
        let shown = if is_host_call { 0 } else { running.frame_size };
        // The frame's end gives it away, but lets no pointer reach its variables, which an
        // optimiser may therefore still keep in registers.
        let (site, end) = (
            Op::Int(self.sites.len() as i32),
            Op::Address(local(running.frame_size)),
        );
        code.extend([site, end, Op::Int(shown.cast_signed()), self.calls.event]);
        let slots = values
            .into_iter()
            .map(|(_, slot, kind)| (slot, kind))
            .collect();
        self.sites.push(Site { pc, slots });
    }

    /// The operations before a library call load all its arguments, but the compiler stores only
    /// those that matter to the function that it wants.
    fn operands_of_routine(&mut self, pc: Pc, count: usize) -> Vec<Observed> {
        let mut operands = self.operands();
        let arguments = operands.split_off(operands.len() - count);
        let loads = &self.program.code()[pc.index() - count..pc.index()];
        for (argument, load) in arguments.into_iter().zip(loads) {
            if let Op::Load(_, var) = load
                && self.stored.remove(&var.offset.cast_unsigned()).is_some()
            {
                operands.push(argument);
            }
        }
        operands
    }

    fn operands(&self) -> Vec<Observed> {
        let operand = |(index, &kind): (usize, &Kind)| {
            (
                Op::Pick((self.stack.len() - 1 - index) as u8),
                Slot::Operand(index),
                kind,
            )
        };
        self.stack.iter().enumerate().map(operand).collect()
    }
}

/// The program with a probe before each site, and the sites by the numbers that it reports.
pub(super) fn insert(program: &Program) -> (Arc<Program>, Vec<Site>) {
    let mut procedures = program.standard_procedures().clone();
    let calls = Calls::add_to(&mut procedures);
    let mut prober = Prober {
        program,
        calls,
        sites: Vec::new(),
        stack: Vec::new(),
        stored: BTreeMap::new(),
    };
    let targets = crate::jump_targets(program, program.code());
    let probed = program.with_insertions(procedures, |pc, code| {
        if targets.contains(&pc) {
            prober.stored.clear();
        }
        prober.visit(pc, code);
        let op = program.code()[pc.index()];
        program.apply_to_kinds(op, &mut prober.stack);
        if op.ends_flow() {
            prober.stored.clear();
        }
    });
    (Arc::new(probed), prober.sites)
}
