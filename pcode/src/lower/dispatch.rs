//! What each instruction becomes. Those that take more than a line are in the sibling modules.

use twinvm_stdproc::pascal::StdProc;

use super::Lowerer;
use super::stack::Slot::{self, Byte, Int, Length, Real, Text};
use crate::layout::{SCRATCH, STRING_TOP};
use crate::syntax::{Instr, Name, Ordinal};
use crate::{IntOp, Intrinsic, Op, RealOp, Relation, Var, Width};

/// Exchanges the top two operands.
pub(super) const SWAP: Op = Op::Roll(1);
/// Puts the top operand under the two below it.
pub(super) const BURY: [Op; 2] = [Op::Roll(2), Op::Roll(2)];

impl<'a> Lowerer<'a, '_, '_> {
    pub(super) fn instruction(&mut self, instr: &'a Instr<'a>) {
        match *instr {
            Instr::Invalid => self.is_confused = true,
            Instr::Ent(_) => self.enter(),
            Instr::Stp => self.stop(),
            Instr::Xlb => self.landing(),
            Instr::Xbg(_) => self.tentative.push(self.stack.len()),
            Instr::Xen(..) => self.end_tentative(),
            Instr::Bgn(..) | Instr::Sst(_) | Instr::Loc(_) | Instr::Lab | Instr::Def(_) => {}
            Instr::Cst(_) | Instr::Dfc(_) | Instr::End => {}

            Instr::Ldc(ref constant) => self.constant(constant),
            Instr::Lca(ref literal) => self.literal(literal),
            Instr::Lda(level, offset) => self.address(level, offset),
            Instr::Lod(ty, level, offset) => self.load(ty, level, offset),
            Instr::Str(ty, level, offset) => self.store(ty, level, offset),
            Instr::Lao(offset) => self.address(1, offset),
            Instr::Ldo(ty, offset) => self.load(ty, 1, offset),
            Instr::Sro(ty, offset) => self.store(ty, 1, offset),
            Instr::Ind(ty, offset) => self.load_indirect(ty, offset),
            Instr::Iac(ty, offset) => {
                self.rewrite(&[Int], &[Int, Int], [Op::Pick(0)]);
                self.load_indirect(ty, offset);
            }
            Instr::Sto(ty) => self.store_indirect(ty),
            Instr::Ixa(stride) => self.rewrite(&[Int, Int], &[Int], [Op::Index(stride)]),
            Instr::Pop => self.discard(),

            Instr::Adi => self.int_binary(IntOp::Add),
            Instr::Ada => {
                self.before_address_sum();
                self.int_binary(IntOp::Add);
            }
            Instr::Sbi | Instr::Sba => self.int_binary(IntOp::Sub),
            Instr::Mpi => self.int_binary(IntOp::Mul),
            Instr::Dvi => self.int_binary(IntOp::Div),
            Instr::Mod => self.int_binary(IntOp::Mod),
            Instr::Ngi => self.rewrite(&[Int], &[Int], [Op::IntNegate]),
            Instr::Abi => self.rewrite(&[Int], &[Int], [Op::IntAbs]),
            Instr::Sqi => self.rewrite(&[Int], &[Int], [Op::Pick(0), Op::IntBinary(IntOp::Mul)]),
            Instr::Inc(ty, amount) => self.increment(Some(ty), amount),
            Instr::Dec(ty, amount) => self.increment(Some(ty), amount.wrapping_neg()),
            Instr::Suc(ty) => self.increment(ty, 1),
            Instr::Pre(ty) => self.increment(ty, -1),
            Instr::Odd => self.rewrite(&[Int], &[Byte], [Op::Int(1), Op::IntBinary(IntOp::And)]),
            Instr::Ord => self.rewrite(&[Int], &[Int], []),
            Instr::Chr => self.rewrite(&[Int], &[Byte], [Op::Int(0xff), Op::IntBinary(IntOp::And)]),
            Instr::And(ty) => self.logical(ty, IntOp::And),
            Instr::Ior(ty) => self.logical(ty, IntOp::Or),
            Instr::Xor(ty) => self.logical(ty, IntOp::Xor),
            Instr::Not(ty) => self.not(ty),
            Instr::Chk(ty, Ordinal(low), Ordinal(high)) => self.check(ty, low, high),

            Instr::Adr => self.real_binary(RealOp::Add),
            Instr::Sbr => self.real_binary(RealOp::Sub),
            Instr::Mpr => self.real_binary(RealOp::Mul),
            Instr::Dvr => self.real_binary(RealOp::Div),
            Instr::Ngr => self.rewrite(&[Real], &[Real], [Op::RealNegate]),
            Instr::Abr => self.rewrite(&[Real], &[Real], [Op::RealAbs]),
            Instr::Sqr => {
                self.rewrite(&[Real], &[Real], [Op::Pick(0), Op::RealBinary(RealOp::Mul)])
            }
            Instr::Flt => self.rewrite(&[Int], &[Real], [Op::Float]),
            Instr::Flo => {
                let top = if self.stack.last() == Some(&Real) {
                    Real
                } else {
                    Int
                };
                self.rewrite(&[Int, top], &[Real, top], [SWAP, Op::Float, SWAP]);
            }
            Instr::Trc => self.call_table(StdProc::Trc),
            Instr::Rnd => self.call_table(StdProc::Rnd),
            Instr::Flr => self.call_table(StdProc::Flr),
            Instr::Xpo => self.exponent(),

            Instr::Equ(ty, left, right) => self.compare(Relation::Equal, ty, left, right),
            Instr::Neq(ty, left, right) => self.compare(Relation::NotEqual, ty, left, right),
            Instr::Les(ty, left, right) => self.compare(Relation::Less, ty, left, right),
            Instr::Leq(ty, left, right) => self.compare(Relation::LessOrEqual, ty, left, right),
            Instr::Grt(ty, left, right) => self.compare(Relation::Greater, ty, left, right),
            Instr::Geq(ty, left, right) => self.compare(Relation::GreaterOrEqual, ty, left, right),

            Instr::Ujp(Name(label)) => self.jump(label),
            Instr::Fjp(Name(label)) => self.jump_if_false(label),
            Instr::Xjp(labels) => self.case(labels),
            Instr::Uxj(label) => self.long_jump(label.name, label.level),
            Instr::Mst(place, save_area, None) => self.mark_stack(place, save_area),
            // On the S-1, the further operands are the sizes of the arguments.
            Instr::Mst(level, ..) => self.mark_stack(level, None),
            Instr::Par(ty) => self.argument(ty),
            Instr::Cup(ty, count, Name(name), frame) => self.call(ty, count, name, frame),
            Instr::Ret(ty) => self.return_from(ty),
            Instr::Csp(Name(name), _) => self.call_standard(name),
            Instr::Eof => self.call_table(StdProc::Eof),

            Instr::Mov(len) => self.move_block(len),
            Instr::Mv1(len) => self.move_block_keeping_one(len),
            Instr::Mcp => self.intrinsic(&[Int; 3], &[], Intrinsic::Copy),
            Instr::Mfi(len) => self.fill(len),
            Instr::Mze(len) => {
                self.rewrite(&[], &[Byte], [Op::Int(0)]);
                self.fill(len as i32);
            }
            Instr::Mse(order) => {
                self.swap_if(order.is_some_and(|order| order > 0));
                self.intrinsic(&[Int; 3], &[], Intrinsic::Fill);
            }
            Instr::Mcc(len) => {
                self.emit([Op::Int(len as i32)]);
                self.intrinsic(&[Int; 2], &[Int], Intrinsic::Compare);
            }
            Instr::Mcv => self.intrinsic(&[Int; 3], &[Int], Intrinsic::Compare),
            Instr::Pak(count, from, to) => self.pack(count, from, to),
            Instr::New(size, align) => self.allocate(size, align),
            Instr::Sav => self.mark_heap(),
            Instr::Rst => self.release_heap(),

            Instr::Scl(len, offset) => self.empty_set(len, offset),
            Instr::Sld(len, offset) => self.load_set(len, offset),
            Instr::Smv(to, from) => self.move_set(to, from),
            Instr::Sgs => self.singleton(),
            Instr::Ase(len) => self.include(len),
            Instr::Asr(len, mode) => self.include_range(len, mode),
            Instr::Uni => self.union(),
            Instr::Int => self.intersection(),
            Instr::Dif => self.difference(),
            Instr::Inn => self.membership(),
            Instr::Crd => self.cardinality(),

            Instr::Vc1 => self.intrinsic(&[Byte], &Slot::STRING, Intrinsic::StringFromChar),
            Instr::Vc2(len) => self.string_from_array(len),
            Instr::Vld(copy, capacity) => self.load_string(copy != 0, capacity),
            Instr::Vst(order, capacity) => self.store_string(order != 0, capacity),
            Instr::Vmv(len) => self.string_to_array(len),
            Instr::Vcc => {
                let operands = [Text, Length, Text, Length];
                self.intrinsic(&operands, &Slot::STRING, Intrinsic::StringConcat);
            }
            Instr::Vrp => {
                self.intrinsic(&[Text, Length, Int], &Slot::STRING, Intrinsic::StringRepeat)
            }
            Instr::Vix => self.intrinsic(&[Int, Int], &[Int], Intrinsic::StringIndex),
            Instr::Vlm => self.rewrite(&Slot::STRING, &[Int], [SWAP, Op::Pop]),
            Instr::Vsm(capacity) => {
                let ops = [
                    Op::Pick(0),
                    Op::Int(capacity),
                    Op::StoreIndirect(Width::Half),
                ];
                self.rewrite(&[Int], &[Int], ops);
            }
            Instr::Vpu(level, offset) => self.mark_work_area(level, offset),
            Instr::Vpo(level, offset) => {
                let mark = Op::Load(Width::Int, self.var(level, offset));
                self.emit([mark, Op::Store(Width::Int, Var::absolute(STRING_TOP))]);
            }

            Instr::Cts(Name(label)) => {
                self.value_of(label);
                self.clear_counters();
            }
            Instr::Cti(counter) => self.count(counter),
            Instr::Dbg(_) | Instr::Ton(_) | Instr::Tof(_) => {}
        }
    }

    pub(super) fn intrinsic(&mut self, before: &[Slot], after: &[Slot], intrinsic: Intrinsic) {
        self.rewrite(before, after, [Op::Intrinsic(intrinsic)]);
    }

    /// Exchanges the top two operands, which are not reals or strings, if `condition` holds.
    pub(super) fn swap_if(&mut self, condition: bool) {
        if condition {
            let (top, below) = (self.pop(Int), self.pop(Int));
            self.rewrite(&[], &[top, below], [SWAP]);
        }
    }

    /// `XPO`: takes the exponent field out of the top sixteen bits.
    fn exponent(&mut self) {
        const BIAS: i32 = 0x3ff;
        let scratch = Var::absolute(SCRATCH);
        let high = [
            Op::Store(Width::Real, scratch),
            Op::Load(Width::Half, scratch.plus(6)),
        ];
        self.rewrite(&[Real], &[Int], high);
        for (operand, op) in [(0x7ff0, IntOp::And), (16, IntOp::Div), (BIAS, IntOp::Sub)] {
            self.emit([Op::Int(operand), Op::IntBinary(op)]);
        }
    }
}
