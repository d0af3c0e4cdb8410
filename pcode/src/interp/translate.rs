//! From stack operations to threaded code.
//!
//! Constants, addresses and loads emit nothing: they wait on a stack of [`Item`]s until some
//! instruction takes them as operands. A waiting load is carried out before any store, and before
//! any other instruction if it may fault, so that the order of effects is kept.

use super::handlers::{self, Handler, Instruction, Operand, Sum};
use super::{FRAME, ZERO};
use crate::layout::START;
use crate::{IntOp, Intrinsic, Op, Pc, Procedure, Program, RealOp, Relation, Var, Width};

/// The most instructions in a block, but for those that tidy up at its end.
const MAX_INSTRUCTIONS: usize = 48;
/// A block follows a backward jump, and so unrolls a loop, while it is shorter than this.
const UNROLL_BELOW: usize = 12;
/// The most operations behind a block, which matters if they emit nothing.
const MAX_OPERATIONS: usize = 512;

/// Evaluates `$body` with `$mode` as the [`handlers::Mode`] for a width, or for `None`.
macro_rules! select {
    (int $mode:ident = $width:expr; $($rest:tt)*) => {
        match $width {
            None => { type $mode = Sum; select!($($rest)*) }
            Some(Width::Byte) => { type $mode = u8; select!($($rest)*) }
            Some(Width::Half) => { type $mode = i16; select!($($rest)*) }
            Some(_) => { type $mode = u32; select!($($rest)*) }
        }
    };
    (word $mode:ident = $width:expr; $($rest:tt)*) => {
        match $width {
            None => { type $mode = Sum; select!($($rest)*) }
            Some(_) => { type $mode = u32; select!($($rest)*) }
        }
    };
    (real $mode:ident = $width:expr; $($rest:tt)*) => {
        match $width {
            None => { type $mode = Sum; select!($($rest)*) }
            Some(_) => { type $mode = i64; select!($($rest)*) }
        }
    };
    (any $mode:ident = $width:expr; $($rest:tt)*) => {
        match $width {
            Some(Width::Real) => { type $mode = i64; select!($($rest)*) }
            width => select!(int $mode = width; $($rest)*),
        }
    };
    (const $code:ident = $value:expr, [$($codes:literal)*]; $($rest:tt)*) => {
        select!(@codes $code, $value as u8, [$($codes)*], { select!($($rest)*) })
    };
    (@codes $code:ident, $value:expr, [$($codes:literal)*], $body:tt) => {
        match $value {
            $($codes => { const $code: u8 = $codes; $body })*
            _ => unreachable!("every code is listed"),
        }
    };
    ($handler:path) => { $handler as Handler };
}

/// An operand that no instruction has taken yet. Its register is `ZERO`, `FRAME`, the one for its
/// own place on the stack, or the one that holds an item below it.
#[derive(Clone, Copy)]
struct Item {
    /// The width of the value in memory at the operand, or `None` if the operand is the value.
    load: Option<Width>,
    operand: Operand,
}

impl Item {
    fn sum(register: u8, offset: i32) -> Item {
        let origin = Pc(0);
        Item {
            load: None,
            operand: Operand {
                offset,
                register,
                origin,
            },
        }
    }

    /// The value in memory, `offset` bytes from the address that this sum is.
    fn loaded(self, width: Width, offset: i32, origin: Pc) -> Item {
        let operand = Operand {
            origin,
            ..self.plus(offset).operand
        };
        Item {
            load: Some(width),
            operand,
        }
    }

    fn plus(mut self, amount: i32) -> Item {
        self.operand.offset = self.operand.offset.wrapping_add(amount);
        self
    }

    fn constant(self) -> Option<i32> {
        (self.load.is_none() && self.operand.register == ZERO).then_some(self.operand.offset)
    }

    /// Whether it means the same wherever it is on the stack.
    fn is_movable(self) -> bool {
        self.load.is_none() && self.operand.register >= ZERO
    }
}

struct Translator<'a> {
    program: &'a Program,
    procedure: &'a Procedure,
    /// The operation being translated.
    at: Pc,
    /// The first one that has not been looked at.
    next: Pc,
    stack: Vec<Item>,
    code: Vec<Instruction>,
}

