//! Turns an optimised function into macro instructions.

mod conditions;
mod instructions;
mod operands;

use twinvm_native::Width::W32;
use twinvm_native::{Binary, Cond, Label, Mem, Operand, Reg};
use twinvm_stdproc::pascal::Kind;

use super::Context;
use super::arrange::Arrangement;
use super::fuse::Fusion;
use super::ir::{Block, BlockId, Callee, End, Function, Inst, Value};
use super::linker::{Asm, Ending, Linker};
use super::registers::{FRAME, Location, TEMPORARIES};
use super::sites::Site;
use crate::ProcId;
use crate::layout::frame;

const PROCEDURE_ALIGNMENT: usize = 64;
const LOOP_ALIGNMENT: usize = 32;

/// A function that is ready to be emitted.
pub struct Prepared {
    pub id: ProcId,
    pub function: Function,
    pub fusion: Fusion,
    pub locations: Vec<Option<Location>>,
    pub arrangement: Arrangement,
}

struct Emitter<'e, 'a> {
    context: &'e Context<'a>,
    linker: &'e mut Linker,
    asm: &'e mut Asm<'a>,
    id: ProcId,
    function: &'e Function,
    fusion: &'e Fusion,
    locations: &'e [Option<Location>],
    targets: &'e [BlockId],
    /// The first block's; the others follow.
    labels: Label,
    /// The block that is emitted after the current one.
    next: Option<BlockId>,
}

pub fn emit<'a>(
    context: &Context<'a>,
    linker: &mut Linker,
    asm: &mut Asm<'a>,
    prepared: &Prepared,
) {
    let Prepared {
        id,
        ref function,
        ref fusion,
        ref locations,
        arrangement: Arrangement {
            ref blocks,
            ref targets,
        },
    } = *prepared;
    let labels = asm.labels(function.blocks.len());
    let mut emitter = Emitter {
        context,
        linker,
        asm,
        id,
        function,
        fusion,
        locations,
        targets,
        labels,
        next: None,
    };
    emitter.prologue();
    for (at, &(block, is_loop_top)) in blocks.iter().enumerate() {
        if is_loop_top {
            emitter.asm.align(LOOP_ALIGNMENT);
        }
        emitter.asm.bind(labels.nth(block.index()));
        emitter.next = blocks.get(at + 1).map(|&(next, _)| next);
        emitter.block(block);
    }
    for &(pc, block) in &function.landings {
        emitter.asm.bind(emitter.linker.landing(pc));
        emitter.asm.jump(emitter.label(block));
    }
}

impl Emitter<'_, '_> {
    fn label(&self, block: BlockId) -> Label {
        self.labels.nth(self.targets[block.index()].index())
    }

    fn is_next(&self, block: BlockId) -> bool {
        self.next == Some(self.targets[block.index()])
    }

    fn jump(&mut self, block: BlockId) {
        let target = self.targets[block.index()];
        match &self.function[target] {
            _ if self.is_next(block) => {}
            Block {
                insts,
                end: End::Return(_),
                ..
            } if insts.is_empty() => self.end(target, None),
            _ => self.asm.jump(self.label(block)),
        }
    }

    fn is_main(&self) -> bool {
        self.id == self.context.program.main_id()
    }

    fn own_frame(&self) -> Operand {
        match self.is_main() {
            true => self.context.program.globals().0.into(),
            false => FRAME.into(),
        }
    }

    /// The display's entry for this procedure, and where its earlier value is kept, if it has one.
    fn display_entry(&self) -> Option<(Mem, Mem)> {
        let level = self.context.program.procedure(self.id).level;
        let needs_display = self.context.plan.traits(self.id).needs_display;
        needs_display.then(|| (self.display(level), Mem::at(FRAME, frame::SAVED_ENTRY)))
    }

    fn prologue(&mut self) {
        let function = self.function;
        self.asm.align(PROCEDURE_ALIGNMENT);
        self.asm
            .name(|| self.context.program.procedure(self.id).name.clone());
        self.asm.bind(self.linker.entry(self.id));
        if let Some((entry, saved)) = self.display_entry() {
            self.asm.mov(W32, saved, entry);
            self.asm.mov(W32, entry, FRAME);
        }
        let parameters = function[BlockId::ENTRY].parameters.iter().enumerate();
        let moves = parameters.map(|(number, &value)| {
            (
                self.location(value),
                Location::register(function.kind(value), number),
            )
        });
        self.shuffle(moves.collect());
    }

    fn block(&mut self, id: BlockId) {
        let (insts, fusion) = (&self.function[id].insts, self.fusion);
        let late_check = self.check_of_selector(id);
        for &value in insts
            .iter()
            .filter(|&&value| !fusion.contains(value) && Some(value) != late_check)
        {
            self.instruction(value);
        }
        self.end(id, late_check);
    }

