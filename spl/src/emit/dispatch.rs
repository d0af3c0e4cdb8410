//! The support routines and tables that depend on the program: chiefly those that turn the values
//! of functions and labels into transfers of control.

use twinvm_minimal::write::*;
use twinvm_runtime::Trap;
use twinvm_stdproc::spl::Service;
use twinvm_stdproc::spl::zones::ERROR_ROUTINE;

use super::Emitter;
use super::support::{ENTRY, GOTO, INVOKE, LABEL_TABLE, LAND, MAKE, MATCH, OVERFLOW_FORMALS};
use crate::ir::{Fault, StorageId};
use crate::types::Type;

/// Starts a routine in a way that a backtrace can name.
fn introduce(code: &mut Text, routine: Symbol) {
    code.blank_line();
    code.comment(&format!("@procedure {routine}"));
}

/// Branches on WA.
fn switch(code: &mut Text, cases: Vec<(u32, Symbol)>, default: Symbol) {
    let last = cases.iter().map(|&(value, _)| value).max().unwrap_or(0);
    code.put(Mov(Xr, Wa));
    code.switch((Xr, last + 1), cases, Some(default));
}

impl Emitter<'_> {
    /// Adds the routines that the program calls, and what they need.
    pub(super) fn support_routines(&mut self) {
        let mut code = Text::default();
        code.blank_line();
        code.put(Ejc());
        code.comment("@line 0");
        if self.writer.calls(MAKE) {
            self.services.extend([Service::Make, Service::CheckBlock]);
            self.slot(StorageId::ARGUMENTS, 4);
            let formals = Dac(self.signature(&[Type::INTEGER; 2], true));
            let remark = "formals of an overflow function";
            self.writer
                .constants
                .define(OVERFLOW_FORMALS, formals, remark);
        }
        if self.writer.calls(MAKE) || self.writer.calls(INVOKE) {
            self.invoke_routine(&mut code);
        }
        if self.writer.calls(GOTO) {
            self.label_table();
            self.land_routine(&mut code);
        }
        self.writer.program.append(code);
        self.writer.link(introduce);
    }

    fn invoke_routine(&mut self, code: &mut Text) {
        let program = self.program;
        let exits @ [failed, no_function, mismatch] = ["rtiv1", "rtiv2", "rtiv3"].map(Symbol::new);
        let cases: Vec<_> = (program.functions.iter().enumerate())
            .filter(|(_, function)| function.is_value)
            .map(|(id, _)| (id, self.writer.names.numbered("fun")))
            .collect();
        self.writer
            .procedures
            .define(INVOKE, Inp(Ptyp::R, 3_u32), "");
        introduce(code, INVOKE);
        code.comment("Calls the function whose value is in wa, with arguments of the");
        code.comment("types at rtsig. The exits are for its failure, a value that is");
        code.comment("no function, and arguments that do not agree.");
        code.define(INVOKE, Prc(Ptyp::R, 3_u32), "");
        let other = Symbol::new("rtiv4");
        let numbered = |&(id, label): &(usize, Symbol)| (program.functions[id].number, label);
        switch(code, cases.iter().map(numbered).collect(), other);
        code.place(other);
        let error_routine = Literal(self.writer.number(ERROR_ROUTINE));
        code.put(Bne(Wa, error_routine, no_function));
        let full = Fault(Trap::HeapFull, "the zone has no room for the block".into());
        self.fault(code, &full);
        for (id, label) in cases {
            let function = &program.functions[id];
            let body = &program.bodies[function.block];
            let signature = self.signature(&function.takes, true);
            code.define(label, Mov(Xr, Literal(signature)), function.name.as_str());
            code.put(self.writer.call(MATCH));
            code.put(Ppm(Some(mismatch)));
            if body.entries.len() > 1 {
                let entry = self.writer.number((id - body.entries[0]) as u32);
                code.put(Mov(ENTRY, Literal(entry)));
            }
            code.put(Jsr(self.procedures[&function.block]));
            if body.can_fail {
                code.put(Ppm(Some(failed)));
            }
            code.put(Exi(None));
        }
        for (exit, label) in (1..).zip(exits) {
            code.define(label, Exi(Some(Val::Number(exit))), "");
        }
        code.put(Enp());
    }

    /// The table in which [`GOTO`] finds each label's block.
    fn label_table(&mut self) {
        let (values, constants) = (&self.program.label_values, &mut self.writer.constants);
        let count = values.last_key_value().map_or(0, |(&last, _)| last);
        constants.define(LABEL_TABLE, Dac(count), "labels, and the block of each");
        for value in 1..=count {
            let block = values.get(&value).map(|&(block, _)| block);
            constants.put(Dac(block.unwrap_or(self.program.bodies.len()) as u64));
        }
    }

    fn land_routine(&mut self, code: &mut Text) {
        let unknown = Symbol::new("rtla1");
        let cases = (self.program.label_values.iter())
            .filter_map(|(&value, (_, label))| Some((value, *self.landings.get(label)?)))
            .collect();
        self.writer.procedures.define(LAND, Inr(), "");
        introduce(code, LAND);
        code.comment("Goes to the label whose number is in wa.");
        code.define(LAND, Rtn(), "");
        switch(code, cases, unknown);
        code.define(unknown, Erb(1_u32, Some("no such label".into())), "");
    }
}
