//! Writes the bodies of a sketch's procedures.

use indexmap::IndexMap;

use super::calls::{Parameter, Signature};
use super::places::Place;
use super::types::Type;
use crate::dice::{Dice, Habits};
use crate::sketch::{Node, Sketch};

/// Writes a line, with `format!`'s arguments.
macro_rules! emit {
    ($writer:expr, $($text:tt)*) => {{
        let text = format!($($text)*);
        $writer.line(&text)
    }};
}
pub(super) use emit;

pub const MAIN: usize = 0;
/// Helpers nest below this, and a procedure parameter serves only nine levels.
const MAX_SKETCHED_LEVEL: u32 = 5;
/// The compiler reads 120 columns.
const LINE_WIDTH: usize = 110;

#[derive(Default)]
pub struct Procedure {
    pub id: usize,
    pub parent: usize,
    pub level: u32,
    pub signature: Signature,
    /// A helper is a small procedure that is written for one call, and is not in the sketch.
    pub is_helper: bool,
    /// The label at its end, to which nested procedures may jump.
    pub landing: Option<usize>,
    pub labels: Vec<usize>,
    /// Those that are set on entry. Some may have been considered and then not used.
    pub variables: IndexMap<String, Place>,
    /// The names and types of variables that one statement sets and uses.
    pub scratch: Vec<(String, &'static str)>,
    pub seed: u64,
    pub body: String,
}

impl Procedure {
    pub fn name(&self) -> String {
        format!("proc{}", self.id)
    }

    pub fn parameter_places(&self) -> Vec<Place> {
        let place = |(name, parameter): (_, Parameter)| parameter.place(name, self.level);
        self.parameters().filter_map(place).collect()
    }

    pub fn parameters(&self) -> impl Iterator<Item = (String, Parameter)> {
        let named = |(index, &parameter)| (format!("arg{}_{index}", self.id), parameter);
        self.signature.parameters.iter().enumerate().map(named)
    }
}

/// Where in a procedure the next statement goes, and what it may do.
#[derive(Default)]
pub struct Context {
    pub procedure: usize,
    pub code: String,
    pub indent: usize,
    /// Of the enclosing `for` statements. Each is from 0 to 3.
    pub counters: Vec<String>,
    /// The records that enclosing `with` statements have opened.
    pub opened: Vec<&'static Type>,
    /// Places to prefer, so that accesses collide.
    pub focus: Vec<Place>,
    /// Labels further on in the enclosing statements.
    pub exits: Vec<usize>,
    /// How many helpers are being written.
    pub helpers: u8,
    pub forbids_calls: bool,
    /// Whether only helpers may be called.
    pub forbids_recursion: bool,
}

pub struct Writer {
    pub dice: Dice,
    pub procedures: Vec<Procedure>,
    pub context: Context,
    habits: Habits,
    serial: usize,
}

pub fn write(sketch: &Sketch) -> String {
    let nodes: Vec<_> = [&sketch.main]
        .into_iter()
        .chain(&sketch.procedures)
        .collect();
    let mut writer = Writer {
        dice: Dice::new(0),
        procedures: Vec::new(),
        context: Context::default(),
        habits: Habits::new(sketch.main.seed),
        serial: 0,
    };
    nodes.iter().for_each(|node| writer.declare_sketched(node));
    for (id, node) in nodes.iter().enumerate() {
        writer.dice = Dice::new(node.seed);
        let context = Context {
            procedure: id,
            ..Context::default()
        };
        writer.define(context, |writer| writer.sketched_body(node));
    }
    writer.program()
}

impl Writer {
    /// A long line is broken at a blank, so literals must have none.
    pub fn line(&mut self, text: &str) {
        let Context { code, indent, .. } = &mut self.context;
        let mut line = "  ".repeat(*indent);
        for word in text.split(' ') {
            if line.len() + word.len() > LINE_WIDTH {
                *code += &format!("{}\n", line.trim_end());
                line = "  ".repeat(*indent + 2);
            }
            line += &format!("{word} ");
        }
        *code += &format!("{}\n", line.trim_end());
    }