    /// A range check that ends a block and that all its cases pass, so that only the default needs it.
    fn check_of_selector(&self, block: BlockId) -> Option<Value> {
        let (function, check) = (self.function, *self.function[block].insts.last()?);
        let (
            End::Switch {
                selector, cases, ..
            },
            Inst::Check {
                value: checked,
                low,
                high,
                ..
            },
        ) = (&function[block].end, function[check])
        else {
            return None;
        };
        (checked == *selector && cases.iter().all(|(value, _)| (low..=high).contains(value)))
            .then_some(check)
    }

    fn end(&mut self, block: BlockId, late_check: Option<Value>) {
        let function = self.function;
        match function[block].end {
            End::Jump(target) => {
                let moves = function[block]
                    .arguments
                    .iter()
                    .map(|&(parameter, value)| (self.location(parameter), value));
                self.deliver(&moves.collect::<Vec<_>>());
                self.jump(target);
            }
            End::Branch {
                condition,
                then,
                otherwise,
            } => {
                let (when, taken, other) = if self.is_next(then) {
                    (false, otherwise, then)
                } else {
                    (true, then, otherwise)
                };
                self.branch(condition, when, self.label(taken));
                self.jump(other);
            }
            End::Switch {
                selector,
                ref cases,
                default,
            } => {
                let selector = self.register(selector, TEMPORARIES[0]);
                let otherwise = late_check.map_or(self.label(default), |_| self.asm.label());
                self.switch(selector, cases, otherwise);
                if let Some(check) = late_check {
                    self.asm.bind(otherwise);
                    self.instruction(check);
                    self.jump(default);
                }
            }
            End::Return(_) if self.is_main() => self.asm.exit(Ending::Finished.code()),
            End::Return(result) => {
                if !self
                    .context
                    .program
                    .procedure(self.id)
                    .returns
                    .kinds()
                    .is_empty()
                {
                    self.deliver(&[(Location::register(function.kind(result), 0), result)]);
                }
                if let Some((entry, saved)) = self.display_entry() {
                    self.asm.mov(W32, entry, saved);
                }
                self.asm.ret();
            }
            End::LongJump {
                depth,
                frame,
                landing,
            } => {
                let depth = self.operand(depth, TEMPORARIES[0]);
                self.asm.unwind_to(depth);
                self.deliver(&[(Location::Integer(FRAME), frame)]);
                self.linker
                    .require(self.context.program.procedure_at(landing));
                self.asm.jump(self.linker.landing(landing));
            }
        }
    }

    /// Halves the cases until they are few enough to test in turn, or close enough for a table.
    fn switch(&mut self, selector: Reg, cases: &[(i32, BlockId)], default: Label) {
        const FEW: usize = 3;
        /// Any set of characters gets one table.
        const SMALL_TABLE: usize = 256;

        let (low, high) = (cases[0].0, cases[cases.len() - 1].0);
        let span = low.abs_diff(high) as usize + 1;
        if cases.len() <= FEW {
            for &(value, target) in cases {
                self.asm
                    .branch(Cond::Eq, W32, selector, value, self.label(target));
            }
            self.asm.jump(default);
        } else if span <= SMALL_TABLE.max(8 * cases.len()) {
            let mut labels = vec![default; span];
            cases.iter().for_each(|&(value, target)| {
                labels[low.abs_diff(value) as usize] = self.label(target)
            });
            let table = self.asm.table(labels);
            self.asm
                .jump_indexed(W32, selector, low.into(), table, default);
        } else {
            let ((lower, upper), in_upper) = (cases.split_at(cases.len() / 2), self.asm.label());
            self.asm
                .branch(Cond::Ge, W32, selector, upper[0].0, in_upper);
            self.switch(selector, lower, default);
            self.asm.bind(in_upper);
            self.switch(selector, upper, default);
        }
    }

    fn call(&mut self, site: Site, callee: Callee, frame: u32, arguments: &[Value]) {
        let (target, count) = match callee {
            Callee::Direct(id) => (
                self.linker.require(id),
                self.context.frames[id.index()].parameters.len(),
            ),
            Callee::Passed(returns) => (self.linker.dispatcher(self.context, self.asm, returns), 1),
        };
        let arguments = arguments[..count].iter().enumerate();
        let moves = arguments
            .map(|(number, &value)| (Location::register(self.function.kind(value), number), value));
        self.deliver(&moves.collect::<Vec<_>>());
        self.asm.site(site.0);
        match self.own_frame() {
            Operand::Imm(own) => self.asm.mov(W32, FRAME, own + i64::from(frame)),
            _ => self.asm.binary(Binary::Add, W32, FRAME, frame),
        }
        self.asm.call(target);
        if !self.is_main() {
            self.asm.binary(Binary::Sub, W32, FRAME, frame);
        }
    }

    /// Takes the result of a call from the first register of `kind`.
    fn receive(&mut self, value: Value, kind: Kind) {
        self.transfer(self.location(value), Location::register(kind, 0));
    }
}
