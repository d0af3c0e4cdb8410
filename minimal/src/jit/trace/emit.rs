//! Turns a trace into native code.

mod end;
mod operands;

use twinvm_native::Width::{W32, W64};
use twinvm_native::{
    Binary, Cond, Dividend, FReg, FUnary, Flag, FloatClass, Label, Operand as HostOperand,
    Reg as HostReg, Values,
};

pub(in crate::jit) use self::end::Surroundings;
use super::allocate::{Allocator, FOR_BLOCKS, REGISTERS, Register};
use super::exits::{Exits, Fate};
use super::{Inst, Opcode, Trace, Value};
use crate::jit::blocks::{COMPARED, FROM, LEN, TO, append};
use crate::jit::registers::{FLOAT_TEMP, TEMP};
use crate::jit::routines::Site;
use crate::jit::select::fold_case;
use crate::jit::services::Asm;
use crate::op::Unit;

/// A trace's code, still in its assembler.
pub(in crate::jit) struct Emitted {
    pub exits: Exits,
    /// The first of one label for each exit, and a last for the link to the next trace.
    pub stubs: Label,
    /// How many more times that link may go to plain code before the engine hears of it.
    pub counter: Option<Values>,
}

struct Emitter<'a, 's> {
    asm: &'a mut Asm<'s>,
    around: &'a Surroundings<'a, 's>,
    allocator: Allocator,
    stubs: Label,
    take_exit: Label,
    /// For each exit so far, what the registers hold there.
    holders: Vec<[Option<Value>; REGISTERS]>,
}

/// Emits a trace, unless it has too many values alive at once.
pub(in crate::jit) fn emit<'s>(
    asm: &mut Asm<'s>,
    trace: Trace,
    around: &Surroundings<'_, 's>,
) -> Option<Emitted> {
    let stubs = asm.labels(trace.exits.len() + 1);
    let holders = vec![[None; REGISTERS]; trace.exits.len()];
    let take_exit = asm.import(around.code.entry(around.map.routines.take_exit));
    let mut emitter = Emitter {
        take_exit,
        asm,
        around,
        allocator: Allocator::new(&trace),
        stubs,
        holders,
    };
    for (value, inst) in (0..).map(Value).zip(&trace.insts) {
        let is_code = !matches!(inst.opcode, Opcode::Input { .. } | Opcode::Boxed(_));
        if is_code && (inst.has_effect() || emitter.allocator.is_needed(value)) {
            emitter.allocator.advance(value.index());
            emitter.instruction(value, inst);
            emitter.allocator.retire(inst.args);
        }
    }
    let counter = emitter.end(&trace);

    let Emitter {
        allocator, holders, ..
    } = emitter;
    let mut boxes = Vec::new();
    let fate = |(value, inst): (Value, &Inst)| match inst.opcode {
        Opcode::Boxed(number) => {
            boxes.push((number, inst.args[0]));
            Fate::Boxed(boxes.len() as u16 - 1)
        }
        _ => Fate::Spilled {
            slot: allocator.slot(value).unwrap_or_default(),
            is_real: allocator.is_real(value),
        },
    };
    let fates = (0..).map(Value).zip(&trace.insts).map(fate).collect();
    let exits = Exits {
        exits: trace.exits.into(),
        holders: holders.into(),
        bindings: trace.bindings.into(),
        fates,
        boxes: boxes.into(),
    };
    (!allocator.is_crowded).then_some(Emitted {
        exits,
        stubs,
        counter,
    })
}

