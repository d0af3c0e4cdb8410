//! Loads and stores. MINIMAL moves whole words, so a smaller value is a field within one.

use twinvm_minimal::write::*;
use twinvm_pcode::layout::{START, frame};
use twinvm_pcode::{Op, Var, Width};
use twinvm_runtime::Addr;

use super::control::Stub;
use super::operands::{Home, LOW_32, Operand};
use super::procedure::Translator;
use super::support::{BIT15, FIRST, LOW08};

const WORD: u32 = 8;

/// What XL is known to point at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Base {
    Fixed(Addr),
    /// The frame in force at this level.
    Level(u8),
}

/// Where a value lies.
enum Field {
    /// In a word, this many bits up.
    Bits { word: Ops, shift: u32 },
    /// In the character at XL.
    Character,
}

impl Field {
    fn at(register: X, offset: u32) -> Field {
        let word = match offset / WORD {
            0 => At(register).into(),
            words => register.word(words),
        };
        Field::Bits {
            word,
            shift: offset % WORD * 8,
        }
    }
}

fn lies_in_one_word(offset: u32, width: Width) -> bool {
    offset % WORD + width.size() <= WORD
}

fn mask(width: Width) -> u64 {
    u64::MAX >> (64 - 8 * width.size())
}

impl Translator<'_> {
    /// Pushes the address of a variable.
    pub(super) fn address(&mut self, var: Var) {
        let globals = self.program.globals();
        match var.level {
            0 => self.push_constant(0_u32),
            level if level == self.current().level => {
                let most = if level == 1 {
                    globals
                } else {
                    self.layout.stack_end
                };
                self.push(Operand {
                    least: globals.word(),
                    ..Operand::new(Home::Frame, most.word())
                });
            }
            1 => self.push_constant(globals.0),
            level => self.load(Width::Int, Var::absolute(self.program.display(level))),
        }
        self.add_constant(var.offset);
    }

    pub(super) fn load(&mut self, width: Width, var: Var) {
        if let Some(field) = self.outer_field(width, var) {
            return self.read(width, field);
        }
        self.address(var);
        self.load_indirect(width);
    }

    pub(super) fn store(&mut self, width: Width, var: Var) {
        if let Some(field) = self.outer_field(width, var) {
            return self.write(width, field);
        }
        self.address(var);
        self.roll(1);
        self.store_indirect(width);
    }

    /// `address -- value`
    pub(super) fn load_indirect(&mut self, width: Width) {
        let field = self.take_field(width);
        self.read(width, field);
    }

    /// `address value --`
    pub(super) fn store_indirect(&mut self, width: Width) {
        self.roll(1);
        let field = self.take_field(width);
        self.write(width, field);
    }

    /// Finds a variable of an enclosing procedure, unless it is far off or straddles two words.
    fn outer_field(&mut self, width: Width, var: Var) -> Option<Field> {
        /// Further into a frame than this, an offset could wrap round to MINIMAL's own memory.
        const FAR: u32 = 1 << 30;
        let offset = var.offset.cast_unsigned();
        let is_outer = (2..self.current().level).contains(&var.level);
        if !is_outer || offset >= FAR || !lies_in_one_word(offset, width) {
            return None;
        }
        if self.base != Some(Base::Level(var.level)) {
            self.address(Var { offset: 0, ..var });
            self.pop_into_xl();
            self.base = Some(Base::Level(var.level));
        }
        Some(Field::at(Xl, offset))
    }

    pub(super) fn pop_into_xl(&mut self) {
        let value = self.value(0);
        self.text.put(Mov(Xl, value));
        self.pop(1);
        self.base = None;
    }

    /// Pops an address, and finds the value there.
    fn take_field(&mut self, width: Width) -> Field {
        let address = *self.operand(0);
        let globals = self.program.globals();
        let near = match (address.home, Addr(address.plus)) {
            (Home::Frame, _) if address.plus < self.current().frame_size => {
                Some((None, address.plus))
            }
            (Home::Zero, at) if (START..globals).contains(&at) => {
                Some((Some(START), at.0 - START.0))
            }
            (Home::Zero, at) if (globals..self.layout.stack_end).contains(&at) => {
                Some((Some(globals), at.0 - globals.0))
            }
            _ => None,
        };
        match near.filter(|&(_, offset)| lies_in_one_word(offset, width)) {
            Some((None, offset)) => {
                self.pop(1);
                Field::at(Xr, offset)
            }
            Some((Some(base), offset)) => {
                if self.base == Some(Base::Fixed(base)) {
                    self.pop(1);
                } else {
                    *self.operand(0) = Operand::constant(base.0);
                    self.pop_into_xl();
                    self.base = Some(Base::Fixed(base));
                }
                Field::at(Xl, offset)
            }
            None => self.take_far_field(width),
        }
    }

    /// Uses the word that ends where the value does, so as to fault exactly when P-Code would.
    fn take_far_field(&mut self, width: Width) -> Field {
        let lead = if width == Width::Byte {
            0
        } else {
            WORD - width.size()
        };
        // MINIMAL has memory of its own below P-Code's, so the hardware cannot catch everything.
        if self.operand(0).range().0 >= START.word() {
            self.add_constant(-lead.cast_signed());
            self.pop_into_xl();
        } else {
            self.pop_into_xl();
            let wild = self.stub(Stub::WildAddress);
            self.text.put(Blt(Xl, Literal(FIRST), wild));
            if lead > 0 {
                let lead = self.literal(lead);
                self.text.put(Sub(Xl, lead));
            }
        }
        if width == Width::Byte {
            Field::Character
        } else {
            Field::at(Xl, lead)
        }
    }

    /// Pushes the value of a field.
    fn read(&mut self, width: Width, field: Field) {
        let Field::Bits { word, shift } = field else {
            let register = self.push_register(mask(width));
            return self.text.put(Lch(register, At(Xl)));
        };
        // The right operand of real arithmetic is wanted in WA.
        let is_right = matches!(
            self.upcoming().next(),
            Some(Op::RealBinary(_) | Op::RealCompare(_))
        );
        if width == Width::Real && !is_right && self.holder(Home::Accumulator).is_none() {
            self.push(Operand::new(Home::Accumulator, 0));
            return self.text.put(Ldr(word));
        }

        let register = self.push_register(mask(width) & LOW_32);
        self.text.put(Mov(register, word));
        if shift > 0 {
            self.text.put(Rsh(register, shift));
        }
        if shift + 8 * width.size() < u64::BITS {
            let mask = self.bits(mask(width));
            self.text.put(Anb(register, mask));
        }
        if width == Width::Half {
            self.text.put(Xob(register, BIT15));
            self.add_constant(i16::MIN.into());
        }
    }

    /// Pops a value into a field.
    fn write(&mut self, width: Width, field: Field) {
        let value = *self.operand(0);
        match field {
            Field::Character => {
                let register = self.settled(0);
                if self.operand(0).most > mask(width) {
                    self.text.put(Anb(register, LOW08));
                }
                self.text.put(Sch(register, At(Xl)));
                self.text.put(Csc(Xl));
            }
            Field::Bits { word, .. } if value.home == Home::Accumulator => self.text.put(Str(word)),
            Field::Bits { word, .. } if width == Width::Real => {
                let value = self.word(0);
                self.text.put(Mov(word, value));
            }
            Field::Bits { word, shift } => {
                let register = self.settled(0);
                if shift > 0 {
                    self.text.put(Lsh(register, shift));
                }
                // Exclusive or, before and after the mask, keeps the rest of the word.
                let mask = self.bits(mask(width) << shift);
                self.text.put(Xob(register, word));
                self.text.put(Anb(register, mask));
                self.text.put(Xob(register, word));
                self.text.put(Mov(word, register));
            }
        }
        self.pop(1);
    }

    /// Makes the running procedure's frame the one in force at its level.
    pub(super) fn enter_display(&mut self) {
        let (entry, saved) = self.display_entry();
        self.load(Width::Int, entry);
        self.store(Width::Int, saved);
        self.address(Var { offset: 0, ..saved });
        self.store(Width::Int, entry);
    }

    pub(super) fn leave_display(&mut self) {
        let (entry, saved) = self.display_entry();
        self.load(Width::Int, saved);
        self.store(Width::Int, entry);
    }

    fn display_entry(&self) -> (Var, Var) {
        let level = self.current().level;
        (
            Var::absolute(self.program.display(level)),
            Var {
                level,
                offset: frame::SAVED_ENTRY,
            },
        )
    }
}
