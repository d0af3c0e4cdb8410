//! Makes a program report the state of its stack.
//!
//! The probes are ordinary ops that call standard procedures of ours. So every engine runs
//! them as it runs anything else, and the translator needs to know nothing about them.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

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

/// The integers that an event can carry itself, which saves a call for each.
const CARRIED: usize = 2;

/// The ops that call our procedures.
struct Calls {
    int: Op,
    real: Op,
    /// `integers site frame_end --`, by the number of integers.
    events: [Op; CARRIED + 1],
    /// For each site, the size of the frame to show. It is set once all the sites are known.
    frames: Arc<OnceLock<Vec<u32>>>,
}

impl Calls {
    /// No `CSP` in a program's text can have these names.
    fn add_to(procedures: &mut Procedures) -> Calls {
        let mut index = procedures.added_count() as u16;
        let mut call = |takes: usize| {
            index += 1;
            Op::CallStandard {
                procedure: Procedure::Added(index - 1),
                takes: takes as u8,
                keeps: 0,
                returns: Returns::Nothing,
            }
        };
        procedures.add("probe an integer", &[Kind::Int], None, |args, _, _| {
            trace::note(Value::int(args[0].as_int()));
            Ok(Value::NONE)
        });
        procedures.add("probe a real", &[Kind::Real], None, |args, _, _| {
            // IEEE leaves open which NaN arithmetic gives.
            trace::note(if args[0].as_real().is_nan() {
                Value::real(f64::NAN)
            } else {
                args[0]
            });
            Ok(Value::NONE)
        });
        let (int, real) = (call(1), call(1));

        let frames = Arc::new(OnceLock::<Vec<u32>>::new());
        let events = std::array::from_fn(|carried| {
            let frames = frames.clone();
            procedures.add(
                "probe a site",
                &vec![Kind::Int; carried + 2],
                None,
                move |args, memory, _| {
                    let (site, frame_end) =
                        (args[carried].as_int() as u32, args[carried + 1].as_addr());
                    let size = frames.get().and_then(|sizes| sizes.get(site as usize));
                    let frame = frame_end.offset(-size.unwrap_or(&0).cast_signed())..frame_end;
                    trace::conclude(site, &args[..carried], frame, memory)?;
                    Ok(Value::NONE)
                },
            );
            call(carried + 2)
        });
        Calls {
            int,
            real,
            events,
            frames,
        }
    }

    /// The ops that report these values, and then an arrival at the site.
    fn probe(&self, values: &[Observed], site: usize, frame_end: Var, code: &mut Vec<Op>) {
        let is_int = |(_, _, kind): &&Observed| *kind == Kind::Int;
        let carried = values.iter().rev().take(CARRIED).take_while(is_int).count();
        let (apart, together) = values.split_at(values.len() - carried);
        for &(push, _, kind) in apart {
            code.extend([
                push,
                if kind == Kind::Int {
                    self.int
                } else {
                    self.real
                },
            ]);
        }
        code.extend((0..).zip(together).map(|(pushed, &(push, ..))| match push {
            Op::Pick(above) => Op::Pick(above + pushed),
            load => load,
        }));
        code.extend([
            Op::Int(site as i32),
            Op::Address(frame_end),
            self.events[carried],
        ]);
    }
}

/// A value to report, with the op that pushes it.
type Observed = (Op, Slot, Kind);

/// Follows the ops in order, and adds a probe for each site.
struct Prober<'a> {
    program: &'a Program,
    calls: Calls,
    sites: Vec<Site>,
    frames: Vec<u32>,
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
        // The frame's end gives it away, but lets no pointer reach its variables, which an
        // optimiser may therefore still keep in registers.
        self.calls
            .probe(&values, self.sites.len(), local(running.frame_size), code);

        let is_external = matches!(op, Op::CallStandard { .. } | Op::CallRoutine(_));
        self.frames
            .push(if is_external { 0 } else { running.frame_size });
        let slots = values
            .into_iter()
            .map(|(_, slot, kind)| (slot, kind))
            .collect();
        self.sites.push(Site { pc, slots });
    }

    /// The ops before a library call load all its arguments, but the compiler stores only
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
        frames: Vec::new(),
        stack: Vec::new(),
        stored: BTreeMap::new(),
    };
    let targets = program
        .procedures()
        .iter()
        .flat_map(|own| program.jump_targets(own));
    let mut targets = targets.peekable();
    let probed = program.with_insertions(procedures, |pc, code| {
        if targets.next_if_eq(&pc).is_some() {
            prober.stored.clear();
        }
        prober.visit(pc, code);
        let op = program.code()[pc.index()];
        program.apply_to_kinds(op, &mut prober.stack);
        if op.ends_flow() {
            prober.stored.clear();
        }
    });
    prober.calls.frames.get_or_init(|| prober.frames);
    (Arc::new(probed), prober.sites)
}
