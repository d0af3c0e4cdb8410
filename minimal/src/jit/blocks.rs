//! Routines that move and compare blocks, made for the short ones that most strings are.
//!
//! They change only their own four registers. After a fault the interpreter takes the instruction
//! over, as a comparison may have read further than it need.

use twinvm_native::Width::{W32, W64};
use twinvm_native::{Binary, Cond, Label, Mem as HostMem, Reg as HostReg, Scale, Shift, Size};

use super::registers::{FLOAT_TEMP, SPARE, TEMP};
use super::services::{Asm, move_block};
use crate::layout::WORD;
use crate::op::Unit;

pub(super) const FROM: HostReg = TEMP[1];
pub(super) const TO: HostReg = TEMP[0];
pub(super) const LEN: HostReg = SPARE[0];
const WORK: HostReg = SPARE[1];
/// What [`compare`] leaves: two numbers that compare as the blocks do.
pub(super) const COMPARED: [HostReg; 2] = [WORK, FROM];

/// Beyond this many bytes the host's own routines repay the cost of calling them.
const LONGEST_MOVE: u32 = 1024;

fn from_end(base: HostReg, offset: i32) -> HostMem {
    HostMem::indexed(Some(base), LEN, Scale::X1, offset)
}

/// `mvc` or `mvw` of `LEN` bytes, a whole number of units, from `FROM` to `TO`. It keeps `TO` and `LEN`.
///
/// Each size is moved as a head and a tail that may overlap, both read before either is written.
pub(super) fn move_up(asm: &mut Asm, unit: Unit) -> Label {
    let [head, tail] = FLOAT_TEMP;
    let [long, longer, again, awkward, done] = std::array::from_fn(|_| asm.label());

    asm.align(32);
    let entry = asm.here();
    // A target that starts inside the source would receive bytes that were just written.
    asm.compute(Binary::Sub, W32, WORK, TO, FROM);
    asm.branch(Cond::Below, W64, WORK, LEN, awkward);
    asm.branch(Cond::Above, W64, LEN, 16, long);
    let sizes = [Size::B8, Size::B4, Size::B2, Size::B1];
    for size in sizes
        .into_iter()
        .filter(|size| size.bytes() >= unit.bytes())
    {
        let (shorter, bytes) = (asm.label(), size.bytes().cast_signed());
        asm.branch(Cond::Below, W32, LEN, bytes, shorter);
        asm.load(size, WORK, HostMem::at(FROM, 0));
        asm.load(size, FROM, from_end(FROM, -bytes));
        asm.store(size, from_end(TO, -bytes), FROM);
        asm.store(size, HostMem::at(TO, 0), WORK);
        asm.ret();
        asm.bind(shorter);
    }
    asm.ret();

    asm.bind(long);
    asm.load_vector(tail, from_end(FROM, -16));
    asm.branch(Cond::Above, W64, LEN, 32, longer);
    asm.load_vector(head, HostMem::at(FROM, 0));
    asm.store_vector(from_end(TO, -16), tail);
    asm.store_vector(HostMem::at(TO, 0), head);
    asm.ret();

    asm.bind(longer);
    asm.branch(Cond::Above, W64, LEN, LONGEST_MOVE, awkward);
    // With both ends of both blocks known to be valid, the copy cannot stop half-way.
    asm.load(Size::B1, WORK, from_end(TO, -1));
    asm.mov(W32, WORK, 16);
    asm.bind(again);
    asm.load_vector(head, HostMem::indexed(Some(FROM), WORK, Scale::X1, -16));
    asm.store_vector(HostMem::indexed(Some(TO), WORK, Scale::X1, -16), head);
    asm.binary(Binary::Add, W32, WORK, 16);
    asm.branch(Cond::Below, W32, WORK, LEN, again);
    asm.store_vector(from_end(TO, -16), tail);
    asm.ret();

    asm.bind(awkward);
    asm.call_service_with_registers(move_block, unit.bytes(), WORK);
    asm.branch(Cond::Ne, W32, WORK, 0, done);
    fault(asm);
    asm.bind(done);
    asm.ret();
    entry
}

