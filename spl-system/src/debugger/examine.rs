//! `EXAMINE`, its neighbours, and `REPORT`.

use std::ops::Range;

use twinvm_inspect::{Detail, show};
use twinvm_runtime::printable;
use twinvm_spl::live::{Environment, Format, Quantity, Shown};

use crate::Dialogue;
use crate::console::{Failure, Reply, needs_hardware, refuse};

/// The names of the Model I's registers.
const REGISTERS: [&str; 9] = [
    "PC'", "AR'", "BR'", "CR'", "DR'", "XR'", "LR'", "GR'", "SR'",
];

/// The quantity that was last printed.
#[derive(Clone)]
pub struct Cursor {
    quantity: Quantity,
    /// Its environment and its positions there, unless it was only computed.
    place: Option<(Environment, Range<u32>)>,
    /// The revision of the text in which it has that place, unless the run has moved since.
    pub revision: Option<u64>,
}

impl Dialogue {
    /// The expressions of a list. Commas separate them, as do blanks where no operator is between.
    fn expressions<'a>(&self, list: &'a [u8]) -> Vec<&'a [u8]> {
        let (mut found, mut start, mut depth, mut follows_operand) = (Vec::new(), 0, 0, false);
        for token in self.workspace.text.tokens(list) {
            // The spans count a blank that comes first.
            let (span, spelling) = (
                token.span.start - 1..token.span.end - 1,
                &token.spelling[..],
            );
            let is_closing = matches!(spelling, b")" | b"]");
            let starts_another = follows_operand && token.ends_operand && !is_closing;
            if depth == 0 && (starts_another || matches!(spelling, b"," | b";")) {
                found.push(&list[start..span.start]);
                start = if starts_another { span.start } else { span.end };
            }
            depth += i32::from(matches!(spelling, b"(" | b"[")) - i32::from(is_closing);
            follows_operand = token.ends_operand;
        }
        found.push(&list[start..]);
        found
            .into_iter()
            .map(<[u8]>::trim_ascii)
            .filter(|it| !it.is_empty())
            .collect()
    }

    fn evaluate(&mut self, expression: &[u8], scope: Option<(usize, String)>) -> Reply<Quantity> {
        let (call, block) = scope.unzip();
        let direct = self.admit(expression, block, true)?;
        self.evaluate_aside(&direct, call)?;
        let quantity = self
            .workspace
            .image
            .result(direct.line, printable(expression));
        Ok(quantity.ok_or("that has no value")?)
    }

    /// Whether an expression that needs no call's variables is other than zero.
    pub(super) fn is_true(&mut self, expression: &str) -> Reply<bool> {
        let quantity = self.evaluate(expression.as_bytes(), None)?;
        Ok(self.shown(&quantity, Some(Format::Unsigned))? != "0")
    }

    /// Evaluates an expression in the chosen call.
    fn locate(&mut self, expression: &[u8]) -> Reply<Cursor> {
        let (scope, tokens) = (
            self.scope(self.chosen_call()),
            self.workspace.text.tokens(expression),
        );
        let is_register = |name: &&str| tokens.iter().any(|it| it.spelling == name.as_bytes());
        let quantity = match (
            self.evaluate(expression, scope.clone()),
            REGISTERS.into_iter().find(is_register),
        ) {
            (Err(Failure::Refused(_)), Some(register)) => return needs_hardware(register),
            (Err(Failure::Refused(why)), _) if scope.is_none() && why.contains("not declared") => {
                return refuse(format!(
                    "{why}\nno call is in view, so only COMMON and FIXED variables exist"
                ));
            }
            (quantity, _) => quantity?,
        };
        let call = scope.and_then(|(index, _)| self.suspended().ok()?.task.calls.get(index));
        let name = tokens
            .first()
            .map_or(String::new(), |it| printable(&it.spelling));
        Ok(Cursor {
            place: self.workspace.image.environment(&quantity, &name, call),
            revision: Some(self.workspace.text.revision),
            quantity,
        })
    }

    /// What was last printed. A variable is looked for again if it may have moved or gone.
    fn cursor(&mut self) -> Reply<Cursor> {
        let cursor = self
            .debugging
            .cursor
            .clone()
            .ok_or("nothing has been examined")?;
        match cursor.place.is_none() || cursor.revision == Some(self.workspace.text.revision) {
            true => Ok(cursor),
            false => self.locate(cursor.quantity.name.as_bytes()),
        }
    }

    fn shown(&self, quantity: &Quantity, format: Option<Format>) -> Reply<String> {
        let image = &self.workspace.image;
        Ok(match image.show(quantity, format)? {
            Shown::Text(text) => text,
            Shown::Object(object, notation) => {
                show(image.machine(), &*object, notation, Detail::Full)
            }
        })
    }

    fn print(&mut self, quantity: &Quantity, format: Option<Format>) -> Reply {
        self.say(format!(
            "{} = {}",
            quantity.name,
            self.shown(quantity, format)?
        ))
    }

    pub(super) fn examine(&mut self, operands: &[u8], format: Option<Format>) -> Reply {
        let cursor = match self.expressions(operands)[..] {
            [] => self.cursor()?,
            [only] => self.locate(only)?,
            [first, last] => return self.examine_between(first, last, format),
            _ => return refuse("EXAMINE takes one expression, or the two ends of a range"),
        };
        self.print(&cursor.quantity, format)?;
        self.debugging.cursor = Some(cursor);
        Ok(())
    }

    fn examine_between(&mut self, first: &[u8], last: &[u8], format: Option<Format>) -> Reply {
        let (first, last) = (self.locate(first)?, self.locate(last)?);
        let (environment, positions) = match (first.place, last.place) {
            (Some((one, from)), Some((other, to))) if one == other => (one, from.start..to.end),
            (Some((one, _)), Some((other, _))) if !one.is_absolute() && !other.is_absolute() => {
                return refuse("the two variables are not of the same block");
            }
            _ => {
                let extents = first.quantity.extent().zip(last.quantity.extent());
                let (from, to) = extents.ok_or("the ends of a range are variables or addresses")?;
                (Environment::default(), from.start..to.end)
            }
        };
        if positions.is_empty() {
            return refuse("the range ends before it starts");
        }
        self.print_each(&environment, positions, format)
    }

    /// `NEXT` or `PREVIOUS`.
    pub(super) fn browse(&mut self, is_forward: bool, count: u32, format: Option<Format>) -> Reply {
        let cursor = self.cursor()?;
        let (environment, at) = cursor
            .place
            .ok_or("what was last examined is not a variable")?;
        let positions = (0..count).map(|step| match is_forward {
            true => at.end + step,
            false => at.start.wrapping_sub(step + 1),
        });
        self.print_each(&environment, positions, format)
    }

    fn print_each(
        &mut self,
        environment: &Environment,
        positions: impl Iterator<Item = u32>,
        format: Option<Format>,
    ) -> Reply {
        for position in positions {
            let Some(quantity) = environment.quantity(&self.workspace.image, position) else {
                return self.say("there are no more");
            };
            self.print(&quantity, format)?;
            let place = Some((environment.clone(), position..position + 1));
            self.debugging.cursor = Some(Cursor {
                quantity,
                place,
                revision: Some(self.workspace.text.revision),
            });
        }
        Ok(())
    }

    pub(super) fn edit_report(&mut self, given: &[u8]) -> Reply {
        let list = match given.trim_ascii() {
            [] => self.retype(&self.debugging.breaks.report.clone())?,
            given => Some(given.to_vec()),
        };
        list.into_iter()
            .for_each(|list| self.debugging.breaks.report = list);
        Ok(())
    }

    /// An expression may mean nothing at one break, and something at another.
    pub(super) fn print_report(&mut self) -> Reply {
        let (list, format) = (
            self.debugging.breaks.report.clone(),
            self.debugging.lasting.format()?,
        );
        for expression in self.expressions(&list) {
            match self
                .locate(expression)
                .and_then(|it| self.print(&it.quantity, format))
            {
                Err(Failure::Refused(why)) => {
                    self.say(format!("{}: {why}", printable(expression)))?
                }
                Ok(()) | Err(Failure::Reported) => {}
                Err(failure) => return Err(failure),
            }
        }
        Ok(())
    }
}
