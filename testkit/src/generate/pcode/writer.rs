//! Writes a sketch as P-Code, much as the Stanford compiler would.
//!
//! Every variable is set before it is used. Loops are counted, and each call burns fuel, without
//! which a procedure returns at once. So every program ends.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::frame::{
    self, CAPACITIES, FUEL, RECORD, ROUND, SET_SIZES, Sort, TABLE, TEXT_LENGTH, TOTAL, Variable,
};
use super::helpers::Helper;
use crate::dice::{Dice, Habits};
use crate::sketch::{Node, Sketch};

/// Writes instructions, separated by `;`, with `format!`'s arguments.
macro_rules! emit {
    ($writer:expr, $($text:tt)*) => {{
        let text = format!($($text)*);
        $writer.instructions(&text)
    }};
}
pub(super) use emit;

/// The main program, and a function that can always be passed as a parameter.
pub const MAIN: usize = 0;
const LEAF: usize = 1;

#[derive(Clone)]
pub struct Procedure {
    pub parent: usize,
    pub level: u32,
    /// `P`, `I` or `R`.
    pub result: char,
    pub takes_function: bool,
    /// Whether nested procedures may jump out to its end.
    pub has_landing: bool,
    /// Its variables that any code mentions.
    used: BTreeSet<Variable>,
    frame_size: u32,
}

pub struct Writer {
    pub dice: Dice,
    habits: Habits,
    pub procedures: Vec<Procedure>,
    pub current: usize,
    /// The first offset that no temporary or callee's frame has.
    pub top: u32,
    /// The counters of the enclosing `for` statements, and their bounds.
    pub loops: Vec<(Variable, i32, i32)>,
    /// The marks in use.
    pub marks: usize,
    /// The pointers that enclosing statements hold.
    pub aliases: usize,
    /// Those that are called.
    pub helpers: BTreeSet<Helper>,
    code: String,
    labels: usize,
    line: usize,
}

pub fn write(sketch: &Sketch) -> String {
    let empty = Node {
        seed: 0,
        detail: 0,
        body: Vec::new(),
    };
    let nodes: Vec<_> = [&sketch.main, &empty]
        .into_iter()
        .chain(&sketch.procedures)
        .collect();
    let mut writer = Writer {
        dice: Dice::new(0),
        habits: Habits::new(sketch.main.seed),
        procedures: Vec::new(),
        current: MAIN,
        top: 0,
        loops: Vec::new(),
        marks: 0,
        aliases: 0,
        helpers: BTreeSet::new(),
        code: String::new(),
        labels: 1,
        line: 0,
    };
    nodes.iter().for_each(|node| writer.declare(node));
    // Which variables need setting is known only once the nested procedures are written too.
    let bodies: Vec<_> = nodes
        .iter()
        .enumerate()
        .map(|(id, node)| writer.body(id, node))
        .collect();
    writer.define_helpers();
    for (id, body) in bodies.iter().enumerate().rev() {
        writer.dice = Dice::new(nodes[id].seed);
        writer.procedure(id, body);
    }
    writer.code + " STP\n"
}

impl Writer {
    pub fn instructions(&mut self, text: &str) {
        text.split("; ")
            .for_each(|instruction| writeln!(self.code, " {instruction}").unwrap());
    }

    pub fn label(&mut self) -> String {
        self.labels += 1;
        format!("L{}", self.labels)
    }

    pub fn place(&mut self, label: &str) {
        writeln!(self.code, "{label} LAB").unwrap();
    }

    pub fn next_line(&mut self) {
        self.line += 1;
        emit!(self, "LOC {}", self.line);
    }

    pub fn habitual<T: Copy>(&mut self, choices: &[(usize, T)]) -> T {
        self.habits.pick(&mut self.dice, choices)
    }

    pub fn level(&self) -> u32 {
        self.procedures[self.current].level
    }

    /// The running procedure, then those that enclose it.
    pub fn scopes(&self) -> Vec<usize> {
        let outer = |&id: &usize| (id != MAIN).then(|| self.procedures[id].parent);
        std::iter::successors(Some(self.current), outer).collect()
    }

    /// The running procedure more often than not, or else one that encloses it.
    pub fn scope(&mut self) -> usize {
        if self.dice.one_in(2) {
            self.current
        } else {
            self.dice.pick(&self.scopes())
        }
    }

