//! Storing the user's value in a datum.

use twinvm_runtime::debuggee::{Atom, Object};
use twinvm_runtime::{Debuggee, Relation, Value};
use twinvm_stdproc::spl::format::{SIGN, WORD_MASK, Words};
use twinvm_stdproc::spl::number::{self, Double, Format, Real};

use super::{Datum, Holder};
use crate::types::Type;
use crate::view::words::{WORD_BYTES, load, store};

fn real_words<F: Format>(real: f64) -> Option<Words> {
    let magnitude = number::parse::<F>(format!("{:E}", real.abs()).as_bytes())?;
    if real < 0.0 {
        number::negate::<F>(magnitude).ok()
    } else {
        Some(magnitude)
    }
}

impl Datum {
    pub(super) fn set(&self, machine: &mut dyn Debuggee, value: &dyn Object) -> Result<(), String> {
        let slot = self
            .early(machine)
            .map(|early| early.slot.ok_or("the call has not set it up yet"));
        let (slot, mut words) = (slot.transpose()?, self.convert(machine, value)?);
        let at = match &self.holder {
            Holder::Memory(at) => *at,
            Holder::Bits(at, form) => {
                words[0] = form
                    .put(load(machine, *at)?, words[0])
                    .ok_or("that does not fit the field")?;
                *at
            }
            Holder::Constant(_) => return Err("it is a constant".to_owned()),
            Holder::Rows(_) => return Err("the array's descriptor is fixed".to_owned()),
            Holder::Nowhere => return Err("no statement uses it, so it has no storage".to_owned()),
        };
        for at in slot.into_iter().chain([at]) {
            for (index, word) in (0..self.words).zip(words) {
                store(machine, at + index * WORD_BYTES, word)?;
            }
        }
        self.update_copies(machine, words[0])
    }

    /// The words that a value becomes in this place. As in SPL, only a number is converted.
    fn convert(&self, machine: &mut dyn Debuggee, value: &dyn Object) -> Result<Words, String> {
        let is_alike = |other: &&Datum| other.ty.agrees_with(self.ty) && other.words == self.words;
        if let Some(other) = Datum::of(value)
            .filter(is_alike)
            .filter(|other| other.words <= 4)
        {
            return match other.holder {
                Holder::Rows(_) => Err("the debugger cannot assign a declared array".to_owned()),
                _ => other.contents(machine),
            };
        }
        let reading = value.read(machine)?;
        let dialect = self.compiled.program.dialect;
        let as_real = |real: f64| {
            let words = match self.ty {
                Type::REAL | Type::COMPLEX => real_words::<Real>(real),
                _ => real_words::<Double>(real),
            };
            words.map(|words| dialect.to_core(words))
        };
        let words = match reading.atom {
            Some(Atom::Integer(integer)) if self.words == 1 => {
                let fits = (-i64::from(SIGN)..=WORD_MASK.into()).contains(&integer);
                fits.then_some([integer as u32 & WORD_MASK, 0, 0, 0])
            }
            Some(Atom::Integer(integer)) if self.ty.is_number() => as_real(integer as f64),
            Some(Atom::Real(real)) if self.ty.is_number() && self.words > 1 => as_real(real),
            Some(Atom::Text(characters)) if self.ty == Type::STRING => {
                let descriptor = self.contents(machine)?;
                Some(
                    self.core
                        .copy_text(machine, dialect, descriptor, &characters)?,
                )
            }
            _ => {
                return Err(format!(
                    "{} cannot be stored in {}",
                    reading.type_name.to_uppercase(),
                    self.ty
                ));
            }
        };
        words.ok_or_else(|| format!("that does not fit {}", self.ty))
    }

    /// Inside a loop, the code may keep a copy of its counter and something made from its limit.
    fn update_copies(&self, machine: &mut dyn Debuggee, word: u32) -> Result<(), String> {
        let situation = self.compiled.situations.at(machine.position());
        let Some((situation, storage)) = situation.zip(self.storage) else {
            return Ok(());
        };
        if situation.pinned == Some(storage) {
            machine.set_register("wb", Value::Word(word.into()));
        }
        for (label, relation, limit) in &situation.bounds {
            let at = machine.listing().find_data(label.as_str());
            if let Some(at) = at.filter(|_| limit.word.storage == storage) {
                let bound = word + u32::from(*relation == Relation::LessOrEqual);
                store(machine, at, if word < SIGN { bound } else { 0 })?;
            }
        }
        Ok(())
    }
}
