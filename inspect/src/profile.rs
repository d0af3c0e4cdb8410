//! Counts instructions by line, procedure and call path.
//!
//! Counts, unlike samples, are exact and the same on every run.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io::{self, Write};

use indexmap::IndexMap;
use inferno::flamegraph;
use twinvm_runtime::CodePos;

use crate::SourceMap;
use crate::source_map::ProcedureId;
use crate::style::{HEADING, SOURCE, paint};

/// Rows in each table of the report.
const ROWS: usize = 15;

/// A node of the call tree. No procedure occurs twice on a path: recursion folds back on itself.
#[derive(Debug)]
struct Node {
    procedure: ProcedureId,
    parent: Option<usize>,
    instructions: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Totals {
    calls: u64,
    /// Its activations on the stack.
    active: usize,
    /// The clock when the outermost of them began.
    since: u64,
    /// Instructions in finished outermost activations, callees included.
    inclusive: u64,
}

/// Where a run spent its instructions.
#[derive(Debug)]
pub struct Profile<'a> {
    map: &'a SourceMap,
    /// Instructions run so far.
    clock: u64,
    by_position: Vec<u64>,
    by_procedure: Vec<Totals>,
    nodes: Vec<Node>,
    children: HashMap<(Option<usize>, ProcedureId), usize>,
    /// A node for each active call, and the machine's depth in it.
    stack: Vec<(usize, usize)>,
    /// The position and depth of the last instruction that had a source line.
    payer: Option<(CodePos, usize)>,
}

impl<'a> Profile<'a> {
    /// An empty profile of the program that `map` describes.
    pub fn new(map: &'a SourceMap) -> Self {
        Self {
            map,
            clock: 0,
            by_position: vec![0; map.positions().count()],
            by_procedure: vec![Totals::default(); map.procedure_count()],
            nodes: Vec::new(),
            children: HashMap::new(),
            stack: Vec::new(),
            payer: None,
        }
    }

    /// Counts the instruction that is about to run.
    pub(crate) fn count(&mut self, at: CodePos, depth: usize) {
        // A compiler's support routines have no line, and are charged to the line that needs them.
        if self.map.line(at).number != 0 {
            self.payer = Some((at, depth));
        }
        let (at, depth) = self.payer.unwrap_or((at, depth));
        let procedure = self.map.procedure(at);
        let node = loop {
            match self.stack.last() {
                Some(&(node, level))
                    if level == depth && self.nodes[node].procedure == procedure =>
                {
                    break node;
                }
                // A return, or a jump from one MINIMAL routine into another.
                Some(&(_, level)) if level >= depth => self.leave(),
                _ => self.enter(procedure, depth),
            }
        };
        self.nodes[node].instructions += 1;
        self.clock += 1;
        if let Some(count) = self.by_position.get_mut(at.index()) {
            *count += 1;
        }
    }

    fn enter(&mut self, procedure: ProcedureId, depth: usize) {
        let parent = self.stack.last().map(|&(node, _)| node);
        let nodes = &mut self.nodes;
        let node = *self.children.entry((parent, procedure)).or_insert_with(|| {
            let earlier = ancestry(nodes, parent).find(|&node| nodes[node].procedure == procedure);
            earlier.unwrap_or_else(|| {
                nodes.push(Node {
                    procedure,
                    parent,
                    instructions: 0,
                });
                nodes.len() - 1
            })
        });
        self.stack.push((node, depth));

        let totals = &mut self.by_procedure[procedure.0];
        if totals.active == 0 {
            totals.since = self.clock;
        }
        totals.active += 1;
        totals.calls += 1;
    }

    fn leave(&mut self) {
        let Some((node, _)) = self.stack.pop() else {
            return;
        };
        let totals = &mut self.by_procedure[self.nodes[node].procedure.0];
        totals.active -= 1;
        if totals.active == 0 {
            totals.inclusive += self.clock - totals.since;
        }
    }

    /// Writes the tables of the hottest procedures and lines, with ANSI colours.
    pub fn write_report(&self, out: &mut dyn Write) -> io::Result<()> {
        let map = self.map;
        writeln!(
            out,
            "{}\n",
            paint(HEADING, format!("profile: {} instructions", self.clock))
        )?;

        writeln!(
            out,
            "{}",
            paint(
                HEADING,
                "  self   total  instructions     entries  procedure"
            )
        )?;
        for (procedure, count) in self.hottest(|at| map.procedure(at)) {
            let Totals {
                calls,
                active,
                since,
                inclusive,
            } = self.by_procedure[procedure.0];
            let total = self.share(inclusive + if active > 0 { self.clock - since } else { 0 });
            let (own, name) = (self.share(count), map.procedure_name(procedure));
            writeln!(out, "{own}  {total}  {count:12}  {calls:10}  {name}")?;
        }

        writeln!(out, "\n{}", paint(HEADING, "  self  instructions  line"))?;
        for (line, count) in self.hottest(|at| map.line(at)) {
            let file = map.file_name(line).rsplit('/').next().unwrap_or_default();
            write!(out, "{}  {count:12}  {file}", self.share(count))?;
            match line.number {
                0 => write!(out, ", code of no line")?,
                number => write!(out, ":{number}")?,
            }
            match map.text(line) {
                Some(text) => writeln!(out, "  {}", paint(SOURCE, text.trim()))?,
                None => writeln!(out)?,
            }
        }
        Ok(())
    }

    fn hottest<K: std::hash::Hash + Eq>(&self, key: impl Fn(CodePos) -> K) -> Vec<(K, u64)> {
        let mut sums = IndexMap::new();
        for (at, &count) in self
            .map
            .positions()
            .zip(&self.by_position)
            .filter(|(_, n)| **n > 0)
        {
            *sums.entry(key(at)).or_insert(0) += count;
        }
        sums.sort_by_cached_key(|_, count| Reverse(*count));
        sums.into_iter().take(ROWS).collect()
    }

    fn share(&self, count: u64) -> String {
        format!("{:5.1}%", 100.0 * count as f64 / self.clock as f64)
    }

    /// The call tree as an SVG flame graph.
    pub fn flame_graph(&self, title: &str) -> io::Result<Vec<u8>> {
        let folded = self.nodes.iter().enumerate().map(|(index, node)| {
            let path = ancestry(&self.nodes, Some(index)).map(|node| self.nodes[node].procedure);
            let mut names: Vec<_> = path.map(|p| self.map.procedure_name(p)).collect();
            names.reverse();
            format!("{} {}", names.join(";"), node.instructions)
        });
        let folded: Vec<_> = folded.collect();

        let mut options = flamegraph::Options::default();
        options.title = title.to_owned();
        options.count_name = "instructions".to_owned();
        options.name_type = "Procedure:".to_owned();
        options.deterministic = true;
        let mut svg = Vec::new();
        flamegraph::from_lines(&mut options, folded.iter().map(String::as_str), &mut svg)?;
        Ok(svg)
    }
}

/// A node, then its parent, and so on.
fn ancestry(nodes: &[Node], start: Option<usize>) -> impl Iterator<Item = usize> {
    std::iter::successors(start, |&node| nodes[node].parent)
}
