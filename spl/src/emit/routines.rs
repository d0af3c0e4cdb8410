//! The support routines, which are written in MINIMAL and included only if they are used.

use std::collections::BTreeSet;

use twinvm_stdproc::spl::{Pure, Service};

use super::Emitter;
use super::assembly::{Constant, NAMED, Section};
use crate::ir::StorageId;
use crate::types::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Routine {
    Load,
    Shift,
    Cycle,
    Make,
    Invoke,
    Match,
    Goto,
    Land,
    TakeFirst,
    AddLast,
    RealAdd,
    RealSubtract,
    RealMultiply,
    RealDivide,
    RealCompare,
    Float,
    Truncate,
    Unpack,
    Pack,
}

impl Routine {
    /// The routine that does a service's usual case, and takes its exit for the host to do the rest.
    pub fn quick_form(service: Service) -> Option<Routine> {
        Some(match service {
            Service::TakeFirst => Routine::TakeFirst,
            Service::AddLast => Routine::AddLast,
            Service::Pure(Pure::RealAdd) => Routine::RealAdd,
            Service::Pure(Pure::RealSubtract) => Routine::RealSubtract,
            Service::Pure(Pure::RealMultiply) => Routine::RealMultiply,
            Service::Pure(Pure::RealDivide) => Routine::RealDivide,
            Service::Pure(Pure::RealCompare) => Routine::RealCompare,
            Service::Pure(Pure::Float) => Routine::Float,
            Service::Pure(Pure::Truncate) => Routine::Truncate,
            _ => return None,
        })
    }

    /// Its label, its number of exits, the routines that it calls, and its text unless that
    /// depends on the program.
    fn facts(self) -> (&'static str, u8, &'static [Routine], &'static str) {
        const REAL: &[Routine] = &[Routine::Unpack, Routine::Pack];
        match self {
            Routine::Load => ("rtlod", 0, &[], include_str!("routines/load.min")),
            Routine::Shift => ("rtshf", 0, &[], include_str!("routines/shift.min")),
            Routine::Cycle => ("rtcyc", 0, &[], include_str!("routines/cycle.min")),
            Routine::Make => (
                "rtmak",
                2,
                &[Routine::Invoke],
                include_str!("routines/make.min"),
            ),
            Routine::Invoke => ("rtinv", 3, &[], ""),
            Routine::Match => ("rtmat", 1, &[], include_str!("routines/match.min")),
            Routine::Goto => ("rtgot", 1, &[], include_str!("routines/goto.min")),
            Routine::Land => ("rtlan", 0, &[], ""),
            Routine::TakeFirst => ("rtgci", 1, &[], include_str!("routines/take_first.min")),
            Routine::AddLast => ("rtwci", 1, &[], include_str!("routines/add_last.min")),
            Routine::RealAdd => ("rtadd", 1, REAL, include_str!("routines/real_add.min")),
            Routine::RealSubtract => (
                "rtsub",
                1,
                &[Routine::RealAdd],
                include_str!("routines/real_subtract.min"),
            ),
            Routine::RealMultiply => ("rtmul", 1, REAL, include_str!("routines/real_multiply.min")),
            Routine::RealDivide => ("rtdiv", 1, REAL, include_str!("routines/real_divide.min")),
            Routine::RealCompare => (
                "rtcmp",
                1,
                &[Routine::Unpack],
                include_str!("routines/real_compare.min"),
            ),
            Routine::Float => (
                "rtflo",
                1,
                &[Routine::Pack],
                include_str!("routines/float.min"),
            ),
            Routine::Truncate => (
                "rtfix",
                1,
                &[Routine::Unpack],
                include_str!("routines/truncate.min"),
            ),
            Routine::Unpack => ("rtunp", 0, &[], include_str!("routines/unpack.min")),
            Routine::Pack => ("rtpak", 2, &[], include_str!("routines/pack.min")),
        }
    }
}

impl Emitter<'_> {
    /// The label of a routine, which is then included.
    pub(super) fn routine(&mut self, routine: Routine) -> &'static str {
        let (label, _, called, _) = routine.facts();
        if self.routines.insert(routine) {
            for &called in called {
                self.routine(called);
            }
        }
        label
    }

    pub(super) fn support_routines(&mut self) {
        let mut code = Section::default();
        code.verbatim("\n");
        code.op("ejc", "");
        code.comment("@line 0");
        let mut written = BTreeSet::new();
        while let Some(&routine) = self.routines.difference(&written).next() {
            written.insert(routine);
            self.write_routine(routine, &mut code);
        }
        self.assembly.program.append(code);
    }

    fn write_routine(&mut self, routine: Routine, code: &mut Section) {
        let (label, exits, _, text) = routine.facts();
        code.verbatim("\n");
        code.comment(&format!("@procedure {label}"));
        code.verbatim(text);
        self.define_constants_of(text);
        match routine {
            Routine::Land => {
                self.assembly.procedures.labelled(label, "inr", "", "");
                return self.land_routine(code);
            }
            Routine::Invoke => self.invoke_routine(code),
            Routine::Goto => self.label_table(),
            Routine::Make => {
                self.services.extend([Service::Make, Service::CheckBlock]);
                self.slot(StorageId::ARGUMENTS, 4);
                let signature = self.signature([Type::INTEGER; 2], true);
                self.assembly.constants.labelled(
                    "rtovf",
                    "dac",
                    signature,
                    "formals of an overflow function",
                );
            }
            _ => {}
        }
        self.assembly
            .procedures
            .labelled(label, "inp", format!("r,{exits}"), "");
    }

    fn define_constants_of(&mut self, text: &str) {
        for word in text.split(|c: char| !c.is_ascii_alphanumeric()) {
            let named = NAMED
                .iter()
                .find(|&&(name, _)| name == word)
                .map(|&(_, constant)| constant);
            let small = word
                .strip_prefix("num")
                .and_then(|digits| digits.parse().ok());
            if let Some(constant) = named.or(small.map(Constant::Symbol)) {
                self.assembly.constant(constant);
            }
        }
    }
}
