//! The code for each instruction.

use twinvm_native::Width::{W32, W64};
use twinvm_native::{
    Binary, Cond, Dividend, Division, FBinary, Label, Mem, Operand, Place, Reg, Shift, Size, Unary,
};
use twinvm_runtime::Trap;
use twinvm_stdproc::pascal::Kind;

use super::Emitter;
use crate::jit::ir::{Address, Inst, Value};
use crate::jit::linker::Ending;
use crate::jit::registers::{REAL_TEMPORARIES, TEMPORARIES};
use crate::jit::services::REFUSED;
use crate::{IntOp, RealOp, Width};

const FIRST: Reg = TEMPORARIES[0];
const SECOND: Reg = TEMPORARIES[1];
const WORD: u32 = Size::B8.bytes();
const VECTOR: u32 = 16;

impl Emitter<'_, '_> {
    pub(super) fn instruction(&mut self, value: Value) {
        let (inst, site) = (self.function[value], self.function.site(value));
        match inst {
            Inst::Int(_)
            | Inst::Real(_)
            | Inst::FrameAddress(_)
            | Inst::Parameter(_)
            | Inst::Discard { .. } => {}

            Inst::Load(width, address) => {
                let source = self.accessing(value, address, FIRST);
                self.load(value, width, source);
            }
            Inst::Store(width, address, stored) => {
                let target = self.accessing(value, address, FIRST);
                self.store(target, access_size(width), stored);
            }
            Inst::Copy { to, from, len } => {
                // A load that spans two recent stores must wait for both, so a short variable goes
                // by words. An element or a record on the heap has seldom just been written.
                let is_short = u32::from(len) <= WORD * REAL_TEMPORARIES.len() as u32;
                let is_named = to.direct().or(from.direct()).is_some();
                let widest = if (is_short && is_named) || u32::from(len) < VECTOR {
                    WORD
                } else {
                    VECTOR
                };
                let (to, from) = (self.accessing(value, to, FIRST), self.memory(from, SECOND));
                self.copy(to, from, len.into(), widest);
            }
            Inst::Fill { to, byte, len } => {
                let to = self.accessing(value, to, FIRST);
                self.fill(to, byte, len.into());
            }
            Inst::CompareBytes { left, right, len } => {
                self.compare_bytes(value, left, right, len.into())
            }
            Inst::Slot(Kind::Int, slot) => self.load(value, Width::Int, Mem::slot(slot.into())),
            Inst::Slot(Kind::Real, slot) => self.load(value, Width::Real, Mem::slot(slot.into())),
            Inst::SetSlot(slot, stored) => self.store(Mem::slot(slot.into()), Size::B8, stored),

            Inst::Binary(op, left, right) => self.binary(value, op, left, right),
            Inst::DivideNatural(op, dividend, divisor) => {
                self.in_place(value, dividend, |this, dst| {
                    this.asm.divide_by_constant(
                        division(op),
                        W32,
                        dst,
                        divisor.into(),
                        Dividend::NonNegative,
                    );
                })
            }
            Inst::ShiftRight(shifted, count) => {
                self.in_place(value, shifted, |this, dst| {
                    this.asm.shift(Shift::Right, W32, dst, u32::from(count))
                });
            }
            Inst::Bit(bit) => self.define(value, |this, dst| {
                let bit = this.register(bit, SECOND);
                let work = if bit == dst { FIRST } else { dst };
                this.asm.mov(W32, work, 0);
                this.asm.set_bit(W32, work, bit);
                this.asm.mov(W32, dst, work);
            }),
            Inst::Abs(signed) => self.in_place(value, signed, |this, dst| {
                this.asm.mov(W32, SECOND, dst);
                this.asm.unary(Unary::Neg, W32, SECOND);
                this.asm.move_if(Cond::Lt, W32, dst, 0, dst, SECOND);
            }),
            Inst::Narrow(width, wide) => {
                let wide = self.register(wide, FIRST);
                self.load(value, width, wide);
            }
            Inst::Select(condition, then, otherwise) => self.define(value, |this, dst| {
                this.select(condition, then, otherwise, dst)
            }),
            Inst::RealBinary(op, left, right) => self.define_real(value, |this, dst| {
                let (left, right) = (
                    this.real_operand(left, FIRST),
                    this.real_operand(right, SECOND),
                );
                this.asm.float_compute(real_binary(op), dst, left, right);
            }),
            Inst::RealUnary(op, operand) => self.define_real(value, |this, dst| {
                let operand = this.real_operand(operand, FIRST);
                this.asm.float_mov(dst, operand);
                this.asm.float_unary(op, dst);
            }),
            Inst::Float(integer) => self.define_real(value, |this, dst| {
                let integer = this.operand(integer, FIRST);
                this.asm.float_from_integer(W32, dst, integer);
            }),
            Inst::Truncate(real) => self.define(value, |this, dst| {
                let (real, done) = (this.real_register(real), this.asm.label());
                this.asm.mov(W32, dst, i32::MIN);
                this.asm.truncate(W32, dst, real, done);
                this.asm.bind(done);
            }),
            Inst::WideBinary(op, left, right) => self.define_real(value, |this, dst| {
                let (left, right) = (
                    this.real_operand(left, FIRST),
                    this.real_operand(right, SECOND),
                );
                this.asm.float_bitwise(binary(op), dst, left, right);
            }),
            Inst::WideBit { flag, n } => self.define_real(value, |this, dst| {
                let (flag, n) = (this.operand(flag, FIRST), this.register(n, SECOND));
                this.asm.mov(W32, FIRST, flag);
                this.asm.shift(Shift::Left, W64, FIRST, n);
                this.asm.float_from_bits(dst, FIRST);
            }),
            Inst::Gather(wide) => self.define(value, |this, dst| {
                let wide = this.real_register(wide);
                this.asm.float_to_bits(dst, wide);
                this.asm.mov(W64, SECOND, dst);
                this.asm.shift(Shift::Right, W64, SECOND, 32);
                this.asm.binary(Binary::Or, W32, dst, SECOND);
            }),

            Inst::Compare(..)
            | Inst::RealCompare(..)
            | Inst::InRange(..)
            | Inst::HasBit(..)
            | Inst::HasRoom(_) => {
                self.define(value, |this, dst| this.truth(inst, dst));
            }
            Inst::Require(condition, trap) => {
                let fails = self.trap(value, trap);
                self.branch(condition, false, fails);
            }
            Inst::Check {
                value: checked,
                low,
                high,
                shift,
                trap,
            } => {
                let (checked, fails) = (self.operand(checked, FIRST), self.asm.label());
                self.branch_on_breach(checked, (low, high), inst.sole_bound(), fails);
                self.refuse(value, fails, checked, shift, trap);
            }
            Inst::CheckIndex { index, length } => {
                let (index, length) = (self.operand(index, FIRST), self.operand(length, SECOND));
                let fails = self.asm.label();
                self.asm.branch(Cond::Gt, W32, index, length, fails);
                self.refuse(value, fails, index, 0, Trap::StringRange);
            }

            Inst::CallDepth => self.define(value, |this, dst| this.asm.call_depth(dst)),
            Inst::Call {
                callee,
                frame,
                arguments,
                result,
            } => {
                self.call(site, callee, frame, &arguments);
                self.receive(value, result);
            }
            Inst::Service {
                service,
                first,
                result,
            } => {
                let thunk = self
                    .linker
                    .thunk(self.context, self.asm, service, first, result);
                self.asm.site(site.0);
                self.asm.call(thunk);
                self.receive(value, result);
            }
        }
    }

