//! Where the machine's registers live in plain code, and between one trace and the next.

use twinvm_native::{FReg, Mem as HostMem, Reg as HostReg, SLOTS, SharedState};
use twinvm_stdproc::external::Registers;

use crate::op::Reg;
use crate::state::Cpu;

/// The host's registers that are not homes.
const OTHERS: &[HostReg] = HostReg::ALL.split_at(Reg::ALL.len()).1;

pub(super) const RA: FReg = FReg::new(0);
/// These hold nothing from one instruction to the next.
pub(super) const TEMP: [HostReg; 2] = *OTHERS.last_chunk().unwrap();
/// Traces keep values in these, but not in the first two across a block routine.
pub(super) const SPARE: &[HostReg] = OTHERS.split_at(OTHERS.len() - TEMP.len()).0;
pub(super) const FLOAT_TEMP: [FReg; 2] = [FReg::new(FReg::COUNT - 2), FReg::new(FReg::COUNT - 1)];
/// `chk` reports overflow once XS is below what this slot holds.
pub(super) const STACK_LIMIT_SLOT: usize = SLOTS - 1;
pub(super) const STACK_LIMIT: HostMem = HostMem::slot(STACK_LIMIT_SLOT);
/// During a call of an external, each register is in the slot of its own number, and RA in this.
pub(super) const SPILLED_RA: usize = Reg::ALL.len();

impl Reg {
    pub(super) const fn host(self) -> HostReg {
        HostReg::ALL[self as usize]
    }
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
