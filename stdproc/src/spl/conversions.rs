//! Conversions between numbers and strings (manual, section 12.1).

use twinvm_runtime::{Halt, Trap};

use super::core::Core;
use super::format::{SIGN, Text, signed, word};
use super::number::{self, Format};
use super::{Refusal, Served, require, strings};

/// The bits of `CNS`'s third argument that give the number of characters.
const WIDTH_MASK: u32 = 0o77;

fn radix(core: &Core<'_>, slot: u32) -> Result<u32, Halt> {
    match core.integer(slot)? {
        radix @ 2..=36 => Ok(radix as u32),
        radix => Err(Halt::trap(
            Trap::Range,
            format!("the radix {radix} is not in 2..36"),
        )),
    }
}

/// Reads past a leading sign, and says whether it was a minus.
fn take_sign(core: &Core<'_>, text: &mut Text) -> Result<bool, Trap> {
    let first = core.characters(*text)?.next().and_then(char::from_u32);
    if matches!(first, Some('+' | '-')) {
        text.reader = text.reader.next();
    }
    Ok(first == Some('-'))
}

/// The leading characters that `wanted` accepts.
fn leading(core: &Core<'_>, text: Text, wanted: impl Fn(char) -> bool) -> Result<Vec<u8>, Trap> {
    let characters = core
        .characters(text)?
        .map_while(|code| u8::try_from(code).ok());
    Ok(characters.take_while(|&byte| wanted(byte.into())).collect())
}

pub(super) fn read_integer(core: &mut Core<'_>) -> Served {
    let (mut text, radix) = (core.text(0)?, radix(core, 1)?);
    let negative = take_sign(core, &mut text)?;
    let digits = leading(core, text, |c| c.is_digit(radix))?;
    require(!digits.is_empty())?;
    text.reader = text.reader.advance(digits.len() as i32);
    core.set_text(0, text)?;
    let values = digits
        .iter()
        .filter_map(|&digit| char::from(digit).to_digit(radix));
    let value = values.fold(0u32, |value, digit| {
        value.wrapping_mul(radix).wrapping_add(digit)
    }) as i32;
    Ok(word(if negative {
        value.wrapping_neg()
    } else {
        value
    }))
}

pub(super) fn read_float<F: Format>(core: &mut Core<'_>) -> Served {
    let mut text = core.text(0)?;
    let negative = take_sign(core, &mut text)?;
    let candidate = leading(core, text, |c| c.is_ascii_digit() || ".+-EeDd".contains(c))?;
    let length = number::numeral_length(&candidate, &[b'E', F::LETTER as u8]);
    let value = number::parse::<F>(&candidate[..length]).ok_or(Refusal::Failure)?;
    text.reader = text.reader.advance(length as i32);
    core.set_text(0, text)?;
    Ok(core.dialect.to_core(if negative {
        number::negate::<F>(value)?
    } else {
        value
    }))
}

pub(super) fn write_integer(core: &mut Core<'_>) -> Served {
    let (value, layout, radix) = (core.unsigned(0)?, core.unsigned(2)?, radix(core, 3)?);
    let negative = layout & SIGN == 0 && value & SIGN != 0;
    let magnitude = if negative {
        signed(value).unsigned_abs()
    } else {
        value
    };
    let quotients = std::iter::successors(Some(magnitude), |&rest| {
        (rest >= radix).then(|| rest / radix)
    });
    let digits = quotients.filter_map(|rest| char::from_digit(rest % radix, radix));
    // Built from the right, so that resizing pads or cuts on the left.
    let mut characters: Vec<char> = digits.map(|digit| digit.to_ascii_uppercase()).collect();
    characters.extend(negative.then_some('-'));
    if layout & WIDTH_MASK != 0 {
        characters.resize((layout & WIDTH_MASK) as usize, ' ');
    }
    characters.reverse();
    strings::write(core, 1, core.text(1)?, &characters)
}

pub(super) fn write_float<F: Format>(core: &mut Core<'_>) -> Served {
    let numeral = number::show::<F>(core.dialect.to_ieee(core.slot(0)?))?;
    strings::write(core, 1, core.text(1)?, numeral.as_bytes())
}