impl Emitter<'_, '_> {
    fn instruction(&mut self, value: Value, inst: &Inst) {
        let [a, b, c] = inst.args;
        if matches!(
            inst.opcode,
            Opcode::Move(_) | Opcode::Append | Opcode::Map | Opcode::Compare
        ) {
            return self.block_routine(value, inst);
        }
        for (position, word) in inst.args.iter().enumerate() {
            if let Some(argument) = word.base {
                self.allocator.reload(self.asm, argument, position);
            }
        }
        match inst.opcode {
            Opcode::Store(size) => {
                let (at, content) = (self.address(a), self.real_in_register(b));
                self.mark_site(inst);
                match content.filter(|_| size.bytes() == 8) {
                    Some(real) => self.asm.float_store(at, real),
                    None => {
                        let content = self.operand(b, TEMP[0]);
                        self.asm.store(size, at, content);
                    }
                }
            }
            Opcode::Guard(cond) => {
                let (left, right, away) = (
                    self.operand(a, TEMP[1]),
                    self.operand(b, TEMP[0]),
                    self.stub(inst),
                );
                self.asm.branch(cond.negated(), W64, left, right, away);
            }
            Opcode::GuardAddress => {
                let (address, away) = (self.operand(a, TEMP[1]), self.stub(inst));
                let (low, high) = (b.offset.cast_signed(), c.offset.cast_signed());
                match high {
                    0xffff_ffff => self.asm.branch(Cond::Below, W32, address, low, away),
                    _ if low > high => self.asm.jump(away),
                    _ => self
                        .asm
                        .branch_on_range(W32, address, (low, high), false, away),
                }
            }
            Opcode::GuardBits(any) => {
                let (word, mask, away) = (
                    self.in_register(a, TEMP[1]),
                    self.operand(b, TEMP[0]),
                    self.stub(inst),
                );
                self.asm.branch_on_mask(W64, word, mask, !any, away);
            }
            Opcode::GuardReal(relation, holds) => {
                let (real, zero, away) = (
                    self.real(a, FLOAT_TEMP[0]),
                    self.asm.constant(0),
                    self.stub(inst),
                );
                self.asm.float_branch(relation, real, zero, !holds, away);
            }
            Opcode::GuardFinite => {
                let (real, away) = (self.real(a, FLOAT_TEMP[0]), self.stub(inst));
                self.asm.float_mov(FLOAT_TEMP[0], real);
                self.asm
                    .branch_on_class(FloatClass::NotFinite, FLOAT_TEMP[0], away);
            }
            _ => {
                // An exit may want the argument, unless it is a fault, which leaves the result unwritten.
                let is_load = matches!(inst.opcode, Opcode::Load(_) | Opcode::LoadReal);
                let spent = a.base.filter(|_| inst.exit.is_none() || is_load);
                let index = self.allocator.choose(self.asm, value, spent);
                match Register::nth(index) {
                    Register::Word(to) => self.compute_word(to, inst),
                    Register::Real(to) => self.compute_real(to, inst),
                }
                self.allocator.assign(value, index);
            }
        }
    }

    fn compute_word(&mut self, to: HostReg, inst: &Inst) {
        let [a, b, _] = inst.args;
        if let Opcode::Load(size) = inst.opcode {
            let at = self.address(a);
            self.mark_site(inst);
            return self.asm.load(size, to, at);
        }
        if inst.opcode == Opcode::Truncate {
            let (real, doubtful) = (self.real(a, FLOAT_TEMP[0]), self.stub(inst));
            self.asm.float_mov(FLOAT_TEMP[0], real);
            return self.asm.truncate(W64, to, FLOAT_TEMP[0], doubtful);
        }
        // Unless it is the other argument's too, the result's register can hold the first.
        let right = self.operand(b, TEMP[0]);
        let left = self.operand(a, if right == to.into() { TEMP[1] } else { to });
        match (inst.opcode, right) {
            (Opcode::Word(op), _) => op.emit(self.asm, to, left, right),
            (Opcode::Multiply, _) => self.asm.compute(Binary::Mul, W64, to, left, right),
            (Opcode::FoldCase(first), _) => {
                self.asm.mov(W64, to, left);
                fold_case(self.asm, to, first);
            }
            (Opcode::Checked(op), _) => {
                let overflow = self.stub(inst);
                self.asm.mov(W64, to, left);
                self.asm
                    .binary_and_branch(op, W64, to, right, Flag::Overflow, overflow);
            }
            (Opcode::Divide(part), HostOperand::Imm(divisor)) if inst.exit.is_none() => {
                self.asm.mov(W64, to, left);
                self.asm
                    .divide_by_constant(part, W64, to, divisor, Dividend::Any);
            }
            (Opcode::Divide(part), _) => {
                let awkward = self.stub(inst);
                self.asm.mov(W64, to, left);
                self.asm
                    .divide(part, W64, to, right, awkward, Some(awkward));
            }
            (opcode, _) => unreachable!("{opcode:?} gives no word"),
        }
    }

