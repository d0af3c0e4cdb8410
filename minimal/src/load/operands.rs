//! Gives operands their meaning, and checks them against the instruction table.

use twinvm_runtime::{CodePos, Diagnostic, printable};

use super::Context;
use crate::isa::{Class, Mnemonic};
use crate::layout::WORD;
use crate::op::{Mem, Operand, Place, Reg};
use crate::program::{Meaning, fold};
use crate::syntax::{Atom, Statement, Syntax};

/// The operands of one statement, whose number has been checked.
pub(super) struct Operands<'c, 'a> {
    context: &'c Context<'a>,
    mnemonic: Mnemonic,
    /// Empty where an optional operand is left out.
    texts: [&'a [u8]; 3],
}

impl<'a> Context<'a> {
    pub(super) fn operands(
        &self,
        statement: &Statement<'a>,
    ) -> Result<Operands<'_, 'a>, Diagnostic> {
        let mnemonic = statement.mnemonic;
        let (least, most) = (mnemonic.required(), mnemonic.operands().len());
        let given = statement.operands().count();
        let mut texts = [&statement.field[..0]; 3];
        for (text, operand) in texts.iter_mut().zip(statement.operands()) {
            *text = operand;
        }
        if given > most || texts[..least].iter().any(|text| text.is_empty()) {
            let wanted = match (least, most) {
                (1, 1) => "1 operand".to_owned(),
                _ if least == most => format!("{most} operands"),
                _ => format!("{least} or {most} operands"),
            };
            let error = self.error(statement.operation, format!("`{mnemonic}` takes {wanted}"));
            return Err(error.note("operands are separated by commas, and end at the first blank"));
        }
        Ok(Operands {
            context: self,
            mnemonic,
            texts,
        })
    }

    pub(super) fn meaning(&self, name: &[u8]) -> Result<Meaning, Diagnostic> {
        let undefined = || self.error(name, format!("`{}` is not defined", printable(name)));
        let automatic = || {
            self.alphabet
                .character_code(&fold(name))
                .map(Meaning::Value)
        };
        self.symbols
            .get(name)
            .or_else(automatic)
            .ok_or_else(undefined)
    }

    /// A number, or a symbol defined by `equ`, that stands in `field`.
    pub(super) fn value(&self, atom: Atom<'_>, field: &[u8]) -> Result<u64, Diagnostic> {
        match self.atom(atom)? {
            Meaning::Value(value) => Ok(value),
            _ => Err(self.error(field, format!("expected {}", Class::Val.description()))),
        }
    }

    fn atom(&self, atom: Atom<'_>) -> Result<Meaning, Diagnostic> {
        match atom {
            Atom::Number(number) => Ok(Meaning::Value(number)),
            Atom::Name(name) => self.meaning(name),
        }
    }
}

impl<'a> Operands<'_, 'a> {
    /// Puts source-first operands in the order of the instruction table.
    pub(super) fn swap(&mut self) {
        self.texts.swap(0, 1);
    }