    /// Writes `inside` one step further in, between two lines.
    pub fn enclose(&mut self, opening: &str, closing: &str, inside: impl FnOnce(&mut Self)) {
        self.line(opening);
        self.context.indent += 1;
        inside(self);
        self.context.indent -= 1;
        self.line(closing);
    }

    pub fn habitual<T: Copy>(&mut self, choices: &[(usize, T)]) -> T {
        self.habits.pick(&mut self.dice, choices)
    }

    pub fn current(&self) -> &Procedure {
        &self.procedures[self.context.procedure]
    }

    pub fn level(&self) -> u32 {
        self.current().level
    }

    /// The running procedure, then those that enclose it.
    pub fn scopes(&self) -> Vec<usize> {
        let outer = |&id: &usize| (id != MAIN).then(|| self.procedures[id].parent);
        std::iter::successors(Some(self.context.procedure), outer).collect()
    }

    pub fn scope_at(&self, level: u32) -> usize {
        self.scopes()[(self.level() - level) as usize]
    }

    /// The running procedure more often than not, or else one that encloses it.
    pub fn scope(&mut self) -> usize {
        match self.dice.below(2) {
            0 => self.context.procedure,
            _ => self.dice.pick(&self.scopes()),
        }
    }

    pub fn label(&mut self) -> usize {
        self.serial += 1;
        self.procedures[self.context.procedure]
            .labels
            .push(self.serial);
        self.serial
    }

    pub fn scratch_of(&mut self, owner: usize, ty: &'static str) -> String {
        self.serial += 1;
        let name = format!("t{}", self.serial);
        self.procedures[owner].scratch.push((name.clone(), ty));
        name
    }

    pub fn scratch(&mut self, ty: &'static str) -> String {
        self.scratch_of(self.context.procedure, ty)
    }

    pub fn declare(&mut self, parent: usize, signature: Signature) -> &mut Procedure {
        let (id, outer) = (self.procedures.len(), self.procedures.get(parent));
        self.procedures.push(Procedure {
            id,
            parent,
            level: outer.map_or(1, |outer| outer.level + 1),
            signature,
            seed: self.dice.word(),
            ..Procedure::default()
        });
        &mut self.procedures[id]
    }

    fn declare_sketched(&mut self, node: &Node) {
        self.dice = Dice::new(node.seed);
        let id = self.procedures.len();
        let near = id.saturating_sub(1 + self.dice.below(2));
        let (parent, signature) = match self.dice.below(3) {
            _ if id == MAIN => (MAIN, Signature::default()),
            1.. if self.procedures[near].level < MAX_SKETCHED_LEVEL => (near, self.signature()),
            _ => (MAIN, self.signature()),
        };
        self.declare(parent, signature);
        if self.dice.one_in(3) {
            self.context.procedure = id;
            self.procedures[id].landing = Some(self.label());
        }
    }

    /// Writes the body of the context's procedure, and comes back to the present context.
    pub fn define(&mut self, context: Context, body: impl FnOnce(&mut Self)) {
        let (id, outer) = (
            context.procedure,
            std::mem::replace(&mut self.context, context),
        );
        self.context.indent = self.level() as usize;
        self.without_calls(|writer| writer.assign_result(0));
        body(self);
        self.procedures[id].body = std::mem::replace(&mut self.context, outer).code;
    }

    fn sketched_body(&mut self, node: &Node) {
        self.enclose("if fuel > 0 then begin", "end;", |writer| {
            writer.line("fuel := fuel - 1;");
            writer.block(&node.body);
            writer.use_parameters();
            writer.call_each_child(node.detail);
        });
    }

    pub fn block(&mut self, nodes: &[Node]) {
        for node in nodes {
            let outer = std::mem::replace(&mut self.dice, Dice::new(node.seed));
            if node.body.is_empty() {
                self.simple(node.detail)
            } else {
                self.compound(node)
            }
            self.dice = outer;
        }
    }
}