    fn compute_real(&mut self, to: FReg, inst: &Inst) {
        let [a, b, _] = inst.args;
        match inst.opcode {
            Opcode::LoadReal => {
                let at = self.address(a);
                self.mark_site(inst);
                self.asm.float_mov(to, at);
            }
            Opcode::ToReal => {
                let integer = self.operand(a, TEMP[0]);
                self.asm.float_from_integer(W64, to, integer);
            }
            Opcode::Real(op) => {
                let (left, right) = (self.real(a, FLOAT_TEMP[0]), self.real(b, FLOAT_TEMP[1]));
                self.asm.float_compute(op, to, left, right);
            }
            opcode => {
                let real = self.real(a, FLOAT_TEMP[0]);
                self.asm.float_mov(to, real);
                self.asm.float_unary(
                    if opcode == Opcode::Sqrt {
                        FUnary::Sqrt
                    } else {
                        FUnary::Neg
                    },
                    to,
                );
            }
        }
        if matches!(inst.opcode, Opcode::Real(_) | Opcode::Sqrt) {
            let abnormal = self.stub(inst);
            self.asm.branch_on_class(FloatClass::Abnormal, to, abnormal);
        }
    }

    fn block_routine(&mut self, value: Value, inst: &Inst) {
        for index in FOR_BLOCKS {
            self.allocator.vacate(self.asm, index);
        }
        for (word, argument) in inst.args.into_iter().zip([FROM, TO, LEN]) {
            self.load(argument, word);
        }
        self.mark_site(inst);
        let routines = &self.around.map.routines;
        let routine = self.import(match inst.opcode {
            Opcode::Move(unit) => routines.move_up[unit as usize],
            Opcode::Append => routines.move_up[Unit::Char as usize],
            Opcode::Map => routines.map,
            _ => routines.compare,
        });
        match inst.opcode {
            Opcode::Append => append(self.asm, routine),
            _ => self.asm.call(routine),
        }
        if inst.opcode == Opcode::Compare {
            let [left, right] = COMPARED;
            self.asm.order_unsigned(W64, left, right, LEN);
            self.allocator.assign(value, FOR_BLOCKS.start);
        }
    }

    /// Tags the access that follows.
    fn mark_site(&mut self, inst: &Inst) {
        let site = match inst.exit {
            Some(exit) => {
                self.holders[usize::from(exit)] = self.allocator.holders();
                Site::Exit(self.around.first_exit + u32::from(exit))
            }
            None => Site::Trusted(inst.at),
        };
        self.asm.site(site.code());
    }

    /// Where an instruction jumps to take its exit, with the registers as they are now.
    fn stub(&mut self, inst: &Inst) -> Label {
        let exit = usize::from(inst.exit.expect("a guard has an exit"));
        self.holders[exit] = self.allocator.holders();
        let (stub, number) = (self.stubs.nth(exit), self.around.first_exit + exit as u32);
        self.asm.cold(|asm| {
            asm.bind(stub);
            asm.mov(W32, TEMP[0], number);
            asm.jump(self.take_exit);
        });
        stub
    }

    /// A label for a place in the plain code.
    fn import(&mut self, label: Label) -> Label {
        self.asm.import(self.around.code.entry(label))
    }
}