    pub(super) fn text(&self, index: usize) -> &'a [u8] {
        self.texts[index]
    }

    /// An operand, in the form that its use needs.
    pub(super) fn get<T: FromOperand>(&self, index: usize) -> Result<T, Diagnostic> {
        T::from_operand(self, index)
    }

    /// The error for an operand that is not of its class.
    pub(super) fn mismatch(&self, index: usize) -> Diagnostic {
        let (mnemonic, text) = (self.mnemonic, self.texts[index]);
        let (wanted, found) = (mnemonic.operands()[index].description(), printable(text));
        let message = format!("`{mnemonic}` needs {wanted} here, not `{found}`");
        self.context.error(text, message)
    }

    fn syntax(&self, index: usize) -> Result<Syntax<'a>, Diagnostic> {
        Syntax::parse(self.texts[index]).ok_or_else(|| self.mismatch(index))
    }

    /// What a bare number or name stands for.
    pub(super) fn meaning(&self, index: usize) -> Result<Meaning, Diagnostic> {
        match self.syntax(index)? {
            Syntax::Plain(atom) => self.context.atom(atom),
            _ => Err(self.mismatch(index)),
        }
    }

    fn value(&self, index: usize) -> Result<u64, Diagnostic> {
        match self.meaning(index)? {
            Meaning::Value(value) => Ok(value),
            _ => Err(self.mismatch(index)),
        }
    }

    pub(super) fn value_up_to<T>(&self, index: usize, most: T) -> Result<T, Diagnostic>
    where
        T: TryFrom<u64> + Into<u64> + Copy,
    {
        let (value, most) = (self.value(index)?, most.into());
        let fitting = T::try_from(value).ok().filter(|_| value <= most);
        fitting.ok_or_else(|| {
            let message = format!("{value} is too large here; the limit is {most}");
            self.context.error(self.texts[index], message)
        })
    }

    fn label(&self, index: usize) -> Result<CodePos, Diagnostic> {
        match self.meaning(index)? {
            Meaning::Label(at) => Ok(at),
            Meaning::Entry(_) => Err(self
                .mismatch(index)
                .note("only `bri` reaches an entry point")),
            Meaning::Procedure { .. } => {
                Err(self.mismatch(index).note("only `jsr` enters a procedure"))
            }
            _ => Err(self.mismatch(index)),
        }
    }

    fn operand(&self, index: usize) -> Result<Operand, Diagnostic> {
        let syntax = self.syntax(index)?;
        if !admits(self.mnemonic.operands()[index], syntax) {
            return Err(self.mismatch(index));
        }
        let operand = match syntax {
            Syntax::Register(reg) => Some(Operand::Reg(reg)),
            Syntax::Pop(reg) => Some(Operand::Mem(Mem::Pop(reg))),
            Syntax::Push(reg) => Some(Operand::Mem(Mem::Push(reg))),
            Syntax::Indexed(None, reg) => Some(Operand::Mem(Mem::Indexed(reg, 0))),
            Syntax::Indexed(Some(offset), reg) => {
                let bytes = match self.context.atom(offset)? {
                    Meaning::Value(words) => Some(words.wrapping_mul(WORD.into())),
                    Meaning::Constant(at) | Meaning::Variable(at) => Some(at.word()),
                    _ => None,
                };
                // Only the low 32 bits of an address count.
                bytes.map(|bytes| Operand::Mem(Mem::Indexed(reg, bytes as i32)))
            }
            Syntax::Plain(atom) => match self.context.atom(atom)? {
                // SPITBOL 3.7 leaves out the `=` before a configuration parameter.
                Meaning::Value(value) if fold(self.texts[index]).starts_with("cfp_") => {
                    Some(Operand::Imm(value))
                }
                Meaning::Constant(at) | Meaning::Variable(at) => {
                    Some(Operand::Mem(Mem::Static(at)))
                }
                _ => None,
            },
            Syntax::Literal(atom) => self.context.atom(atom)?.word().map(Operand::Imm),
            Syntax::Words(atom) => {
                let words = self.context.value(atom, self.texts[index])?;
                words.checked_mul(WORD.into()).map(Operand::Imm)
            }
        };
        operand.ok_or_else(|| self.mismatch(index))
    }

    fn place(&self, index: usize) -> Result<Place, Diagnostic> {
        match self.operand(index)? {
            Operand::Reg(reg) => Ok(Place::Reg(reg)),
            Operand::Mem(mem) => Ok(Place::Mem(mem)),
            Operand::Imm(_) => Err(self.mismatch(index)),
        }
    }

    fn mem(&self, index: usize) -> Result<Mem, Diagnostic> {
        match self.place(index)? {
            Place::Mem(mem) => Ok(mem),
            Place::Reg(_) => Err(self.mismatch(index)),
        }
    }

    /// A register, bare or, as a shift count, in brackets.
    fn reg(&self, index: usize) -> Result<Reg, Diagnostic> {
        match self.place(index)? {
            Place::Reg(reg) | Place::Mem(Mem::Indexed(reg, 0)) => Ok(reg),
            Place::Mem(_) => Err(self.mismatch(index)),
        }
    }
}

/// What an operand can be read as.
pub(super) trait FromOperand: Sized {
    fn from_operand(operands: &Operands<'_, '_>, index: usize) -> Result<Self, Diagnostic>;
}

macro_rules! from_operand {
    ($($form:ty: $read:ident),*) => {$(
        impl FromOperand for $form {
            fn from_operand(operands: &Operands<'_, '_>, index: usize) -> Result<Self, Diagnostic> {
                operands.$read(index)
            }
        }
    )*};
}
from_operand!(u64: value, CodePos: label, Operand: operand, Place: place, Mem: mem, Reg: reg);

/// One that may be left out.
impl<T: FromOperand> FromOperand for Option<T> {
    fn from_operand(operands: &Operands<'_, '_>, index: usize) -> Result<Self, Diagnostic> {
        let is_given = !operands.texts[index].is_empty();
        is_given.then(|| operands.get(index)).transpose()
    }
}

/// Whether an operand of this form can be of the class.
pub(super) fn admits(class: Class, syntax: Syntax<'_>) -> bool {
    use Class::{Count, Opc, Opn, Ops, Opv, Opw, W, X};
    let is_word_class = matches!(class, Ops | Opw | Opn | Opv);
    match syntax {
        Syntax::Register(reg) if reg.is_index() => matches!(class, X | Class::Reg | Opn | Opv),
        Syntax::Register(_) => matches!(class, W | Class::Reg | Opw | Opn | Opv),
        Syntax::Indexed(None, _) if class == Count => true,
        Syntax::Indexed(None, reg) | Syntax::Pop(reg) | Syntax::Push(reg) => {
            is_word_class || (class == Opc && reg != Reg::Xs)
        }
        Syntax::Indexed(Some(_), _) | Syntax::Plain(_) => is_word_class,
        Syntax::Literal(_) | Syntax::Words(_) => class == Opv,
    }
}
