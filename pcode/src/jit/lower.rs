//! Turns a procedure's operations into blocks of instructions, inlining as it goes.
//!
//! The operand stack exists only here. Every variable is still loaded and stored where the
//! program says, so values do not leave their blocks yet.

mod blocks;
mod calls;
mod sets;
mod strings;

use rustc_hash::FxHashMap;
use twinvm_native::FUnary;
use twinvm_runtime::{Relation, Trap};
use twinvm_stdproc::pascal::Kind;

pub use self::blocks::accesses_in_place;
use super::ir::{Address, Base, BlockId, End, Function, Inst, Value};
use super::services::Service;
use super::sites::{Site, Sites};
use super::{Context, LEVELS, operations};
use crate::layout::{FRESH, NIL};
use crate::{IntOp, Op, Pc, ProcId, RealOp, Var, Width};

pub struct Lowered {
    pub function: Function,
    /// The procedure and those inlined into it, each with the offset of its frame.
    pub frames: Vec<(ProcId, u32)>,
}

pub fn lower(context: &Context, sites: &mut Sites, id: ProcId) -> Lowered {
    let code = &context.program.procedure(id).code;
    let function = Function::with_capacity((code.end.0 - code.start.0) as usize);
    let mut unit = Unit {
        context,
        sites,
        root: id,
        function,
        frames: Vec::new(),
        current: None,
        insts: Vec::new(),
        site: Site::NONE,
    };
    let entry = unit.function.add_block();
    unit.start(entry);
    Body::new(&mut unit, id, 0, [None; LEVELS], None).lower();

    let Unit {
        mut function,
        mut frames,
        ..
    } = unit;
    function.number_in_order();
    frames.sort_unstable();
    frames.dedup();
    Lowered { function, frames }
}

/// The function that is being built.
struct Unit<'a> {
    context: &'a Context<'a>,
    sites: &'a mut Sites,
    root: ProcId,
    function: Function,
    frames: Vec<(ProcId, u32)>,
    /// `None` after a block has ended.
    current: Option<BlockId>,
    /// Its instructions so far.
    insts: Vec<Value>,
    site: Site,
}

impl Unit<'_> {
    fn start(&mut self, block: BlockId) {
        self.end(End::Jump(block));
        self.function.order.push(block);
        self.current = Some(block);
    }

    fn end(&mut self, end: End) {
        if let Some(block) = self.current.take() {
            self.function[block].end = end;
            self.function[block].insts = self.insts.clone();
            self.insts.clear();
        }
    }

    fn add(&mut self, inst: Inst) -> Value {
        let value = self.function.define(inst, self.site);
        if !inst.is_constant() {
            self.insts.push(value);
        }
        value
    }

    fn int(&mut self, value: i32) -> Value {
        self.add(Inst::Int(value))
    }

    /// Folds just enough for a variable's address to stay recognisable.
    fn binary(&mut self, op: IntOp, left: Value, right: Value) -> Value {
        let inst = match (op, self.function[left], self.function[right]) {
            (_, Inst::Int(a), Inst::Int(b)) => op
                .apply(a, b)
                .map_or(Inst::Binary(op, left, right), Inst::Int),
            (IntOp::Add, Inst::FrameAddress(var), Inst::Int(bytes)) => {
                Inst::FrameAddress(var.plus(bytes))
            }
            _ => Inst::Binary(op, left, right),
        };
        self.add(inst)
    }

    fn with_constant(&mut self, op: IntOp, left: Value, right: i32) -> Value {
        let right = self.int(right);
        self.binary(op, left, right)
    }

    fn compare(&mut self, relation: Relation, left: Value, right: i32) -> Value {
        let right = self.int(right);
        self.add(Inst::Compare(relation, left, right))
    }

    fn require(&mut self, condition: Inst, trap: Trap) {
        let condition = self.add(condition);
        self.add(Inst::Require(condition, trap));
    }

    fn address_of(&mut self, var: Var) -> Value {
        let Context { program, plan, .. } = self.context;
        if var.level == 0 {
            self.int(var.offset)
        } else if var.level == program.procedure(self.root).level
            || !plan.traits(self.root).names_display
        {
            self.add(Inst::FrameAddress(var))
        } else {
            // The display is switched for a call of a parameter, so this is no constant.
            let frame = self.load(
                Width::Int,
                Address::of(Var::absolute(program.display(var.level))),
            );
            self.with_constant(IntOp::Add, frame, var.offset)
        }
    }

    /// What `pointer` points to.
    fn at(&self, pointer: Value) -> Address {
        match self.function[pointer] {
            Inst::Int(offset) => Address::of(Var { level: 0, offset }),
            Inst::FrameAddress(var) => Address::of(var),
            _ => Address {
                base: Base::Value(pointer),
                index: None,
                offset: 0,
            },
        }
    }

    fn load(&mut self, width: Width, address: Address) -> Value {
        self.add(Inst::Load(width, address))
    }

    fn store(&mut self, width: Width, address: Address, value: Value) {
        self.add(Inst::Store(width, address, value));
    }
}

