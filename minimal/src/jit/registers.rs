//! Where the machine's registers live in plain code, and between one trace and the next.

use twinvm_native::{FReg, Mem as HostMem, Reg as HostReg, SLOTS, SharedState};
use twinvm_runtime::Addr;
use twinvm_stdproc::external::Registers;

use crate::layout;
use crate::op::Reg;
use crate::state::Cpu;

const PRESERVED: [HostReg; 5] = HostReg::PRESERVED;
const VOLATILE: [HostReg; 8] = HostReg::VOLATILE;

pub(super) const RA: FReg = FReg::new(0);
/// Holds the address of the constant section. Processors pass a stored value to a later load
/// without delay only if both go through a base register.
pub(super) const DATA: HostReg = VOLATILE[3];
/// These hold nothing from one instruction to the next.
pub(super) const TEMP: [HostReg; 2] = [VOLATILE[6], VOLATILE[7]];
/// Traces keep values in these, except across a block routine.
pub(super) const SPARE: [HostReg; 2] = [VOLATILE[4], VOLATILE[5]];
pub(super) const FLOAT_TEMP: [FReg; 2] = [FReg::new(FReg::COUNT - 2), FReg::new(FReg::COUNT - 1)];
/// `chk` reports overflow once XS is below what this slot holds.
pub(super) const STACK_LIMIT_SLOT: usize = SLOTS - 1;
pub(super) const STACK_LIMIT: HostMem = HostMem::slot(STACK_LIMIT_SLOT);
/// During a call of an external, each register is in the slot of its own number, and RA in this.
pub(super) const SPILLED_RA: usize = Reg::ALL.len();

impl Reg {
    pub(super) const fn host(self) -> HostReg {
        match self {
            Reg::Xl => VOLATILE[0],
            Reg::Xr => VOLATILE[1],
            Reg::Xs => PRESERVED[0],
            Reg::Wa => PRESERVED[1],
            Reg::Wb => PRESERVED[2],
            Reg::Wc => PRESERVED[3],
            Reg::Cp => PRESERVED[4],
            Reg::Ia => VOLATILE[2],
        }
    }
}

/// Guest memory at a fixed address.
pub(super) fn fixed(at: Addr) -> HostMem {
    HostMem::at(DATA, at.0.wrapping_sub(layout::DATA.0).cast_signed())
}

impl Cpu {
    #[inline]
    pub(super) fn read_from(&mut self, shared: &SharedState) {
        self.words = Reg::ALL.map(|reg| shared[reg.host()]);
        self.ra = shared[RA];
    }

    #[inline]
    pub(super) fn write_to(&self, shared: &mut SharedState) {
        for reg in Reg::ALL {
            shared[reg.host()] = self[reg];
        }
        shared[RA] = self.ra;
    }
}

#[inline]
pub(super) fn spilled(shared: &SharedState) -> Registers {
    Registers::from_words(std::array::from_fn(|slot| shared.slots[slot]))
}

#[inline]
pub(super) fn respill(registers: Registers, shared: &mut SharedState) {
    shared.slots[..Registers::COUNT].copy_from_slice(&registers.to_words());
}
