//! Blocks of memory, the heap and the counters.

use twinvm_stdproc::pascal::Routine;

use super::Rewriter;
use super::stack::SWAP;
use super::stack::Slot::{Byte, Int};
use crate::layout::HEAP_TOP;
use crate::{IntOp, Intrinsic, Op, Var, Width};

impl Rewriter<'_, '_, '_> {
    /// `MOV`
    pub(super) fn move_block(&mut self, len: i32) {
        self.swap_if(len < 0);
        self.intrinsic(&[Int; 2], &[], Intrinsic::Move(len.unsigned_abs()));
    }

    /// `MV1`, which keeps the deeper address, whichever that is.
    pub(super) fn move_block_keeping_one(&mut self, len: i32) {
        self.rewrite(&[Int; 2], &[Int; 3], [Op::Pick(1)]);
        self.swap_if(len >= 0);
        self.intrinsic(&[Int; 2], &[], Intrinsic::Move(len.unsigned_abs()));
    }

    /// Emits a copy between two variables.
    pub(super) fn copy_variable(&mut self, to: Var, from: Var, len: u32) {
        self.emit([
            Op::Address(to),
            Op::Address(from),
            Op::Intrinsic(Intrinsic::Move(len)),
        ]);
    }

    /// `MFI`. With a negative length it is `to x character -- to x`, ready for a shorter `MOV`.
    pub(super) fn fill(&mut self, len: i32) {
        if len < 0 {
            self.rewrite(
                &[Int, Int, Byte],
                &[Int, Int, Int, Byte],
                [Op::Pick(2), SWAP],
            );
        }
        self.emit([Op::Int(len.saturating_abs())]);
        self.intrinsic(&[Int, Byte], &[], Intrinsic::Fill);
    }

    /// `MZE`
    pub(super) fn fill_with_zeros(&mut self, len: u32) {
        self.rewrite(&[], &[Byte], [Op::Int(0)]);
        self.fill(len as i32);
    }

    /// `MSE`
    pub(super) fn fill_counted(&mut self, character_on_top: bool) {
        self.swap_if(character_on_top);
        self.intrinsic(&[Int; 3], &[], Intrinsic::Fill);
    }

    /// `MCC`
    pub(super) fn compare_blocks(&mut self, len: u32) {
        self.emit([Op::Int(len as i32)]);
        self.intrinsic(&[Int; 2], &[Int], Intrinsic::Compare);
    }

    /// `PAK`
    pub(super) fn pack(&mut self, count: u32, from: u32, to: u32) {
        if ![from, to].iter().all(|size| [1, 2, 4].contains(size)) {
            self.error("the elements of `PAK` must have 1, 2 or 4 bytes");
        }
        let (from, to) = (from as u8, to as u8);
        self.intrinsic(&[Int; 2], &[], Intrinsic::Pack { count, from, to });
    }

    /// `NEW`
    pub(super) fn allocate(&mut self, size: u32, align: Option<u32>) {
        let align = u16::try_from(align.unwrap_or(8)).unwrap_or(0);
        if !align.is_power_of_two() {
            self.error("an alignment must be a power of two, up to 32768");
        }
        if self.context.survey.disposes {
            self.rewrite(&[], &[Int], [Op::Int(size as i32)]);
            return self.allocate_disposable();
        }
        self.intrinsic(&[Int], &[], Intrinsic::New { size, align });
    }

    /// `variable size --`
    fn allocate_disposable(&mut self) {
        let ops = [Op::CallRoutine(Routine::New), Op::StoreIndirect(Width::Int)];
        self.rewrite(&[Int; 2], &[], ops);
    }

    /// `CSP NEW`: `variable size --`. Lowering the heap's top by hand leaves `NEW 0` to check it.
    pub(super) fn allocate_counted(&mut self) {
        if self.context.survey.disposes {
            return self.allocate_disposable();
        }
        let top = Var::absolute(HEAP_TOP);
        let lower = [
            Op::Check {
                low: 0,
                high: crate::layout::MAX_FRAME as i32,
            },
            Op::Load(Width::Int, top),
            SWAP,
            Op::IntBinary(IntOp::Sub),
            Op::Store(Width::Int, top),
        ];
        self.rewrite(&[Int], &[], lower);
        self.allocate(0, None);
    }

    /// `SAV`
    pub(super) fn mark_heap(&mut self) {
        let top = match self.context.survey.disposes {
            true => Op::CallRoutine(Routine::Mark),
            false => Op::Load(Width::Int, Var::absolute(HEAP_TOP)),
        };
        self.rewrite(&[Int], &[], [top, Op::StoreIndirect(Width::Int)]);
    }

    /// `RST`
    pub(super) fn release_heap(&mut self) {
        let release = match self.context.survey.disposes {
            true => Op::CallRoutine(Routine::Release),
            false => Op::Store(Width::Int, Var::absolute(HEAP_TOP)),
        };
        self.rewrite(&[Int], &[], [release]);
    }

    /// `CTS`
    pub(super) fn start_counting(&mut self, size: &[u8]) {
        self.value_of(size);
        self.clear_counters();
    }

    /// `CSP CTR`
    pub(super) fn clear_counters(&mut self) {
        let counters = &self.context.counters;
        let (start, len) = (
            counters.start.0 as i32,
            (counters.end.0 - counters.start.0) as i32,
        );
        self.emit([
            Op::Int(start),
            Op::Int(0),
            Op::Int(len),
            Op::Intrinsic(Intrinsic::Fill),
        ]);
    }

    /// `CTI`
    pub(super) fn count(&mut self, counter: u32) {
        let var = Var::absolute(self.context.counters.start + counter.wrapping_mul(4));
        let (load, store) = (Op::Load(Width::Int, var), Op::Store(Width::Int, var));
        self.emit([load, Op::Int(1), Op::IntBinary(IntOp::Add), store]);
    }
}
