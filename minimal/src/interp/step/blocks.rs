//! The instructions that work on WA bytes at XL and XR. Each leaves WA zero.

use std::cmp::Ordering;

use twinvm_runtime::{Addr, Trap};

use crate::op::{Reg, Unit};
use crate::state::State;

impl State {
    /// `mvc` and `mvw`.
    pub(super) fn move_up(&mut self, unit: Unit) -> Result<(), Trap> {
        let len = self.block_length(unit)?;
        self.copy_up(self.pointer(Reg::Xl), self.pointer(Reg::Xr), len, unit)?;
        self.step_pointers(len.into());
        Ok(())
    }

    /// What `mvc` and `mvw` do to memory. If it faults, it has done nothing.
    pub(crate) fn copy_up(
        &mut self,
        from: Addr,
        to: Addr,
        len: u32,
        unit: Unit,
    ) -> Result<(), Trap> {
        self.check_blocks(from, to, len)?;
        // A unit at a time, a target that starts inside the source receives what has just been
        // written. Programs fill memory that way.
        let stride = overlap_stride(to.0.wrapping_sub(from.0), unit, len);
        for done in (0..len).step_by(stride as usize) {
            self.memory
                .copy(to + done, from + done, stride.min(len - done))?;
        }
        Ok(())
    }

    /// `mcb` and `mwb`.
    pub(super) fn move_down(&mut self, unit: Unit) -> Result<(), Trap> {
        let len = self.block_length(unit)?;
        let start = |reg| Addr(self.pointer(reg).0.wrapping_sub(len));
        let (from, to) = (start(Reg::Xl), start(Reg::Xr));
        self.check_blocks(from, to, len)?;
        let stride = overlap_stride(from.0.wrapping_sub(to.0), unit, len);
        for done in (0..len).step_by(stride as usize) {
            let bytes = stride.min(len - done);
            let left = len - done - bytes;
            self.memory.copy(to + left, from + left, bytes)?;
        }
        self.step_pointers(-i64::from(len));
        Ok(())
    }

    /// `cmc`
    pub(super) fn compare_chars(&mut self) -> Result<Ordering, Trap> {
        let (left, right) = (self.pointer(Reg::Xl), self.pointer(Reg::Xr));
        let blocks = self
            .block_length(Unit::Char)
            .and_then(|len| Ok((self.block(left, len)?, self.block(right, len)?)));
        let ordering = match blocks {
            Ok((left, right)) => left.cmp(right),
            // It is no fault if they differ before either runs out of memory.
            Err(_) => (0..)
                .map(|index| {
                    Ok(self
                        .load::<u8>(left + index)?
                        .cmp(&self.load(right + index)?))
                })
                .find(|ordering| *ordering != Ok(Ordering::Equal))
                .unwrap_or(Err(Trap::BadAddress))?,
        };
        self.clear_pointers();
        Ok(ordering)
    }

    /// `trc`
    pub(super) fn map_chars(&mut self) -> Result<(), Trap> {
        let len = self.block_length(Unit::Char)?;
        let (text, table) = (self.pointer(Reg::Xl), self.pointer(Reg::Xr));
        self.block(text, len)?;
        let overlapping = table.0.wrapping_sub(text.0).wrapping_add(255) < len.saturating_add(255);
        match self.memory.bytes(table, 256).map(<[u8; 256]>::try_from) {
            Ok(Ok(table)) if !overlapping => {
                for character in self.memory.bytes_mut(text, len)? {
                    *character = table[usize::from(*character)];
                }
            }
            _ => {
                for at in (0..len).map(|index| text + index) {
                    let mapped: u8 = self.load(table + u32::from(self.load::<u8>(at)?))?;
                    self.memory.store(at, mapped)?;
                }
            }
        }
        self.clear_pointers();
        Ok(())
    }

    fn pointer(&self, reg: Reg) -> Addr {
        Addr::from_word(self.cpu[reg])
    }

    /// WA, cut to whole units.
    fn block_length(&self, unit: Unit) -> Result<u32, Trap> {
        let bytes = u32::try_from(self.cpu[Reg::Wa]).map_err(|_| Trap::BadAddress)?;
        Ok(bytes - bytes % unit.bytes())
    }

    fn block(&self, at: Addr, len: u32) -> Result<&[u8], Trap> {
        self.memory.bytes(at, len).map_err(|_| self.trap_at(at))
    }

    fn check_blocks(&self, from: Addr, to: Addr, len: u32) -> Result<(), Trap> {
        self.block(from, len)
            .and_then(|_| self.block(to, len))
            .map(drop)
    }

    fn step_pointers(&mut self, bytes: i64) {
        for reg in [Reg::Xl, Reg::Xr] {
            self.cpu[reg] = self.cpu[reg].wrapping_add_signed(bytes);
        }
        self.cpu[Reg::Wa] = 0;
    }

    fn clear_pointers(&mut self) {
        for reg in [Reg::Xl, Reg::Xr, Reg::Wa] {
            self.cpu[reg] = 0;
        }
    }
}

/// How many bytes can move at once when the target is `lead` bytes ahead of the source.
fn overlap_stride(lead: u32, unit: Unit, len: u32) -> u32 {
    let whole_units = if (1..len).contains(&lead) {
        lead - lead % unit.bytes()
    } else {
        len
    };
    whole_units.max(unit.bytes())
}
