//! The places, addresses and counts that commands take.

use twinvm_runtime::{Addr, CodePos, Debuggee, Value};

use super::Debugger;
use crate::source_map::SourceLine;

/// A decimal or `0x` number.
pub(super) fn number<T: TryFrom<u64>>(word: &str) -> Result<T, String> {
    let parsed = match word.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16),
        None => word.parse(),
    };
    let parsed = parsed.map_err(|_| format!("`{word}` is not a number"))?;
    T::try_from(parsed).map_err(|_| format!("{word} is too large"))
}

/// The operand at `index` as a number, if it is there.
pub(super) fn optional<T: TryFrom<u64>>(words: &[&str], index: usize) -> Result<Option<T>, String> {
    words.get(index).map(|word| number(word)).transpose()
}

/// The register that a word names, in either letter case.
pub(super) fn register(machine: &dyn Debuggee, word: &str) -> Option<(&'static str, Value)> {
    let mut registers = machine.registers().into_iter();
    registers.find(|(name, _)| name.eq_ignore_ascii_case(word))
}

impl Debugger<'_> {
    /// The source line that a word such as `12` or `main.pas:12` names, if it has that form.
    pub(super) fn source_line(&self, word: &str) -> Result<Option<SourceLine>, String> {
        let (file, digits) = word
            .rsplit_once(':')
            .map_or((None, word), |(f, n)| (Some(f), n));
        let Ok(number) = digits.parse() else {
            return Ok(None);
        };
        let file = match file {
            Some(name) => self
                .map
                .find_file(name)
                .ok_or(format!("the program has no file {name}"))?,
            None => self.map.line(self.machine().position()).file,
        };
        Ok(Some(SourceLine { file, number }))
    }

    /// The instructions at which a place starts: at least one, and more for a line that was
    /// compiled in pieces. No word means the current instruction.
    pub(super) fn place(&self, word: Option<&str>) -> Result<Vec<CodePos>, String> {
        let listing = self.machine().listing();
        let Some(word) = word else {
            return Ok(vec![self.machine().position()]);
        };
        if let Some(line) = self.source_line(word)? {
            return self.starts_of(line);
        }
        let found = match word.strip_prefix('@').map(number) {
            Some(Ok(index)) => (index < listing.instruction_count()).then_some(CodePos(index)),
            _ => listing.find(word),
        };
        found
            .map(|at| vec![at])
            .ok_or(format!("`{word}` is no procedure, label or instruction"))
    }

    /// A line without code stands for the next line that has some.
    fn starts_of(&self, wanted: SourceLine) -> Result<Vec<CodePos>, String> {
        let starts = self.map.positions().filter(|&at| self.map.starts_line(at));
        let later = |line: &SourceLine| line.file == wanted.file && line.number >= wanted.number;
        let lines = starts.clone().map(|at| self.map.line(at)).filter(later);
        let line = lines.min_by_key(|line| line.number).ok_or_else(|| {
            format!(
                "{} has no code at or after line {}",
                self.map.file_name(wanted),
                wanted.number
            )
        })?;
        Ok(starts.filter(|&at| self.map.line(at) == line).collect())
    }

    /// Evaluates a sum such as `xr+8`, wrapping as guest addresses do.
    pub(super) fn address(&self, sum: &str) -> Result<Addr, String> {
        let mut total = 0u64;
        for group in sum.split('+') {
            for (index, term) in group.split('-').enumerate() {
                let value = self.term(term)?;
                total = if index == 0 {
                    total.wrapping_add(value)
                } else {
                    total.wrapping_sub(value)
                };
            }
        }
        Ok(Addr::from_word(total))
    }

    fn term(&self, word: &str) -> Result<u64, String> {
        match register(self.machine(), word) {
            Some((_, Value::Integer(value))) => Ok(value as u64),
            Some((_, Value::Word(value))) => Ok(value),
            Some((name, _)) => Err(format!("{name} does not hold an address")),
            None if word.starts_with(|c: char| c.is_ascii_digit()) => number(word),
            None => self
                .machine()
                .find_variable(word)
                .map(Addr::word)
                .ok_or_else(|| {
                    format!("`{word}` is no register or data label; see `registers` and `frame`")
                }),
        }
    }
}