/// Emits in line what `routine`, the move of characters, does to the end of the newest block.
///
/// A short move takes no branch: it copies too much, and then puts back the padding.
pub(super) fn append(asm: &mut Asm, routine: Label) {
    let (long, done) = (asm.label(), asm.label());
    asm.branch(Cond::Above, W64, LEN, 32, long);
    for (vector, offset) in FLOAT_TEMP.into_iter().zip([0, 16]) {
        asm.load_vector(vector, HostMem::at(FROM, offset));
    }
    for (vector, offset) in FLOAT_TEMP.into_iter().zip([0, 16]) {
        asm.store_vector(HostMem::at(TO, offset), vector);
    }
    asm.bind(done);
    asm.store(Size::B8, from_end(TO, 0), 0);
    asm.cold(|asm| {
        asm.bind(long);
        asm.call(routine);
        asm.jump(done);
    });
}

/// `trc` of `LEN` bytes at `FROM`, through the table at `TO`.
pub(super) fn map(asm: &mut Asm) -> Label {
    const LONGEST: u32 = 1 << 24;
    let [again, done, too_long] = std::array::from_fn(|_| asm.label());

    asm.align(32);
    let entry = asm.here();
    asm.branch(Cond::Eq, W64, LEN, 0, done);
    asm.branch(Cond::Above, W64, LEN, LONGEST, too_long);
    // With both ends of both blocks known to be valid, the loop cannot stop half-way.
    for end in [from_end(FROM, -1), HostMem::at(TO, 0), HostMem::at(TO, 255)] {
        asm.load(Size::B1, WORK, end);
    }
    asm.binary(Binary::Add, W64, LEN, FROM);
    asm.bind(again);
    asm.load(Size::B1, WORK, HostMem::at(FROM, 0));
    asm.load(
        Size::B1,
        WORK,
        HostMem::indexed(Some(TO), WORK, Scale::X1, 0),
    );
    asm.store(Size::B1, HostMem::at(FROM, 0), WORK);
    asm.binary(Binary::Add, W64, FROM, 1);
    asm.branch(Cond::Ne, W64, FROM, LEN, again);
    asm.bind(done);
    asm.ret();
    asm.bind(too_long);
    fault(asm);
    entry
}

/// Leaves the instruction to the interpreter.
fn fault(asm: &mut Asm) {
    asm.load(Size::B1, WORK, HostMem::absolute(0));
}

/// `cmc` of `LEN` bytes at `FROM` and `TO`; see [`COMPARED`].
pub(super) fn compare(asm: &mut Asm) -> Label {
    let [left, right] = COMPARED;
    let [words, last_word, differ] = std::array::from_fn(|_| asm.label());
    let word = WORD.cast_signed();

    asm.align(32);
    let entry = asm.here();
    asm.branch(Cond::Above, W64, LEN, WORD, words);
    // A short block is read as a whole word, from which the bytes beyond it are then shifted out.
    asm.mov(W64, left, HostMem::at(FROM, 0));
    asm.mov(W64, right, HostMem::at(TO, 0));
    asm.compute(Binary::Sub, W32, TO, WORD, LEN);
    asm.shift(Shift::Left, W32, TO, 2);
    for number in COMPARED {
        asm.swap_bytes(W64, number);
        // In halves, as the host would take a count of 64 for 0.
        asm.shift(Shift::Right, W64, number, TO);
        asm.shift(Shift::Right, W64, number, TO);
    }
    asm.ret();

    asm.bind(words);
    asm.mov(W64, left, HostMem::at(FROM, 0));
    asm.branch(Cond::Ne, W64, left, HostMem::at(TO, 0), differ);
    asm.binary(Binary::Add, W64, FROM, WORD);
    asm.binary(Binary::Add, W64, TO, WORD);
    asm.binary(Binary::Sub, W64, LEN, WORD);
    asm.branch(Cond::Above, W64, LEN, WORD, words);
    // The last word may overlap the one before.
    asm.mov(W64, left, from_end(FROM, -word));
    asm.mov(W64, right, from_end(TO, -word));
    asm.jump(last_word);
    asm.bind(differ);
    asm.mov(W64, right, HostMem::at(TO, 0));
    asm.bind(last_word);
    asm.swap_bytes(W64, left);
    asm.swap_bytes(W64, right);
    asm.ret();
    entry
}
