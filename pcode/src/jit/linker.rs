//! What functions share: their entries, the ways out to the services, and the words they spill to.

use rustc_hash::FxHashMap;
use twinvm_native::Width::{W32, W64};
use twinvm_native::{Assembler, Cond, Label, Mem, Operand};
use twinvm_runtime::Trap;
use twinvm_stdproc::pascal::Kind;

use super::Context;
use super::registers::{FRAME, Location};
use super::services::{FAILED, Service, Services};
use super::sites::Site;
use crate::{Pc, ProcId, Returns};

pub type Asm<'a> = Assembler<Services<'a>>;

/// Why generated code exits.
#[derive(Clone, Copy)]
pub enum Ending {
    Finished,
    /// The service has kept the reason.
    ServiceFailed,
    Trap(Trap),
}

impl Ending {
    pub fn code(self) -> u32 {
        match self {
            Ending::Finished => 0,
            Ending::ServiceFailed => 1,
            Ending::Trap(trap) => 2 + trap as u32,
        }
    }

    pub fn from_code(code: u32) -> Ending {
        match code {
            0 => Ending::Finished,
            1 => Ending::ServiceFailed,
            _ => Ending::Trap(Trap::ALL[code as usize - 2]),
        }
    }
}

pub struct Linker {
    /// The first procedure's; the others follow.
    entries: Label,
    is_required: Vec<bool>,
    /// The procedures that are called but not yet compiled.
    pending: Vec<ProcId>,
    landings: FxHashMap<Pc, Label>,
    thunks: FxHashMap<(Service, u8), Label>,
    dispatchers: FxHashMap<Returns, Label>,
    spills: Vec<Mem>,
}

impl Linker {
    pub fn new(context: &Context, asm: &mut Asm) -> Linker {
        let procedures = context.program.procedures();
        let landings = procedures.iter().flat_map(|procedure| &procedure.landings);
        Linker {
            entries: asm.labels(procedures.len()),
            is_required: vec![false; procedures.len()],
            pending: Vec::new(),
            landings: landings.map(|&pc| (pc, asm.label())).collect(),
            thunks: FxHashMap::default(),
            dispatchers: FxHashMap::default(),
            spills: Vec::new(),
        }
    }

    pub fn entry(&self, id: ProcId) -> Label {
        self.entries.nth(id.index())
    }

    /// The entry of a procedure, which will now be compiled.
    pub fn require(&mut self, id: ProcId) -> Label {
        if !std::mem::replace(&mut self.is_required[id.index()], true) {
            self.pending.push(id);
        }
        self.entry(id)
    }

    pub fn next_to_compile(&mut self) -> Option<ProcId> {
        self.pending.pop()
    }

    pub fn landing(&self, pc: Pc) -> Label {
        self.landings[&pc]
    }

    pub fn spill(&mut self, asm: &mut Asm, number: u32) -> Mem {
        while self.spills.len() <= number as usize {
            self.spills.push(asm.constant(0));
        }
        self.spills[number as usize]
    }

    /// A routine that performs a service, and returns only if it succeeds.
    pub fn thunk(
        &mut self,
        context: &Context,
        asm: &mut Asm,
        service: Service,
        first: u8,
        result: Kind,
    ) -> Label {
        *self.thunks.entry((service, first)).or_insert_with(|| {
            out_of_line(asm, |asm| {
                let ((function, detail), failed) = (service.entry(context.program), asm.label());
                asm.call_service(
                    function,
                    &[u32::from(first).into(), detail.into()],
                    Location::FIRST_INTEGER,
                );
                if let Location::Real(real) = Location::register(result, 0) {
                    asm.float_from_bits(real, Location::FIRST_INTEGER);
                }
                asm.branch(Cond::Ne, W64, Mem::slot(FAILED.into()), 0, failed);
                asm.ret();
                asm.bind(failed);
                asm.exit(Ending::ServiceFailed.code());
            })
        })
    }

    /// A routine that goes on to the procedure which its first argument stands for.
    pub fn dispatcher(&mut self, context: &Context, asm: &mut Asm, returns: Returns) -> Label {
        if let Some(&label) = self.dispatchers.get(&returns) {
            return label;
        }
        let program = context.program;
        let label = out_of_line(asm, |asm| {
            let (unsuitable, no_room) = (asm.label(), asm.label());
            let callees = (0..program.procedures().len() as u32).map(|id| {
                let id = program.passed_procedure(ProcId(id).value(), returns)?;
                program.procedure(id).reachable.then(|| (id, asm.label()))
            });
            let callees: Vec<_> = callees.collect();
            let table = asm.table(
                callees
                    .iter()
                    .map(|callee| callee.map_or(unsuitable, |(_, label)| label)),
            );
            asm.jump_indexed(
                W32,
                Location::FIRST_INTEGER,
                ProcId(0).value().into(),
                table,
                unsuitable,
            );
            for (id, label) in callees.into_iter().flatten() {
                asm.bind(label);
                branch_on_room(
                    context,
                    asm,
                    FRAME,
                    program.procedure(id).frame_size,
                    true,
                    self.require(id),
                );
                asm.jump(no_room);
            }
            for (label, trap) in [
                (unsuitable, Trap::BadBranch),
                (no_room, Trap::StackOverflow),
            ] {
                asm.bind(label);
                asm.exit(Ending::Trap(trap).code());
            }
        });
        self.dispatchers.insert(returns, label);
        label
    }
}

/// Emits a routine that backtraces leave out, so that its caller is blamed.
fn out_of_line<'a>(asm: &mut Asm<'a>, emit: impl FnOnce(&mut Asm<'a>)) -> Label {
    asm.cold(|asm| {
        asm.site(Site::NONE.0);
        let label = asm.here();
        emit(asm);
        label
    })
}

/// Jumps if whether the stack has `bytes` from the start of `frame` is `when`.
pub fn branch_on_room(
    context: &Context,
    asm: &mut Asm,
    frame: impl Into<Operand>,
    bytes: u32,
    when: bool,
    target: Label,
) {
    // No frame starts at address 0, so that will do for a limit that none can meet.
    let latest_start = context.layout.stack_end.0.saturating_sub(bytes);
    asm.branch(
        if when { Cond::BelowEq } else { Cond::Above },
        W32,
        frame,
        latest_start,
        target,
    );
}
