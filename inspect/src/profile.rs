//! Counts instructions by line, procedure and call path.
//!
//! Counts, unlike samples, are exact and the same on every run.

mod calls;

use std::cmp::Reverse;
use std::io::{self, Write};

use indexmap::IndexMap;
use twinvm_runtime::debuggee::{Event, Statement, Statements};
use twinvm_runtime::{CodePos, Debuggee, printable};

pub use self::calls::Cost;
use self::calls::{CallTree, Callee};
use crate::SourceMap;
use crate::style::{HEADING, SOURCE, paint};

/// Rows in each table of the report.
const ROWS: usize = 15;

/// What an interpreter's work is charged to before the program's first statement.
const COMPILING: &str = "(compiling)";

/// A file, and a line of it.
type Line = (String, u32);

/// What a line or a statement has cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub instructions: u64,
    /// How many statements have been started.
    pub runs: u64,
}

/// Where a run spent its instructions.
#[derive(Debug)]
pub struct Profile<'a> {
    map: &'a SourceMap,
    tree: CallTree,
    /// For each position, its procedure and how often it has run.
    by_position: Vec<(Callee, u64)>,
    /// The position and depth of the last instruction that had a source line.
    payer: Option<(CodePos, usize)>,
    /// An interpreted program's statements, if they are what is counted.
    by_statement: Option<IndexMap<Statement, (Line, Tally)>>,
    /// The index there of the statement that is running.
    statement: Option<usize>,
}

impl<'a> Profile<'a> {
    /// An empty profile of the program that `map` describes.
    pub fn new(map: &'a SourceMap) -> Self {
        let mut tree = CallTree::default();
        let callee = |at| (tree.callee(map.procedure_name(map.procedure(at))), 0);
        Self {
            map,
            by_position: map.positions().map(callee).collect(),
            tree,
            payer: None,
            by_statement: None,
            statement: None,
        }
    }

    /// Counts the instruction that is about to run.
    pub(crate) fn count(&mut self, at: CodePos, depth: usize) {
        // A compiler's support routines have no line, and are charged to the line that needs them.
        if self.map.line(at).number != 0 {
            self.payer = Some((at, depth));
        }
        let (at, depth) = self.payer.unwrap_or((at, depth));
        if let Some((procedure, count)) = self.by_position.get_mut(at.index()) {
            *count += 1;
            self.tree.move_to(*procedure, depth);
        }
        self.tree.charge(1);
    }

    /// Prepares to count by [`note`](Self::note) and [`charge`](Self::charge) instead.
    pub(crate) fn go_by_statement(&mut self) {
        self.by_statement = Some(IndexMap::new());
        let compiling = self.tree.callee(COMPILING);
        self.tree.enter(compiling, 0);
    }

    /// Charges instructions to the statement and the function that are running.
    pub(crate) fn charge(&mut self, instructions: u64) {
        self.tree.charge(instructions);
        if let Some((statements, index)) = self.by_statement.as_mut().zip(self.statement) {
            statements[index].1.instructions += instructions;
        }
    }

    pub(crate) fn note(
        &mut self,
        event: &Event,
        machine: &dyn Debuggee,
        statements: &dyn Statements,
    ) {
        let depth = statements.depth(machine);
        let statement = match *event {
            Event::Statement(statement) | Event::Return(statement) => statement,
            Event::Call(ref name) => {
                let function = self.tree.callee(&printable(name.as_bytes()));
                return self.tree.enter(function, depth);
            }
            Event::Error(_) => return,
        };
        let here = || statements.frames(machine, 1).pop();
        self.tree.unwind(depth + 1);
        // The main program is never called, and nor is what a save file resumes in.
        if self.statement.is_none() || self.tree.depth() != Some(depth) {
            let name = here()
                .map(|location| location.procedure)
                .unwrap_or_default();
            let function = self.tree.callee(&printable(name.as_bytes()));
            self.tree.enter(function, depth);
        }
        let entry = self.by_statement.get_or_insert_default().entry(statement);
        self.statement = Some(entry.index());
        let line = || {
            here()
                .map(|location| (location.file, location.line))
                .unwrap_or_default()
        };
        let (_, tally) = entry.or_insert_with(|| (line(), Tally::default()));
        tally.runs += u64::from(matches!(event, Event::Statement(_)));
    }

