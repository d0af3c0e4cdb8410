//! One program in each language that it passes through, and which lines belong together.

use std::ops::{Range, RangeInclusive};

use serde::Serialize;
use twinvm_bridge::Lockstep;
use twinvm_minimal as minimal;
use twinvm_pcode as pcode;
use twinvm_runtime::{CodePos, Diagnostics, Listing, Source};

use crate::document::Language;
use crate::surroundings::text_of;

#[derive(Serialize)]
pub(crate) struct Column {
    pub language: Language,
    /// `None` for the document's own.
    text: Option<String>,
    /// The debugger's position of the first of the instructions.
    #[serde(skip)]
    first: u32,
    /// A source that no machine runs has none.
    #[serde(skip)]
    instructions: Vec<Instruction>,
}

#[derive(Clone, Copy)]
struct Instruction {
    /// Its line in the column.
    row: u32,
    kin: Kin,
}

/// What an instruction has in common with those of other columns.
#[derive(Clone, Copy, Default)]
pub(crate) struct Kin {
    /// The line of the source.
    line: Option<u32>,
    /// The last of the P-Code instructions that are translated together.
    group: Option<CodePos>,
}

/// The lines of a column that stand out.
#[derive(Serialize)]
pub(crate) struct Highlight {
    /// Where the machine is.
    at: Option<u32>,
    /// Those that come from the same source line.
    line: Vec<RangeInclusive<u32>>,
    /// Those that are translated together.
    group: Vec<RangeInclusive<u32>>,
}

fn positions(listing: &dyn Listing) -> impl DoubleEndedIterator<Item = CodePos> + use<> {
    (0..listing.instruction_count()).map(CodePos)
}

impl Column {
    pub(crate) fn source(language: Language, text: Option<String>) -> Self {
        Self {
            language,
            text,
            first: 0,
            instructions: Vec::new(),
        }
    }

    pub(crate) fn pcode(program: &pcode::Program, both: &Lockstep) -> Self {
        let mut is_owner = vec![false; program.instruction_count() as usize];
        for owner in both.owners().iter().flatten() {
            is_owner[owner.index()] = true;
        }
        let mut group = None;
        let backwards = positions(program).rev().map(|at| {
            group = is_owner[at.index()].then_some(at).or(group);
            let written = program.written_at(at);
            let row = written.and_then(|(source, offset)| source.line_at(offset));
            let kin = Kin::of_line(program.location(at).line);
            Instruction {
                row: row.map_or(1, |row| row.number),
                kin: Kin { group, ..kin },
            }
        });
        let mut instructions = Vec::from_iter(backwards);
        instructions.reverse();
        let written = program.written_at(CodePos(0));
        Self {
            instructions,
            ..Self::source(Language::PCode, written.map(|(it, _)| text_of(it.text())))
        }
    }

    /// The translation of the P-Code in that column, which the twin runs.
    pub(crate) fn translation(
        text: &Source,
        pcode: &Column,
        both: &Lockstep,
    ) -> Result<Self, Diagnostics> {
        let owner = |at: CodePos| both.owners().get(at.index()).copied().flatten();
        let kin = |at| owner(at).map_or(Kin::default(), |owner| pcode.kin(owner));
        Ok(Self {
            first: pcode.positions().end.0,
            ..Self::minimal(text, kin)?
        })
    }

    /// What the source of this name has been compiled to.
    pub(crate) fn compiled(
        text: &Source,
        listing: &dyn Listing,
        file: &str,
    ) -> Result<Self, Diagnostics> {
        Self::minimal(text, |at| match listing.location(at) {
            location if location.file == file => Kin::of_line(location.line),
            _ => Kin::default(),
        })
    }

    /// A MINIMAL program whose listing gives its own lines.
    pub(crate) fn listed(
        text: &Source,
        listing: &dyn Listing,
        kin: impl Fn(CodePos) -> Kin,
    ) -> Self {
        let instruction = |at| Instruction {
            row: listing.location(at).line,
            kin: kin(at),
        };
        Self {
            instructions: positions(listing).map(instruction).collect(),
            ..Self::source(Language::Minimal, Some(text_of(text.text())))
        }
    }

    pub(crate) fn minimal(
        text: &Source,
        kin: impl Fn(CodePos) -> Kin,
    ) -> Result<Self, Diagnostics> {
        let options = minimal::Options {
            ignores_origins: true,
            ..minimal::Options::default()
        };
        Ok(Self::listed(
            text,
            &minimal::Program::load(text, &options)?,
            kin,
        ))
    }

    /// The same column, for the document's own text.
    pub(crate) fn edited(self) -> Self {
        Self { text: None, ..self }
    }

    pub(crate) fn is_source(&self) -> bool {
        self.instructions.is_empty()
    }

    /// The debugger's positions of its instructions.
    pub(crate) fn positions(&self) -> Range<CodePos> {
        CodePos(self.first)..CodePos(self.first + self.instructions.len() as u32)
    }

    /// Here and in [`highlight`](Self::highlight), a position is that of the column's own machine.
    pub(crate) fn kin(&self, at: CodePos) -> Kin {
        (self.instructions.get(at.index())).map_or(Kin::default(), |found| found.kin)
    }

    /// The first instruction on a line or after it: its line, and the debugger's position.
    pub(crate) fn instruction_from(&self, row: u32) -> Option<(u32, CodePos)> {
        let numbered = (self.first..).map(CodePos).zip(&self.instructions);
        let later = numbered.filter(|(_, it)| it.row >= row);
        later.map(|(at, it)| (it.row, at)).min()
    }

    pub(crate) fn kin_of_row(&self, row: u32) -> Kin {
        let found = self.instructions.iter().find(|it| it.row == row);
        match self.is_source() {
            true => Kin::of_line(row),
            false => found.map_or(Kin::default(), |it| it.kin),
        }
    }

    pub(crate) fn highlight(&self, kin: Kin, at: Option<CodePos>) -> Highlight {
        let rows = |is_kin: &dyn Fn(Kin) -> bool| {
            let runs =
                (self.instructions).chunk_by(|one, next| is_kin(one.kin) == is_kin(next.kin));
            let runs = runs.filter(|run| is_kin(run[0].kin));
            Vec::from_iter(runs.map(|run| run[0].row..=run[run.len() - 1].row))
        };
        let instruction = at.and_then(|at| self.instructions.get(at.index()));
        Highlight {
            at: (instruction.map(|it| it.row)).or(kin.line.filter(|_| self.is_source())),
            line: rows(&|own| own.line.is_some() && own.line == kin.line),
            group: rows(&|own| own.group.is_some() && own.group == kin.group),
        }
    }
}

impl Kin {
    pub(crate) fn of_line(line: u32) -> Self {
        Self {
            line: Some(line).filter(|&line| line > 0),
            group: None,
        }
    }
}
