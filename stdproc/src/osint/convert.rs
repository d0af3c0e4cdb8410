//! The optional procedures that take over work from SPITBOL: comparing and formatting.

use std::cmp::Ordering;

use super::{Osint, Reply};
use crate::blocks::{Block, bytes};
use crate::external::{Call, Return};

impl Osint {
    /// The specification calls this `syscb`, and SPITBOL `syscm`.
    pub(super) fn compare_strings(&mut self, call: &mut Call<'_>) -> Reply {
        let registers = &mut *call.registers;
        let first = bytes(call.memory, registers.xr, registers.wb)?;
        let second = bytes(call.memory, registers.xl, registers.wa)?;
        (registers.xl, registers.xr) = (0, 0);
        Ok(match first.cmp(second) {
            Ordering::Equal => Return::Normal,
            Ordering::Greater => Return::Exit(2),
            Ordering::Less => Return::Exit(3),
        })
    }

    pub(super) fn format_integer(&mut self, call: &mut Call<'_>) -> Reply {
        call.registers.xl = self.text_result(call, call.registers.ia.to_string())?;
        Ok(Return::Normal)
    }

    pub(super) fn format_real(&mut self, call: &mut Call<'_>) -> Reply {
        let registers = &mut *call.registers;
        let style = (registers.wb as i64).cmp(&0);
        let text = real_text(registers.ra, registers.wa.clamp(1, 17) as usize, style);
        Block(registers.xr).set_cut_text(call.memory, text.as_bytes(), registers.wc)?;
        registers.wa = registers.wc.min(text.len() as u64);
        Ok(Return::Normal)
    }
}

/// Writes a real as SPITBOL does. A `style` below zero asks for an exponent and one above zero
/// forbids it; otherwise there is one unless the magnitude is from 0.1 up to 10^`precision`.
fn real_text(real: f64, precision: usize, style: Ordering) -> String {
    let scientific = format!("{:.*e}", precision - 1, real.abs());
    let Some((mantissa, exponent)) = scientific.split_once('e') else {
        return real.to_string();
    };
    let digits = mantissa.replace('.', "");
    let digits = digits.trim_end_matches('0');
    if digits.is_empty() {
        return "0.".into();
    }
    let sign = if real < 0.0 { "-" } else { "" };
    // The value is 0.DIGITS times ten to this power.
    let power = exponent.parse::<isize>().unwrap_or(0) + 1;
    let places = power.unsigned_abs();

    if style.is_lt() || (style.is_eq() && (power < 0 || places > precision)) {
        format!("{sign}0.{digits}e{power:+}")
    } else if power <= 0 {
        format!("{sign}0.{}{digits}", "0".repeat(places))
    } else {
        let (whole, fraction) = digits.split_at(places.min(digits.len()));
        format!("{sign}{whole:0<places$}.{fraction}")
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case(0.0, 0, "0.")]
    #[case(100.0, 0, "100.")]
    #[case(-2.5, 0, "-2.5")]
    #[case(0.1, 0, "0.1")]
    #[case(0.05, 0, "0.5e-1")]
    #[case(123_456_789_012_345.0, 0, "123456789012345.")]
    #[case(1_234_567_890_123_456.0, 0, "0.123456789012346e+16")]
    #[case(2.5, -1, "0.25e+1")]
    #[case(0.005, 1, "0.005")]
    #[case(f64::NEG_INFINITY, 0, "-inf")]
    fn formats(#[case] real: f64, #[case] style: i64, #[case] text: &str) {
        assert_eq!(real_text(real, 15, style.cmp(&0)), text);
    }
}
