//! Expressions of each type. `depth` bounds how far their operators nest.

use super::places::{Place, Rank, number};
use super::types::*;
use super::writer::Writer;

const RELATIONS: [&str; 6] = ["=", "<>", "<", "<=", ">", ">="];

/// An integer that depends on a leaf, or on what it points to, but never on an address.
pub fn digest(leaf: &Place) -> String {
    let text = &leaf.text;
    match leaf.ty.form {
        Form::Char => format!("ord({text})"),
        Form::Real => format!("trunc({text} * 64.0)"),
        Form::Set => format!("card({text})"),
        Form::String => format!("(length({text}) + ord({text}[1]))"),
        Form::Pointer(_) => digest(&leaf.target().leaves()[0]),
        _ => text.clone(),
    }
}

impl Writer {
    pub fn constant(&mut self, ty: &Type) -> String {
        let small = self.dice.within(0..=40);
        match ty.form {
            Form::Int if self.dice.one_in(4) => number(self.dice.within(-i32::MAX..=i32::MAX)),
            Form::Char => format!("'{}'", self.dice.pick(&['a', 'Q', '7', '*'])),
            Form::Real => format!("{small}.25"),
            Form::Set => format!("[{}, {small}..{}]", small / 3, small + 9),
            Form::String => format!("'{}'", self.dice.pick(&["ab", "abc", "zebra", "1234567"])),
            _ => number(small - 8),
        }
    }

    /// A value that may be stored in a place that holds this rank.
    pub fn value(&mut self, ty: &'static Type, rank: Rank, depth: u8) -> String {
        match ty.form {
            Form::Int => self.int(depth),
            Form::Half => format!("({} mod 32768)", self.int(depth)),
            Form::Char => self.character(depth),
            Form::Real => self.real(depth),
            Form::Set => self.without_calls(|writer| writer.set(depth)),
            Form::String => self.without_calls(|writer| writer.string(depth)),
            Form::Pointer(_) => self
                .perhaps_call(ty, rank, depth)
                .unwrap_or_else(|| self.pointer(ty, rank)),
            Form::Record(_) | Form::Variants(_) | Form::Array { .. } => self.source(ty, rank).text,
        }
    }

    fn operand(&mut self, ty: &'static Type) -> String {
        match self.dice.below(4) {
            0 => self.constant(ty),
            _ => self.source(ty, self.local()).text,
        }
    }

    pub fn int(&mut self, depth: u8) -> String {
        let Some(inner) = depth.checked_sub(1).filter(|_| !self.dice.one_in(3)) else {
            return match self.context.counters.last() {
                Some(counter) if self.dice.one_in(5) => counter.clone(),
                _ => self.operand(&INT),
            };
        };
        if let Some(call) = self.perhaps_call(&INT, self.local(), depth) {
            return call;
        }
        match self.dice.below(10) {
            0 => {
                let (operator, divisor) =
                    (self.dice.pick(&["div", "mod"]), self.dice.within(2..=9));
                format!("({} {operator} {divisor})", self.int(inner))
            }
            1 => format!("ord({})", self.condition(inner)),
            2 | 3 => {
                let root = self.root();
                digest(&self.dice.pick(&root.leaves()))
            }
            _ => {
                let operator = self.dice.pick(&["+", "+", "-", "-", "*", "xor"]);
                format!("({} {operator} {})", self.int(inner), self.int(inner))
            }
        }
    }

    pub fn condition(&mut self, depth: u8) -> String {
        let (relation, inner) = (self.dice.pick(&RELATIONS), depth.saturating_sub(1));
        let (ty, relation) = self.habitual(&[
            (12, (&INT, relation)),
            (1, (&REAL, relation)),
            (1, (&STRING, relation)),
            (1, (&SET, "<=")),
            (1, (&P_INT, "<>")),
        ]);
        let operand = |writer: &mut Self| writer.value(ty, writer.local(), inner);
        match self.dice.below(8) {
            0 if depth > 0 => {
                let operator = self.dice.pick(&["and", "or"]);
                format!(
                    "({}) {operator} ({})",
                    self.condition(inner),
                    self.condition(inner)
                )
            }
            1 | 2 => format!("odd({})", self.int(depth)),
            3 if *ty == SET => format!("({} and 63) in {}", self.int(inner), operand(self)),
            _ => format!("{} {relation} {}", operand(self), operand(self)),
        }
    }

    fn character(&mut self, depth: u8) -> String {
        match depth {
            0 => self.operand(&CHAR),
            _ => format!("chr({} and 255)", self.int(depth - 1)),
        }
    }

    /// Less than 1,000 in magnitude, so that nothing overflows.
    fn real(&mut self, depth: u8) -> String {
        match (depth.checked_sub(1), self.dice.below(3)) {
            (Some(inner), 0) => format!("(({} mod 1000) * 0.75)", self.int(inner)),
            (Some(inner), 1) => format!("(({} - {}) * 0.5)", self.real(inner), self.real(inner)),
            _ => self
                .perhaps_call(&REAL, self.local(), depth)
                .unwrap_or_else(|| self.operand(&REAL)),
        }
    }

    fn set(&mut self, depth: u8) -> String {
        let variable = self.source(&SET, self.local()).text;
        let operator = self.dice.pick(&['+', '+', '-', '*']);
        match (depth, self.dice.below(3)) {
            (1.., 0) => format!("({variable} {operator} [{}])", self.below(64)),
            (1.., 1) => format!("({variable} {operator} {})", self.operand(&SET)),
            _ => variable,
        }
    }

    fn string(&mut self, depth: u8) -> String {
        let variable = self.source(&STRING, self.local()).text;
        let length = self.dice.within(1..=24);
        match (depth, self.dice.below(3)) {
            (1.., 0) => format!("left({} || {variable}, {length})", self.operand(&STRING)),
            (1.., 1) => format!("right({variable} || str({}), {length})", self.character(1)),
            _ => variable,
        }
    }
}
