//! Labels, case tables, and the code out of line that reports faults.

use twinvm_minimal::write::{
    Add, Beq, Bge, Bgt, Blt, Brn, Literal, Mov, Sub, Symbol, W, Wa, Wb, Wc, Xl,
};
use twinvm_pcode::{CaseId, Pc};
use twinvm_stdproc::pascal::externals::{External, Failure};

use super::procedure::Translator;
use super::support::WILDP;

const FIRST_LABEL: &str = "laa01";

/// Code at the end of a procedure, for a check on some line to branch to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Stub {
    /// The register holds the refused value, less `origin`.
    Bounds {
        low: i32,
        high: i32,
        register: W,
        origin: i32,
    },
    Nil,
    Unset,
    /// XL is below P-Code's memory.
    WildAddress,
    StackFull,
}

impl Translator<'_> {
    pub(super) fn new_label(&mut self) -> Symbol {
        self.writer.names.fresh(FIRST_LABEL)
    }

    /// The label of an op in the running procedure.
    pub(super) fn label_at(&mut self, pc: Pc) -> Symbol {
        *self
            .labels
            .entry(pc)
            .or_insert_with(|| self.writer.names.fresh(FIRST_LABEL))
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
            .or_insert_with(|| self.writer.names.fresh(FIRST_LABEL))
    }

    pub(super) fn write_stubs(&mut self) {
        for ((line, stub), label) in std::mem::take(&mut self.stubs) {
            self.mark_line(line);
            self.text.label(label);
            match stub {
                Stub::Bounds {
                    low,
                    high,
                    register,
                    origin,
                } => {
                    self.text.remark(&format!("not in {low}..{high}"));
                    self.text.put(Mov(Xl, register));
                    if origin != 0 {
                        let origin = self.writer.number(origin.cast_unsigned());
                        self.text.put(Add(Xl, Literal(origin)));
                    }
                    for (register, bound) in [(Wb, low), (Wc, high)] {
                        let bound = self.writer.number(bound.cast_unsigned());
                        self.text.put(Mov(register, Literal(bound)));
                    }
                    self.fail(Failure::Value);
                }
                Stub::Nil => self.fail(Failure::NilPointer),
                Stub::Unset => self.fail(Failure::BadAddress),
                Stub::WildAddress => self.enter_support(WILDP),
                Stub::StackFull => self.fail(Failure::StackFull),
            }
        }
    }

    pub(super) fn fail(&mut self, failure: Failure) {
        self.text
            .put(Mov(Wa, Literal(Symbol::new(failure.symbol()))));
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
                self.text.put(Beq(Xl, value, target));
            }
            return self.text.put(Brn(default));
        };
        let span = last - first;
        if span >= WIDEST || span as usize > FEW * cases.len() {
            let (lower, upper) = cases.split_at(cases.len() / 2);
            let (middle, label) = (self.literal(upper[0].0), self.new_label());
            self.text.put(Bge(Xl, middle, label));
            self.switch(lower, default);
            self.text.label(label);
            return self.switch(upper, default);
        }

        let most = self.literal(*last);
        self.text.put(Bgt(Xl, most, default));
        if *first > 0 {
            let least = self.literal(*first);
            self.text.put(Blt(Xl, least, default));
            self.text.put(Sub(Xl, least));
        }
        let cases = cases.iter().map(|&(value, target)| (value - first, target));
        self.text.switch((Xl, span + 1), cases, Some(default));
    }
}