    /// Code out of line that faults at the operation that `value` came from.
    fn trap(&mut self, value: Value, trap: Trap) -> Label {
        self.asm.site(self.function.site(value).0);
        self.asm.cold(|asm| {
            let label = asm.here();
            asm.exit(Ending::Trap(trap).code());
            label
        })
    }

    /// Code out of line, at `label`, that faults at a check and leaves the value for the report.
    fn refuse(&mut self, check: Value, label: Label, checked: Operand, shift: i32, trap: Trap) {
        self.asm.site(self.function.site(check).0);
        self.asm.cold(|asm| {
            asm.bind(label);
            asm.compute(Binary::Add, W32, FIRST, checked, shift);
            asm.mov(W32, Mem::slot(REFUSED.into()), FIRST);
            asm.exit(Ending::Trap(trap).code());
        });
    }

    /// The operand for an address, with a bad access blamed on `value`.
    fn accessing(&mut self, value: Value, address: Address, temporary: Reg) -> Mem {
        self.asm.site(self.function.site(value).0);
        self.memory(address, temporary)
    }

    /// Defines `value` by changing a copy of `source`.
    fn in_place(&mut self, value: Value, source: Value, change: impl FnOnce(&mut Self, Reg)) {
        self.define(value, |this, dst| {
            let source = this.operand(source, dst);
            this.asm.mov(W32, dst, source);
            change(this, dst);
        });
    }

    fn load(&mut self, value: Value, width: Width, source: impl Into<Place>) {
        match (width, source.into()) {
            (Width::Real, Place::Mem(source)) => {
                self.define_real(value, |this, dst| this.asm.float_mov(dst, source))
            }
            (Width::Half, source) => self.define(value, |this, dst| {
                this.asm.load_signed(W32, Size::B2, dst, source)
            }),
            (_, source) => self.define(value, |this, dst| {
                this.asm.load(access_size(width), dst, source)
            }),
        }
    }

    fn store(&mut self, target: Mem, size: Size, value: Value) {
        if let Inst::Real(bits) = self.function[value] {
            self.asm.store(size, target, bits as i64);
        } else if self.function.kind(value) == Kind::Real {
            let real = self.real_register(value);
            self.asm.float_store(target, real);
        } else {
            let integer = self.operand(value, SECOND);
            self.asm.store(size, target, integer);
        }
    }

