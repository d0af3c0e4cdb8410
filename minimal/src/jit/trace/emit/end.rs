//! How a trace hands over to what comes after it.

use twinvm_native::Width::{W32, W64};
use twinvm_native::{Binary, Code, Cond, Label, Reg as HostReg, Values};
use twinvm_runtime::CodePos;

use super::Emitter;
use crate::jit::plain::Map;
use crate::jit::registers::{FLOAT_TEMP, RA, TEMP};
use crate::jit::routines::{Leaving, call_out};
use crate::jit::services::{Services, interpret};
use crate::jit::trace::allocate::Register;
use crate::jit::trace::{End, Key, Trace, Word};
use crate::op::{Op, Reg};
use crate::program::{Callee, Program};

/// What a trace's code refers to outside itself.
pub(in crate::jit) struct Surroundings<'a, 's> {
    pub program: &'a Program,
    pub code: &'a Code<Services<'s>>,
    pub map: &'a Map,
    /// The number of the trace's first exit among all exits.
    pub first_exit: u32,
    /// The trace's start, if it ends at its own key.
    pub own_start: Option<Label>,
}

impl Emitter<'_, '_> {
    /// Gives the counter of the link, if the trace ends at the key of another.
    pub(super) fn end(&mut self, trace: &Trace) -> Option<Values> {
        self.allocator.advance(trace.insts.len());
        self.go_home(&trace.results);
        let routines = self.around.map.routines;
        let key = match trace.end {
            End::Link(key) => key,
            End::Service { at, then } => {
                self.service(at, then);
                then
            }
            End::Plain(at) => {
                let plain = self.import(self.around.map.position(at));
                self.asm.jump(plain);
                return None;
            }
            End::Lookup(lookup) => {
                let missed = self.import(routines.missed);
                lookup.find_bucket(self.asm);
                lookup.search(self.asm, routines.directory, missed);
                return None;
            }
        };
        let stub = self.stubs.nth(trace.exits.len());
        self.asm.jump(self.around.own_start.unwrap_or(stub));
        self.around
            .own_start
            .is_none()
            .then(|| self.open_link(trace, key, stub))
    }

    /// Emits the way to plain code, for as long as no trace starts at the key.
    fn open_link(&mut self, trace: &Trace, key: Key, stub: Label) -> Values {
        let plain = self.import(self.around.map.position(key.at));
        let (counter, number) = (
            self.asm.values([0]),
            self.around.first_exit + trace.exits.len() as u32,
        );
        self.asm.cold(|asm| {
            let due = asm.label();
            asm.bind(stub);
            for (reg, _) in Reg::ALL
                .into_iter()
                .zip(trace.results)
                .filter(|(_, result)| result.is_none())
            {
                asm.mov(W32, reg.host(), key.known(reg).unwrap_or_default());
            }
            asm.count_down(counter, 0, due);
            asm.jump(plain);
            asm.bind(due);
            asm.mov(W32, TEMP[0], number);
            asm.exit(Leaving::Link.code());
        });
        counter
    }

    fn service(&mut self, at: CodePos, then: Key) {
        let Surroundings { program, map, .. } = *self.around;
        let external = match program.code[at.index()] {
            Op::Call(id) => Some((id, program.call(id).callee)),
            _ => None,
        };
        if let Some((id, Callee::External(external))) = external {
            let routine = self.import(map.routines.call_external);
            call_out(self.asm, routine, id, external);
        } else {
            self.asm
                .call_service_with_registers(interpret, at.0, TEMP[0]);
        }
        let elsewhere = self.import(map.routines.dispatch);
        self.asm
            .branch(Cond::Ne, W64, TEMP[0], then.at.0, elsewhere);
        if let Some(cp) = then.cp {
            self.asm
                .branch(Cond::Ne, W64, Reg::Cp.host(), cp, elsewhere);
        }
    }

    /// Moves the results to their homes, as if all at once.
    fn go_home(&mut self, results: &[Option<Word>; Reg::ALL.len() + 1]) {
        let [words @ .., ra] = *results;
        let ra = ra.filter(|&word| self.real_in_register(word) != Some(RA));
        if let Some(word) = ra {
            let real = self.real(word, FLOAT_TEMP[0]);
            self.asm.float_mov(FLOAT_TEMP[0], real);
        }

        // Those that come from general registers must go in an order that overwrites no source.
        let mut pending: Vec<(HostReg, HostReg, u64)> = Vec::new();
        let mut others = Vec::new();
        for (reg, word) in Reg::ALL
            .into_iter()
            .zip(words)
            .filter_map(|(reg, word)| Some((reg, word?)))
        {
            match word.base.and_then(|value| self.allocator.register(value)) {
                Some(Register::Word(from)) => pending.push((reg.host(), from, word.offset)),
                _ => others.push((reg.host(), word)),
            }
        }
        while let Some(&(_, first_source, _)) = pending.first() {
            let is_source = |reg: HostReg| {
                pending
                    .iter()
                    .any(|&(to, from, _)| from == reg && to != reg)
            };
            match pending
                .iter()
                .position(|&(to, ..)| !is_source(to))
                .map(|index| pending.swap_remove(index))
            {
                Some((to, from, 0)) => self.asm.mov(W64, to, from),
                Some((to, from, offset)) => {
                    self.asm
                        .compute(Binary::Add, W64, to, from, offset.cast_signed())
                }
                None => {
                    // Only cycles remain. Reading one source early turns its cycle into a chain.
                    self.asm.mov(W64, TEMP[0], first_source);
                    for (_, from, _) in pending
                        .iter_mut()
                        .filter(|(_, from, _)| *from == first_source)
                    {
                        *from = TEMP[0];
                    }
                }
            }
        }
        for (to, word) in others {
            self.load(to, word);
        }
        if ra.is_some() {
            self.asm.float_mov(RA, FLOAT_TEMP[0]);
        }
    }
}