/// Where an operand is. A call moves those that are not constants out of harm's way.
#[derive(Clone, Copy)]
enum Operand {
    Value(Value),
    /// In the slot that has the number of its position on the stack.
    InSlot(Kind),
    /// In the frame's header, likewise.
    InFrame(Kind),
}

/// The call that a procedure is inlined at.
#[derive(Clone, Copy)]
struct Caller {
    site: Site,
    resume: BlockId,
    /// How many calls the copy lies within.
    depth: u32,
}

/// One copy of a procedure within the unit.
struct Body<'u, 'a> {
    unit: &'u mut Unit<'a>,
    id: ProcId,
    /// Where its frame starts within the unit's.
    shift: u32,
    /// Likewise for each level in force whose frame is part of the unit's.
    shifts: [Option<u32>; LEVELS],
    caller: Option<Caller>,
    stack: Vec<Operand>,
    labels: FxHashMap<Pc, BlockId>,
}

impl<'u, 'a> Body<'u, 'a> {
    fn new(
        unit: &'u mut Unit<'a>,
        id: ProcId,
        shift: u32,
        mut shifts: [Option<u32>; LEVELS],
        caller: Option<Caller>,
    ) -> Self {
        shifts[usize::from(unit.context.program.procedure(id).level)] = Some(shift);
        unit.frames.push((id, shift));
        Body {
            unit,
            id,
            shift,
            shifts,
            caller,
            stack: Vec::new(),
            labels: FxHashMap::default(),
        }
    }

    fn lower(mut self) {
        let program = self.unit.context.program;
        let procedure = program.procedure(self.id);
        let instance = self.unit.sites.add(
            procedure,
            self.caller.map_or(Site::NONE, |caller| caller.site),
        );
        let mut targets = self.find_labels().into_iter().peekable();
        if self.caller.is_none() {
            self.enter();
        }
        for (pc, op) in operations(program, procedure) {
            if targets.next_if_eq(&pc).is_some() {
                self.stack.clear();
                self.unit.start(self.labels[&pc]);
            }
            if self.unit.current.is_some() {
                self.unit.site = instance.site(pc);
                self.operation(pc, op);
            }
        }
    }

    /// Makes a block for each jump target, and returns the targets in order.
    fn find_labels(&mut self) -> Vec<Pc> {
        let program = self.unit.context.program;
        let procedure = program.procedure(self.id);
        let targets = program.jump_targets(procedure);
        let function = &mut self.unit.function;
        self.labels
            .extend(targets.iter().map(|&pc| (pc, function.add_block())));
        function
            .landings
            .extend(procedure.landings.iter().map(|pc| (*pc, self.labels[pc])));
        targets
    }

    /// Where a variable of this copy lies, in the unit's terms.
    fn locate(&self, var: Var) -> Var {
        let program = self.unit.context.program;
        let level = program.procedure(self.unit.root).level;
        let var = self.shifts[usize::from(var.level)]
            .map_or(var, |shift| Var { level, ..var }.plus(shift as i32));
        match var.level {
            1 => Var::absolute(program.globals()).plus(var.offset),
            _ => var,
        }
    }

    /// The place `offset` bytes into this copy's frame.
    fn own(&self, offset: i32) -> Var {
        self.locate(Var {
            level: self.unit.context.program.procedure(self.id).level,
            offset,
        })
    }

    fn push(&mut self, value: Value) {
        self.stack.push(Operand::Value(value));
    }

    fn push_inst(&mut self, inst: Inst) {
        let value = self.unit.add(inst);
        self.push(value);
    }

    /// The operand at a position on the stack, fetched if need be.
    fn value_at(&mut self, position: usize) -> Value {
        match self.stack[position] {
            Operand::Value(value) => value,
            Operand::InSlot(kind) => self.unit.add(Inst::Slot(kind, position as u8)),
            Operand::InFrame(kind) => self.unit.load(width_of(kind), self.waiting_place(position)),
        }
    }

    /// Pops operands, which come deepest first.
    fn pop<const N: usize>(&mut self) -> [Value; N] {
        let first = self.stack.len() - N;
        let values = std::array::from_fn(|at| self.value_at(first + at));
        self.stack.truncate(first);
        values
    }

    fn apply<const N: usize>(&mut self, inst: impl FnOnce([Value; N]) -> Inst) {
        let operands = self.pop();
        self.push_inst(inst(operands));
    }

