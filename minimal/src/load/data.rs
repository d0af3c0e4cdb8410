//! Builds the constant and working storage sections.

use twinvm_runtime::{Diagnostic, Diagnostics};

use super::Context;
use crate::isa::{Mnemonic, Role};
use crate::layout::{DATA, WORD};
use crate::syntax::Statement;

/// How many bytes of data the statement defines.
pub(super) fn data_bytes(statement: &Statement<'_>) -> u32 {
    match statement.mnemonic {
        Mnemonic::Dtc => (string(statement).len() as u32).next_multiple_of(WORD),
        mnemonic if mnemonic.role() == Role::Data => WORD,
        _ => 0,
    }
}

/// The operand of `dtc` without its delimiters.
fn string<'a>(statement: &Statement<'a>) -> &'a [u8] {
    match statement.field {
        [_, string @ .., _] => string,
        _ => &[],
    }
}

impl<'a> Context<'a> {
    pub(super) fn build_data(
        &self,
        statements: &[Statement<'a>],
        diagnostics: &mut Diagnostics,
    ) -> Vec<u8> {
        let mut data = Vec::new();
        for statement in statements
            .iter()
            .filter(|each| each.mnemonic.role() == Role::Data)
        {
            let end = data.len() + data_bytes(statement) as usize;
            if let Err(diagnostic) = self.append_datum(statement, &mut data) {
                diagnostics.push(diagnostic);
            }
            data.resize(end, 0);
        }
        data.resize((self.symbols.data_end.0 - DATA.0) as usize, 0);
        data
    }

    fn append_datum(
        &self,
        statement: &Statement<'a>,
        data: &mut Vec<u8>,
    ) -> Result<(), Diagnostic> {
        let operands = self.operands(statement)?;
        let field = statement.field;
        let number = str::from_utf8(field).unwrap_or_default();
        let word = match statement.mnemonic {
            Mnemonic::Dtc => {
                data.extend_from_slice(string(statement));
                return Ok(());
            }
            Mnemonic::Dic => number.parse().map(i64::cast_unsigned).map_err(|_| {
                self.error(
                    field,
                    "expected a signed integer that fits in 64 bits, such as `+12`",
                )
            })?,
            Mnemonic::Drc => parse_real(number).map(f64::to_bits).ok_or_else(|| {
                self.error(
                    field,
                    "expected a real that fits in 64 bits, such as `+1.5e+3`",
                )
            })?,
            Mnemonic::Dbc => operands.get(0)?,
            _ => operands
                .meaning(0)?
                .word()
                .ok_or_else(|| operands.mismatch(0))?,
        };
        data.extend_from_slice(&word.to_le_bytes());
        Ok(())
    }
}

/// A Fortran real, whose exponent may start with `d`.
fn parse_real(text: &str) -> Option<f64> {
    let real: f64 = text.replace(['d', 'D'], "e").parse().ok()?;
    real.is_finite().then_some(real)
}