    pub fn variable_of(&mut self, owner: usize, sort: Sort, index: usize) -> Variable {
        let variable = Variable {
            level: self.procedures[owner].level,
            sort,
            index,
        };
        self.procedures[owner].used.insert(variable);
        variable
    }

    pub fn variable(&mut self, sort: Sort) -> Variable {
        let (owner, index) = (self.scope(), self.dice.below(sort.sizes().len()));
        self.variable_of(owner, sort, index)
    }

    /// Takes room at the top of the frame. Whoever started the statement gives it back.
    pub fn reserve(&mut self, bytes: u32) -> u32 {
        self.top += bytes;
        let size = &mut self.procedures[self.current].frame_size;
        *size = self.top.max(*size);
        self.top - bytes
    }

    fn declare(&mut self, node: &Node) {
        let (id, mut dice) = (self.procedures.len(), Dice::new(node.seed));
        let parent = match id {
            MAIN | LEAF => MAIN,
            _ if dice.one_in(3) => MAIN,
            _ => id - 1 - dice.below(2),
        };
        let parent = if parent == LEAF { MAIN } else { parent };
        let level = self
            .procedures
            .get(parent)
            .map_or(1, |parent| parent.level + 1);
        self.procedures.push(Procedure {
            parent,
            level,
            result: match id {
                MAIN => 'P',
                LEAF => 'I',
                _ => dice.pick(&['P', 'I', 'I', 'R']),
            },
            takes_function: id > LEAF && dice.one_in(4),
            has_landing: id != LEAF && dice.one_in(4),
            used: BTreeSet::new(),
            frame_size: frame::variables_end(level),
        });
    }

    fn enter(&mut self, id: usize) {
        self.current = id;
        self.top = frame::variables_end(self.level());
    }

    fn body(&mut self, id: usize, node: &Node) -> String {
        self.enter(id);
        self.block(&node.body);
        self.dice = Dice::new(node.seed);
        self.call_each_child(node.detail);
        std::mem::take(&mut self.code)
    }

    pub fn block(&mut self, nodes: &[Node]) {
        for node in nodes {
            let (outer, top) = (
                std::mem::replace(&mut self.dice, Dice::new(node.seed)),
                self.top,
            );
            self.next_line();
            if node.body.is_empty() {
                self.simple(node.detail)
            } else {
                self.compound(node)
            }
            (self.dice, self.top) = (outer, top);
        }
    }

    fn procedure(&mut self, id: usize, body: &str) {
        self.enter(id);
        let Procedure {
            level,
            result,
            has_landing,
            used,
            frame_size,
            ..
        } = self.procedures[id].clone();
        let (start, end) = (self.label(), self.label());
        let name = if id == MAIN {
            "$PASMAIN".to_owned()
        } else {
            format!("$PRV{id:04}")
        };
        self.begin_procedure(&name, result, level, id, frame::LOCALS);
        emit!(self, "VPU {}", self.string_mark());
        used.iter().for_each(|&variable| self.initialise(variable));
        match result {
            'I' => emit!(self, "LOD I,{level},{}; STR I,{level},72", frame::FIRST),
            'R' => emit!(self, "LOD R,{level},{}; STR R,{level},72", frame::REAL),
            _ => {}
        }
        if id == MAIN {
            emit!(self, "LDC I,0; STR I,{TOTAL}; LDC I,4; STR I,{ROUND}");
            self.place(&start);
            emit!(self, "LDC I,60; STR I,{FUEL}");
        } else if id != LEAF {
            emit!(
                self,
                "LOD I,{FUEL}; LDC I,0; GRT I; FJP {end}; LOD I,{FUEL}; DEC I,1; STR I,{FUEL}"
            );
        }

        self.code += body;
        if has_landing {
            writeln!(self.code, "#####{id:03} XLB").unwrap();
        }
        self.next_line();
        for &variable in &used {
            if id == MAIN || !self.dice.one_in(3) {
                self.fold(variable);
            }
        }
        if id == MAIN {
            emit!(
                self,
                "LDA 1,260; CSP SIO; LOD I,{TOTAL}; LDC I,1; CSP WRI; CSP WLN; CSP EIO"
            );
            emit!(
                self,
                "LOD I,{ROUND}; DEC I,1; STR I,{ROUND}; LOD I,{ROUND}; LDC I,0; EQU I; FJP {start}"
            );
        }
        self.place(&end);
        self.end_procedure(result, frame_size);
    }