    /// The instructions of the whole run.
    pub fn instructions(&self) -> u64 {
        self.tree.clock
    }

    /// The procedures, the hottest first.
    pub fn procedures(&self) -> Vec<Cost<'_>> {
        let mut costs = Vec::from_iter(self.tree.costs());
        costs.sort_by_key(|cost| Reverse(cost.own));
        costs
    }

    /// The lines, by file and number, the hottest first.
    pub fn lines(&self) -> IndexMap<Line, Tally> {
        let ran = self
            .map
            .positions()
            .zip(&self.by_position)
            .filter(|(_, (_, count))| *count > 0);
        let instructions = ran.map(|(at, &(_, instructions))| {
            let location = self.map.location(at);
            (
                (location.file, location.line),
                Tally {
                    instructions,
                    runs: 0,
                },
            )
        });
        let statements = self.by_statement.iter().flat_map(IndexMap::values).cloned();
        let mut lines = IndexMap::<Line, Tally>::new();
        for (line, tally) in instructions.chain(statements) {
            let sum = lines.entry(line).or_default();
            sum.instructions += tally.instructions;
            sum.runs += tally.runs;
        }
        lines.sort_by_cached_key(|_, tally| Reverse(tally.instructions));
        lines
    }

    /// Writes the tables of the hottest procedures and lines, with ANSI colours.
    pub fn write_report(&self, out: &mut dyn Write) -> io::Result<()> {
        let (lines, has_statements) = (self.lines(), self.by_statement.is_some());
        let statements: u64 = lines.values().map(|tally| tally.runs).sum();
        let (total, callee, runs) = match has_statements {
            true => (
                format!("{statements} statements, "),
                "function",
                "        runs",
            ),
            false => (String::new(), "procedure", ""),
        };
        let heading = |text: String| paint(HEADING, text);
        writeln!(
            out,
            "{}\n",
            heading(format!("profile: {total}{} instructions", self.tree.clock))
        )?;

        writeln!(
            out,
            "{}",
            heading(format!(
                "  self   total  instructions     entries  {callee}"
            ))
        )?;
        for &Cost {
            name,
            own,
            total,
            calls,
        } in self.procedures().iter().take(ROWS)
        {
            let (share, total) = (self.share(own), self.share(total));
            writeln!(out, "{share}  {total}  {own:12}  {calls:10}  {name}")?;
        }

        writeln!(
            out,
            "\n{}",
            heading(format!("  self  instructions{runs}  line"))
        )?;
        for ((file, number), Tally { instructions, runs }) in lines.into_iter().take(ROWS) {
            write!(out, "{}  {instructions:12}", self.share(instructions))?;
            if has_statements {
                write!(out, "  {runs:10}")?;
            }
            let name = printable(
                file.rsplit(std::path::is_separator)
                    .next()
                    .unwrap_or_default()
                    .as_bytes(),
            );
            match number {
                0 => write!(out, "  {name}, code of no line")?,
                number => write!(out, "  {name}:{number}")?,
            }
            match self.map.text_in(&file, number) {
                Some(text) => writeln!(out, "  {}", paint(SOURCE, text.trim()))?,
                None => writeln!(out)?,
            }
        }
        Ok(())
    }

    fn share(&self, count: u64) -> String {
        format!("{:5.1}%", 100.0 * count as f64 / self.tree.clock as f64)
    }

    /// The call tree as an SVG flame graph.
    #[cfg(not(target_family = "wasm"))]
    pub fn flame_graph(&self, title: &str) -> io::Result<Vec<u8>> {
        use inferno::flamegraph;

        let mut options = flamegraph::Options::default();
        options.title = title.to_owned();
        options.count_name = "instructions".to_owned();
        options.name_type = "Procedure:".to_owned();
        options.deterministic = true;
        let (folded, mut svg) = (self.tree.folded(), Vec::new());
        flamegraph::from_lines(&mut options, folded.iter().map(String::as_str), &mut svg)?;
        Ok(svg)
    }
}
