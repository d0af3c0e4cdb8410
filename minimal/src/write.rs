//! Writes MINIMAL text, in the fixed columns of the reference and with the destination first.
//!
//! Each row of the instruction table is a function here, such as [`Mov`], whose parameters have the
//! row's operand classes as their types. A [`Text`] lays out a run of instructions. A [`Writer`]
//! holds the seven sections, names the constants, and links in the support routines in use.
//!
//! A module that imports everything gets the instruction [`Err`](Err()) in place of the prelude's.

mod instruction;
mod names;
mod operand;
mod support;
mod text;

use rustc_hash::{FxHashMap, FxHashSet};

pub use self::instruction::*;
pub use self::names::{Names, Symbol};
pub use self::operand::Opc::{At, Pop, Push};
pub use self::operand::Opv::{Literal, Words};
pub use self::operand::W::{Wa, Wb, Wc};
pub use self::operand::X::{Xl, Xr, Xs};
pub use self::operand::{Field, Opc, Opn, Ops, Opv, Opw, Ptyp, Reg, Val, W, X};
pub use self::text::Text;

/// Numbers below this have names that show them, such as `num12`.
const SMALL: u64 = 100;
const SMALL_STEM: &str = "num";

/// What a compiler brings to every program that it writes.
pub struct Conventions {
    /// Three sections of MINIMAL, which are always included: the definitions, constants and working
    /// storage of the support routines. Generated code shares the constants.
    pub data: &'static str,
    /// Those of the definitions that generated code uses wherever it needs their values.
    pub shared_numbers: &'static [Symbol],
    /// Files of support routines in MINIMAL, with a blank line between one routine and the next.
    pub routines: &'static [&'static str],
    /// How the names start that the compiler makes up without asking [`Names`].
    pub reserved: &'static [&'static str],
    /// The first name for a number, for a word of bits, and for an integer or a real.
    pub first_number: &'static str,
    pub first_bits: &'static str,
    pub first_signed: &'static str,
    /// The comment on a word of bits.
    pub describe_bits: fn(u64) -> String,
}

/// A word in the constant section.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    Bits(u64),
    Integer(i64),
    /// By its bits.
    Real(u64),
}

/// A MINIMAL program in the making.
pub struct Writer {
    /// The comments before the first section.
    pub preface: Text,
    pub procedures: Text,
    pub definitions: Text,
    pub constants: Text,
    pub working: Text,
    pub program: Text,
    pub stack_overflow: Text,
    pub errors: Text,
    pub names: Names,
    conventions: &'static Conventions,
    /// The numbers that have an `equ` of their own, and those that still need one.
    given_numbers: FxHashMap<u64, Symbol>,
    numbers: FxHashMap<u64, Symbol>,
    pool: FxHashMap<Constant, Symbol>,
    called: FxHashSet<Symbol>,
}

impl Writer {
    pub fn new(conventions: &'static Conventions) -> Self {
        let mut writer = Writer {
            preface: Text::default(),
            procedures: Text::default(),
            definitions: Text::default(),
            constants: Text::default(),
            working: Text::default(),
            program: Text::default(),
            stack_overflow: Text::default(),
            errors: Text::default(),
            names: Names::new([conventions.reserved, &[SMALL_STEM]].concat()),
            conventions,
            given_numbers: FxHashMap::default(),
            numbers: FxHashMap::default(),
            pool: FxHashMap::default(),
            called: FxHashSet::default(),
        };
        writer.introduce_support();
        writer
    }

    /// From now on, calls this number by a name that the caller defines.
    pub fn give_number(&mut self, value: u64, name: Symbol) {
        self.given_numbers.insert(value, name);
    }

    /// The symbol for a number. MINIMAL allows no number in a literal, only a symbol.
    pub fn number(&mut self, value: impl Into<u64>) -> Symbol {
        let value = value.into();
        if let Some(&name) = self.given_numbers.get(&value) {
            return name;
        }
        *self.numbers.entry(value).or_insert_with(|| match value {
            ..SMALL => Symbol::new(&format!("{SMALL_STEM}{value:02}")),
            _ => self.names.fresh(self.conventions.first_number),
        })
    }

    /// Whether a reader cannot tell this number from its symbol.
    pub fn hides(&self, value: u64) -> bool {
        value >= SMALL && !self.given_numbers.contains_key(&value)
    }

    /// The label of a constant, which is defined when it is first asked for.
    pub fn constant(&mut self, constant: Constant) -> Symbol {
        *self.pool.entry(constant).or_insert_with(|| {
            let name = self.names.fresh(match constant {
                Constant::Bits(_) => self.conventions.first_bits,
                Constant::Integer(_) | Constant::Real(_) => self.conventions.first_signed,
            });
            let (datum, remark) = match constant {
                Constant::Bits(bits) => (Dbc(bits), (self.conventions.describe_bits)(bits)),
                Constant::Integer(value) => (Dic(Field::integer(value)), String::new()),
                // `drc` has no way to write the other reals.
                Constant::Real(bits) => match f64::from_bits(bits) {
                    real if real.is_normal() || bits == 0 => {
                        (Drc(Field::real(real)), String::new())
                    }
                    real => (Dbc(bits), format!("{real:e}")),
                },
            };
            self.constants.define(name, datum, &remark);
            name
        })
    }

    /// How many constants have labels.
    pub fn constant_count(&self) -> usize {
        self.pool.len()
    }

    /// The whole text. `describe` gives the comment on the definition of a number.
    pub fn finish(mut self, describe: impl Fn(u64) -> String) -> String {
        let [definitions, ..] = self.conventions.data_sections();
        self.definitions.verbatim(definitions);
        let mut numbers = Vec::from_iter(self.numbers);
        numbers.sort_unstable_by_key(|&(value, _)| value);
        for (value, name) in numbers {
            self.definitions.define(name, Equ(value), &describe(value));
        }

        let mut file = self.preface;
        for (title, section) in [
            ("procedures", self.procedures),
            ("definitions", self.definitions),
            ("constants", self.constants),
            ("working storage", self.working),
            ("program", self.program),
            ("stack overflow", self.stack_overflow),
            ("errors", self.errors),
        ] {
            file.comment("");
            file.noted(Sec(), title);
            file.append(section);
        }
        file.put(End());
        file.into_string()
    }
}
