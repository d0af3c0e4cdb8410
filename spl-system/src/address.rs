//! Addresses and intervals, which the editor and the debugger share.

use std::ops::Range;

use twinvm_runtime::printable;

use crate::console::{Reply, refuse};
use crate::scanner::Scanner;
use crate::text::Text;

/// Lines that are next to each other. There is at least one.
#[derive(Clone)]
pub struct Interval {
    pub lines: Range<usize>,
    /// Whether it was given as more than one address.
    pub is_plural: bool,
}

/// The lines among which an address is looked for.
#[derive(Clone)]
struct Scope {
    lines: Range<usize>,
    /// The line next to which a search starts.
    origin: usize,
    /// What messages call it.
    name: String,
}

impl Text {
    /// The current block. Between blocks, that is the whole program.
    fn scope_at(&self, origin: usize) -> Scope {
        match self.block_at(origin).filter(|block| block.name.is_some()) {
            Some(block) => Scope {
                lines: block.lines.clone(),
                origin,
                name: format!("the block {}", self.name_at(origin).unwrap_or_default()),
            },
            None => self.whole_scope(origin),
        }
    }

    fn whole_scope(&self, origin: usize) -> Scope {
        let (lines, name) = (0..self.lines().len(), "the program".to_owned());
        Scope {
            lines,
            origin,
            name,
        }
    }

    fn named_scope(&self, operands: &mut Scanner<'_>) -> Reply<Option<Scope>> {
        if !operands.take(b'<') {
            return Ok(None);
        }
        let name = operands.name();
        operands.expect(b'>')?;
        match name.map(|name| self.block_named(&name).ok_or(name)) {
            None => Ok(Some(self.whole_scope(self.current()))),
            Some(Ok(block)) => Ok(Some(self.scope_at(block.lines.start))),
            Some(Err(name)) => refuse(format!("there is no block {name}")),
        }
    }

    /// Reads an interval, if one comes next. A block's name alone stands for all its lines.
    pub fn interval(&self, operands: &mut Scanner<'_>) -> Reply<Option<Interval>> {
        let Some((first, scope)) = self.located(operands, self.scope_at(self.current()))? else {
            return Ok(None);
        };
        if !operands.take(b',') {
            let is_plural = first.len() > 1;
            return Ok(Some(Interval {
                lines: first,
                is_plural,
            }));
        }
        // A search that starts where the first one did may find something earlier.
        let (mut again, origin) = (*operands, first.start);
        let mut last = self.located(operands, scope.clone())?;
        if last.as_ref().is_some_and(|(last, _)| last.end <= origin) {
            last = self.located(&mut again, Scope { origin, ..scope })?;
        }
        match last {
            None => operands.unexpected("an address"),
            Some((last, _)) if last.end <= origin => refuse("the interval ends before it starts"),
            Some((last, _)) => Ok(Some(Interval {
                lines: origin..last.end,
                is_plural: true,
            })),
        }
    }

    /// Reads an address, if one comes next. Only a block's name alone gives more than one line.
    pub fn addressed(&self, operands: &mut Scanner<'_>) -> Reply<Option<Range<usize>>> {
        let found = self.located(operands, self.scope_at(self.current()))?;
        Ok(found.map(|(lines, _)| lines))
    }

    /// The current line, for a command that is given no address.
    pub fn here(&self) -> Reply<Interval> {
        match self.lines().is_empty() {
            true => refuse("there are no lines yet"),
            false => Ok(Interval {
                lines: self.current()..self.current() + 1,
                is_plural: false,
            }),
        }
    }

    /// Reads the rest of a command as an interval, or takes the current line.
    pub fn final_interval(&self, mut operands: Scanner<'_>) -> Reply<Interval> {
        let interval = self.interval(&mut operands)?;
        operands.end()?;
        interval.map_or_else(|| self.here(), Ok)
    }

