//! Calls, returns and non-local jumps.

use twinvm_minimal::write::*;
use twinvm_pcode::{Pc, ProcId, Returns, UndefinedId, Var};
use twinvm_runtime::CodePos;
use twinvm_stdproc::pascal::externals::{External, Failure};
use twinvm_stdproc::pascal::{Procedure, StdProc};

use super::control::Stub;
use super::operands::{Home, LOW_32, Operand};
use super::procedure::Translator;
use super::support::{LANDS, UNWND};

/// The words in the record that lets `unwnd` find a procedure.
const LANDING_WORDS: u64 = 3;
/// MINIMAL wants a `chk` for every 100 words pushed.
const PUSHES_PER_CHECK: usize = 64;

impl Translator<'_> {
    pub(super) fn prologue(&mut self, entry: CodePos) {
        let (procedure, is_called) = (self.current(), self.id != self.program.main_id());
        if is_called {
            self.mark_instruction(None);
            self.text.label(self.names[self.id.index()]);
            self.text.put(Prc(Ptyp::R, 0_u32));
        }
        self.mark_instruction(Some(entry));
        if is_called {
            self.text.put(Chk());
        }
        if procedure.in_display {
            self.text.remark("enter the display");
            self.enter_display();
        }
        if !procedure.landings.is_empty() {
            self.text.remark("a non-local jump may come here");
            self.text.put(Mov(Push(Xs), LANDS));
            self.text.put(Mov(Push(Xs), Xr));
            let number = self.literal(self.id.0);
            self.text.put(Mov(Push(Xs), number));
            self.text.put(Mov(LANDS, Xs));
        }
    }

    pub(super) fn return_from(&mut self, returns: Returns) {
        if self.id == self.program.main_id() {
            self.stack.clear();
            self.push_constant(0_u32);
            let exit = External::Standard(Procedure::Standard(StdProc::Xit));
            return self.call_external(exit, 1, 0, Returns::Nothing);
        }
        let procedure = self.current();
        if procedure.in_display {
            self.leave_display();
        }
        match returns {
            Returns::Real => self.in_accumulator(0),
            _ => self.pass_in_registers(returns.kinds().len()),
        }
        self.stack.clear();
        if !procedure.landings.is_empty() {
            self.text.put(Mov(LANDS, Xs.word(2)));
            let words = self.writer.number(LANDING_WORDS);
            self.text.put(Add(Xs, Words(words)));
        }
        self.text.put(Exi(None));
    }

    fn push_results(&mut self, returns: Returns) {
        match returns {
            Returns::Nothing => {}
            Returns::Int => self.push_result(Wa, LOW_32),
            Returns::Real => self.push(Operand::new(Home::Accumulator, 0)),
            Returns::String => {
                self.push_result(Wa, LOW_32);
                self.push_result(Wb, LOW_32);
            }
        }
    }

    pub(super) fn call(&mut self, callee: ProcId, frame: u32) {
        let returns = self.program.procedure(callee).returns;
        self.call_in_frame(0, frame, returns, |translator| {
            let full = translator.stub(Stub::StackFull);
            translator.check_and_enter(callee, full);
        });
    }

    pub(super) fn call_indirect(&mut self, frame: u32, returns: Returns) {
        let dispatcher = *self
            .dispatchers
            .entry(returns)
            .or_insert_with(|| self.writer.names.fresh("par01"));
        self.call_in_frame(1, frame, returns, |translator| {
            translator.text.put(Jsr(dispatcher))
        });
    }

    /// Moves XR to the callee's frame and back. Apart from the top `passed`, operands wait on the
    /// stack meanwhile, since the callee may use the same cells.
    fn call_in_frame(
        &mut self,
        passed: usize,
        frame: u32,
        returns: Returns,
        enter: impl FnOnce(&mut Self),
    ) {
        if passed > 0 {
            self.pop_into_xl();
        }
        let waiting: Vec<_> = (0..self.stack.len())
            .filter(|&above| self.operand(above).is_computed())
            .collect();
        for (count, &above) in (1..).zip(waiting.iter().rev()) {
            let word = self.word(above);
            self.text.put(Mov(Push(Xs), word));
            if count % PUSHES_PER_CHECK == 0 {
                self.text.put(Chk());
            }
        }
        self.reserve_stack(waiting.len() as u64, frame);

        let frame = self.literal(frame);
        self.text.put(Add(Xr, frame));
        enter(self);
        self.text.put(Sub(Xr, frame));
        self.base = None;

        for above in waiting {
            let cell = match self.operand(above).home {
                Home::Cell(cell) => self.cells[cell],
                _ => self.assign_cell(above),
            };
            self.text.put(Mov(cell, Pop(Xs)));
        }
        self.push_results(returns);
    }

    /// Makes MINIMAL's stack so large that, even if all calls were like this one, P-Code's would
    /// fill first.
    fn reserve_stack(&mut self, waiting: u64, frame: u32) {
        /// A procedure parameter is called by way of a dispatcher.
        const LINKS: u64 = 2;
        let landing = if self.current().landings.is_empty() {
            0
        } else {
            LANDING_WORDS
        };
        let calls = u64::from((self.layout.stack_end.0 - self.program.globals().0) / frame + 1);
        self.stack_words = self.stack_words.max(calls * (LINKS + landing + waiting));
    }

    fn check_and_enter(&mut self, callee: ProcId, full: Symbol) {
        let procedure = self.program.procedure(callee);
        self.text
            .remark(&format!("room for {} bytes", procedure.frame_size));
        let highest = self.literal(self.layout.stack_end.0.saturating_sub(procedure.frame_size));
        self.text.put(Bgt(Xr, highest, full));
        self.text.remark(&procedure.name);
        self.text.put(Jsr(self.names[callee.index()]));
    }

    /// Writes, for each kind of result, the procedure that calls the one whose value is in XL.
    pub(super) fn dispatchers(&mut self) {
        for (returns, name) in self.dispatchers.clone() {
            let passed = (0..self.names.len() as u32).map(ProcId);
            let passed =
                passed.filter(|id| self.program.passed_procedure(id.value(), returns).is_some());
            let cases: Vec<_> = passed.map(|id| (id, self.new_label())).collect();
            let (unknown, full) = (self.new_label(), self.new_label());

            self.text.comment("");
            self.text
                .comment(&format!("{name} -- call the procedure parameter in xl"));
            self.text.define(name, Prc(Ptyp::R, 0_u32), "");
            let values: Vec<_> = cases
                .iter()
                .map(|&(id, label)| (id.value().cast_unsigned(), label))
                .collect();
            self.switch(&values, unknown);
            for (id, label) in cases {
                self.text.label(label);
                self.check_and_enter(id, full);
                self.text.put(Exi(None));
            }
            for (label, failure) in [(unknown, Failure::BadProcedure), (full, Failure::StackFull)] {
                self.text.label(label);
                self.fail(failure);
            }
            self.text.put(Enp());
        }
    }

    fn entry_at(&mut self, landing: Pc) -> Symbol {
        *self
            .entries
            .entry(landing)
            .or_insert_with(|| self.writer.names.fresh("xlb01"))
    }

    pub(super) fn long_jump(&mut self, procedure: ProcId, target: Pc) {
        let level = self.program.procedure(procedure).level;
        self.address(Var { level, offset: 0 });
        self.push_constant(procedure.0);
        self.pass_in_registers(2);
        self.pop(2);
        let entry = self.entry_at(target);
        self.text.put(Mov(Wc, Literal(entry)));
        self.enter_support(UNWND);
    }

    /// Only `bri` may reach an entry point, so each stands apart and branches to its code.
    pub(super) fn write_landings(&mut self) {
        for &landing in &self.current().landings {
            self.mark_line(self.program.line(landing));
            let (entry, label) = (self.entry_at(landing), self.label_at(landing));
            self.text.define(entry, Ent(None), "");
            self.text.put(Brn(label));
        }
    }

    /// Calls an `exp` procedure with the top `takes` operands, of which the deepest `keeps` stay.
    pub(super) fn call_external(
        &mut self,
        external: External,
        takes: usize,
        keeps: usize,
        returns: Returns,
    ) {
        self.spill_under(takes);
        for (count, above) in (1..).zip((0..takes).rev()) {
            let (operand, is_main) = (*self.operand(above), self.id == self.program.main_id());
            match operand.home {
                Home::Frame if is_main => {
                    *self.operand(above) =
                        Operand::constant((self.program.globals() + operand.plus).0)
                }
                Home::Zero => {}
                _ if operand.plus != 0 => _ = self.settled(above),
                _ => {}
            }
            let word = self.word(above);
            self.text.put(Mov(Push(Xs), word));
            if count % PUSHES_PER_CHECK == 0 {
                self.text.put(Chk());
            }
        }
        self.pop(takes - keeps);
        self.spill_under(0);
        self.enter_external(external);
        self.push_results(returns);
    }

    pub(super) fn enter_external(&mut self, external: External) {
        self.externals.insert(external);
        // It keeps XL, but may write anywhere, the display included.
        self.base = None;
        self.text.put(Jsr(Symbol::new(&external.name())));
    }

    pub(super) fn call_undefined(&mut self, name: UndefinedId, returns: Returns) {
        let name = self.program.undefined(name).as_bytes();
        let (text, length) = (
            self.data.text(name, &mut self.writer.names),
            self.literal(name.len() as u64),
        );
        self.spill_under(0);
        self.text.put(Mov(Wb, Literal(text)));
        self.text.put(Mov(Wc, length));
        self.fail(Failure::Undefined);
        self.push_results(returns);
    }

    pub(super) fn raise(&mut self) {
        self.move_to(0, Wb);
        self.exact(0);
        self.pop(1);
        self.fail(Failure::Raised);
    }
}
