//! Breakpoints. Each belongs to a line, and goes wherever that line does.

use std::collections::BTreeSet;
use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};
use twinvm_runtime::{CodePos, printable};
use twinvm_spl::live::{LineId, Statement};

use super::modifiers::Modifiers;
use crate::Dialogue;
use crate::console::{Reply, refuse};
use crate::scanner::Scanner;

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub struct Breaks {
    lines: BTreeSet<LineId>,
    pub(super) trace: Option<LineId>,
    /// The expressions that each break prints, with commas between.
    pub(super) report: Vec<u8>,
}

impl Breaks {
    fn all(&self) -> impl Iterator<Item = LineId> {
        self.lines.iter().copied().chain(self.trace)
    }
}

impl Dialogue {
    /// The statement that a line stands for in the program as it was last compiled.
    pub(super) fn statement_at(&self, index: usize) -> Option<Statement> {
        let text = &self.workspace.text;
        (self.workspace.image).statement_at(text.name_at(index)?, text.lines()[index].id)
    }

    /// The instruction at which each breakpoint is.
    pub(super) fn breakpoints(&self) -> Vec<CodePos> {
        let lines = self
            .debugging
            .breaks
            .all()
            .filter_map(|it| self.workspace.text.position(it));
        Vec::from_iter(lines.filter_map(|index| Some(self.statement_at(index)?.position)))
    }

    /// The lines on which the statements of an interval start. In a block that has errors, any
    /// line with tokens is taken to be one.
    pub(super) fn statement_lines(&mut self, lines: Range<usize>) -> Reply<Vec<LineId>> {
        self.compile()?;
        let (text, image, is_one) = (
            &self.workspace.text,
            &self.workspace.image,
            lines.len() == 1,
        );
        let start = |index: usize| {
            let (line, block) = (&text.lines()[index], text.block_at(index)?);
            let name = block.name.as_deref().filter(|_| !block.is_common)?;
            match self.statement_at(index) {
                Some(found) => Some(found.line).filter(|&it| is_one || it == line.id),
                None => Some(line.id).filter(|_| !image.can_run(name) && !line.tokens.is_empty()),
            }
        };
        match Vec::from_iter(lines.filter_map(start)) {
            starts if starts.is_empty() => refuse("there is no statement to run there"),
            starts => Ok(starts),
        }
    }

    pub(super) fn set_breakpoints(
        &mut self,
        operands: Scanner<'_>,
        modifiers: &Modifiers,
    ) -> Reply {
        let lines = self.statement_lines(self.workspace.text.final_interval(operands)?.lines)?;
        match modifiers.has(b'T') {
            true => self.debugging.breaks.trace = lines.first().copied(),
            false => self.debugging.breaks.lines.extend(lines),
        }
        Ok(())
    }

    pub(super) fn kill_breakpoints(
        &mut self,
        operands: Scanner<'_>,
        modifiers: &Modifiers,
    ) -> Reply {
        if modifiers.has(b'A') || modifiers.has(b'T') {
            let breaks = &mut self.debugging.breaks;
            breaks.lines.retain(|_| !modifiers.has(b'A'));
            breaks.trace = None;
            return Ok(());
        }
        let lines = self.workspace.text.final_interval(operands)?.lines;
        let mut doomed = self.statement_lines(lines.clone()).unwrap_or_default();
        doomed.extend(
            self.workspace.text.lines()[lines]
                .iter()
                .map(|line| line.id),
        );
        let (breaks, count) = (&mut self.debugging.breaks, |it: &Breaks| it.all().count());
        let before = count(breaks);
        breaks.lines.retain(|line| !doomed.contains(line));
        breaks.trace.take_if(|line| doomed.contains(line));
        match count(breaks) == before {
            true => refuse("there is no breakpoint there; the modifier A clears them all"),
            false => Ok(()),
        }
    }

    pub(super) fn display_breakpoints(&mut self) -> Reply {
        let (text, breaks) = (&self.workspace.text, &self.debugging.breaks);
        let kinds = (breaks.lines.iter().map(|it| (it, "")))
            .chain(breaks.trace.iter().map(|it| (it, " (trace)")));
        let found = BTreeSet::from_iter(
            kinds.filter_map(|(&line, kind)| Some((text.position(line)?, kind))),
        );
        let rows = Vec::from_iter(found.into_iter().map(|(index, kind)| {
            let line = printable(text.lines()[index].text.trim_ascii());
            format!("{}{kind}  {line}", text.address(index))
        }));
        self.say(if rows.is_empty() {
            "no breakpoints".to_owned()
        } else {
            rows.join("\n")
        })
    }
}
