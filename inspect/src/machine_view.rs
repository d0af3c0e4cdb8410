//! The machine's own level as a view, whose variables are registers and named words.

use std::ops::Range;

use twinvm_runtime::debuggee::{Atom, Notation, Object, Parts, Reading, Scope, Variable, View};
use twinvm_runtime::{Addr, Debuggee, Value, printable};

pub(crate) struct MachineView;

impl MachineView {
    pub(crate) fn registers(machine: &dyn Debuggee) -> Vec<Variable> {
        let registers = machine.registers().into_iter();
        Vec::from_iter(registers.map(|(name, _)| Variable::new(name, Register(name.to_owned()))))
    }

    /// The address of named data, as seen from a frame.
    pub(crate) fn address(machine: &dyn Debuggee, frame: usize, name: &str) -> Option<Addr> {
        if frame == 0 {
            return machine.find_variable(name);
        }
        let mut named = [Some(frame), None]
            .into_iter()
            .flat_map(|frame| machine.named_data(frame));
        named.find_map(|(known, at)| known.eq_ignore_ascii_case(name).then_some(at))
    }
}

impl View for MachineView {
    fn notation(&self) -> Notation {
        Notation::Machine
    }

    fn variables(&self, machine: &dyn Debuggee, frame: usize, scope: Scope) -> Vec<Variable> {
        let named = match scope {
            Scope::Locals => machine.named_data(Some(frame)),
            Scope::Globals => machine.named_data(None),
            Scope::Arguments | Scope::Enclosing | Scope::Keywords => Vec::new(),
        };
        let variable = |(name, at): (String, _)| Variable::new(name, Word::at(at, machine));
        named.into_iter().map(variable).collect()
    }

    fn lookup(&self, machine: &dyn Debuggee, frame: usize, name: &str) -> Option<Variable> {
        if machine.register(name).is_some() {
            return Some(Variable::new(name, Register(name.to_ascii_lowercase())));
        }
        let at = Self::address(machine, frame, name)?;
        Some(Variable::new(name, Word::at(at, machine)))
    }
}

fn reading(type_name: &str, text: String, atom: Atom) -> Reading {
    Reading {
        type_name: type_name.to_owned(),
        text,
        atom: Some(atom),
        parts: Parts::None,
    }
}

/// A register, by its name.
pub(crate) struct Register(pub(crate) String);

impl Object for Register {
    fn read(&self, machine: &dyn Debuggee) -> Result<Reading, String> {
        let value = machine.register(&self.0).ok_or("unset")?;
        let atom = match value {
            Value::Integer(integer) => Atom::Integer(integer),
            Value::Word(word) => Atom::Integer(word.cast_signed()),
            Value::Real(real) => Atom::Real(real),
            _ => return Err(format!("{} holds no number", self.0)),
        };
        Ok(reading("register", value.to_string(), atom))
    }

    fn assign(&self, machine: &mut dyn Debuggee, value: &dyn Object) -> Result<(), String> {
        let value = match (value.read(machine)?.atom, machine.register(&self.0)) {
            (Some(Atom::Integer(integer)), Some(Value::Real(_))) => Value::Real(integer as f64),
            (Some(Atom::Integer(integer)), _) => Value::Integer(integer),
            (Some(Atom::Real(real)), _) => Value::Real(real),
            _ => return Err("a register holds only numbers".to_owned()),
        };
        let is_set = machine.set_register(&self.0, value);
        (is_set.then_some(())).ok_or_else(|| format!("{} cannot be set to {value}", self.0))
    }
}

/// Some bytes of memory: a word, unless the user has asked for more or fewer.
pub(crate) struct Word {
    pub(crate) at: Addr,
    pub(crate) bytes: u32,
}

impl Word {
    pub(crate) fn at(at: Addr, machine: &dyn Debuggee) -> Self {
        let bytes = machine.word_bytes();
        Self { at, bytes }
    }

    pub(crate) fn contents<'m>(&self, machine: &'m dyn Debuggee) -> Result<&'m [u8], String> {
        let (Self { at, bytes }, memory) = (self, machine.memory());
        memory.bytes(*at, *bytes).map_err(|_| {
            let (at, start, end) = (at.0, memory.start().0, memory.end().0);
            format!("{bytes} bytes at {at:#x} are not in memory, which is {start:#x} to {end:#x}")
        })
    }
}

/// Memory as a signed number, if it has the size of one.
pub(crate) fn signed(bytes: &[u8]) -> Option<i64> {
    Some(match *bytes {
        [byte] => byte.into(),
        [a, b] => i16::from_le_bytes([a, b]).into(),
        [a, b, c, d] => i32::from_le_bytes([a, b, c, d]).into(),
        _ => i64::from_le_bytes(bytes.try_into().ok()?),
    })
}

impl Object for Word {
    fn read(&self, machine: &dyn Debuggee) -> Result<Reading, String> {
        let bytes = self.contents(machine)?;
        Ok(match signed(bytes) {
            Some(integer) => reading("word", String::new(), Atom::Integer(integer)),
            None => {
                let text = format!("'{}'", printable(bytes));
                reading("bytes", text, Atom::Text(bytes.to_vec()))
            }
        })
    }

    /// A real takes eight bytes, and a string as many as it has.
    fn assign(&self, machine: &mut dyn Debuggee, value: &dyn Object) -> Result<(), String> {
        let bytes = match value.read(machine)?.atom {
            Some(Atom::Integer(integer)) => {
                let spare = integer.unbounded_shr(8 * self.bytes - 1);
                if !(-1..=1).contains(&spare) {
                    return Err(format!("{integer} does not fit {} bytes", self.bytes));
                }
                (integer.to_le_bytes().into_iter().take(self.bytes as usize)).collect()
            }
            Some(Atom::Real(real)) => real.to_le_bytes().to_vec(),
            Some(Atom::Text(text)) => text,
            _ => return Err("a word holds only numbers and characters".to_owned()),
        };
        let (at, count) = (self.at, bytes.len() as u32);
        Word { at, bytes: count }.contents(machine)?;
        (machine.memory_mut().write(at, &bytes)).map_err(|trap| trap.meaning().to_owned())
    }

    fn storage(&self) -> Option<Range<Addr>> {
        Some(self.at..self.at + self.bytes)
    }
}