    fn binary(&mut self, value: Value, op: IntOp, left: Value, right: Value) {
        if let IntOp::Div | IntOp::Mod = op {
            return self.divide(value, division(op), left, right);
        }
        self.define(value, |this, dst| {
            let (left, right) = (this.operand(left, FIRST), this.operand(right, SECOND));
            this.asm.compute(binary(op), W32, dst, left, right);
        });
    }

    fn divide(&mut self, value: Value, part: Division, dividend: Value, divisor: Value) {
        match self.operand(divisor, SECOND) {
            Operand::Imm(divisor) if divisor != 0 => self.in_place(value, dividend, |this, dst| {
                this.asm
                    .divide_by_constant(part, W32, dst, divisor, Dividend::Any);
            }),
            divisor => self.define(value, |this, dst| {
                let (by_zero, dividend) = (
                    this.trap(value, Trap::ZeroDivide),
                    this.operand(dividend, FIRST),
                );
                this.asm.mov(W32, FIRST, dividend);
                this.asm.divide(part, W32, FIRST, divisor, by_zero, None);
                this.asm.mov(W32, dst, FIRST);
            }),
        }
    }

    /// Copies in pieces of up to `widest` bytes, which overlap only if they must.
    fn copy(&mut self, to: Mem, from: Mem, len: u32, widest: u32) {
        let pieces =
            (0..len)
                .step_by(widest as usize)
                .zip(REAL_TEMPORARIES)
                .map(|(offset, reg)| {
                    let size = (len - offset)
                        .next_power_of_two()
                        .clamp(Size::B4.bytes(), widest);
                    (offset.min(len - size) as i32, size, reg)
                });
        for (offset, size, reg) in pieces.clone() {
            match size {
                VECTOR => self.asm.load_vector(reg, from.plus(offset)),
                WORD => self.asm.float_mov(reg, from.plus(offset)),
                _ => self.asm.load_single(reg, from.plus(offset)),
            }
        }
        for (offset, size, reg) in pieces {
            match size {
                VECTOR => self.asm.store_vector(to.plus(offset), reg),
                WORD => self.asm.float_store(to.plus(offset), reg),
                _ => self.asm.store_single(to.plus(offset), reg),
            }
        }
    }

    fn fill(&mut self, to: Mem, byte: u8, len: u32) {
        if len >= VECTOR {
            let pattern = self.asm.vector_constant([byte; VECTOR as usize]);
            self.asm.load_vector(REAL_TEMPORARIES[0], pattern);
            pieces(len, VECTOR)
                .for_each(|offset| self.asm.store_vector(to.plus(offset), REAL_TEMPORARIES[0]));
        } else {
            let size = widest_within(len);
            self.asm.mov(W64, SECOND, i64::from_le_bytes([byte; 8]));
            pieces(len, size.bytes())
                .for_each(|offset| self.asm.store(size, to.plus(offset), SECOND));
        }
    }

    fn compare_bytes(&mut self, value: Value, left: Address, right: Address, len: u32) {
        let (size, decided) = (widest_within(len), self.asm.label());
        for offset in pieces(len, size.bytes()) {
            for (address, reg) in [(left, FIRST), (right, SECOND)] {
                let source = self.accessing(value, address.plus(offset as u32), reg);
                self.asm.load(size, reg, source);
            }
            if offset as u32 + size.bytes() < len {
                self.asm.branch(Cond::Ne, W64, FIRST, SECOND, decided);
            }
        }
        self.asm.bind(decided);
        // The first byte must be the most significant.
        TEMPORARIES
            .into_iter()
            .for_each(|reg| self.asm.swap_bytes(W64, reg));
        self.define(value, |this, dst| {
            this.asm.order_unsigned(W64, FIRST, SECOND, dst)
        });
    }
}

/// The offsets of pieces of `size` bytes that cover `len`. The last may overlap the one before.
fn pieces(len: u32, size: u32) -> impl Iterator<Item = i32> {
    (0..len)
        .step_by(size as usize)
        .map(move |offset| offset.min(len - size) as i32)
}

fn widest_within(len: u32) -> Size {
    [Size::B8, Size::B4, Size::B2]
        .into_iter()
        .find(|size| size.bytes() <= len)
        .unwrap_or(Size::B1)
}

fn access_size(width: Width) -> Size {
    widest_within(width.size())
}

fn binary(op: IntOp) -> Binary {
    match op {
        IntOp::Add => Binary::Add,
        IntOp::Sub => Binary::Sub,
        IntOp::Mul => Binary::Mul,
        IntOp::And => Binary::And,
        IntOp::Or => Binary::Or,
        IntOp::Xor => Binary::Xor,
        IntOp::Div | IntOp::Mod => unreachable!("{op:?} is a division"),
    }
}

fn division(op: IntOp) -> Division {
    if op == IntOp::Div {
        Division::Quotient
    } else {
        Division::Remainder
    }
}

fn real_binary(op: RealOp) -> FBinary {
    match op {
        RealOp::Add => FBinary::Add,
        RealOp::Sub => FBinary::Sub,
        RealOp::Mul => FBinary::Mul,
        RealOp::Div => FBinary::Div,
    }
}
