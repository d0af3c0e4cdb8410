//! Statements that reach one variable both by its name and through a pointer.
//!
//! Nothing else takes the variable's address, and the pointer takes a single route. So if an
//! optimiser loses track of that route, nothing else makes it keep the variable in memory.

use super::frame::{self, FIELDS, FUEL, ROUTE_CELLS, Sort, TOTAL, Variable};
use super::helpers::Helper;
use super::writer::{MAIN, Writer, emit};
use crate::sketch::Node;

/// Instructions that push an address.
type Pointer = String;

/// Changes the integer that a pointer points to.
pub fn bump(pointer: &str) -> String {
    format!("{pointer}; {pointer}; IND I,0; LDC I,3; MPI; LDC I,1; ADI; STO I")
}

/// `ptradd` with a constant.
pub fn step(bytes: i32) -> String {
    let sign = if bytes < 0 { "NGI; " } else { "" };
    format!("LDC I,{}; {sign}ADA", bytes.abs())
}

impl Writer {
    /// The address of a field, perhaps by way of another.
    fn field_address(&mut self, record: Variable, field: u32) -> Pointer {
        let start = self.dice.below(FIELDS as usize) as u32;
        let bytes = 4 * (field as i32 - start as i32);
        match self.habitual(&[(2, 0), (1, 1), (1, 2)]) {
            0 => format!("LDA {}", record.plus(4 * field)),
            1 => format!("LDA {}; {}", record.plus(4 * start), step(bytes)),
            _ => {
                let distance = self.variable(Sort::Int);
                emit!(self, "LDC I,{bytes}; STR I,{distance}");
                format!("LDA {}; LOD I,{distance}; ADA", record.plus(4 * start))
            }
        }
    }

    /// Sends a pointer along a route. What comes back must be used before any other statement.
    fn smuggle(&mut self, pointer: Pointer) -> Pointer {
        let [a, b] = ROUTE_CELLS.map(|index| {
            let owner = self.scope();
            self.variable_of(owner, Sort::Alias, index)
        });
        let piecewise = |letter, size, bounds| {
            let copy = |at| {
                let (from, to) = (a.plus(at), b.plus(at));
                format!("LOD {letter},{from}; CHK I,{bounds}; STR {letter},{to}")
            };
            (0..4)
                .step_by(size)
                .map(copy)
                .collect::<Vec<_>>()
                .join("; ")
        };
        let copies = [
            piecewise('C', 1, "0,255"),
            piecewise('H', 2, "-32768,32767"),
            format!("LOD I,{a}; STR I,{b}"),
            format!(
                "LOD A,{a}; LOD I,{FUEL}; XOR I; STR I,{b}; LOD I,{FUEL}; LOD I,{b}; XOR I; STR I,{b}"
            ),
            format!("LDA {b}; LDA {a}; MOV 4"),
            format!("LDA {b}; LDA {a}; LDC I,4; MCP"),
            format!("LOD A,{a}; LOD A,{a}; LOD A,{a}; SBA; ADA; STR A,{b}"),
            format!("LDA {b}; NEW 4,4; LOD A,{b}; LOD A,{a}; STO A; LOD A,{b}; IND A,0; STR A,{b}"),
        ];
        match self.dice.below(4) {
            0 => {
                let helper = self.dice.pick(&[Helper::Same, Helper::SameConst]);
                self.call_helper(helper, &[pointer]);
                emit!(self, "STR A,{b}");
            }
            1 if self.dice.one_in(2) => {
                self.call_helper(Helper::Store, &[format!("LDA {b}"), pointer])
            }
            _ => emit!(self, "{pointer}; STR A,{a}; {}", self.dice.pick(&copies)),
        }
        format!("LOD A,{b}")
    }

    /// Keeps a pointer in a variable of the running procedure for as long as `user` writes.
    fn hold(&mut self, mut pointer: Pointer, user: impl FnOnce(&mut Self, Variable)) {
        for _ in 0..self.habitual(&[(2, 0), (1, 2), (3, 1)]) {
            pointer = self.smuggle(pointer);
        }
        let holder = self.variable_of(self.current, Sort::Alias, self.aliases);
        emit!(self, "{pointer}; STR A,{holder}");
        self.aliases += 1;
        user(self, holder);
        self.aliases -= 1;
    }

