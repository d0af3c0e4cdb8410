//! The code and tables that all instructions share.

use twinvm_native::Width::W64;
use twinvm_native::{FloatClass, Label, Mem as HostMem, Table, Values};
use twinvm_runtime::CodePos;

use super::blocks;
use super::compiler::Asm;
use super::operands::Site;
use super::registers::{DATA, RA, SPILLED_RA, SPILLED_TICKS, TEMP, TICKS};
use super::run::{Leaving, call_external, interpret_instruction};
use crate::layout;
use crate::op::Reg;
use crate::program::{CallSite, Program};

#[derive(Clone, Copy)]
pub(super) struct Tables {
    /// The code for each position.
    pub positions: Table,
    /// For each entry point, its code and what `lei` gives.
    pub entries: Table,
    pub identities: Values,
    /// For each call: its position, its number of exits, and the position of its normal return.
    pub calls: Values,
    pub exit_counts: Values,
    pub returns: Values,
}

impl Tables {
    pub(super) fn new(asm: &mut Asm, program: &Program, arrivals: &[Label]) -> Self {
        let arrival = |at: CodePos| arrivals[at.index()];
        let mut for_calls = |value: fn(&CallSite) -> u32| {
            asm.values(program.calls.iter().map(|call| value(call).into()))
        };
        Tables {
            calls: for_calls(|call| call.at.0),
            exit_counts: for_calls(|call| call.exits.into()),
            returns: for_calls(|call| call.normal_return().0),
            positions: asm.table(arrivals.iter().copied()),
            entries: asm.table(program.entries.iter().map(|entry| arrival(entry.at))),
            identities: asm.values(program.entries.iter().map(|entry| entry.identity)),
        }
    }
}

/// Those that are jumped to take a position in the first temporary.
#[derive(Clone, Copy)]
pub(super) struct Routines {
    /// Has the interpreter run the instruction there, and goes on wherever that leads.
    pub interpret: Label,
    /// Goes on there, or leaves native code if the guest has halted.
    pub dispatch: Label,
    /// Leaves native code to take a sample from there.
    pub sample: Label,
    /// Called with a call's number and its external's: gives the next position.
    pub call_external: Label,
    /// Called: makes an abnormal RA what the interpreter would.
    pub settle_real: Label,
    /// Called: see [`blocks::move_bytes`].
    pub move_bytes: Label,
    /// Called: see [`blocks::compare_bytes`].
    pub compare_bytes: Label,
}

impl Routines {
    pub(super) fn emit(asm: &mut Asm, tables: &Tables) -> Self {
        asm.site(Site::ROUTINE);
        asm.name(|| "shared routines".to_owned());

        let interpret = asm.here();
        asm.call_service_with_registers(interpret_instruction, TEMP[0], TEMP[0]);
        let (dispatch, halted) = (asm.here(), asm.label());
        asm.jump_indexed(W64, TEMP[0], 0, tables.positions, halted);
        asm.bind(halted);
        asm.exit(Leaving::HALTED);
        let sample = asm.here();
        asm.exit(Leaving::TO_SAMPLE);

        let (settle_real, not_finite) = (asm.here(), asm.label());
        let (zero, infinity) = (asm.constant(0), asm.constant(f64::INFINITY.to_bits()));
        asm.branch_on_class(FloatClass::NotFinite, RA, not_finite);
        asm.float_mov(RA, zero);
        asm.ret();
        asm.bind(not_finite);
        asm.float_mov(RA, infinity);
        asm.ret();

        Routines {
            interpret,
            dispatch,
            sample,
            call_external: emit_external_call(asm),
            settle_real,
            move_bytes: blocks::move_bytes(asm),
            compare_bytes: blocks::compare_bytes(asm),
        }
    }
}

/// Externals are called for every line of input and output, so they have a way of their own.
fn emit_external_call(asm: &mut Asm) -> Label {
    let entry = asm.here();
    for reg in Reg::ALL {
        asm.mov(W64, HostMem::slot(reg as usize), reg.host());
    }
    asm.float_store(HostMem::slot(SPILLED_RA), RA);
    asm.mov(W64, HostMem::slot(SPILLED_TICKS), TICKS);
    asm.call_service(call_external, &[TEMP[0].into(), TEMP[1].into()], TEMP[0]);
    for reg in Reg::ALL {
        asm.mov(W64, reg.host(), HostMem::slot(reg as usize));
    }
    asm.float_mov(RA, HostMem::slot(SPILLED_RA));
    asm.mov(W64, TICKS, HostMem::slot(SPILLED_TICKS));
    asm.mov(W64, DATA, layout::DATA.0);
    asm.ret();
    entry
}
