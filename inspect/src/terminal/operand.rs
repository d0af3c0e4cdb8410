//! The places, addresses and counts that commands take.

use twinvm_runtime::debuggee::Atom;
use twinvm_runtime::{Addr, CodePos, Value};

use super::Dialogue;
use crate::expression::number;
use crate::machine_view::MachineView;
use crate::{Level, Place, Refusal};

/// The most bytes that `memory` shows or `watch` watches.
const MOST_BYTES: u32 = 1 << 16;

/// A count, unless the text is empty.
pub(super) fn optional<T: TryFrom<u64>>(word: &str) -> Result<Option<T>, Refusal> {
    if word.is_empty() {
        return Ok(None);
    }
    let count = number(word).ok_or_else(|| format!("`{word}` is not a number"))?;
    let count = T::try_from(count).map_err(|_| format!("{word} is too large"))?;
    Ok(Some(count))
}

pub(super) fn byte_count(word: &str) -> Result<Option<u32>, Refusal> {
    match optional(word)? {
        Some(count) if !(1..=MOST_BYTES).contains(&count) => {
            Err(format!("the number of bytes must be from 1 to {MOST_BYTES}").into())
        }
        count => Ok(count),
    }
}

/// `12`, `main.pas:12`, `@345`, a name, or nothing for where the program is.
pub(super) fn place(text: &str) -> Place {
    let (file, digits) = (text.rsplit_once(':')).map_or((None, text), |(f, n)| (Some(f), n));
    let position = text.strip_prefix('@').and_then(number);
    match (digits.parse(), position.map(u32::try_from)) {
        _ if text.is_empty() => Place::Here,
        (Ok(number), _) => {
            let file = file.map(str::to_owned);
            Place::Line { file, number }
        }
        (_, Some(Ok(index))) => Place::Instruction(CodePos(index)),
        _ => Place::Name(text.to_owned()),
    }
}

impl Dialogue<'_> {
    /// The register that a word names, unless it names a variable.
    pub(super) fn register(&self, word: &str) -> Option<Value> {
        let is_machines = self.debugger.level_of(word, self.frame) == Some(Level::Machine);
        self.machine().register(word).filter(|_| is_machines)
    }

    /// Whether an operand is an address rather than an expression. That is a sum without blanks:
    /// of the machine's names and numbers, unless it is mere decimal arithmetic, or of numbers and
    /// a variable that is no number.
    pub(super) fn is_address(&self, text: &str) -> bool {
        let terms = Vec::from_iter(text.split(['+', '-']));
        let names = Vec::from_iter(terms.iter().filter(|term| number(term).is_none()));
        let level = |name: &str| self.debugger.level_of(name, self.frame);
        let is_in_memory = |at| self.machine().memory().bytes(at, 1).is_ok();
        match names[..] {
            [] => text.contains("0x") || self.address(text).is_ok_and(is_in_memory),
            [name] if level(name) == Some(Level::Source) => {
                let is_number = |atom| matches!(atom, Atom::Integer(_) | Atom::Real(_));
                let reading = self
                    .value(name)
                    .ok()
                    .and_then(|it| it.read(self.machine()).ok());
                terms.len() > 1
                    && !reading
                        .and_then(|reading| reading.atom)
                        .is_some_and(is_number)
                    && self.address(text).is_ok()
            }
            _ => names.iter().all(|name| level(name) == Some(Level::Machine)),
        }
    }

    /// Evaluates a sum such as `xr+8`, wrapping as guest addresses do.
    pub(super) fn address(&self, sum: &str) -> Result<Addr, Refusal> {
        let mut total = 0u64;
        for group in sum.split('+') {
            for (index, term) in group.split('-').enumerate() {
                let value = self.term(term)?;
                total = total.wrapping_add(if index == 0 {
                    value
                } else {
                    value.wrapping_neg()
                });
            }
        }
        Ok(Addr::from_word(total))
    }

    /// A variable, or a part of one, stands for its address.
    fn term(&self, word: &str) -> Result<u64, Refusal> {
        match self.register(word) {
            Some(Value::Integer(value)) => return Ok(value.cast_unsigned()),
            Some(Value::Word(value)) => return Ok(value),
            Some(_) => return Err(format!("{word} does not hold an address").into()),
            None if word.starts_with(|c: char| c.is_ascii_digit()) => {
                return optional(word).map(Option::unwrap_or_default);
            }
            None => {}
        }
        let object = self.value(word);
        let stored = object.as_ref().ok().and_then(|object| object.storage());
        let is_interpreted = self.debugger.frames(1)[0].position.is_none();
        let named = || MachineView::address(self.machine(), 0, word).filter(|_| !is_interpreted);
        match stored.map(|storage| storage.start).or_else(named) {
            Some(at) => Ok(at.word()),
            None => object.and(Err(format!("`{word}` has no fixed address").into())),
        }
    }
}