    pub fn begin_procedure(
        &mut self,
        name: &str,
        result: char,
        level: u32,
        id: usize,
        locals: u32,
    ) {
        self.next_line();
        if id == MAIN {
            emit!(self, "BGN GENERATED");
        }
        writeln!(
            self.code,
            "{name} ENT {result},{level},L1  PROC{id:<16},TFFFF,2,{id},,        ,{locals}"
        )
        .unwrap();
    }

    pub fn end_procedure(&mut self, result: char, frame_size: u32) {
        emit!(self, "RET {result}");
        writeln!(self.code, "L1 DEF I,{}", frame_size.next_multiple_of(8)).unwrap();
    }

    /// Where the running procedure keeps the top of the string work area.
    pub fn string_mark(&self) -> Variable {
        Variable {
            level: self.level(),
            sort: Sort::StringMark,
            index: 0,
        }
    }

    fn initialise(&mut self, variable: Variable) {
        let (value, byte) = (self.any_int(), self.dice.below(256));
        match variable.sort {
            Sort::Int | Sort::Counter | Sort::Half | Sort::Char => {
                emit!(
                    self,
                    "LDC I,{value}; STR {},{variable}",
                    variable.sort.letter()
                );
            }
            Sort::Lone | Sort::Record => {
                for at in (0..variable.size()).step_by(4) {
                    emit!(
                        self,
                        "LDC I,{}; STR I,{}",
                        self.any_int(),
                        variable.plus(at)
                    );
                }
            }
            Sort::Real => emit!(self, "LDC R,{:e}; STR R,{variable}", self.any_real()),
            Sort::Pointer => emit!(self, "LDA {variable}; NEW {RECORD},4"),
            Sort::Array => emit!(self, "LDA {variable}; LDC I,{byte}; MFI 32"),
            Sort::Table => {
                let bytes: String = (0..TABLE / 2)
                    .map(|_| self.dice.pick(&['!', '0', '7', 'A', 'z']))
                    .collect();
                for half in [0, TABLE / 2] {
                    emit!(
                        self,
                        "LDA {}; LCA M,{1},'{bytes}'; MOV {1}",
                        variable.plus(half),
                        TABLE / 2
                    );
                }
            }
            Sort::Text => emit!(
                self,
                "LDA {variable}; LCA M,{TEXT_LENGTH},'some text   '; MOV {TEXT_LENGTH}"
            ),
            Sort::Set => emit!(
                self,
                "LDA {variable}; LDC I,{byte}; MFI {}",
                SET_SIZES[variable.index]
            ),
            Sort::String => emit!(
                self,
                "LDA {variable}; LCA M,3,'abc'; VC2 3; VST 0,{}",
                CAPACITIES[variable.index]
            ),
            Sort::Alias | Sort::Mark | Sort::StringMark => {}
        }
    }

    /// Makes the program's output depend on a variable.
    pub fn fold(&mut self, variable: Variable) {
        let words = |size: u32| {
            (0..size)
                .step_by(4)
                .map(|offset| format!("LDA {variable}; IND I,{offset}"))
                .collect()
        };
        let parts: Vec<String> = match variable.sort {
            Sort::Int | Sort::Half | Sort::Char => {
                vec![format!("LOD {},{variable}", variable.sort.letter())]
            }
            Sort::Lone | Sort::Record => (0..variable.size())
                .step_by(4)
                .map(|at| format!("LOD I,{}", variable.plus(at)))
                .collect(),
            Sort::Real => vec![
                format!("LOD R,{variable}; XPO"),
                format!("LOD R,{variable}; TRC"),
            ],
            Sort::Pointer => vec![format!("LOD A,{variable}; IND I,4")],
            Sort::Array | Sort::Table | Sort::Text | Sort::Set => words(variable.size()),
            Sort::String => vec![format!("LDA {variable}; IND H,2")],
            Sort::Counter | Sort::Alias | Sort::Mark | Sort::StringMark => return,
        };
        emit!(self, "LOD I,{TOTAL}");
        parts
            .iter()
            .for_each(|part| emit!(self, "LDC I,31; MPI; {part}; ADI"));
        emit!(self, "STR I,{TOTAL}");
    }
}
