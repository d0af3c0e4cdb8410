//! From stack operations to threaded code.
//!
//! Constants, addresses and loads emit nothing: they wait on a stack of [`Item`]s until some
//! instruction takes them as operands. A waiting load is carried out before any store, and before
//! any other instruction if it may fault, so that the order of effects is kept.

#[macro_use]
mod select;

mod arithmetic;
mod intrinsics;
mod items;

use twinvm_runtime::Relation;

use self::items::Item;
use super::ZERO;
use super::handlers::{self, Decoded, Handler, Operand, Sum};
use crate::{IntOp, Op, Pc, ProcId, Procedure, Program, Width};

/// The most instructions in a block, but for those that tidy up at its end.
const MAX_INSTRUCTIONS: usize = 48;
/// A block follows a backward jump, and so unrolls a loop, while it is shorter than this.
const UNROLL_BELOW: usize = 12;
/// The most operations behind a block, which matters if they emit nothing.
const MAX_OPERATIONS: usize = 512;

struct Decoder<'a> {
    program: &'a Program,
    procedure: &'a Procedure,
    /// The operation being decoded.
    at: Pc,
    /// The first one that has not been looked at.
    next: Pc,
    /// For each call that the block has gone into, where it returns to and how many operands wait.
    callers: Vec<(Pc, u8)>,
    stack: Vec<Item>,
    code: Vec<Decoded>,
}

/// Decodes from `start`, where the stack has `depth` operands, on through jumps, calls and returns.
#[cold]
pub(super) fn block(program: &Program, start: Pc, depth: u8) -> Box<[Decoded]> {
    let mut decoder = Decoder {
        program,
        procedure: program.procedure(program.procedure_at(start)),
        at: start,
        next: start,
        callers: Vec::new(),
        stack: (0..depth).map(|register| Item::sum(register, 0)).collect(),
        code: Vec::with_capacity(MAX_INSTRUCTIONS),
    };
    for _ in 0..MAX_OPERATIONS {
        if decoder.code.len() >= MAX_INSTRUCTIONS || !decoder.operation() {
            break;
        }
    }
    // The first of these is spare too, if the block has already ended.
    decoder.at = decoder.next;
    decoder.settle_all();
    let go_on = decoder.instruction(handlers::go_on);
    decoder.code.extend([go_on; 2]);
    decoder.code.into()
}

impl Decoder<'_> {
    /// Decodes the next operation, and says whether the block goes on.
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

            Op::Address(var) => self.stack.push(self.address(var)),
            Op::Load(width, var) => self.stack.push(self.address(var).loaded(width, 0, at)),
            Op::LoadIndirect(width, offset) => self.load(width, offset),
            Op::Store(width, var) => {
                let value = self.pop();
                self.store(width, self.address(var), value);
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
            Op::RealCompare(relation) => self.real_compare(relation),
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
            Op::Call { callee, frame, .. } => return self.call(callee, frame),
            Op::Return(_) => return self.leave(),
            Op::LongJump { .. } | Op::CallIndirect { .. } => {
                self.emit_settled(handlers::plain::<true>);
                return false;
            }

            _ => self.plain(op),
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

    fn instruction(&self, handler: Handler) -> Decoded {
        Decoded {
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

    fn emit(&mut self, handler: Handler, a: Item, b: Item, to: Item) -> &mut Decoded {
        let (a, b, to) = (a.operand, b.operand, to.operand);
        let index = self.code.len();
        self.code.push(Decoded {
            a,
            b,
            to,
            ..self.instruction(handler)
        });
        &mut self.code[index]
    }

    /// Emits an instruction that finds every operand in its register.
    fn emit_settled(&mut self, handler: Handler) -> &mut Decoded {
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

    /// Goes on into the callee, if the call is of the usual kind.
    fn call(&mut self, callee: ProcId, frame: u32) -> bool {
        let (callee, held) = (self.program.procedure(callee), self.depth());
        if held > 1 {
            self.emit_settled(handlers::plain::<true>);
            return false;
        }
        let call = self.emit_settled(select!(flag HOLDS_ONE = held == 1;
            flag IN_DISPLAY = callee.in_display; handlers::call::<HOLDS_ONE, IN_DISPLAY>));
        (call.immediate, call.span) = (frame, frame + callee.frame_size);
        call.low = if callee.in_display {
            callee.level.into()
        } else {
            0
        };

        self.callers.push((self.next, held));
        self.stack.clear();
        (self.procedure, self.next) = (callee, callee.code.start);
        true
    }

    /// Goes on in the caller, if the call was in this block.
    fn leave(&mut self) -> bool {
        let results = self.depth();
        if results > 1 {
            self.emit_settled(handlers::plain::<true>);
            return false;
        }
        let (a, caller) = (
            self.stack.pop().unwrap_or(Item::sum(ZERO, 0)),
            self.callers.pop(),
        );
        let handler = select!(flag STAYS = caller.is_some(); flag IN_DISPLAY = self.procedure.in_display;
            any A = a.load; handlers::leave::<STAYS, IN_DISPLAY, A>);
        self.emit(handler, a, a, a).depth = results;

        let Some((next, held)) = caller else {
            return false;
        };
        (self.procedure, self.next) = (
            self.program.procedure(self.program.procedure_at(next)),
            next,
        );
        (0..held + results).for_each(|_| _ = self.result());
        true
    }

    /// Leaves a rare or slow operation to the plain interpreter.
    fn plain(&mut self, op: Op) {
        self.emit_settled(handlers::plain::<false>);
        let (pops, pushes) = op.effect(self.program);
        self.stack.truncate(self.stack.len() - pops);
        pushes.iter().for_each(|_| _ = self.result());
    }
}