    /// Changes some of a variable's integers by name.
    fn churn(&mut self, variable: Variable) {
        for word in (0..variable.size()).step_by(4).map(|at| variable.plus(at)) {
            match self.dice.below(4) {
                0 => emit!(self, "LDC I,{}; STR I,{word}", self.any_int()),
                1 | 2 => emit!(
                    self,
                    "LOD I,{word}; LDC I,{}; ADI; STR I,{word}",
                    self.any_int()
                ),
                _ => {}
            }
        }
    }

    pub fn alias(&mut self, body: &[Node]) {
        let sort = self.dice.pick(&[Sort::Lone, Sort::Record]);
        let variable = self.variable(sort);
        let field = self.dice.below(variable.size() as usize / 4) as u32;
        let pointer = match sort {
            Sort::Record => self.field_address(variable, field),
            _ => format!("LDA {variable}"),
        };
        self.hold(pointer, |writer, holder| {
            let collide = |writer: &mut Self| {
                writer.churn(variable);
                writer.poke(holder, field > 0);
                if !writer.dice.one_in(4) {
                    let helper = writer.dice.pick(&[Helper::Rule, Helper::Tick]);
                    writer.call_helper(helper, &[]);
                }
                writer.block(body);
            };
            match writer.dice.below(3) {
                0 => collide(writer),
                _ => writer.count_through(1, 3, collide),
            }
        });
        self.fold(variable);
    }

    fn poke(&mut self, holder: Variable, may_step_back: bool) {
        let pointer = [format!("LOD A,{holder}")];
        match self.dice.below(10) {
            0 | 1 | 7 | 8 => self.call_helper(Helper::BumpConst, &pointer),
            2 => self.call_helper(Helper::Bump, &pointer),
            3 => self.call_helper(Helper::BumpField, &[format!("LDA {holder}")]),
            4 if may_step_back => self.call_helper(Helper::BumpBehind, &pointer),
            5 => emit!(
                self,
                "LOD I,{TOTAL}; LOD A,{holder}; IND I,0; ADI; STR I,{TOTAL}"
            ),
            6 => {
                // `with`
                let temporary = format!("{},{}", self.level(), self.reserve(4));
                emit!(self, "LOD A,{holder}; STR A,{temporary}");
                emit!(self, "{}", bump(&format!("LOD A,{temporary}")));
            }
            _ => emit!(self, "{}", bump(&pointer[0])),
        }
    }

    /// A pointer steps through a record, forwards or backwards.
    pub fn walk(&mut self, body: &[Node]) {
        let record = self.variable(Sort::Record);
        let (field, bytes) = self.dice.pick(&[(0, 4), (FIELDS - 1, -4)]);
        let pointer = self.field_address(record, field);
        self.hold(pointer, |writer, cursor| {
            writer.count_through(2, FIELDS as i32, |writer| {
                emit!(writer, "LOD A,{cursor}; {}; STR A,{cursor}", step(bytes));
                emit!(writer, "{}", bump(&format!("LOD A,{cursor}")));
                writer.churn(record);
                writer.block(body);
            })
        });
        self.fold(record);
    }

    /// `writestr` and `readstr`. The reads store the arguments that they share only once.
    pub fn convert(&mut self, _: u8) {
        const CAPACITY: u32 = frame::CAPACITIES[2];
        let (text, level) = (self.variable_of(MAIN, Sort::String, 2), self.level());
        self.top = self.top.next_multiple_of(8);
        let (descriptor, position) = (self.reserve(8), self.reserve(8));
        let frame = self.reserve(frame::LOCALS);
        let [first, second, third, fourth] =
            [0, 4, 8, 12].map(|at| format!("{level},{}", frame + frame::FIRST + at));
        for is_first in [1, 0] {
            let value = self.variable(Sort::Int);
            emit!(
                self,
                "LDA {text}; VSM {CAPACITY}; MST 0,0; STR A,{first}; LDC B,{is_first}; STR B,{second}; \
                 LOD I,{value}; LDC I,9999; MOD; LDC I,6; STR I,{fourth}; STR I,{third}; \
                 CUP P,9,$PASWSI,{frame}"
            );
        }
        emit!(
            self,
            "LDA {text}; VLD 1,{CAPACITY}; LDA {level},{descriptor}; VST 1,-1; STR A,{first}; \
             LDC I,0; STR I,{level},{position}; LDA {level},{position}; STR A,{second}"
        );
        for sort in [Sort::Int, Sort::Lone] {
            let to = self.variable(sort);
            emit!(
                self,
                "MST 0,0; LDA {to}; LDC I,-1; STR I,{third}; CUP I,7,$PASRSI,{frame}; STO I"
            );
        }
        emit!(self, "VPO {}", self.string_mark());
    }
}
