//! Moves and comparisons of short blocks, which is what most strings are.
//!
//! The routines leave the guest's registers alone, so the interpreter can take over at any point:
//! for a long block, an overlapping one, or an access that faults.

use twinvm_native::Width::{W32, W64};
use twinvm_native::{Binary, Cond, Label, Mem as HostMem, Reg as HostReg, Scale, Size};
use twinvm_runtime::CodePos;

use super::compiler::{Asm, Compiler};
use super::control::{Condition, Flow};
use super::registers::{FLOAT_TEMP, TEMP};
use crate::layout::WORD;
use crate::op::{Reg, Unit};

/// Beyond this many bytes the host's own routines repay the cost of calling them.
const LONGEST_MOVE: u32 = 1024;

const XL: HostReg = Reg::Xl.host();
const XR: HostReg = Reg::Xr.host();
const WA: HostReg = Reg::Wa.host();

impl Compiler<'_> {
    pub(super) fn move_up(&mut self, unit: Unit) {
        self.facts.load_all(&mut self.asm);
        let awkward = self.interpreter_label();
        if unit == Unit::Word {
            self.asm.branch_on_mask(W64, WA, WORD - 1, true, awkward);
        }
        self.asm.branch(Cond::Above, W64, WA, LONGEST_MOVE, awkward);
        // A target that starts inside the source would receive bytes that were just written.
        self.asm.compute(Binary::Sub, W32, TEMP[0], XR, XL);
        self.asm.branch(Cond::Below, W32, TEMP[0], WA, awkward);

        self.mark_site();
        self.asm.call(self.routines.move_bytes);
        for reg in [Reg::Xl, Reg::Xr] {
            let reg = self.changing(reg);
            self.asm.binary(Binary::Add, W64, reg, WA);
        }
        self.facts.set(Reg::Wa, 0);
        self.facts.forget_words(|_| true);
    }

    pub(super) fn compare_chars(&mut self, less: CodePos, greater: CodePos) -> Flow {
        let [left, right, ..] = TEMP;
        self.facts.load_all(&mut self.asm);
        self.mark_site();
        self.asm.call(self.routines.compare_bytes);
        for reg in [Reg::Xl, Reg::Xr, Reg::Wa] {
            self.facts.set(reg, 0);
        }
        let mut cond = Cond::Ne;
        if less != greater {
            let less = self.edge_to(less);
            self.asm.branch(Cond::Below, W64, left, right, less);
            cond = Cond::Above;
        }
        self.fork(greater, |_| {
            Condition::Compare(cond, left.into(), right.into())
        })
    }
}

fn at_index(base: HostReg, index: HostReg, offset: i32) -> HostMem {
    HostMem::indexed(Some(base), index, Scale::X1, offset)
}

/// Copies WA bytes from XL to XR, which does not start inside them.
///
/// Each size is moved as a head and a tail that may overlap, both read before either is written.
pub(super) fn move_bytes(asm: &mut Asm) -> Label {
    let [head, tail, done] = TEMP;
    let [head_vector, tail_vector] = FLOAT_TEMP;
    let [long, again] = [asm.label(), asm.label()];

    asm.align(32);
    let entry = asm.here();
    asm.branch(Cond::Above, W32, WA, 16, long);
    for size in [Size::B8, Size::B4, Size::B2, Size::B1] {
        let (shorter, bytes) = (asm.label(), size.bytes().cast_signed());
        asm.branch(Cond::Below, W32, WA, bytes, shorter);
        asm.load(size, head, HostMem::at(XL, 0));
        asm.load(size, tail, at_index(XL, WA, -bytes));
        asm.store(size, at_index(XR, WA, -bytes), tail);
        asm.store(size, HostMem::at(XR, 0), head);
        asm.ret();
        asm.bind(shorter);
    }
    asm.ret();

    asm.bind(long);
    // With both ends of both blocks known to be valid, the copy cannot stop half-way.
    asm.load_vector(tail_vector, at_index(XL, WA, -16));
    asm.load(Size::B1, tail, at_index(XR, WA, -1));
    asm.mov(W32, done, 16);
    asm.bind(again);
    asm.load_vector(head_vector, at_index(XL, done, -16));
    asm.store_vector(at_index(XR, done, -16), head_vector);
    asm.binary(Binary::Add, W32, done, 16);
    asm.branch(Cond::Below, W32, done, WA, again);
    asm.store_vector(at_index(XR, WA, -16), tail_vector);
    asm.ret();
    entry
}

/// Compares WA bytes at XL and XR, and leaves two numbers that compare alike in the first two
/// temporaries.
pub(super) fn compare_bytes(asm: &mut Asm) -> Label {
    let [left, right, done] = TEMP;
    let [words, next_word, next_byte, differ, equal, end] = std::array::from_fn(|_| asm.label());

    asm.align(32);
    let entry = asm.here();
    asm.mov(W64, done, 0);
    asm.branch(Cond::AboveEq, W64, WA, WORD, words);
    asm.branch(Cond::Eq, W64, done, WA, equal);
    asm.bind(next_byte);
    asm.load(Size::B1, left, at_index(XL, done, 0));
    asm.load(Size::B1, right, at_index(XR, done, 0));
    asm.branch(Cond::Ne, W32, left, right, end);
    asm.binary(Binary::Add, W64, done, 1);
    asm.branch(Cond::Ne, W64, done, WA, next_byte);
    asm.bind(end);
    asm.ret();

    asm.bind(words);
    asm.mov(W64, done, WORD);
    asm.bind(next_word);
    asm.mov(W64, left, at_index(XL, done, -8));
    asm.mov(W64, right, at_index(XR, done, -8));
    asm.branch(Cond::Ne, W64, left, right, differ);
    asm.binary(Binary::Add, W64, done, WORD);
    asm.branch(Cond::Below, W64, done, WA, next_word);
    // The last word may overlap the one before.
    asm.mov(W64, left, at_index(XL, WA, -8));
    asm.mov(W64, right, at_index(XR, WA, -8));
    asm.bind(differ);
    asm.swap_bytes(W64, left);
    asm.swap_bytes(W64, right);
    asm.ret();

    asm.bind(equal);
    asm.mov(W64, left, right);
    asm.ret();
    entry
}