    /// The same for one line.
    pub fn final_line(&self, mut operands: Scanner<'_>) -> Reply<usize> {
        let lines = self.addressed(&mut operands)?;
        operands.end()?;
        lines.map_or_else(|| Ok(self.here()?.lines.start), |lines| Ok(lines.start))
    }

    fn located(
        &self,
        operands: &mut Scanner<'_>,
        usual: Scope,
    ) -> Reply<Option<(Range<usize>, Scope)>> {
        if !operands
            .peek()
            .is_some_and(|next| next.is_ascii_alphabetic() || b".<#$/*+-".contains(&next))
        {
            return Ok(None);
        }
        self.here()?;
        let named = self.named_scope(operands)?;
        let scope = named.clone().unwrap_or(usual);
        let mut line = match self.head(operands, &scope)? {
            Some(line) => line,
            None if matches!(operands.peek(), Some(b'/' | b'*' | b'+' | b'-')) => scope.origin,
            None => return Ok(Some((scope.lines.clone(), scope))),
        };
        while let Some(next) = self.tail(operands, line, &scope)? {
            line = next;
        }
        Ok(Some((line..line + 1, scope)))
    }

    fn head(&self, operands: &mut Scanner<'_>, scope: &Scope) -> Reply<Option<usize>> {
        let Scope { lines, name, .. } = scope;
        let line = if operands.take(b'.') {
            Some(self.current())
        } else if operands.take(b'$') {
            lines.clone().next_back()
        } else if operands.take(b'#') {
            let number = operands.required_count()? as usize;
            let line = number
                .checked_sub(1)
                .and_then(|index| lines.clone().nth(index));
            Some(
                line.ok_or_else(|| format!("{name} has lines 1 to {}, not {number}", lines.len()))?,
            )
        } else if let Some(label) = operands.name() {
            let has_it = |&index: &usize| self.lines()[index].label() == Some(label.as_bytes());
            let elsewhere = (0..self.lines().len())
                .find(has_it)
                .and_then(|it| self.name_at(it));
            let hint = elsewhere.map_or(String::new(), |block| format!("; try <{block}>{label}"));
            let line = lines.clone().find(has_it);
            Some(
                line.ok_or_else(|| {
                    format!("no line of {name} starts with the label {label}{hint}")
                })?,
            )
        } else {
            None
        };
        Ok(line)
    }

    /// Goes on from a line by a count or a search, if one comes next.
    fn tail(&self, operands: &mut Scanner<'_>, from: usize, scope: &Scope) -> Reply<Option<usize>> {
        let is_backward = operands.take(b'-');
        let is_signed = is_backward || operands.take(b'+');
        if let Some(delimiter) = [b'/', b'*'].into_iter().find(|&it| operands.take(it)) {
            let scope = match scope.lines.contains(&from) {
                true => Scope {
                    origin: from,
                    ..scope.clone()
                },
                false => self.scope_at(from),
            };
            return self
                .search(operands.until(delimiter), &scope, is_backward)
                .map(Some);
        } else if !is_signed {
            return Ok(None);
        }
        let count = operands.required_count()? as isize;
        match from.checked_add_signed(if is_backward { -count } else { count }) {
            Some(line) if line < self.lines().len() => Ok(Some(line)),
            _ => refuse("that address is outside the program"),
        }
    }

    fn search(&self, pattern: &[u8], scope: &Scope, is_backward: bool) -> Reply<usize> {
        let (
            wanted,
            Scope {
                lines,
                origin,
                name,
            },
        ) = (self.tokens(pattern), scope);
        if wanted.is_empty() {
            return refuse("a search needs some tokens");
        }
        let has_them = |&index: &usize| self.lines()[index].find(&wanted, 0).is_some();
        let split = origin + usize::from(!is_backward);
        let mut around = (split..lines.end).chain(lines.start..split);
        let found = if is_backward {
            around.rfind(has_them)
        } else {
            around.find(has_them)
        };
        Ok(found.ok_or_else(|| format!("no line of {name} has `{}`", printable(pattern)))?)
    }
}
