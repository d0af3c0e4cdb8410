//! The code and tables that plain code and traces share.

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_native::Width::{W32, W64};
use twinvm_native::{Binary, FixedTable, Label, Mem as HostMem, Shift, Table, Values};
use twinvm_runtime::CodePos;

use super::blocks;
use super::registers::{RA, SPILLED_RA, TEMP};
use super::services::{Asm, call_external, interpret, take_exit};
use crate::layout::WORD;
use crate::op::{CallId, Reg, Unit};

/// Why generated code has ended its run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Leaving {
    /// The guest has halted or has broken an assumption, or an exit has become hot.
    Service,
    /// The counter whose number is in the first temporary has run out.
    Counter,
    /// The [`Lookup`] in the first temporary has missed once too often.
    Missed,
    /// The link whose number is in the first temporary has gone to plain code once too often.
    Link,
}

impl Leaving {
    const ALL: [Leaving; 4] = [
        Leaving::Service,
        Leaving::Counter,
        Leaving::Missed,
        Leaving::Link,
    ];

    pub fn code(self) -> u32 {
        self as u32
    }

    pub fn from_code(code: u32) -> Leaving {
        Self::ALL[code as usize]
    }
}

/// What a memory access is tagged with, for the case that it faults.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Site {
    /// In plain code, whose instruction has changed nothing yet.
    Plain(CodePos),
    /// In a trace that can take this exit.
    Exit(u32),
    /// In a trace that trusted this instruction not to fault.
    Trusted(CodePos),
    /// In a routine, whose caller says more.
    Routine,
}

impl Site {
    const BITS: u32 = 30;

    pub fn code(self) -> u32 {
        let (kind, number) = match self {
            Site::Plain(at) => (0, at.0),
            Site::Exit(number) => (1, number),
            Site::Trusted(at) => (2, at.0),
            Site::Routine => (3, 0),
        };
        kind << Self::BITS | number
    }

    pub fn from_code(code: u32) -> Site {
        let number = code & ((1 << Self::BITS) - 1);
        match code >> Self::BITS {
            0 => Site::Plain(CodePos(number)),
            1 => Site::Exit(number),
            2 => Site::Trusted(CodePos(number)),
            _ => Site::Routine,
        }
    }
}

/// A search of the directory for a trace that starts at a position with this very CP, and perhaps
/// this very XR.
///
/// The directory is a hash table of chains. Each trace in it begins by checking that it is the one
/// wanted, and if not jumps to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Lookup {
    pub at: CodePos,
    pub by_node: bool,
}

impl Lookup {
    pub const BUCKETS: usize = 1024;

    pub fn code(self) -> u32 {
        self.at.0 << 1 | u32::from(self.by_node)
    }

    pub fn from_code(code: u32) -> Lookup {
        Lookup {
            at: CodePos(code >> 1),
            by_node: code & 1 == 1,
        }
    }

    pub fn bucket(self, cp: u64, xr: u64) -> usize {
        let key = if self.by_node { cp ^ xr } else { cp };
        (key / u64::from(WORD)) as usize % Self::BUCKETS
    }

    /// Works out the bucket in the second temporary.
    pub fn find_bucket(self, asm: &mut Asm) {
        asm.mov(W32, TEMP[1], Reg::Cp.host());
        if self.by_node {
            asm.binary(Binary::Xor, W32, TEMP[1], Reg::Xr.host());
        }
        asm.shift(Shift::Right, W32, TEMP[1], WORD.ilog2());
        asm.binary(Binary::And, W32, TEMP[1], Self::BUCKETS as u32 - 1);
    }

    /// Jumps into the bucket's chain, with the lookup's code in the first temporary.
    pub fn search(self, asm: &mut Asm, directory: Table, unreachable: Label) {
        asm.mov(W32, TEMP[0], self.code());
        asm.jump_indexed(W64, TEMP[1], 0, directory, unreachable);
    }
}

#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub(super) struct Routines {
    /// Has the interpreter run the position in the first temporary, and goes on where that leads.
    pub interpret: Label,
    /// Goes on at the position in the first temporary, or leaves if that is none.
    pub dispatch: Label,
    /// Takes the exit whose number is in the first temporary, and goes on in plain code.
    pub take_exit: Label,
    /// Leaves for the counter in the first temporary.
    pub counted_out: Label,
    /// The end of every chain in the directory.
    pub missed: Label,
    /// Called with a call's number and its external's: gives the next position.
    pub call_external: Label,
    /// Called, by [`Unit`]: see [`blocks::move_up`].
    pub move_up: [Label; 2],
    /// Called: see [`blocks::compare`].
    pub compare: Label,
    /// Called: see [`blocks::map`].
    pub map: Label,

    pub directory: Table,
    /// For each bucket, how many more lookups may miss before [`Leaving::Missed`].
    pub misses: Values,
    /// For each bucket, how many more times plain code may take it to be empty without a search.
    pub skips: Values,
}

impl Routines {
    /// Emits them, given the plain code of each position.
    pub fn emit(asm: &mut Asm, positions: FixedTable) -> Self {
        asm.site(Site::Routine.code());
        asm.name(|| "shared routines".to_owned());
        let leave = |asm: &mut Asm, why: Leaving| {
            let label = asm.here();
            asm.exit(why.code());
            label
        };
        let [for_service, counted_out, missed_often] =
            [Leaving::Service, Leaving::Counter, Leaving::Missed].map(|why| leave(asm, why));

        let interpret_and_go_on = asm.here();
        asm.call_service_with_registers(interpret, TEMP[0], TEMP[0]);
        let dispatch = asm.here();
        asm.jump_fixed(TEMP[0], 0, positions, for_service);

        let restore_and_go_on = asm.here();
        asm.call_service_with_registers(take_exit, TEMP[0], TEMP[0]);
        asm.jump_fixed(TEMP[0], 0, positions, for_service);

        let (missed, misses) = (asm.here(), asm.values([0; Lookup::BUCKETS]));
        asm.count_down(misses, TEMP[1], missed_often);
        asm.shift(Shift::Right, W32, TEMP[0], 1);
        asm.jump_fixed(TEMP[0], 0, positions, for_service);

        Routines {
            interpret: interpret_and_go_on,
            dispatch,
            take_exit: restore_and_go_on,
            map: blocks::map(asm),
            skips: asm.values([0; Lookup::BUCKETS]),
            counted_out,
            missed,
            call_external: emit_external_call(asm),
            move_up: [Unit::Char, Unit::Word].map(|unit| blocks::move_up(asm, unit)),
            compare: blocks::compare(asm),
            directory: asm.table([missed; Lookup::BUCKETS]),
            misses,
        }
    }
}

/// Calls an external through [`Routines::call_external`], which `routine` stands for.
pub(super) fn call_out(asm: &mut Asm, routine: Label, id: CallId, external: u32) {
    asm.mov(W32, TEMP[0], id.0);
    asm.mov(W32, TEMP[1], external);
    asm.call(routine);
}

/// Externals are called for every line of input and output, so they have a way of their own.
fn emit_external_call(asm: &mut Asm) -> Label {
    let entry = asm.here();
    for reg in Reg::ALL {
        asm.mov(W64, HostMem::slot(reg as usize), reg.host());
    }
    asm.float_store(HostMem::slot(SPILLED_RA), RA);
    asm.call_service(call_external, &[TEMP[0].into(), TEMP[1].into()], TEMP[0]);
    for reg in Reg::ALL {
        asm.mov(W64, reg.host(), HostMem::slot(reg as usize));
    }
    asm.float_mov(RA, HostMem::slot(SPILLED_RA));
    asm.ret();
    entry
}
