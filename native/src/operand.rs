//! What instructions work on, in terms that suit any host.

use crate::state::{self, SLOTS};
use crate::target;

/// A 64-bit general register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reg(pub(crate) u8);

impl Reg {
    /// The registers that code may use: at least twelve. Dividing and shifting by a register cost
    /// least while the last two hold nothing urgent, as some hosts borrow them and put them back.
    pub const ALL: [Reg; Self::PRESERVED + target::VOLATILE.len()] = {
        let mut all = [target::VOLATILE[0]; Self::PRESERVED + target::VOLATILE.len()];
        let (preserved, volatile) = all.split_at_mut(Self::PRESERVED);
        preserved.copy_from_slice(&target::PRESERVED);
        volatile.copy_from_slice(&target::VOLATILE);
        all
    };
    /// How many of the first keep their values across
    /// [`call_service`](crate::Assembler::call_service): at least four.
    pub const PRESERVED: usize = target::PRESERVED.len();
    /// An upper bound on [`Reg::index`].
    pub const COUNT: usize = target::REGISTERS;

    /// A small number that tells registers apart.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// A register for one `f64` or sixteen raw bytes. None survives a plain service call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FReg(pub(crate) u8);

impl FReg {
    /// How many there are: at least fifteen.
    pub const COUNT: usize = target::FLOAT_REGISTERS;

    /// The register with the given number, which must be below [`FReg::COUNT`].
    pub const fn new(index: usize) -> FReg {
        assert!(index < Self::COUNT, "no such float register");
        FReg(index as u8)
    }

    /// The number given to [`FReg::new`].
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// The width of an integer operation. A 32-bit result clears its register's upper half.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    W32,
    W64,
}

impl Width {
    /// What an immediate is worth in an operation of this width.
    pub(crate) fn signed(self, value: i64) -> i64 {
        match self {
            Width::W32 => (value as i32).into(),
            Width::W64 => value,
        }
    }
}

/// The size of a load or a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Size {
    B1,
    B2,
    B4,
    B8,
}

impl Size {
    pub const fn bytes(self) -> u32 {
        1 << self as u32
    }
}

impl From<Width> for Size {
    fn from(width: Width) -> Size {
        match width {
            Width::W32 => Size::B4,
            Width::W64 => Size::B8,
        }
    }
}

/// What an index register is multiplied by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scale {
    X1,
    X4,
    X8,
}

impl Scale {
    pub const fn factor(self) -> u32 {
        match self {
            Scale::X1 => 1,
            Scale::X4 => 4,
            Scale::X8 => 8,
        }
    }
}

/// `base + index * scale + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    pub base: Option<Reg>,
    pub index: Option<(Reg, Scale)>,
    pub offset: i32,
}

/// A place in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mem(pub(crate) Space);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Space {
    Guest(Address),
    /// A byte offset into the code's own data block.
    Data(i32),
}

impl Mem {
    /// Guest memory at `address`, taken modulo 2^32.
    pub const fn guest(address: Address) -> Mem {
        Mem(Space::Guest(address))
    }

    /// Guest memory at a fixed address, which is reached soonest just above the
    /// [anchor](crate::Assembler::anchored).
    pub const fn absolute(address: u32) -> Mem {
        Mem::guest(Address {
            base: None,
            index: None,
            offset: address as i32,
        })
    }

    /// Guest memory at `base + offset`.
    pub const fn at(base: Reg, offset: i32) -> Mem {
        Mem::guest(Address {
            base: Some(base),
            index: None,
            offset,
        })
    }

    /// Guest memory at `base + index * scale + offset`.
    pub const fn indexed(base: Option<Reg>, index: Reg, scale: Scale, offset: i32) -> Mem {
        Mem::guest(Address {
            base,
            index: Some((index, scale)),
            offset,
        })
    }

    /// One of [`SharedState::slots`](crate::SharedState::slots), which the guest cannot address.
    pub const fn slot(index: usize) -> Mem {
        assert!(index < SLOTS, "no such slot");
        Mem::data(state::offset::slot(index))
    }

    pub(crate) const fn data(offset: i32) -> Mem {
        Mem(Space::Data(offset))
    }

    /// The guest memory `bytes` further on. Slots and constants have nothing beside them.
    #[must_use]
    pub fn plus(self, bytes: i32) -> Mem {
        let Space::Guest(address) = self.0 else {
            panic!("only guest memory has offsets")
        };
        Mem::guest(Address {
            offset: address.offset.wrapping_add(bytes),
            ..address
        })
    }

    pub(crate) fn uses(self, reg: Reg) -> bool {
        match self.0 {
            Space::Guest(Address { base, index, .. }) => {
                base == Some(reg) || index.is_some_and(|(index, _)| index == reg)
            }
            Space::Data(_) => false,
        }
    }
}

/// An integer source. At [`Width::W32`] only the low half of an immediate counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Reg(Reg),
    Imm(i64),
    Mem(Mem),
}

impl Operand {
    pub(crate) fn uses(self, reg: Reg) -> bool {
        match self {
            Operand::Reg(own) => own == reg,
            Operand::Imm(_) => false,
            Operand::Mem(mem) => mem.uses(reg),
        }
    }
}

/// An integer destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Reg(Reg),
    Mem(Mem),
}

/// A floating-point source. [`Assembler::constant`](crate::Assembler::constant) makes literals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FOperand {
    Reg(FReg),
    Mem(Mem),
}

macro_rules! conversions {
    ($($value:ident: $from:ty => $to:ty = $result:expr;)*) => {$(
        impl From<$from> for $to {
            #[inline]
            fn from($value: $from) -> $to {
                $result
            }
        }
    )*};
}

conversions! {
    reg: Reg => Operand = Operand::Reg(reg);
    mem: Mem => Operand = Operand::Mem(mem);
    value: i64 => Operand = Operand::Imm(value);
    value: i32 => Operand = Operand::Imm(value.into());
    value: u32 => Operand = Operand::Imm(value.into());
    reg: Reg => Place = Place::Reg(reg);
    mem: Mem => Place = Place::Mem(mem);
    reg: FReg => FOperand = FOperand::Reg(reg);
    mem: Mem => FOperand = FOperand::Mem(mem);
    place: Place => Operand = match place {
        Place::Reg(reg) => Operand::Reg(reg),
        Place::Mem(mem) => Operand::Mem(mem),
    };
}