/// Translates from `start`, where the stack has `depth` operands, through jumps to a call or return.
#[cold]
pub(super) fn block(program: &Program, start: Pc, depth: u8) -> Box<[Instruction]> {
    let mut translator = Translator {
        program,
        procedure: program.procedure(program.procedure_at(start)),
        at: start,
        next: start,
        stack: (0..depth).map(|register| Item::sum(register, 0)).collect(),
        code: Vec::with_capacity(MAX_INSTRUCTIONS),
    };
    for _ in 0..MAX_OPERATIONS {
        if translator.code.len() >= MAX_INSTRUCTIONS || !translator.operation() {
            break;
        }
    }
    // The first of these is spare too, if the block has already ended.
    translator.at = translator.next;
    translator.settle_all();
    let go_on = translator.instruction(handlers::go_on);
    translator.code.extend([go_on; 2]);
    translator.code.into()
}

impl Translator<'_> {
    /// Translates the next operation, and says whether the block goes on.
    fn operation(&mut self) -> bool {
        let (at, op) = self.peek();
        (self.at, self.next) = (at, at.next());
        match op {
            Op::Int(value) => self.stack.push(Item::sum(ZERO, value)),
            Op::Real(value) => self.real(value),
            Op::Pop => {
                self.settle_below(self.stack.len(), false);
                self.pop();
            }
            Op::Pick(above) => self.pick(self.stack.len() - 1 - usize::from(above)),
            Op::Roll(above) => self.roll(self.stack.len() - 1 - usize::from(above)),

            Op::Address(var) => self.push_address(var),
            Op::Load(width, var) => {
                self.push_address(var);
                self.load(width, 0);
            }
            Op::LoadIndirect(width, offset) => self.load(width, offset),
            Op::Store(width, var) => {
                self.push_address(var);
                let (address, value) = (self.pop(), self.pop());
                self.store(width, address, value);
            }
            Op::StoreIndirect(width) => {
                self.settle_unless_sum(self.stack.len() - 2);
                let (value, address) = (self.pop(), self.pop());
                self.store(width, address, value);
            }
            Op::Index(stride) => self.element(i32::MIN, i32::MAX, stride),
            Op::Check { low, high } if low <= high => self.check(low, high),

            Op::IntBinary(op) => self.int_binary(op),
            Op::IntCompare(relation) => self.int_compare(relation),
            Op::IntNegate => {
                self.stack.push(Item::sum(ZERO, -1));
                self.int_binary(IntOp::Mul);
            }
            Op::RealBinary(op) => self.real_binary(op),
            Op::RealCompare(relation) => {
                let [a, b] = self.take();
                let to = self.to_register();
                let handler = select!(const RELATION = relation, [0 1 2 3 4 5];
                    real A = a.load; real B = b.load; handlers::real_compare::<RELATION, A, B>);
                self.emit(handler, a, b, to);
            }
            Op::Float => {
                let [a] = self.take();
                let to = self.destination(|_| true);
                self.emit(
                    select!(int A = a.load; real To = to.load; handlers::float::<A, To>),
                    a,
                    a,
                    to,
                );
            }
            Op::Intrinsic(intrinsic) if intrinsic.takes() <= 3 => self.intrinsic(intrinsic),

            Op::Jump(target) => {
                self.next = target;
                return target > at || self.code.len() < UNROLL_BELOW;
            }
            Op::JumpIfFalse(target) => {
                self.stack.push(Item::sum(ZERO, 0));
                self.branch(Relation::NotEqual, target);
            }
            Op::Case(table) => {
                let [a] = self.take();
                self.emit(select!(int A = a.load; handlers::case::<A>), a, a, a)
                    .immediate = table.0;
            }
            Op::Call { callee, frame } => {
                let call = self.emit_settled(handlers::call);
                (call.immediate, call.span) = (callee.0, frame);
                return false;
            }
            Op::Return(_) if self.procedure.level > 1 && self.stack.len() <= 1 => {
                let (depth, a) = (self.depth(), self.stack.pop().unwrap_or(Item::sum(ZERO, 0)));
                self.emit(select!(any A = a.load; handlers::leave::<A>), a, a, a)
                    .depth = depth;
            }
            Op::Return(_) | Op::LongJump { .. } | Op::CallIndirect { .. } => {
                self.emit_settled(handlers::plain::<true>);
                return false;
            }

            Op::Nop | Op::IntAbs | Op::RealNegate | Op::RealAbs | Op::Check { .. } => {
                self.plain(op)
            }
            Op::CheckPointer | Op::Raise | Op::Intrinsic(_) => self.plain(op),
            Op::CallStandard { .. } | Op::CallRoutine(_) | Op::CallUndefined { .. } => {
                self.plain(op)
            }
        }
        !op.ends_flow()
    }

    /// The next operation that does something.
    fn peek(&self) -> (Pc, Op) {
        self.peek_from(self.next)
    }

    fn peek_from(&self, mut pc: Pc) -> (Pc, Op) {
        while matches!(self.program.code()[pc.index()], Op::Nop) {
            pc = pc.next();
        }
        (pc, self.program.code()[pc.index()])
    }

    fn depth(&self) -> u8 {
        self.stack.len() as u8
    }

    fn pop(&mut self) -> Item {
        self.stack
            .pop()
            .expect("the verifier has seen an operand here")
    }

    /// Pops the operands of an instruction, once whatever must come before it has been emitted.
    fn take<const N: usize>(&mut self) -> [Item; N] {
        let rest = self.stack.len() - N;
        self.settle_below(rest, false);
        let operands = std::array::from_fn(|index| self.stack[rest + index]);
        self.stack.truncate(rest);
        operands
    }

    fn instruction(&self, handler: Handler) -> Instruction {
        Instruction {
            handler,
            a: Operand::default(),
            b: Operand::default(),
            to: Operand::default(),
            origin: self.at,
            immediate: 0,
            low: 0,
            span: 0,
            depth: self.depth(),
        }
    }

    fn emit(&mut self, handler: Handler, a: Item, b: Item, to: Item) -> &mut Instruction {
        let (a, b, to) = (a.operand, b.operand, to.operand);
        let index = self.code.len();
        self.code.push(Instruction {
            a,
            b,
            to,
            ..self.instruction(handler)
        });
        &mut self.code[index]
    }

    /// Emits an instruction that finds every operand in its register.
    fn emit_settled(&mut self, handler: Handler) -> &mut Instruction {
        self.settle_all();
        let unused = Item::sum(ZERO, 0);
        self.emit(handler, unused, unused, unused)
    }

    fn emit_copy(&mut self, a: Item, to: Item) {
        self.emit(
            select!(any A = a.load; any To = to.load; handlers::copy::<A, To>),
            a,
            a,
            to,
        );
    }

    /// Whether loading an item may fault. Variables within their frames cannot.
    fn may_fault(&self, item: Item) -> bool {
        let offset = item.operand.offset as u32;
        let globals_end = self.program.globals() + self.program.main().frame_size;
        item.load.is_some()
            && match item.operand.register {
                FRAME => offset > self.procedure.frame_size,
                ZERO => !(START.0..globals_end.0).contains(&offset),
                _ => true,
            }
    }

    /// Puts an item's value in its own register.
    fn settle(&mut self, index: usize) {
        let (item, own) = (self.stack[index], Item::sum(index as u8, 0));
        if item.load.is_some() || item.operand.register != index as u8 || item.operand.offset != 0 {
            self.settle_below(index, false);
            self.emit_copy(item, own);
            self.stack[index] = own;
        }
    }

    /// Carries out the waiting loads below `end` that may fault, or all of them if a store follows.
    fn settle_below(&mut self, end: usize, before_store: bool) {
        for index in 0..end {
            let item = self.stack[index];
            if item.load.is_some() && (before_store || self.may_fault(item)) {
                self.settle(index);
            }
        }
    }

    fn settle_all(&mut self) {
        (0..self.stack.len()).for_each(|index| self.settle(index));
    }

    fn settle_unless_sum(&mut self, index: usize) {
        if self.stack[index].load.is_some() {
            self.settle(index);
        }
    }

    /// Makes each of the top `count` items a sum or a load of `width`, as some handlers need.
    fn settle_unless(&mut self, width: Width, count: usize) {
        for index in self.stack.len() - count..self.stack.len() {
            if self.stack[index].load != Some(width) {
                self.settle_unless_sum(index);
            }
        }
    }

    /// Pushes a result that an instruction is about to put in the next register.
    fn to_register(&mut self) -> Item {
        let result = Item::sum(self.depth(), 0);
        self.stack.push(result);
        result
    }

    /// Where a result should go: straight to memory, if the next operation stores it there with a
    /// width that `suits` the handler.
    fn destination(&mut self, suits: fn(Width) -> bool) -> Item {
        let (at, op) = self.peek();
        let (width, address) = match op {
            Op::Store(width, var) if suits(width) => match self.direct(var) {
                Some(address) => (width, address),
                None => return self.to_register(),
            },
            Op::StoreIndirect(width) if suits(width) => {
                self.settle_unless_sum(self.stack.len() - 1);
                (width, self.pop())
            }
            _ => return self.to_register(),
        };
        self.next = at.next();
        self.settle_below(self.stack.len(), true);
        address.loaded(width, 0, at)
    }

    /// A variable's address, unless it must be looked up in the display.
    fn direct(&self, var: Var) -> Option<Item> {
        let base = match var.level {
            0 => Item::sum(ZERO, 0),
            1 => Item::sum(ZERO, self.program.globals().0 as i32),
            level if level == self.procedure.level => Item::sum(FRAME, 0),
            _ => return None,
        };
        Some(base.plus(var.offset))
    }

    fn push_address(&mut self, var: Var) {
        let address = self.direct(var).unwrap_or_else(|| {
            let entry = Item::sum(ZERO, self.program.display(var.level).0 as i32);
            let frame = Item::sum(self.depth(), 0);
            self.emit_copy(entry.loaded(Width::Int, 0, self.at), frame);
            frame.plus(var.offset)
        });
        self.stack.push(address);
    }

    fn load(&mut self, width: Width, offset: i32) {
        self.settle_unless_sum(self.stack.len() - 1);
        let address = self.pop();
        self.stack.push(address.loaded(width, offset, self.at));
    }

    fn store(&mut self, width: Width, address: Item, value: Item) {
        self.settle_below(self.stack.len(), true);
        self.emit_copy(value, address.loaded(width, 0, self.at));
    }

    fn real(&mut self, value: f64) {
        let [] = self.take();
        let to = self.destination(|_| true);
        let real = self.emit(select!(real To = to.load; handlers::real::<To>), to, to, to);
        (real.low, real.span) = (value.to_bits() as i32, (value.to_bits() >> 32) as u32);
    }

    fn pick(&mut self, index: usize) {
        let item = self.stack[index];
        if item.operand.register < ZERO || self.may_fault(item) {
            self.settle(index);
        }
        self.stack.push(self.stack[index]);
    }

    /// Moves an item to the top by exchanging it with each one above it.
    fn roll(&mut self, from: usize) {
        for lower in from..self.stack.len() - 1 {
            let upper = lower + 1;
            if self.stack[lower].is_movable() && self.stack[upper].is_movable() {
                self.stack.swap(lower, upper);
            } else {
                (lower..self.stack.len()).for_each(|index| self.settle(index));
                let (a, b) = (self.stack[lower], self.stack[upper]);
                self.emit(handlers::swap, a, b, a);
            }
        }
    }

    fn check(&mut self, low: i32, high: i32) {
        let top = self.stack.len() - 1;
        if self.stack[top]
            .constant()
            .is_some_and(|value| (low..=high).contains(&value))
        {
            return;
        }
        // An array index is checked, moved to start at zero, and scaled.
        let (mut at, mut op) = self.peek();
        let mut shift = 0;
        if let Op::Int(amount) = op
            && let (add, Op::IntBinary(IntOp::Add)) = self.peek_from(at.next())
        {
            (at, op) = self.peek_from(add.next());
            shift = amount;
        }
        if let Op::Index(stride) = op {
            self.next = at.next();
            self.element(low, high, stride);
            self.stack[top - 1] = self.stack[top - 1].plus(shift.wrapping_mul(stride));
            return;
        }
        let [a] = self.take();
        let to = self.destination(|_| true);
        let check = self.emit(
            select!(int A = a.load; int To = to.load; handlers::check::<A, To>),
            a,
            a,
            to,
        );
        (check.low, check.span) = (low, high.abs_diff(low));
    }

    fn element(&mut self, low: i32, high: i32, stride: i32) {
        let base = self.stack.len() - 2;
        if let Some(index) = self.stack[base + 1]
            .constant()
            .filter(|index| (low..=high).contains(index))
        {
            self.pop();
            return self.add_constant(index.wrapping_mul(stride));
        }
        if self.stack[base].load != Some(Width::Int) {
            self.settle_unless_sum(base);
        }
        let [a, b] = self.take();
        let to = self.to_register();
        let element = self.emit(
            select!(word A = a.load; int B = b.load; handlers::element::<A, B>),
            a,
            b,
            to,
        );
        (element.low, element.span, element.immediate) = (low, high.abs_diff(low), stride as u32);
    }

    fn add_constant(&mut self, amount: i32) {
        let top = self.stack.len() - 1;
        if amount != 0 {
            self.settle_unless_sum(top);
            self.stack[top] = self.stack[top].plus(amount);
        }
    }

    fn int_binary(&mut self, op: IntOp) {
        let top = self.stack.len() - 1;
        let is_stored = matches!(
            self.peek().1,
            Op::Store(Width::Int, _) | Op::StoreIndirect(Width::Int)
        );
        let is_one_instruction = is_stored && self.stack[top - 1].load == Some(Width::Int);
        if let (IntOp::Add | IntOp::Sub, Some(amount)) = (op, self.stack[top].constant())
            && !is_one_instruction
        {
            self.pop();
            return self.add_constant(if op == IntOp::Add {
                amount
            } else {
                amount.wrapping_neg()
            });
        }
        self.settle_unless(Width::Int, 2);
        let [a, b] = self.take();
        let to = self.destination(|width| width == Width::Int);
        let handler = select!(const OP = op, [0 1 2 3 4 5 6 7];
            word A = a.load; word B = b.load; word To = to.load; handlers::int_binary::<OP, A, B, To>);
        self.emit(handler, a, b, to);
    }

    fn real_binary(&mut self, op: RealOp) {
        let [a, b] = self.take();
        let to = self.destination(|_| true);
        let handler = select!(const OP = op, [0 1 2 3];
            real A = a.load; real B = b.load; real To = to.load; handlers::real_binary::<OP, A, B, To>);
        self.emit(handler, a, b, to);
    }

    fn int_compare(&mut self, relation: Relation) {
        if let (at, Op::JumpIfFalse(target)) = self.peek() {
            self.next = at.next();
            return self.branch(relation, target);
        }
        self.settle_unless(Width::Int, 1);
        let [a, b] = self.take();
        let to = self.to_register();
        let handler = select!(const RELATION = relation, [0 1 2 3 4 5];
            int A = a.load; word B = b.load; handlers::int_compare::<RELATION, A, B>);
        self.emit(handler, a, b, to);
    }

    fn branch(&mut self, relation: Relation, target: Pc) {
        self.settle_unless(Width::Int, 1);
        let [a, b] = self.take();
        let handler = select!(const RELATION = relation, [0 1 2 3 4 5];
            int A = a.load; word B = b.load; handlers::branch::<RELATION, A, B>);
        self.emit(handler, a, b, a).immediate = target.0;
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic) {
        if let Intrinsic::SetContains { len } = intrinsic {
            self.settle_unless_sum(self.stack.len() - 1);
            let [a, b] = self.take();
            let to = self.to_register();
            self.emit(select!(int A = a.load; handlers::contains::<A>), a, b, to)
                .immediate = len.into();
            return;
        }
        self.settle_below(self.stack.len(), true);
        let operands = self.stack.split_off(self.stack.len() - intrinsic.takes());
        let [a, b, c] = [0, 1, 2].map(|index| operands[index.min(operands.len() - 1)]);
        self.emit(handlers::intrinsic, a, b, c);
        (0..intrinsic.gives()).for_each(|_| _ = self.to_register());
    }

    /// Leaves a rare or slow operation to the plain interpreter.
    fn plain(&mut self, op: Op) {
        self.emit_settled(handlers::plain::<false>);
        let (pops, pushes) = op.effect(self.program);
        self.stack.truncate(self.stack.len() - pops);
        pushes.iter().for_each(|_| _ = self.to_register());
    }
}
