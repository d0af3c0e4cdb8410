//! Writes a sketch as SNOBOL4. The main program repeats until no fuel is left.

use super::frame;
use super::statements::STATEMENTS;
use crate::dice::{Dice, Habits};
use crate::sketch::{Node, Sketch};

/// Writes a line with no label, with `format!`'s arguments.
macro_rules! emit {
    ($writer:expr, $($text:tt)*) => {{
        let text = format!($($text)*);
        $writer.line(&text)
    }};
}
pub(super) use emit;

/// Deeper expressions would make lines too long for SPITBOL.
const MAX_DEPTH: u8 = 2;

pub struct Writer {
    pub dice: Dice,
    /// The function being written, or `None` in the main program.
    pub current: Option<usize>,
    /// How many elements of the array `waits` are in use.
    pub waits: usize,
    functions: usize,
    habits: Habits,
    code: String,
    labels: usize,
}

pub fn write(sketch: &Sketch) -> String {
    let mut writer = Writer {
        dice: Dice::new(sketch.main.seed),
        current: None,
        waits: 0,
        functions: sketch.procedures.len(),
        habits: Habits::new(sketch.main.seed),
        code: String::new(),
        labels: 0,
    };
    let heap = writer.dice.pick(&["16k", "64k", "1m"]);
    writer.main(sketch);
    for (index, node) in sketch.procedures.iter().enumerate() {
        writer.function(index, node);
    }
    frame::surround(&writer.code, heap, writer.waits)
}

impl Writer {
    pub fn line(&mut self, text: &str) {
        self.code += &format!("        {text}\n");
    }

    pub fn label(&mut self) -> String {
        self.labels += 1;
        format!("l{}", self.labels)
    }

    pub fn place(&mut self, label: &str) {
        self.code += &format!("{label}\n");
    }

    pub fn pick<T: Copy>(&mut self, choices: &[(usize, T)]) -> T {
        self.habits.pick(&mut self.dice, choices)
    }

    /// An earlier function or, now and then, any.
    pub fn callee(&mut self) -> String {
        match self.current {
            _ if self.functions == 0 => "leaf".into(),
            Some(current) if !self.dice.one_in(6) => match current {
                0 => "leaf".into(),
                _ => format!("f{}", self.dice.below(current)),
            },
            _ => format!("f{}", self.dice.below(self.functions)),
        }
    }

    /// Pays for one pass through `nodes`, so that programs of any size take about as long.
    pub fn burn_fuel(&mut self, nodes: &[Node]) {
        fn cost(nodes: &[Node]) -> usize {
            let each = |node: &Node| match node.body.is_empty() {
                true => 1 + usize::from(node.detail),
                false => 1 + cost(&node.body) / 2,
            };
            nodes.iter().map(each).sum()
        }
        let cost = 3 + cost(nodes);
        emit!(self, "fuel = gt(fuel, {cost}) fuel - {cost} :f(finish)");
    }

    pub fn statement(&mut self, template: &str, depth: u8) {
        emit!(self, "{}", self.fill(template, depth));
    }

    pub fn block(&mut self, nodes: &[Node]) {
        for node in nodes {
            let outer = std::mem::replace(&mut self.dice, Dice::new(node.seed));
            if node.body.is_empty() {
                (0..=node.detail).for_each(|_| self.simple(node.detail.min(MAX_DEPTH)));
            } else {
                self.compound(node);
            }
            self.dice = outer;
        }
    }

    fn simple(&mut self, depth: u8) {
        match self.dice.below(24) {
            0..3 => self.change(),
            3 if self.current.is_some() => self.leave_function(),
            _ => {
                let template = self.pick(STATEMENTS);
                self.statement(template, depth);
            }
        }
    }

    fn main(&mut self, sketch: &Sketch) {
        for (index, node) in sketch.procedures.iter().enumerate() {
            self.dice = Dice::new(node.seed);
            let locals = self.pick(&[(2, ""), (2, "{SCALAR}"), (1, "v2,i3,{SMALL}")]);
            self.statement(&format!("define('f{index}({{INT}},{{TEXT}}){locals}')"), 0);
        }
        self.dice = Dice::new(!sketch.main.seed);
        self.place("again");
        self.burn_fuel(&sketch.main.body);
        self.block(&sketch.main.body);
        // However little the sketch holds, something runs, changes and shows.
        if let Some(last) = self.functions.checked_sub(1) {
            self.statement(&format!("{{SCALAR}} = f{last}({{int}}, {{text}})"), 1);
        }
        self.change();
        self.statement("note({SCALAR}) :(again)", 0);
    }

    fn function(&mut self, index: usize, node: &Node) {
        (self.current, self.dice) = (Some(index), Dice::new(!node.seed));
        self.place(&format!("f{index}"));
        self.burn_fuel(&node.body);
        emit!(
            self,
            "gt(&fnclevel, {}) :s(return)",
            self.dice.pick(&[3, 6, 30])
        );
        self.block(&node.body);
        self.statement(&format!("f{index} = {{int}} :(return)"), 1);
    }
}
