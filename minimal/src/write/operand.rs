//! A type for each class of operand, under the name that the instruction table has for it.
//! An operand converts to every class that includes its own.

use std::fmt::{self, Display};

use twinvm_runtime::printable;

use super::Symbol;

/// An index register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum X {
    Xl,
    Xr,
    Xs,
}

/// A work register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum W {
    Wa,
    Wb,
    Wc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reg {
    X(X),
    W(W),
}

/// What a register points to: `(x)`, `(x)+` or `-(x)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opc {
    At(X),
    Pop(X),
    Push(X),
}

/// A word in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ops {
    Static(Symbol),
    Indexed(Val, X),
    Indirect(Opc),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opw {
    W(W),
    Ops(Ops),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opn {
    Reg(Reg),
    Ops(Ops),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opv {
    Opn(Opn),
    /// `=name`
    Literal(Symbol),
    /// `*name`: so many words, in bytes.
    Words(Symbol),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Val {
    Number(u64),
    Name(Symbol),
}

/// How a procedure keeps its link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ptyp {
    R,
    N,
    E,
}

/// The register that holds the count of a shift.
pub struct Count(X);

/// The operand of `equ`, `dic`, `drc` or `dtc`.
pub struct Field(String);

pub type Addr = Val;
pub type Plbl = Symbol;
pub type Pnam = Symbol;
pub type Text = String;

impl X {
    /// The word that lies this many words past where the register points.
    pub fn word(self, offset: u32) -> Ops {
        Ops::Indexed(offset.into(), self)
    }
}

impl Field {
    pub fn integer(value: i64) -> Field {
        Field(format!("{value:+}"))
    }

    /// As Fortran has it, with a point and both signs, in digits that give it back exactly.
    pub fn real(value: f64) -> Field {
        let text = format!("{value:+e}");
        let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        let point = if digits.contains('.') { "" } else { ".0" };
        let sign = if exponent.starts_with('-') { "" } else { "+" };
        Field(format!("{digits}{point}e{sign}{exponent}"))
    }

    /// Printable characters other than `/`, which delimits them.
    pub fn text(characters: &[u8]) -> Field {
        Field(format!("/{}/", printable(characters)))
    }
}

/// An operand of any class.
#[derive(Clone, Debug)]
pub(super) enum Operand {
    Label(Symbol),
    Opv(Opv),
    Val(Val),
    Ptyp(Ptyp),
    Text(String),
}

macro_rules! conversions {
    ($($class:ty: $($part:ty),* => $convert:expr;)*) => {$($(
        impl From<$part> for $class {
            #[allow(clippy::useless_conversion, reason = "a line serves several types")]
            fn from(part: $part) -> Self {
                $convert(part)
            }
        }
    )*)*};
}

conversions! {
    Reg: X => Reg::X;
    Reg: W => Reg::W;
    Ops: Symbol => Ops::Static;
    Ops: Opc => Ops::Indirect;
    Opw: W => Opw::W;
    Opw: Symbol, Opc, Ops => |part| Opw::Ops(Ops::from(part));
    Opn: X, W, Reg => |part| Opn::Reg(Reg::from(part));
    Opn: Symbol, Opc, Ops => |part| Opn::Ops(Ops::from(part));
    Opn: Opw => |part| match part { Opw::W(w) => Opn::from(w), Opw::Ops(ops) => Opn::Ops(ops) };
    Opv: X, W, Reg, Symbol, Opc, Ops, Opw, Opn => |part| Opv::Opn(Opn::from(part));
    Val: bool, u32, u64 => |number| Val::Number(u64::from(number));
    Val: Symbol => Val::Name;
    Count: X => Count;
    Field: u32, u64 => |number| Field(format!("{number}"));

    Operand: Symbol => Operand::Label;
    Operand: X, W, Reg, Opc, Ops, Opw, Opn, Opv => |part| Operand::Opv(Opv::from(part));
    Operand: Count => |Count(x)| Operand::from(Opc::At(x));
    Operand: Val => Operand::Val;
    Operand: Ptyp => Operand::Ptyp;
    Operand: Field => |Field(text)| Operand::Text(text);
    Operand: Text => Operand::Text;
}

impl Display for X {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["xl", "xr", "xs"][*self as usize])
    }
}

impl Display for Val {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Val::Number(number) => number.fmt(f),
            Val::Name(name) => name.fmt(f),
        }
    }
}

impl Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Operand::Label(name) => name.fmt(f),
            Operand::Val(val) => val.fmt(f),
            Operand::Ptyp(ptyp) => f.write_str(["r", "n", "e"][*ptyp as usize]),
            Operand::Text(text) => f.write_str(text),
            Operand::Opv(Opv::Literal(name)) => write!(f, "={name}"),
            Operand::Opv(Opv::Words(name)) => write!(f, "*{name}"),
            Operand::Opv(Opv::Opn(opn)) => match opn {
                Opn::Reg(Reg::X(x)) => x.fmt(f),
                Opn::Reg(Reg::W(w)) => f.write_str(["wa", "wb", "wc"][*w as usize]),
                Opn::Ops(Ops::Static(name)) => name.fmt(f),
                Opn::Ops(Ops::Indexed(offset, x)) => write!(f, "{offset}({x})"),
                Opn::Ops(Ops::Indirect(Opc::At(x))) => write!(f, "({x})"),
                Opn::Ops(Ops::Indirect(Opc::Pop(x))) => write!(f, "({x})+"),
                Opn::Ops(Ops::Indirect(Opc::Push(x))) => write!(f, "-({x})"),
            },
        }
    }
}
