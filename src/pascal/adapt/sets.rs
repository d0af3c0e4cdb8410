//! Negative members of sets, for which P-Code has no bits.
//!
//! A set that is only tested can be moved up, together with the value: `x in [-3..3]` becomes
//! `x +3 in [0..6]`. As `in` binds more loosely than any sum, that needs no parentheses.

use crate::pascal::outline::Outline;
use crate::pascal::tokens::{self, Token};

/// A set's members lie below this.
const CAPACITY: i32 = 2000;

/// A set constructor that has a member below zero.
pub(in crate::pascal) struct NegativeSet<'t, 'a> {
    /// Its members and the bounds of its ranges.
    pub(in crate::pascal) bounds: Vec<&'t [Token<'a>]>,
    /// What would bring them all up to zero.
    shift: i32,
    /// The `in` whose whole operand it is, if it fits in a set once it has been moved.
    pub(in crate::pascal) test: Option<&'t Token<'a>>,
}

/// All such constructors among the [significant](tokens::significant) tokens.
pub(in crate::pascal) fn negative_sets<'t, 'a>(
    tokens: &'t [Token<'a>],
    outline: &Outline,
) -> Vec<NegativeSet<'t, 'a>> {
    let constructor = |index: usize| {
        let before = &tokens[index - 1];
        let takes_subscripts = || before.is_name() || before.is_any(&["array", "]", ")", "^"]);
        if !tokens[index].is("[") || takes_subscripts() {
            return None;
        }
        let (members, len) = tokens::bracketed(&tokens[index..])?;
        let (mut bounds, mut shift) = (Vec::new(), 0);
        for member in members {
            let parts: Vec<_> = member.splitn(2, |token| token.is("..")).collect();
            let needed = match outline.integer(parts[0]) {
                Some(value) => value.checked_neg()?,
                // A bound such as `-n` gets half of the room.
                None if parts.len() == 2 && parts[0].first()?.is("-") => CAPACITY / 2,
                None => 0,
            };
            shift = shift.max(needed);
            bounds.extend(parts);
        }
        let is_whole_operand = !tokens.get(index + len)?.is_any(&["+", "-", "*"]);
        let mut values = bounds.iter().filter_map(|bound| outline.integer(bound));
        let fits = values.all(|value| value.saturating_add(shift) < CAPACITY);
        let test = Some(before).filter(|before| before.is("in") && is_whole_operand && fits);
        (shift > 0 && bounds.iter().all(|bound| !bound.is_empty())).then_some(NegativeSet {
            bounds,
            shift,
            test,
        })
    };
    (1..tokens.len()).filter_map(constructor).collect()
}

/// The new text for tokens, by their offsets.
pub(super) fn changes(tokens: &[Token], outline: &Outline) -> Vec<(usize, String)> {
    let mut changes = Vec::new();
    for NegativeSet {
        bounds,
        shift,
        test,
    } in negative_sets(&tokens::significant(tokens), outline)
    {
        let Some(test) = test else { continue };
        changes.push((test.at, format!("+{shift} in")));
        for bound in bounds {
            let [rest @ .., last] = bound else { continue };
            match outline
                .integer(bound)
                .map(|value| value.saturating_add(shift))
            {
                Some(value) => {
                    changes.extend(rest.iter().map(|sign| (sign.at, String::new())));
                    changes.push((last.at, format!("{value} ")));
                }
                None => changes.push((last.at, format!("{}+{shift} ", last.spelling()))),
            }
        }
    }
    changes
}