    fn operation(&mut self, pc: Pc, op: Op) {
        match op {
            Op::Nop => {}
            Op::Int(value) => self.push_inst(Inst::Int(value)),
            Op::Real(value) => self.push_inst(Inst::Real(value.to_bits())),
            Op::Pop => drop(self.stack.pop()),
            Op::Pick(above) => {
                let value = self.value_at(self.stack.len() - 1 - usize::from(above));
                self.push(value);
            }
            Op::Roll(above) => {
                let from = self.stack.len() - 1 - usize::from(above);
                for position in from..self.stack.len() {
                    self.stack[position] = Operand::Value(self.value_at(position));
                }
                self.stack[from..].rotate_left(1);
            }

            Op::Address(var) => {
                let address = self.unit.address_of(self.locate(var));
                self.push(address);
            }
            Op::Load(width, var) => {
                self.push_inst(Inst::Load(width, Address::of(self.locate(var))))
            }
            Op::Store(width, var) => {
                let [value] = self.pop();
                self.unit.store(width, Address::of(self.locate(var)), value);
            }
            Op::LoadIndirect(width, offset) => {
                let [pointer] = self.pop();
                self.push_inst(Inst::Load(width, self.unit.at(pointer).plus(offset as u32)));
            }
            Op::StoreIndirect(width) => {
                let [pointer, value] = self.pop();
                self.unit.store(width, self.unit.at(pointer), value);
            }
            Op::Index(stride) => {
                let [base, index] = self.pop();
                let offset = self.unit.with_constant(IntOp::Mul, index, stride);
                let element = self.unit.binary(IntOp::Add, base, offset);
                self.push(element);
            }

            Op::IntBinary(op) => {
                let [left, right] = self.pop();
                let result = self.unit.binary(op, left, right);
                self.push(result);
            }
            Op::IntNegate => {
                let [value] = self.pop();
                let negated = self.unit.binary(IntOp::Sub, Value::ZERO, value);
                self.push(negated);
            }
            Op::IntAbs => self.apply(|[value]| Inst::Abs(value)),
            Op::IntCompare(relation) => self.apply(|[a, b]| Inst::Compare(relation, a, b)),
            Op::RealBinary(op) => {
                let [left, right] = self.pop();
                if op == RealOp::Div {
                    let zero = self.unit.add(Inst::Real(0));
                    self.unit.require(
                        Inst::RealCompare(Relation::NotEqual, right, zero),
                        Trap::ZeroDivide,
                    );
                }
                self.push_inst(Inst::RealBinary(op, left, right));
            }
            Op::RealNegate => self.apply(|[value]| Inst::RealUnary(FUnary::Neg, value)),
            Op::RealAbs => self.apply(|[value]| Inst::RealUnary(FUnary::Abs, value)),
            Op::RealCompare(relation) => self.apply(|[a, b]| Inst::RealCompare(relation, a, b)),
            Op::Float => self.apply(|[value]| Inst::Float(value)),

            Op::Check { low, high } => {
                let [value] = self.pop();
                self.unit.add(Inst::Check {
                    value,
                    low,
                    high,
                    shift: 0,
                    trap: Trap::Range,
                });
                self.push(value);
            }
            Op::CheckPointer => self.check_pointer(),
            Op::Intrinsic(intrinsic) => self.intrinsic(pc, intrinsic),

            Op::Jump(target) => self.unit.end(End::Jump(self.labels[&target])),
            Op::JumpIfFalse(target) => {
                let ([condition], then) = (self.pop(), self.unit.function.add_block());
                self.unit.end(End::Branch {
                    condition,
                    then,
                    otherwise: self.labels[&target],
                });
                self.unit.start(then);
            }
            Op::Case(table) => {
                let ([selector], table) = (self.pop(), self.unit.context.program.case(table));
                let cases = table
                    .cases
                    .iter()
                    .map(|(value, pc)| (*value, self.labels[pc]))
                    .collect();
                self.unit.end(End::Switch {
                    selector,
                    cases,
                    default: self.labels[&table.default],
                });
            }
            Op::LongJump { procedure, target } => self.long_jump(procedure, target),

            Op::Call { callee, frame, .. } => self.call(pc, callee, frame),
            Op::CallIndirect { frame, returns, .. } => self.call_passed(frame, returns),
            Op::Return(returns) => self.leave(returns),
            Op::CallStandard {
                procedure,
                takes,
                keeps,
                returns,
            } => {
                self.call_standard(procedure, takes.into(), keeps.into(), returns);
            }
            Op::CallRoutine(routine) => self.call_routine(routine),
            _ => {
                let (pops, pushes) = op.effect(self.unit.context.program);
                self.call_service(Service::Step(pc), pops, 0, pushes);
            }
        }
    }

    fn check_pointer(&mut self) {
        let [pointer] = self.pop();
        let is_nil = self.unit.add(Inst::InRange(pointer, NIL, 0));
        let fresh = self.unit.int(i32::from_le_bytes([FRESH; 4]));
        self.unit.require(
            Inst::Compare(Relation::Equal, is_nil, Value::ZERO),
            Trap::NilPointer,
        );
        self.unit.require(
            Inst::Compare(Relation::NotEqual, pointer, fresh),
            Trap::BadAddress,
        );
        self.push(pointer);
    }
}

fn width_of(kind: Kind) -> Width {
    match kind {
        Kind::Int => Width::Int,
        Kind::Real => Width::Real,
    }
}
