//! From values to operands, and moves between locations.

use twinvm_native::Width::{W32, W64};
use twinvm_native::{self as native, Binary, FOperand, FReg, Mem, Operand, Reg, Scale};

use super::Emitter;
use crate::jit::ir::{Address, Base, Inst, Value};
use crate::jit::registers::{Location, REAL_TEMPORARIES, TEMPORARIES};

/// A `temporary` is a register that the operand may need, and nothing else is changed.
impl Emitter<'_, '_> {
    pub(super) fn location(&self, value: Value) -> Location {
        self.locations[value.index()]
            .expect("a value that is neither constant nor fused has a place")
    }

    fn spilled(&mut self, number: u32) -> Mem {
        self.linker.spill(self.asm, number)
    }

    pub(super) fn display(&self, level: u8) -> Mem {
        Mem::absolute(self.context.program.display(level).0)
    }

    /// What holds the address of the frame at a level above 1.
    fn frame(&self, level: u8) -> Operand {
        let is_own = level == self.context.program.procedure(self.id).level;
        if is_own {
            self.own_frame()
        } else {
            self.display(level).into()
        }
    }

    /// The memory that a spilled value or a fused load is in.
    fn in_memory(&mut self, value: Value, temporary: Reg) -> Mem {
        match (self.locations[value.index()], self.function[value]) {
            (Some(Location::Spilled(number)), _) => self.spilled(number),
            (None, Inst::Load(_, address)) => {
                self.asm.site(self.function.site(value).0);
                self.memory(address, temporary)
            }
            other => unreachable!("{other:?} is not in memory"),
        }
    }

    pub(super) fn operand(&mut self, value: Value, temporary: Reg) -> Operand {
        match (self.locations[value.index()], self.function[value]) {
            (Some(Location::Integer(reg)), _) => reg.into(),
            (_, Inst::Int(constant)) => constant.into(),
            (_, Inst::FrameAddress(var)) => {
                self.asm.compute(
                    Binary::Add,
                    W32,
                    temporary,
                    self.frame(var.level),
                    var.offset,
                );
                temporary.into()
            }
            _ => self.in_memory(value, temporary).into(),
        }
    }

    pub(super) fn real_operand(&mut self, value: Value, temporary: Reg) -> FOperand {
        match (self.locations[value.index()], self.function[value]) {
            (Some(Location::Real(reg)), _) => reg.into(),
            (_, Inst::Real(bits)) => self.asm.constant(bits).into(),
            _ => self.in_memory(value, temporary).into(),
        }
    }

    fn loaded(&mut self, operand: Operand, temporary: Reg) -> Reg {
        if let Operand::Reg(reg) = operand {
            return reg;
        }
        self.asm.mov(W32, temporary, operand);
        temporary
    }

    pub(super) fn register(&mut self, value: Value, temporary: Reg) -> Reg {
        let operand = self.operand(value, temporary);
        self.loaded(operand, temporary)
    }

    /// The register that holds a real which is not a fused load.
    pub(super) fn real_register(&mut self, value: Value) -> FReg {
        match self.real_operand(value, TEMPORARIES[1]) {
            FOperand::Reg(reg) => reg,
            source => {
                self.asm.float_mov(REAL_TEMPORARIES[0], source);
                REAL_TEMPORARIES[0]
            }
        }
    }

    pub(super) fn memory(&mut self, address: Address, temporary: Reg) -> Mem {
        let Address {
            base,
            index,
            offset,
        } = address;
        let base = match base {
            Base::Frame(0) => None,
            Base::Frame(level) => Some(self.frame(level)),
            Base::Value(base) => Some(self.operand(base, temporary)),
        };
        let index = index.map(|(index, scale)| (self.register(index, temporary), scale));
        let (base, index) = match (base, index) {
            (Some(base @ Operand::Mem(_)), Some((index, scale))) if index == temporary => {
                if scale != Scale::X1 {
                    self.asm
                        .compute(Binary::Mul, W32, temporary, temporary, scale.factor());
                }
                self.asm.binary(Binary::Add, W32, temporary, base);
                (Some(temporary), None)
            }
            _ => (base.map(|base| self.loaded(base, temporary)), index),
        };
        Mem::guest(native::Address {
            base,
            index,
            offset,
        })
    }

