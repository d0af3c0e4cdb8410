//! Labels, case tables, and the code out of line that reports faults.

use twinvm_pcode::{CaseId, Pc};
use twinvm_stdproc::pascal::externals::{External, Failure};

use super::procedure::Translator;
use super::symbols::Symbol;
use super::text::emit;

/// Code at the end of a procedure, for a check on some line to branch to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Stub {
    Bounds {
        low: i32,
        high: i32,
    },
    Nil,
    Unset,
    /// XL is below P-Code's memory.
    WildAddress,
    StackFull,
}

impl Translator<'_> {
    /// The label of an operation in the running procedure.
    pub(super) fn label_at(&mut self, pc: Pc) -> Symbol {
        *self
            .labels
            .entry(pc)
            .or_insert_with(|| self.symbols.label())
    }

    pub(super) fn place_label(&mut self, pc: Pc) {
        self.base = None;
        match self.text.pending_label() {
            Some(label) if !self.labels.contains_key(&pc) => _ = self.labels.insert(pc, label),
            _ => {
                let label = self.label_at(pc);
                self.text.label(label);
            }
        }
    }

    pub(super) fn stub(&mut self, stub: Stub) -> Symbol {
        *self
            .stubs
            .entry((self.line, stub))
            .or_insert_with(|| self.symbols.label())
    }

    pub(super) fn write_stubs(&mut self) {
        for ((line, stub), label) in std::mem::take(&mut self.stubs) {
            self.mark_line(line);
            self.text.label(label);
            match stub {
                Stub::Bounds { low, high } => {
                    self.text.remark(&format!("not in {low}..{high}"));
                    for (register, bound) in [("wb", low), ("wc", high)] {
                        let bound = self.symbols.number(bound.cast_unsigned().into());
                        emit!(self.text, "mov", "{register},={bound}");
                    }
                    self.fail(Failure::Bounds);
                }
                Stub::Nil => self.fail(Failure::NilPointer),
                Stub::Unset => self.fail(Failure::BadAddress),
                Stub::WildAddress => self.enter_support("wildp"),
                Stub::StackFull => self.fail(Failure::StackFull),
            }
        }
    }

    pub(super) fn fail(&mut self, failure: Failure) {
        emit!(self.text, "mov", "wa,={}", failure.symbol());
        self.enter_external(External::Fail);
    }

    pub(super) fn case(&mut self, id: CaseId) {
        let table = self.program.case(id);
        // Counted from the lowest, the selectors ascend as unsigned words.
        let lowest = table.cases.first().map_or(0, |&(selector, _)| selector);
        self.add_constant(lowest.wrapping_neg());
        self.pop_into_xl();
        let label =
            |&(selector, target): &(i32, Pc)| (selector.abs_diff(lowest), self.label_at(target));
        let cases: Vec<_> = table.cases.iter().map(label).collect();
        let default = self.label_at(table.default);
        self.switch(&cases, default);
    }

    /// Branches on XL: by a table where the values lie close, and otherwise by halving them.
    pub(super) fn switch(&mut self, cases: &[(u32, Symbol)], default: Symbol) {
        /// A table is worth having for this many cases, and may span this many values for each.
        const FEW: usize = 4;
        const WIDEST: u32 = 0xffff;

        let ([(first, _), .., (last, _)], FEW..) = (cases, cases.len()) else {
            for &(value, target) in cases {
                let value = self.literal(value);
                emit!(self.text, "beq", "xl,{value},{target}");
            }
            return emit!(self.text, "brn", "{default}");
        };
        let span = last - first;
        if span >= WIDEST || span as usize > FEW * cases.len() {
            let (lower, upper) = cases.split_at(cases.len() / 2);
            let (middle, label) = (self.literal(upper[0].0), self.symbols.label());
            emit!(self.text, "bge", "xl,{middle},{label}");
            self.switch(lower, default);
            self.text.label(label);
            return self.switch(upper, default);
        }

        let most = self.literal(*last);
        emit!(self.text, "bgt", "xl,{most},{default}");
        if *first > 0 {
            let least = self.literal(*first);
            emit!(self.text, "blt", "xl,{least},{default}");
            emit!(self.text, "sub", "xl,{least}");
        }
        emit!(self.text, "bsw", "xl,{},{default}", span + 1);
        for (value, target) in cases {
            emit!(self.text, "iff", "{},{target}", value - first);
        }
        emit!(self.text, "esw");
    }
}