    /// Works an integer out in its own register, or in the first temporary if it has none.
    pub(super) fn define(&mut self, value: Value, compute: impl FnOnce(&mut Self, Reg)) {
        let location = self.location(value);
        let reg = if let Location::Integer(reg) = location {
            reg
        } else {
            TEMPORARIES[0]
        };
        compute(self, reg);
        self.transfer(location, Location::Integer(reg));
    }

    pub(super) fn define_real(&mut self, value: Value, compute: impl FnOnce(&mut Self, FReg)) {
        let location = self.location(value);
        let reg = if let Location::Real(reg) = location {
            reg
        } else {
            REAL_TEMPORARIES[0]
        };
        compute(self, reg);
        self.transfer(location, Location::Real(reg));
    }

    pub(super) fn transfer(&mut self, to: Location, from: Location) {
        use Location::{Integer, Real, Spilled};

        let mut word = |number| self.linker.spill(self.asm, number);
        match (to, from) {
            _ if to == from => {}
            (Integer(to), Integer(from)) => self.asm.mov(W64, to, from),
            (Integer(to), Real(from)) => self.asm.float_to_bits(to, from),
            (Real(to), Integer(from)) => self.asm.float_from_bits(to, from),
            (Real(to), Real(from)) => self.asm.float_mov(to, from),
            (Integer(to), Spilled(from)) => {
                let from = word(from);
                self.asm.mov(W64, to, from);
            }
            (Real(to), Spilled(from)) => {
                let from = word(from);
                self.asm.float_mov(to, from);
            }
            (Spilled(to), Integer(from)) => {
                let to = word(to);
                self.asm.mov(W64, to, from);
            }
            (Spilled(to), Real(from)) => {
                let to = word(to);
                self.asm.float_store(to, from);
            }
            (Spilled(to), Spilled(from)) => {
                let (to, from) = (word(to), word(from));
                self.asm.mov(W64, to, from);
            }
        }
    }

    /// Makes the moves, each `(to, from)`, as if all at once.
    pub(super) fn shuffle(&mut self, mut moves: Vec<(Location, Location)>) {
        moves.retain(|(to, from)| to != from);
        while !moves.is_empty() {
            let is_free =
                |&(to, _): &(Location, Location)| moves.iter().all(|&(_, from)| from != to);
            if let Some(at) = moves.iter().position(is_free) {
                let (to, from) = moves.swap_remove(at);
                self.transfer(to, from);
            } else {
                // Only cycles remain. Reading one source early turns its cycle into a chain.
                let aside = Location::Integer(TEMPORARIES[0]);
                self.transfer(aside, std::mem::replace(&mut moves[0].1, aside));
            }
        }
    }

    /// Puts values in locations, as if all at once.
    pub(super) fn deliver(&mut self, moves: &[(Location, Value)]) {
        let placed = moves
            .iter()
            .filter_map(|&(to, value)| Some((to, self.locations[value.index()]?)));
        self.shuffle(placed.filter(|(to, from)| to != from).collect());
        for &(to, value) in moves
            .iter()
            .filter(|(_, value)| self.function[*value].is_constant())
        {
            match (to, self.function[value]) {
                (Location::Real(reg), Inst::Real(bits)) => {
                    let constant = self.asm.constant(bits);
                    self.asm.float_mov(reg, constant);
                }
                (_, Inst::Real(_)) => {
                    let reg = self.real_register(value);
                    self.transfer(to, Location::Real(reg));
                }
                _ => {
                    let reg = self.register(
                        value,
                        if let Location::Integer(reg) = to {
                            reg
                        } else {
                            TEMPORARIES[0]
                        },
                    );
                    self.transfer(to, Location::Integer(reg));
                }
            }
        }
    }
}
